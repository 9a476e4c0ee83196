"""`yawcast.compare`: schedulers on the same seeds."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yawcast
from bs_service.schedulers import SCHEDULERS
from common.errors import InputError
from common.scenario.loading import load_scenario, plain
from yawcast.cell.running import ScenarioLike, finite_scenario, whole
from yawcast.cell.station import Inputs, check_seed
from yawcast.comparison import code
from yawcast.comparison.bound import check_bound_holds
from yawcast.comparison.folder import ComparisonFolder, journal_rows
from yawcast.comparison.result import COMPARISON_FORMAT, Comparison, summarise_point
from yawcast.comparison.work import BOUND, Task
from yawcast.comparison.workers import local_workers, outcomes
from yawcast.own_schedulers import Choice, SchedulerLike, find_scheduler

DEFAULT_RUNS = 20
MAX_TASKS = 1_000_000


def compare(
    scenario: ScenarioLike = "paper",
    schedulers: Sequence[SchedulerLike] | None = None,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    periods: int | None = None,
    sweep: tuple[str, Sequence[Any]] | None = None,
    bound: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run each scheduler (all the built-in ones by default) on seeds `seed`, `seed + 1`, ….

    `sweep` is a scenario key and its values. With `out`, the results are written to that folder,
    and runs that it already holds are not done again. `progress` gets (runs done, runs in all).
    """
    plan = ComparisonPlan(scenario, schedulers, runs, seed, periods, sweep, bound)
    return plan.perform(jobs, cluster, Path(out) if out else None, progress)


class ComparisonPlan:
    """A comparison whose inputs have all been read and checked."""

    def __init__(
        self,
        scenario: ScenarioLike,
        schedulers: Sequence[SchedulerLike] | None,
        runs: int,
        seed: int,
        periods: int | None,
        sweep: tuple[str, Sequence[Any]] | None,
        bound: bool,
    ) -> None:
        self._choices = _choices(schedulers)
        self._runs, self._seed, self._bound = whole(runs, "runs"), whole(seed, "seed"), bound
        if sweep and (isinstance(sweep, str | dict) or len(sweep) != 2):
            raise InputError('sweep is a key and its values: ("cost.power_weight", [150, 1500]).')
        self._sweep = (sweep[0], plain(list(sweep[1]))) if sweep else None
        base = finite_scenario(scenario, periods)
        points = [base]
        if self._sweep:
            key, values = self._sweep
            points = [finite_scenario(load_scenario(base, {key: value}), None) for value in values]
        if not 0 < len(points) * runs * len(self._choices) <= MAX_TASKS:
            raise InputError(f"Runs × schedulers × sweep values must be from 1 to {MAX_TASKS:,}.")
        check_seed(seed)
        check_seed(seed + runs - 1)
        for point in points if bound else ():
            check_bound_holds(point)
        self._inputs = [Inputs.load(point) for point in points]

    def perform(
        self,
        jobs: int | None,
        cluster: str | None,
        out: Path | None,
        progress: Callable[[int, int], None] | None,
    ) -> Comparison:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}.")
        folder = self._open(out) if out else None
        labels = [choice.label for choice in self._choices] + [BOUND] * self._bound
        keys = [
            (point, label, seed)
            for point in range(len(self._inputs))
            for seed in range(self._seed, self._seed + self._runs)
            for label in labels
        ]
        rows = journal_rows(out) if out else {}
        left = [key for key in keys if key not in rows]
        workers = local_workers(len(left), jobs)
        makers = {
            c.label: code.maker(c, for_workers=bool(workers or cluster)) for c in self._choices
        }
        tasks = [
            Task(
                (point, label, seed),
                makers.get(label),
                self._inputs[point],
                keep_example=bool(out) and point == 0 and seed == self._seed,
            )
            for point, label, seed in left
        ]
        with contextlib.closing(outcomes(tasks, workers, cluster)) as finishing:
            for done, outcome in enumerate(finishing, len(keys) - len(left) + 1):
                row = outcome.row
                rows[row["point"], row["scheduler"], row["seed"]] = row
                if folder:
                    folder.add(outcome)
                if progress:
                    progress(done, len(keys))
        comparison = self._summarise(Comparison({}, [rows[key] for key in keys]))
        if folder:
            folder.finish(comparison)
        return comparison

    def _open(self, out: Path) -> ComparisonFolder:
        codes = {choice.label: code.digest(choice) for choice in self._choices}
        return ComparisonFolder(out, self._cells_digest(), codes, self._runs, self._bound)

    def _summarise(self, runs: Comparison) -> Comparison:
        labels = [choice.label for choice in self._choices]
        baseline = "rollout" if "rollout" in labels else labels[0]
        points = [
            summarise_point(runs, point, labels, baseline, self._bound)
            for point in range(len(self._inputs))
        ]
        files = [file for one in self._inputs for file in (*one.emulator.files, *one.traffic.files)]
        warnings = dict.fromkeys(text for row in runs.rows for text in row.get("warnings", ()))
        summary = {
            "format": COMPARISON_FORMAT,
            "runs": self._runs,
            "seed": self._seed,
            "baseline": baseline,
            **points[0],
            "files": list({repr(file): file.model_dump() for file in files}.values()),
            "warnings": list(warnings)[:5],
        }
        if self._sweep:
            key, values = self._sweep
            swept = [{"value": value, **point} for value, point in zip(values, points, strict=True)]
            summary["sweep"] = {"key": key, "points": swept}
        return Comparison(summary, runs.rows)

    def _cells_digest(self) -> str:
        cells = [
            [
                inputs.emulator.scenario.fingerprint(),
                inputs.emulator.scenario.timing.periods,
                [file.sha256 for file in (*inputs.emulator.files, *inputs.traffic.files)],
            ]
            for inputs in self._inputs
        ]
        described = json.dumps([yawcast.__version__, self._seed, cells])
        return hashlib.sha256(described.encode()).hexdigest()


def _choices(schedulers: Sequence[SchedulerLike] | None) -> list[Choice]:
    if isinstance(schedulers, str):
        schedulers = [name for name in schedulers.split(",") if name.strip()]
    choices = [find_scheduler(one) for one in (SCHEDULERS if schedulers is None else schedulers)]
    labels = [choice.label for choice in choices]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"The scheduler {label} is named twice. Give each once.")
    return choices
