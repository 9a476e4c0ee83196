"""The files that a report is made of, and the folders it is asked to read."""

import base64
import csv
import json
import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest
from matplotlib.image import imread
from matplotlib.text import Text

import yawcast
from tests.support.cells import DATA, command, save, small
from yawcast.cli.report import parse_labels
from yawcast.reports import timelines
from yawcast.reports.figures.style import paper_style
from yawcast.reports.page import ReportOptions
from yawcast.reports.report import read_page, write_report

RUN_FIGURES = {"field-of-view", "snr-and-queue", "frame-cost-cdf", "power-delay-buffers"}


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def tables_of(folder):
    tables = read_page(folder).tables
    return {t.title: {row[0]: list(map(str, row[1:])) for row in t.rows} for t in tables}


def test_the_command_writes_a_page_that_holds_its_images_and_pdfs_with_truetype(run_copy):
    notebooks = os.environ | {"MPLBACKEND": "inline"}  # No such backend is installed here.
    html = Path(command("report", run_copy, env=notebooks).stdout.strip()).read_text("utf-8")
    figures = run_copy / "figures"
    assert {path.stem for path in figures.iterdir()} == RUN_FIGURES
    for name in RUN_FIGURES:
        assert base64.b64encode((figures / f"{name}.png").read_bytes()).decode() in html
        pdf = (figures / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
    assert "://" not in html


def test_a_users_matplotlib_settings_neither_change_the_report_nor_are_changed(run_copy):
    def written():
        paths = [write_report(run_copy), *sorted((run_copy / "figures").iterdir())]
        return [path.read_bytes() for path in paths]

    first = written()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "figure.facecolor": "red"}):
        assert written() == first
        assert matplotlib.rcParams["font.size"] == 30


def test_a_runs_tables_hold_its_books_and_dropped_messages(run_copy):
    edit(run_copy / "summary.json", dropped_messages={"late": 1200})
    ue = yawcast.load_run(run_copy).summary["ues"]["rotating1"]
    tables = tables_of(run_copy)
    *packets, _, _, missed, error_deg, _ = tables["Packets and delay"]["rotating1"]
    assert (packets, missed, error_deg) == (list(map(str, ue["packets"].values())), "0", "0.0")
    assert tables["Dropped messages"] == {"late": ["1,200"]}


def test_a_comparisons_table_holds_means_intervals_and_paired_differences(comparison_folder):
    summary = json.loads((comparison_folder / "comparison.json").read_text())
    table = tables_of(comparison_folder)["Cost in numbers"]
    for cell, key in zip(table["round-robin"], ["cost", "cost_difference"], strict=True):
        shown = [float(part) for part in cell.replace(",", "").replace("−", "-").split("±")]
        estimate = summary["schedulers"]["round-robin"][key]
        assert shown == pytest.approx([estimate["mean"], estimate["ci95"]], abs=0.5)
    assert table["rollout"][1] == "–"
    assert table["Lower bound"][0] == f"{summary['lower_bound']:,.0f}"


def test_one_run_of_one_frame_of_one_ue_with_no_signal_and_no_cost_is_reported(tmp_path):
    Path("cell.toml").write_text(
        "version = 1\ntiming.period_frames = 1\ncost.power_weight = 0\n"
        '[[ue]]\nname = "only"\narrival_rate = 0\nclusters = []\n'
    )
    yawcast.compare("cell.toml", ["round-robin"], runs=1, jobs=1, out="out")
    html = write_report(tmp_path / "out").read_text(encoding="utf-8")
    assert "1 UE for 1 frame of" in html
    assert "no confidence intervals" in html
    assert "±" not in html


def test_a_killed_run_is_reported_up_to_its_last_summary(run_copy):
    edit(run_copy / "summary.json", frames=30, complete=False)
    frames = run_copy / "frames.csv"
    frames.write_bytes(frames.read_bytes()[:-25])
    page = read_page(run_copy)
    assert page.answer.startswith("The run was stopped after 30 frames")
    assert page.charts[0].figure.axes[0].get_xlim() == pytest.approx((0, 0.75))


def test_a_run_killed_before_its_first_frame_gets_tables_alone(run_copy):
    edit(run_copy / "summary.json", frames=0, complete=False)
    html = write_report(run_copy).read_text(encoding="utf-8")
    assert "rotating1" in html
    assert "<img" not in html


def test_captions_say_which_part_of_a_large_run_is_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(timelines, "_MOST_ROWS", 18 * 320)
    yawcast.run(small(ue__count=9, timing__periods=17), "round-robin", out=tmp_path)
    shown = {
        chart.name: re.findall(r"first (\d+ of \d+ \w+)", chart.caption)
        for chart in read_page(tmp_path).charts
    }
    assert shown == {
        "field-of-view": ["300 of 340 frames", "8 of 18 UEs"],
        "snr-and-queue": ["300 of 340 frames"],
        "frame-cost-cdf": ["320 of 340 frames"],
        "power-delay-buffers": ["320 of 340 frames", "16 of 18 UEs"],
    }


@pytest.mark.parametrize(
    ("path", "message"),
    [("missing", "No such file"), ("run/frames.csv", "Not a directory"), (".", "holds neither")],
)
def test_a_path_with_no_results_is_refused(run_copy, path, message):
    with pytest.raises(yawcast.InputError, match=message):
        write_report(Path(path))


def test_an_unfinished_comparison_says_how_to_resume(comparison_copy):
    (comparison_copy / "comparison.json").unlink()
    with pytest.raises(yawcast.InputError, match=r"not finished.*--out comparison$"):
        write_report(comparison_copy)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run/summary.json", "{", r"summary\.json is damaged"),
        ("run/summary.json", {"cost": "much"}, r"summary\.json is damaged\. cost"),
        ("run/summary.json", {"frames": 41}, "ends before the 41 frames"),
        ("run/frames.csv", "frame,ue\n", r"frames\.csv"),
        ("run/clusters.csv", "ue\nstatic1,nan,0,1\n", r"clusters\.csv"),
        ("comparison/comparison.json", {"schedulers": {}}, "damaged. schedulers"),
        ("comparison/comparison.json", {"baseline": "other"}, "different schedulers"),
        ("comparison/inputs.json", {"schedulers": 3}, "inputs.json is damaged"),
        ("comparison/journal.jsonl", "", "lacks seed 0 of round-robin"),
        ("comparison/examples/rollout/summary.json", "", r"rollout/summary\.json is damaged"),
    ],
)
def test_damaged_contents_are_named(run_copy, comparison_copy, name, content, message):
    path = Path(name)
    if isinstance(content, dict):
        edit(path, **content)
    else:
        path.write_text(content)
    with pytest.raises(yawcast.InputError, match=message):
        write_report(Path(path.parts[0]))


def test_a_figure_that_cannot_be_written_is_named(run_copy):
    shutil.copy(run_copy / "frames.csv", run_copy / "figures")
    with pytest.raises(yawcast.RunError, match=r"Cannot write run/figures/field-of-view\.png"):
        write_report(run_copy)


@pytest.mark.slow
def test_the_command_takes_labels_a_width_and_metrics_and_writes_latex_and_csv(comparison_copy):
    label = "--label=rollout=Ours_1 & 50% β"
    command("report", comparison_copy, label, "--width=8.89cm", "--metric=Dropped,p99-delay-ms")
    for figure in (comparison_copy / "figures").glob("*.png"):
        assert imread(figure).shape[1] == pytest.approx(3.5 * 300, abs=1)
    assert (comparison_copy / "figures" / "dropped.pdf").exists()
    means = json.loads((comparison_copy / "comparison.json").read_text())["schedulers"]["rollout"]
    tables = comparison_copy / "tables"
    rows = csv.DictReader((tables / "metrics.csv").read_text("utf-8").splitlines())
    [ours] = [row for row in rows if row.pop("Scheduler") == "Ours_1 & 50% β"]
    assert {heading: float(cell) for heading, cell in ours.items()} == {
        "Dropped packets": means["dropped"]["mean"],
        "Dropped packets, ci95": means["dropped"]["ci95"],
        "p99 delay (ms)": means["p99_delay_ms"]["mean"],
        "p99 delay (ms), ci95": means["p99_delay_ms"]["ci95"],
    }
    cost = f"{means['cost']['mean']:,.0f} $\\pm$ {means['cost']['ci95']:,.0f}"
    latex = (tables / "cost.tex").read_text("ascii").splitlines()
    assert rf"Ours\_1 \& 50\% $\beta$ & {cost} & -- \\" in latex


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("on-time[window_frames=5]", "Short"),
        ("a[1]/mine.py:Mine[x=1,y=2]", "x=1"),
        ("a[1]/mine.py:Mine", "Mine"),
        ("rollout", "V[q]=0"),
    ],
)
def test_a_label_and_the_name_that_it_is_for_may_both_hold_an_equals_sign(name, label):
    assert parse_labels([f"{name}={label}"]) == {name: label}


def test_one_columns_figures_keep_every_label_inside_their_edges(comparison_folder):
    labels = {"rollout": "One-step improvement"}
    with paper_style(3.5):
        for chart in read_page(comparison_folder, ReportOptions(labels)).charts:
            figure = chart.figure
            figure.draw_without_rendering()
            shown = " ".join(text.get_text() for text in figure.findobj(Text))
            assert "One-step improvement" in shown
            assert "rollout" not in shown
            box = figure.get_tightbbox()
            assert 0 <= box.x0 < box.x1 <= 3.5, chart.name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"rolout": "Ours"}}, "Nothing named 'rolout'.*Choose from .*rollout"),
        ({"labels": {"rollout": " "}}, "must be some text"),
        ({"labels": {"rollout": "backpressure"}}, "Two things would be labelled"),
        ({"metrics": ["video_on_time"]}, "no metric 'video_on_time'. Choose from cost, dropped"),
        ({"width_in": 252}, "3 to 20 inches"),
        ({"width_in": float("nan")}, "3 to 20 inches"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_is_written(comparison_copy, options, message):
    with pytest.raises(yawcast.InputError, match=message):
        write_report(comparison_copy, **options)
    assert not (comparison_copy / "figures").exists()


def test_a_report_shows_the_command_that_was_typed_and_the_scenario():
    words = "compare", save(small()), "--schedulers=base", "--runs=1", "--set=cost.power_weight=77"
    command(*words, "--out=my results", "--no-report")
    html = write_report("my results").read_text(encoding="utf-8")
    assert f"yawcast {' '.join(words)} &#39;--out=my results&#39;" in html
    assert "power_weight = 77" in html


def test_results_made_from_python_show_a_command_that_repeats_them():
    sweep = "ue.arrival_rate", [[1, 2], 5]
    first = yawcast.compare(small(), ["base"], runs=1, seed=4, sweep=sweep, jobs=1, out="out")
    _, *words = shlex.split(read_page(Path("out")).provenance.command)
    assert json.loads(command(*words, "--json", "--no-report", "--jobs=1").stdout) == first.summary


def test_a_cell_with_no_clusters_in_a_plane_has_no_field_of_view_figure(run_copy):
    (run_copy / "clusters.csv").write_text("ue,aoa_deg,aod_deg,gain\n")
    assert {chart.name for chart in read_page(run_copy).charts} == RUN_FIGURES - {"field-of-view"}


def test_the_first_releases_folders_are_reported():
    run = read_page(DATA / "format-1" / "rollout")
    assert {chart.name for chart in run.charts} == RUN_FIGURES
    comparison = read_page(DATA.parent / "comparison" / "made-by-0.1.0")
    assert {chart.name for chart in comparison.charts} == RUN_FIGURES | {"cost", "sweep"}
    assert "ranges drawn" in comparison.provenance.scenario_caption


def test_a_rooms_comparison_shows_video_frames_on_time_and_beam_loss():
    cell = yawcast.load_scenario("arena", {"ue.count": 2, "timing.periods": 1})
    yawcast.compare(cell, ["earliest-deadline"], runs=1, jobs=1, out="out")
    summary = yawcast.load_run("out/examples/earliest-deadline").summary
    page = read_page(Path("out"))
    assert {"video_on_time", "mean_beam_loss_db", "room"} < {chart.name for chart in page.charts}
    run = read_page(Path("out/examples/earliest-deadline"))
    assert {"room", "video-frames"} < {chart.name for chart in run.charts}
    *_, on_time, satisfied, loss_db = next(t for t in page.tables if t.name == "metrics").rows[0]
    assert satisfied.value == summary["satisfied_ues"] / 2
    assert on_time.value == pytest.approx(summary["on_time_share"])
    assert loss_db.value == pytest.approx(summary["beam_loss_db"]["mean"])
