"""Kernels give one answer with a sound cache, a damaged one, none, and no Numba at all."""

import json
import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import yawcast
from tests.support.cells import ROOT, command, save, small
from tests.support.rooms import room

PART = """
from common.compiled import compiled

@compiled()
def scaled(x):
    return {factor} * x
"""
KERNEL = """
import numpy as np
from common import compiled as kernels
from common.compiled import add_up, compiled, lanes, where
from part import scaled

@compiled("f8(f8[::1])")
def total(given):
    result = 0.0
    for i in lanes(len(given)):
        result = add_up(result, where(given[i] > 0, scaled(given[i]), 0.0))
    return result

print(total(np.array([1.0, -5.0, 2.0])), len(kernels._KERNELS[total].run.stats.cache_hits))
"""


def short_room(frames):
    return room(ue__count=2, timing__period_frames=frames, timing__periods=1)


def python(*arguments, **changes):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"} | changes
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def kernel():
    """Runs the kernel in a new process. It gives the result, and whether the cache had it."""
    pytest.importorskip("numba")
    Path("part.py").write_text(PART.format(factor=2))
    Path("kernel.py").write_text(KERNEL)

    def run(**environment):
        result, hits = python("kernel.py", **{"NUMBA_CACHE_DIR": "cache"} | environment)
        return float(result), hits == "1"

    return run


@pytest.mark.slow
def test_a_damaged_or_outdated_cache_is_made_again(kernel):
    assert kernel() == (6, False)
    (index,), (code,) = Path("cache").rglob("*.nbi"), Path("cache").rglob("*.nbc")
    index.write_bytes(b"")
    assert kernel() == (6, False)
    whole = code.read_bytes()
    code.write_bytes(whole[:200] + bytes(1000) + whole[1200:])  # It still unpickles.
    assert kernel() == (6, False)
    assert kernel() == (6, True)
    Path("part.py").write_text(PART.format(factor=3))
    assert kernel() == (9, False)


def test_of_several_processes_that_start_together_only_one_compiles(kernel):
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: kernel(), range(3)))
    assert sorted(answers) == [(6, False), (6, True), (6, True)]


def test_a_kernel_runs_where_no_cache_can_be_written(kernel):
    # A file in place of each folder stops even root.
    for name in ("cache", "__pycache__", "home"):
        Path(name).touch()
    home = str(Path("home").resolve())
    assert kernel(HOME=home, XDG_CACHE_HOME=home) == (6, False)


@pytest.mark.parametrize(
    ("scenario", "scheduler"),
    [
        (small(), "priced"),
        (short_room(150), "m-lwdf"),
    ],
    ids=["plane", "room"],
)
def test_a_run_without_numba_makes_the_same_decisions(scenario, scheduler):
    script = (
        "import sys; sys.modules['numba'] = None; import yawcast;"
        f"print(yawcast.run({save(scenario)!r}, {scheduler!r}).summary['decisions_sha256'])"
    )
    assert python("-c", script) == [yawcast.run(scenario, scheduler).summary["decisions_sha256"]]


def test_the_papers_cell_under_rollout_does_not_load_numba():
    script = f"import sys, yawcast; yawcast.run({save(small())!r}, 'rollout'); print(*sys.modules)"
    loaded = python("-c", script)
    assert "common.compiled" in loaded
    assert "numba" not in loaded


LOADS = """
import sys, yawcast
from common import compiled
from bs_service.machine import BaseStation

def loaded():
    return sum(kernel.is_loaded for kernel in compiled._KERNELS.values())

def on_ready(*arguments, handle=BaseStation._on_ready):
    counts.append(loaded())
    handle(*arguments)

counts, BaseStation._on_ready = [], on_ready
yawcast.run(sys.argv[1], "priced")
print(counts[0], loaded())
"""


def test_every_kernel_of_a_run_is_loaded_before_a_ue_joins():
    at_joining, at_the_end = python("-c", LOADS, save(short_room(150)))
    assert at_joining == at_the_end


@pytest.mark.slow
def test_no_service_is_timed_out_while_it_compiles():
    scenario = short_room(60)
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    done = command(
        "run", save(scenario), "--scheduler=priced", "--json", "--no-report", env=empty_cache
    )
    expected = yawcast.run(scenario, "priced").summary["decisions_sha256"]
    assert "silent" not in done.stderr
    assert json.loads(done.stdout)["decisions_sha256"] == expected


@pytest.mark.parametrize(
    ("platform", "machine", "wanted"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("darwin", "x86_64", False),
        ("linux", "armv7l", False),
    ],
)
def test_numba_is_required_only_where_it_has_a_wheel(platform, machine, wanted):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (numba,) = (one for one in map(Requirement, listed) if one.name == "numba")
    assert numba.marker.evaluate({"sys_platform": platform, "platform_machine": machine}) is wanted
