import csv
import json
import multiprocessing
import os
import signal
import subprocess
from functools import partial
from pathlib import Path

import psutil
import pytest
from scipy import stats

import yawcast
from tests.support.cells import YAWCAST, command, paper, save, small
from tests.support.processes import alive, wait_until
from yawcast.batches.batch import Batch
from yawcast.batches.code import Code
from yawcast.batches.journal import Journal, journal_rows
from yawcast.batches.workers import Workers
from yawcast.cell.station import Inputs
from yawcast.comparison.caveats import warnings_once
from yawcast.scheduler_lists import find_schedulers

TWO = ["backpressure", "rollout"]


def test_means_intervals_and_paired_differences_are_those_of_single_runs():
    comparison = yawcast.compare(small(), TWO, runs=5, seed=10, jobs=2)
    costs = {s: [yawcast.run(small(), s, seed=seed).cost for seed in range(10, 15)] for s in TWO}
    assert comparison.values("rollout").tolist() == costs["rollout"]
    figures = comparison.summary["schedulers"]["backpressure"]
    for name, test in (
        ("cost", stats.ttest_1samp(costs["backpressure"], 0)),
        ("cost_difference", stats.ttest_rel(costs["backpressure"], costs["rollout"])),
    ):
        mean, half = figures[name]["mean"], figures[name]["ci95"]
        assert (mean - half, mean + half) == pytest.approx(test.confidence_interval())


def test_the_command_sweeps_a_key_and_writes_each_run_as_csv():
    Path("=own.py").write_text(
        "import yawcast\nclass Idle(yawcast.Scheduler):\n    def choose(self, frame): ..."
    )
    options = "--schedulers=rollout,=own.py:Idle", "--runs=2", "--bound", "--out=out", "--no-report"
    arguments = "compare", save(small()), "--sweep=cost.power_weight=150,15000", *options
    assert "cost.power_weight = 15000" in command(*arguments).stdout
    summary = json.loads(command(*arguments, "--json").stdout)
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [row["scheduler"] for row in rows] == ["rollout", "'=own.py:Idle"] * 4
    assert (rows[6]["seed"], rows[6]["cost.power_weight"]) == ("1", "15000")
    assert float(rows[6]["cost"]) == yawcast.run(small(cost__power_weight=15000), seed=1).cost
    cheap, costly = summary["sweep"]["points"]
    assert cheap["lower_bound"] < costly["lower_bound"]
    assert costly["lower_bound"] == pytest.approx(
        sum(float(r["lower_bound"]) for r in rows[4:]) / 4
    )
    assert summary["schedulers"] == cheap["schedulers"]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_comparison_resumes_and_leaves_no_worker(stop):
    options = "--schedulers=backpressure,rollout", "--runs=40", "--jobs=2", "--out=out"
    arguments = [*YAWCAST, "compare", save(small(timing__periods=2)), *options]
    # A shell's background job ignores SIGINT, and so would its children.
    heed_sigint = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed_sigint
    ) as process:
        wait_until(lambda: journal_rows(Path("out")))
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert stop == signal.SIGKILL or "--out out" in process.communicate(timeout=60)[1]
        wait_until(lambda: not any(map(alive, workers)))
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('\n{"point": 0, "sched')
    done, steps = len(journal_rows(Path("out"))), []
    assert 0 < done < 80
    resumed = yawcast.compare(
        "cell.toml", TWO, runs=40, jobs=1, out="out", progress=lambda *step: steps.append(step)
    )
    assert steps == [(count, 80) for count in range(done + 1, 81)]
    assert resumed.summary == yawcast.compare("cell.toml", TWO, runs=40, jobs=1).summary


def test_a_folder_is_not_reused_for_another_scenario_or_other_code():
    source = "import yawcast\nclass Idle(yawcast.Scheduler):\n    def choose(self, frame): ..."
    Path("own.py").write_text(source)
    yawcast.compare(small(), ["own.py:Idle"], runs=1, out="out")
    with pytest.raises(yawcast.InputError, match="another scenario"):
        yawcast.compare(small(cost__power_weight=1), ["own.py:Idle"], runs=1, out="out")
    Path("own.py").write_text(source + "\n# changed")
    with pytest.raises(yawcast.InputError, match=r"other code or settings for own\.py:Idle"):
        yawcast.compare(small(), ["own.py:Idle"], runs=1, out="out")
    with pytest.raises(yawcast.InputError, match="never overwritten"):
        yawcast.run(small(), out="out")


@pytest.mark.parametrize(
    ("less", "advice"),
    [
        ({"schedulers": ["rollout", "base"]}, "Add --schedulers backpressure to"),
        ({"runs": 1}, "Add --runs 2 to"),
        ({"bound": False}, "Add --bound to"),
    ],
)
def test_a_finished_comparison_can_grow_and_never_shrinks(less, advice):
    options = {"schedulers": TWO, "runs": 2, "bound": True, "jobs": 1, "out": "out"}
    yawcast.compare(small(), **options)
    before = Path("out/runs.csv").read_text().splitlines()
    with pytest.raises(yawcast.InputError, match=advice):
        yawcast.compare(small(), **options | less)
    yawcast.compare(small(), **options | {"schedulers": [*TWO, "base"], "runs": 3})
    assert set(before) < set(Path("out/runs.csv").read_text().splitlines())


def test_workers_import_nothing_from_the_working_folder_and_any_locale_will_do():
    for name in ("signal", "random", "queue", "threading"):
        Path(f"{name}.py").write_text("open('ran', 'w')")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    options = "--schedulers=base", "--runs=2", "--jobs=2", "--no-report"
    assert "base" in command("compare", save(small()), *options, env=ascii_only).stdout
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "vr-room", "bound": True}, "only for Poisson arrivals"),
        ({"sweep": ("radio.link", ["nr"]), "bound": True}, "radio.link is ideal"),
        ({"periods": 10_000, "bound": True}, "past the limit"),
        ({"periods": 0}, "never ends"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"sweep": ("cost.power_weight", 1)}, "sweep is a key and its values"),
        ({"runs": 10**9}, "from 1 to 1,000,000"),
        ({"schedulers": ["base", "Base"]}, "named twice"),
        ({"sweep": ("cost.power_weight", [1, -1])}, "cost.power_weight = -1"),
    ],
)
def test_what_cannot_be_compared_is_refused_at_once(options, message):
    with pytest.raises(yawcast.InputError, match=message):
        yawcast.compare(**options, out="out")
    assert not Path("out").exists()


def test_the_lower_bound_is_tight_when_nothing_can_be_sent():
    cell = paper(ue__count=1, ue__clusters=[], ue__initial_queue=100, ue__arrival_rate=0)
    comparison = yawcast.compare(cell, ["priced"], runs=1, bound=True, jobs=1)
    assert 0.995 < comparison.summary["lower_bound"] / (2 * 100 * 101) <= 1
    assert comparison.summary["schedulers"]["priced"]["cost"] == {
        "mean": 2 * 100 * 101,
        "ci95": None,
    }


def test_a_comparison_runs_inside_a_multiprocessing_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        inside = pool.apply(yawcast.compare, (save(small()), ["base"]), {"runs": 2, "jobs": 2})
    assert inside.summary == yawcast.compare("cell.toml", ["base"], runs=2, jobs=1).summary


def test_an_overloaded_cell_is_noted_once_for_all_its_seeds():
    cell = small(ue__arrival_rate=[200, 400], ue__initial_queue=0)
    comparison = yawcast.compare(cell, ["round-robin"], runs=4, jobs=1)
    assert len({row["warnings"][0] for row in comparison.rows}) > 1
    assert sum("overloaded" in text for text in comparison.summary["warnings"]) == 1


def test_warnings_that_differ_in_names_and_numbers_are_one_kind_and_say_where_they_were_seen():
    doubts = ["a.csv: the unit of time is a guess.", "a.csv: the unit of yaw is a guess."]
    own = {
        ("x", 0): ["x starved ue1, ue2 and 3 more: 2% got through."],
        ("x", 1): ["x starved ue2: 1.5% got through."],
        ("y", 0): ["y starved ue1: 0% got through."],
        ("z", 0): [],
    }
    rows = [{"scheduler": s, "seed": n, "warnings": doubts + own[s, n]} for s, n in own]
    assert warnings_once(rows, {"ue1", "ue2"}) == [
        *doubts,
        f"{own['x', 0][0]} (In 3 of the 4 runs, under x, y only; this is seed 0 of x.)",
    ]


def test_a_search_can_ask_a_batch_again_and_resume_from_its_journal():
    def search():
        steps, cells = [], {count: Inputs.load(small(ue__count=count)) for count in (1, 2)}
        journal = Journal(Path("out"), ["these cells"], {"base": Code("", {})}, list)
        with Workers(1, None, 2, print) as workers:
            batch = Batch(
                find_schedulers("base"), cells.get, workers, journal, lambda *s: steps.append(s)
            )
            return [batch.rows([(count, "base", 0)]) for count in cells], steps

    rows, steps = search()
    assert [len(row["ues"]) for [row] in rows] == [2, 4]
    assert steps == [(1, 1), (2, 2)]
    assert search() == (rows, [])
