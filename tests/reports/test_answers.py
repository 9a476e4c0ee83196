"""The sentences that open a report, and the figures and tables that back them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import yawcast
from tests.support.cells import DATA, command, small
from yawcast.batches.metrics import METRICS
from yawcast.comparison.result import summarise_point
from yawcast.comparison.summary import ComparisonSummary
from yawcast.notation import COUNT, SHARE
from yawcast.reports.answers.capacity import capacity_answer
from yawcast.reports.answers.comparison import Findings
from yawcast.reports.answers.run import run_answer, run_headlines
from yawcast.reports.answers.run_summary import RunSummary
from yawcast.reports.figures.bars import bars_by_scheduler
from yawcast.reports.figures.style import fitted
from yawcast.reports.figures.theme import Theme
from yawcast.reports.report import read_page, write_report
from yawcast.sizing.summary import CapacitySummary

NO_CAVEATS = {"files": [], "warnings": []}


def runs_with(**on_time):
    """Runs with these shares on time, by scheduler and seed. The later ones cost less."""
    return [
        dict.fromkeys(METRICS, 1.0)
        | {"point": 0, "scheduler": name, "seed": seed, "video_on_time": share, "cost": 9 - place}
        for place, (name, shares) in enumerate(on_time.items())
        for seed, share in enumerate(shares)
    ]


def findings(**on_time):
    rows, baseline = runs_with(**on_time), next(iter(on_time))
    about = {"runs": len(on_time[baseline]), "seed": 0, "baseline": baseline, **NO_CAVEATS}
    summary = ComparisonSummary.model_validate(summarise_point(rows, baseline) | about)
    return Findings(summary, rows, str)


def test_the_most_video_on_time_wins_though_it_costs_the_most():
    answer = findings(a=[0.9990, 0.9994], b=[0.9972, 0.9976], c=[0.5, 0.5]).answer()
    assert answer.startswith("a has the most video on time: 99.92%, against 99.74% for b.")
    assert "0.18 ± 0 percentage points, which is beyond the noise" in answer


@pytest.mark.parametrize("seed", range(12))
def test_a_lead_is_beyond_the_noise_where_a_paired_t_test_says_so(seed):
    random = np.random.default_rng(seed)
    ours = random.uniform(0.7, 0.9, 4)
    theirs = ours - random.normal(0.01, 0.008, 4)
    is_significant = stats.ttest_rel(ours, theirs).pvalue < 0.05
    assert ("beyond the noise" in findings(a=ours, b=theirs).answer()) == is_significant


@pytest.mark.parametrize(
    ("on_time", "words"),
    [
        ({"a": [0.99], "b": [0.98]}, "one run cannot tell whether that is noise"),
        ({"a": [1, 1], "b": [1, 1]}, "b and a tie, with 100.00% of video on time."),
        ({"a": [1, 1], "b": [1, 1], "c": [1, 0.9]}, "tie for the most video on time: 100.00%"),
        ({"a": [0.9, 0.7], "b": [0.1, 0.6]}, "is 45.00 (−100.00 to 100.00) percentage points"),
        ({"a": [0.5, 0.7]}, "a, the only scheduler, has 60.00% of video on time."),
    ],
)
def test_ties_single_runs_and_single_schedulers_are_called_that(on_time, words):
    assert words in findings(**on_time).answer()


@pytest.mark.parametrize("third", [[0.9972, 0.9976], [0.2, 0.9]])
def test_the_late_share_is_drawn_so_that_small_ones_differ_and_within_its_limits(third):
    summary = findings(a=[0.9984, 1], b=[0.9954, 0.9994], c=third).summary
    [axes] = bars_by_scheduler(summary, ["video_on_time"], Theme("abc")).axes
    shares = [bar.get_width() for bar in axes.containers[0]]
    assert shares[:2] == pytest.approx([0.0008, 0.0026])
    low, high = axes.transData.transform([(share, 0) for share in shares[:2]])[:, 0]
    assert high - low > 0.1 * axes.bbox.width
    assert axes.get_xlim()[0] == 0 and axes.get_xlim()[1] <= 1
    ends = np.array(axes.containers[1].lines[2][0].get_segments())[..., 0]
    assert ends.min() == 0 and ends.max() <= 1


AHEAD, NEARLY, BEHIND, EVEN = [0.9, 0.9], [0.9, 0.5], [0.1, 0.1], [0.5, 0.5]


@pytest.mark.parametrize(
    ("by_value", "words"),
    [
        (
            [AHEAD, AHEAD],
            "a leads at each of the 2 values of k. Every lead is beyond the noise. At k = 0,",
        ),
        ([NEARLY, NEARLY], "a leads at each of the 2 values of k. Every lead is within the noise."),
        (
            [NEARLY, NEARLY, BEHIND],
            "a leads at 2 of the 3 values of k, b at 1. The lead is beyond the noise at 1 of them."
            " At k = 2, b has",
        ),
        ([EVEN, AHEAD], "a leads at 1 of the 2 values of k, and there is a tie at 1. At k = 1,"),
        ([EVEN, EVEN], "The best schedulers tie at each of the 2 values of k."),
    ],
)
def test_a_sweep_opens_with_who_leads_how_often(by_value, words):
    rows, points = [], []
    for value, shares in enumerate(by_value):
        own = [row | {"point": value} for row in runs_with(a=shares, b=EVEN)]
        rows += own
        points.append(summarise_point(own, "a") | {"value": value})
    about = {"runs": 2, "seed": 0, "baseline": "a", "sweep": {"key": "k", "points": points}}
    summary = ComparisonSummary.model_validate(points[0] | about | NO_CAVEATS)
    assert Findings(summary, rows, str).answer().startswith(words)


def test_a_grid_has_tables_of_schedulers_by_values_and_a_chart_for_each_slice():
    names = ["backpressure", "drift-plus-penalty[beta=5]"]
    grid = {
        "cost.power_weight": [150, 1500],
        "queue": [{"capacity_packets": n} for n in (200, 300)],
    }
    result = yawcast.compare(small(), names, runs=2, sweep=grid, jobs=1, out="out")
    page = read_page(Path("out"))
    means, differences = page.tables[:2]
    assert [row[:2] for row in means.rows] == [
        [weight, f"capacity_packets {packets}"]
        for weight in ("150", "1500")
        for packets in (200, 300)
    ]
    for point, (row, paired) in enumerate(zip(means.rows, differences.rows, strict=True)):
        costs = {name: result.values(name, "cost", point) for name in names}
        shown = {name: cell.value for name, cell in zip(means.headings[2:], row[2:], strict=True)}
        assert shown == pytest.approx({name: own.mean() for name, own in costs.items()})
        low, high = stats.ttest_rel(costs[names[1]], costs[names[0]]).confidence_interval()
        assert [paired[2].value, paired[2].ci95] == pytest.approx(
            [(low + high) / 2, (high - low) / 2]
        )
    assert [chart.name for chart in page.charts[:2]] == ["sweep-1", "sweep-2"]
    assert "at each of the 4 combinations of cost.power_weight and queue" in page.answer
    assert fitted(names[1]) == "drift-plus-penalty\n[beta=5]"


def test_a_comparison_by_cost_opens_with_the_cheapest(comparison_folder):
    summary = json.loads((comparison_folder / "comparison.json").read_text())
    costs = {name: own["cost"]["mean"] for name, own in summary["schedulers"].items()}
    best = min(costs, key=costs.get)
    page = read_page(comparison_folder)
    assert page.answer.startswith(f"{best} has the lowest cost: {COUNT(costs[best])}")


def test_folders_of_0_2_0_open_with_an_answer_too():
    released = DATA / "release-0.2.0"
    assert "video on time" in read_page(released / "comparison").answer
    assert "cannot satisfy even one UE" in read_page(released / "capacity").answer
    summary = yawcast.load_run(DATA / "format-2" / "room").summary
    page = read_page(DATA / "format-2" / "room")
    assert SHARE(summary["on_time_share"]) in page.answer
    assert "Fairness" not in [line.label for line in page.headlines]


def test_a_run_too_short_to_judge_says_so_in_the_terminal_and_its_report(run_folder):
    short = "--set=ue.count=1", "--set=timing.period_frames=50", "--set=timing.warmup_s=0"
    done = command(
        "run", "arena", *short, "--periods=1", "--in-process", "--no-report", "--out=out"
    )
    [warning] = [text for text in read_page(Path("out")).caveats.warnings if "to judge" in text]
    assert f"Warning: {warning}" in done.stderr
    assert not any("to judge" in text for text in read_page(run_folder).caveats.warnings)


def test_an_undecided_ue_is_neither_satisfied_nor_the_worst():
    summary = json.loads((DATA / "format-2" / "room" / "summary.json").read_text())
    causes = dict.fromkeys(summary["late_causes"], 0)
    late = {
        "video_frames": {"on_time": 3, "late": 1},
        "on_time_share": 0.75,
        "late_causes": causes | {"short_deadline": 1},
    }
    summary["ues"]["player1"] |= {"video_frames": {}, "on_time_share": None, "late_causes": causes}
    summary["ues"]["player2"] |= late
    typed = RunSummary.model_validate(summary | late | {"satisfied_ues": 0})
    answer = run_answer(typed, "mine")
    assert "satisfies 0 of 1 UE. The worst UE is player2" in answer
    assert "the deadline was too short" in answer
    assert ("UEs satisfied", "0 of 1", "over 99% on time; 1 more undecided") in run_headlines(typed)


@pytest.mark.parametrize(
    ("find", "ranges", "words"),
    [
        ("count", [(13, 15), (9, 12)], "14 UEs (95% range: 13 to 15). The next best is b, with 11"),
        ("count", [(13, 15), (9, 12)], "beyond the noise"),
        ("count", [(12, 15), (9, 12)], "within the noise"),
        ("count", [None, None], "cannot tell"),
        ("rate", [(13, 15), (9, 12)], "satisfies 6 UEs at up to 14 Mb/s each"),
    ],
)
def test_a_capacity_names_the_best_and_whether_the_ranges_overlap(find, ranges, words):
    points = [{"ues": 1, "satisfied": {"mean": 1}, "late_causes": {}}]
    found = {
        name: {"capacity": size, "range": ends, "points": points}
        for name, size, ends in zip("ab", (14, 11), ranges, strict=True)
    }
    about = {"airtime_limit": 20, "other_ues": 0, "runs": 3, "seed": 0, **NO_CAVEATS}
    kept = {"find": find, "ues": 6 if find == "rate" else None}
    summary = CapacitySummary.model_validate({"schedulers": found, **about, **kept})
    assert words in capacity_answer(summary)


def test_a_new_report_removes_the_last_ones_figures_and_leaves_the_users():
    folder = Path(shutil.copytree(DATA / "format-1" / "rollout", "run"))
    write_report(folder, width_in=3.5)
    (folder / "figures" / "mine.png").write_text("")
    (folder / "clusters.csv").write_text("ue,aoa_deg,aod_deg,gain\n")
    before = {path.name for path in folder.glob("figures/*")}
    write_report(folder, width_in=3.5)
    after = {path.name for path in folder.glob("figures/*")}
    assert before - after == {"field-of-view.png", "field-of-view.pdf"}


def test_a_live_run_opens_with_its_applications_bytes_and_is_not_called_stopped(run_copy):
    books = {"arrived": 5000, "delivered": 4000, "dropped": 900, "queued": 100}
    live = {
        "ues": {"static1": {"downlink_bytes": books, "uplink_bytes": books}},
        "refused_packets": {},
        **dict.fromkeys(["behind_ms_p50", "behind_ms_p99", "speed"], 1),
    }
    path = run_copy / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"live": live, "complete": False}))
    page = read_page(run_copy)
    assert page.answer.startswith("Of 5,000 bytes of live traffic to static1, 4,000 were delivered")
    assert "stopped" not in page.answer
    assert [cell.value for cell in page.tables[0].rows[0][2:]] == list(books.values())
