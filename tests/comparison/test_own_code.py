"""A user's code in a comparison."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import YAWCAST, save, small
from yawcast.batches.code import digest
from yawcast.local_modules import local_modules
from yawcast.own_schedulers import find_scheduler

STATEFUL = """
import functools, numpy as np, yawcast
rng, log = np.random.default_rng(0), open(__file__)
@functools.cache
def power_w(): return 0.5
class Lucky(yawcast.Scheduler):
    def choose(self, frame): return yawcast.Action(rng.integers(2), power_w())
"""
GROWING = """
import os, pathlib, sys, time, yawcast
class Growing(yawcast.Scheduler):
    def choose(self, frame):
        if frame.number == 0:
            pathlib.Path(__file__).with_name(f"worker-{os.getpid()}").touch()
            vars(sys).setdefault("kept", []).append(b"x" * 20_000_000)
            time.sleep(1.1)  # loky looks at most once a second.
"""
NOTEBOOK = """
import functools, types, numpy as np, yawcast
table, weights, settings = {"share": 11}, np.array([12.0]), types.SimpleNamespace(gain=13)
unused = 10
@functools.cache
def helper(scale=14): return scale * 15 * sum(weights[0] for _ in "ab")
class Parent(yawcast.Scheduler):
    floor = [16]
    @property
    def top(self): return 17
    @staticmethod
    def bottom(): return 18
class Mine(Parent):
    share = 19
    def choose(self, frame):
        super().choose(frame)
        return table["share"], settings.gain, helper()
"""


def test_each_run_gets_a_fresh_copy_of_a_file_whatever_the_number_of_workers():
    Path("own.py").write_text(STATEFUL)
    alone = [yawcast.run(small(), "own.py:Lucky", seed=seed).cost for seed in range(5)]
    for jobs in (1, 2):
        comparison = yawcast.compare(small(), ["own.py:Lucky"], runs=5, jobs=jobs)
        assert comparison.values("own.py:Lucky").tolist() == alone


def test_a_worker_that_grows_is_not_replaced(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1e6")  # so that growing is cheap
    Path("own.py").write_text(GROWING)
    yawcast.compare(small(), ["own.py:Growing"], runs=6, jobs=2)
    assert len(list(Path().glob("worker-*"))) <= 2


def test_a_class_that_cannot_reach_the_workers_is_explained():
    with Path("log").open("w") as log:

        class Logging(yawcast.Scheduler):
            def choose(self, frame):
                print(frame.number, file=log)

        with pytest.raises(yawcast.InputError, match=r"Logging .* cannot be sent .* jobs=1"):
            yawcast.compare(small(), [Logging], runs=2, jobs=2)
        yawcast.compare(small(), [Logging], runs=2, jobs=1)
    assert len(Path("log").read_text().split()) == 40


@pytest.mark.parametrize("number", range(10, 20))
def test_a_class_counts_as_changed_just_when_something_that_it_reads_has(number):
    def digest_of(source):
        exec(source, notebook := {"__name__": "__main__"})
        return digest(find_scheduler(notebook["Mine"]))

    changed = NOTEBOOK.replace(str(number), "99")
    assert (digest_of(changed) == digest_of(NOTEBOOK)) == (number == 10)


def test_a_folder_is_not_reused_after_a_variable_that_a_class_reads_has_changed():
    class Fixed(yawcast.Scheduler):
        def choose(self, frame):
            return yawcast.Action(0, power_w)

    power_w = 0.1
    for _ in range(2):
        yawcast.compare(small(), [Fixed], runs=1, out="out")
    power_w = 0.2
    with pytest.raises(yawcast.InputError, match="other code or settings for Fixed"):
        yawcast.compare(small(), [Fixed], runs=1, out="out")


def test_local_modules_are_found_through_packages_and_late_imports_and_none_is_run():
    sources = {
        "top.py": "import numpy, json, yawcast, missing\ndef late():\n    from box import inner",
        "box/__init__.py": "raise SystemExit",
        "box/inner.py": "from . import sibling\nfrom loose.leaf import *\nimport top",
        "box/sibling.py": "this is not Python",
        "box/unused.py": "",
        "loose/leaf.py": "",
    }
    for name, source in sources.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(source)
    found = local_modules(["top"], Path.cwd())
    assert list(found) == ["box", "box.inner", "box.sibling", "loose.leaf", "top"]


@pytest.mark.parametrize("as_file", [True, False])
def test_a_folder_is_not_reused_after_a_module_that_a_scheduler_imports_has_changed(
    as_file, monkeypatch
):
    module = f"weights_{as_file}".lower()
    source = (
        f"import yawcast, {module}\nclass Own(yawcast.Scheduler):\n"
        f"    def choose(self, frame): return yawcast.Action(0, {module}.power_w())"
    )
    Path("own.py").write_text(source)
    Path(f"{module}.py").write_text("def power_w(): return 0.1")
    monkeypatch.syspath_prepend(Path.cwd())
    exec(source, notebook := {"__name__": "__main__"})
    schedulers = ["own.py:Own" if as_file else notebook["Own"]]
    for runs in (1, 2):
        yawcast.compare(small(), schedulers, runs=runs, jobs=1, out="out")
    Path(f"{module}.py").write_text("def power_w(): return 0.2")
    with pytest.raises(yawcast.InputError, match=f"its module {module} has changed"):
        yawcast.compare(small(), schedulers, runs=3, jobs=1, out="out")


def test_a_module_that_changes_while_a_comparison_runs_ends_it():
    Path("own.py").write_text(f"import edited\n{STATEFUL}")
    Path("edited.py").write_text("")

    def edit(*_):
        Path("edited.py").write_text("x = 1")

    with pytest.raises(yawcast.InputError, match="imports edited, which has changed"):
        yawcast.compare(small(), ["own.py:Lucky"], runs=2, jobs=1, progress=edit)


def test_a_class_typed_at_a_prompt_runs_on_workers_with_no_main_guard():
    script = """
import yawcast
class Idle(yawcast.Scheduler):
    def choose(self, frame): ...
done = yawcast.compare("cell.toml", [Idle], runs=2, jobs=2, out="out")
print(done.values("Idle", "mean_power_w"))
"""
    save(small())
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[0. 0.]\n", done.stderr


def test_a_failure_on_a_worker_names_the_scheduler_the_seed_and_the_frame():
    class Broken(yawcast.Scheduler):
        def choose(self, frame):
            raise ValueError("no luck")

    with pytest.raises(yawcast.RunError, match=r"seed \d: .*Broken failed in frame 0: .*no luck"):
        yawcast.compare(small(), [Broken], runs=2, jobs=2)


def compare_own(body, *options, **keywords):
    Path("own.py").write_text(
        f"import pdb, yawcast\ndef helper(frame):\n    {body}\n"
        "class Mine(yawcast.Scheduler):\n    def choose(self, frame):\n        helper(frame)\n"
    )
    words = "compare", save(small()), "--schedulers=own.py:Mine", "--runs=2", "--no-report"
    return subprocess.run([*YAWCAST, *words, *options], capture_output=True, text=True, **keywords)


@pytest.mark.parametrize("body", ["breakpoint()", "pdb.set_trace()"])
def test_a_debugger_on_a_worker_says_what_to_add(body):
    done = compare_own(body, "--jobs=2", input="")
    assert done.returncode == 1
    assert "Add --in-process" in done.stderr


def test_breakpoint_works_in_process():
    body = "if frame.number == 7: breakpoint()"
    done = compare_own(body, "--in-process", input="p frame.number * 111\nc\nc\n")
    assert done.returncode == 0, done.stderr
    assert "(Pdb) 777" in done.stderr


def test_an_error_on_a_worker_shows_the_users_lines_down_to_the_one_at_fault():
    done = compare_own("return 1 / frame.number", "--jobs=2")
    assert done.returncode == 1
    assert re.findall(r'File ".*?(\w+\.py)", line (\d+)', done.stderr) == [
        ("own.py", "6"),
        ("own.py", "3"),
    ]
    assert "return 1 / frame.number" in done.stderr


def test_a_sweep_reaches_a_schedulers_own_setting_on_workers():
    class Fixed(yawcast.Scheduler):
        power_w = 0.1

        def choose(self, frame):
            return yawcast.Action(0, self.power_w)

    key = "scheduler.Fixed.power_w"
    table = yawcast.compare(
        small(), [Fixed], runs=1, sweep=(key, [0.25, 0.5]), jobs=2, out="out"
    ).table()
    assert list(table[key]) == list(table["mean_power_w"]) == [0.25, 0.5]
    with pytest.raises(yawcast.InputError, match="another scenario, seed or sweep"):
        yawcast.compare(small(), [Fixed], runs=1, sweep=(key, [0.25, 0.75]), out="out")
    with pytest.raises(yawcast.InputError, match="power_w"):
        yawcast.compare(small(), [Fixed], sweep=("scheduler.Fixed.powr_w", [1]), out="other")
    assert not Path("other").exists()
