"""`yawcast.run`: one cell, from Python."""

import contextlib
import operator
import os
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

from bs_service.results.rows import FrameColumns
from common.driver import collecting_seldom
from common.errors import InputError
from common.protocol.events import FrameResult, Joined, Result
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.cell.folders import claimed
from yawcast.cell.in_process import local_cell
from yawcast.cell.launcher import Launcher
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import SchedulerLike, check_settings, scheduler_for
from yawcast.results import RunResult, cluster_arrays, load_run

ScenarioLike = str | os.PathLike[str] | Scenario


def run(
    scenario: ScenarioLike = "paper",
    scheduler: SchedulerLike | None = None,
    *,
    seed: int = 0,
    periods: int | None = None,
    processes: bool = False,
    realtime: bool = False,
    paced: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> RunResult:
    """Run a cell, and return its `RunResult`.

    Args:
        scenario: A built-in name, a TOML file, or a loaded `Scenario`.
        scheduler: A built-in name, `"FILE.py:Class"`, or a `Scheduler` class. By default it is the
            scenario's `default_scheduler`, or else `rollout`.
        seed: Fixes ranges, fading, motion and arrivals, alike for every scheduler.
        periods: The length of a run, in place of `timing.periods`.
        processes: Run each service in its own process, over ZeroMQ. The decisions are the same.
        realtime: Keep to the wall clock, and go on without reports that come late.
        paced: Keep to the wall clock where the host can. The results do not change.
        out: A new folder for the results and traces. Without it, nothing is written.
    """
    loaded = finite_scenario(scenario, periods)
    choice, folder = scheduler_for(loaded, scheduler), Path(out) if out else None
    job = Job(loaded, choice, whole(seed, "seed"), realtime, folder, paced=paced)
    check_settings(loaded, [choice])
    inputs = Inputs.load(loaded)
    if not processes:
        with claimed(folder) if folder else contextlib.nullcontext():
            result = run_in_process(job, inputs)
    elif isinstance(scheduler, type):
        raise InputError('Other processes cannot see a class. Name it as "FILE.py:Class".')
    else:
        with tempfile.TemporaryDirectory() as scratch:
            folder = job.folder or Path(scratch)
            with claimed(folder):
                Launcher(replace(job, folder=folder, trace=bool(out)), warnings.warn).run()
            return load_run(folder)
    for warning in result.summary["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return result


def whole(number: int, name: str) -> int:
    """Return `number` as an int. Raise InputError if it is not a whole number."""
    try:
        return operator.index(number)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {number!r}.") from None


def finite_scenario(scenario: ScenarioLike, periods: int | None) -> Scenario:
    loaded = load_scenario(scenario, None if periods is None else {"timing.periods": periods})
    if loaded.timing.periods == 0:
        raise InputError("With timing.periods = 0 the run never ends. Give 1 or more periods.")
    return loaded


@collecting_seldom()
def run_in_process(job: Job, inputs: Inputs) -> RunResult:
    names = job.scenario.names
    columns = FrameColumns(job.scenario, len(names))
    clusters: list[tuple[str, float, float, float]] = []

    def collect(result: Result) -> None:
        if type(result) is FrameResult:
            columns.add(result)
        elif type(result) is Joined:
            clusters.extend(
                (names[result.ue], c.aoa_deg, c.aod_deg, c.rays * c.ray_variance)
                for c in result.clusters
            )

    with local_cell(job, inputs, [collect]) as cell:
        cell.run()
    return RunResult(
        cell.tally.summary(),
        job.drawn,
        columns.take(),
        cluster_arrays(clusters, names),
    )
