"""`yawcast.compare`: schedulers on the same seeds."""

import os
import warnings
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from bs_service.schedulers import SCHEDULERS
from common.errors import InputError
from common.scenario.cell import settings_key
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.batches import code
from yawcast.batches.batch import Batch, Progress
from yawcast.batches.bound import check_bound_holds
from yawcast.batches.journal import Journal, cell_digest
from yawcast.batches.releases import release_notes
from yawcast.batches.work import BOUND, Row
from yawcast.batches.workers import Workers
from yawcast.cell.running import ScenarioLike, finite_scenario, whole
from yawcast.cell.station import Inputs, check_seed
from yawcast.comparison.caveats import (
    notes_once,
    short_run_warnings,
    starving_as_note,
    warnings_once,
)
from yawcast.comparison.folder import refuse_to_lose_results, released_points, save_comparison
from yawcast.comparison.result import COMPARISON_FORMAT, Comparison, summarise_point
from yawcast.comparison.sweep import SweepLike, combinations, size, swept_values
from yawcast.own_schedulers import SchedulerLike, scheduler_for
from yawcast.scheduler_lists import check_all_settings, find_schedulers

DEFAULT_RUNS = 20
_FOR_DEADLINES = ("on-time", "earliest-deadline", "m-lwdf")
MAX_TASKS = 1_000_000


def compare(
    scenario: ScenarioLike = "paper",
    schedulers: Sequence[SchedulerLike] | None = None,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    periods: int | None = None,
    sweep: SweepLike | None = None,
    baseline: SchedulerLike | None = None,
    bound: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run several schedulers on the same seeds, and return their `Comparison`.

    Args:
        scenario: A built-in name, a TOML file, or a loaded `Scenario`.
        schedulers: Each as in `run`; by default the built-in ones that suit the traffic. A name may
            carry settings, as in `"on-time[window_frames=5]"`.
        runs: How many seeds each scheduler gets.
        seed: The first seed.
        periods: The length of a run, in place of `timing.periods`.
        sweep: `(key, values)` for a scenario key, or a dict of several keys to try every
            combination.
        baseline: The scheduler from which differences are taken; by default the scenario's,
            `rollout`, or the first.
        bound: Also work out the lower bound on cost.
        jobs: How many runs go at once; by default one for each core.
        cluster: The address of a Dask scheduler that does the runs.
        out: A folder for the results. Runs that it already holds are not done again.
        progress: Called with the runs done and the runs in all.
    """
    plan = ComparisonPlan(scenario, schedulers, runs, seed, periods, sweep, baseline, bound)
    return plan.perform(jobs, cluster, Path(out) if out else None, progress, warnings.warn)


class ComparisonPlan:
    """A comparison whose inputs have all been read and checked, so that bad input writes nothing.

    `perform` then gives its runs to a batch, and sums up and saves the rows that come back.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        schedulers: Sequence[SchedulerLike] | None,
        runs: int,
        seed: int,
        periods: int | None,
        sweep: SweepLike | None,
        baseline: SchedulerLike | None,
        bound: bool,
        known_to_starve: Collection[str] = (),
    ) -> None:
        self._known_to_starve = known_to_starve
        self._bound = bound
        self._seeds = range(whole(seed, "seed"), seed + whole(runs, "runs"))
        self._scenario = base = finite_scenario(scenario, periods)
        self._choices = find_schedulers(_usual(base) if schedulers is None else schedulers)
        values = swept_values(sweep)
        if not 0 < size(values) * runs * len(self._choices) <= MAX_TASKS:
            raise InputError(f"Runs × schedulers × sweep values must be from 1 to {MAX_TASKS:,}.")
        check_seed(self._seeds[0])
        check_seed(self._seeds[-1])
        self._labels = [choice.label for choice in self._choices]
        self._baseline = _baseline(baseline, base, self._labels)
        self._points = combinations(values)
        cells = [finite_scenario(load_scenario(base, point), None) for point in self._points]
        for cell in cells:
            check_all_settings(cell, self._choices)
            if bound:
                check_bound_holds(cell)
        self._inputs = [Inputs.load(cell) for cell in cells]

    def perform(
        self,
        jobs: int | None,
        cluster: str | None,
        out: Path | None,
        progress: Progress | None,
        notify: Callable[[str], None],
    ) -> Comparison:
        journal = self._open_journal(out) if out else None
        stored = journal.points if journal else list(range(len(self._points)))
        labels = [*self._labels, BOUND] if self._bound else self._labels
        keys = [(at, label, seed) for at in stored for seed in self._seeds for label in labels]
        examples = [(stored[0], label, self._seeds[0]) for label in self._labels]
        cells = dict(zip(stored, self._inputs, strict=True))
        left = sum(key not in journal.rows for key in keys) if journal else len(keys)
        with Workers(jobs, cluster, left, notify) as workers:
            batch = Batch(self._choices, cells.__getitem__, workers, journal, progress)
            rows = batch.rows(keys, examples)
        per_point = len(self._seeds) * len(labels)
        rows = [row | {"point": index // per_point} for index, row in enumerate(rows)]
        comparison = Comparison(self._summarise(rows, stored), rows)
        if out:
            save_comparison(comparison, self._scenario, out)
        return comparison

    def _open_journal(self, out: Path) -> Journal:
        seed = self._seeds[0]
        cells = [cell_digest(cell, seed) for cell in self._inputs]

        def released_cells() -> list[str]:
            return [cells[at] for at in released_points(out, self._points, self._inputs, seed)]

        codes = {choice.label: code.digest(choice) for choice in self._choices}
        journal = Journal(out, cells, codes, released_cells)
        refuse_to_lose_results(out, self._labels, self._seeds, self._bound)
        return journal

    def _summarise(self, rows: list[Row], stored: list[int]) -> dict[str, Any]:
        """`stored` has each point's number in the journal."""
        per_point = len(rows) // len(self._points)
        results = [
            summarise_point(rows[start : start + per_point], self._baseline)
            for start in range(0, len(rows), per_point)
        ]
        files = [file for one in self._inputs for file in (*one.emulator.files, *one.traffic.files)]
        ues = {name for one in self._inputs for name in one.emulator.scenario.names}
        rows = starving_as_note(rows, self._known_to_starve)
        keys = list(self._points[0])
        is_plain = len(keys) <= 1 and stored == list(range(len(stored)))
        summary = {
            "format": 1 if is_plain else COMPARISON_FORMAT,
            "runs": len(self._seeds),
            "seed": self._seeds[0],
            "baseline": self._baseline,
            **results[0],
            "files": list({repr(file): file.model_dump() for file in files}.values()),
            "warnings": warnings_once(rows, ues) + short_run_warnings(rows),
            "notes": notes_once(rows, ues) + release_notes(rows),
        }
        if keys:
            points = [
                {"value": values[keys[0]], "values": values, "journal_point": number, **result}
                for values, number, result in zip(self._points, stored, results, strict=True)
            ]
            summary["sweep"] = {"key": keys[0], "keys": keys, "points": points}
        return summary


def _usual(scenario: Scenario) -> list[str]:
    """Return the built-in schedulers that suit the traffic, and the scenario's own default.

    With no deadlines, those made for deadlines would only repeat `backpressure`.
    """
    has_deadlines = any(ue.deadline_ms for ue in scenario.ue)
    names = [name for name in SCHEDULERS if has_deadlines or name not in _FOR_DEADLINES]
    return list(dict.fromkeys([*names, scheduler_for(scenario, None).label]))


def _baseline(wanted: SchedulerLike | None, scenario: Scenario, labels: list[str]) -> str:
    """Return the one that is wanted, or else the scenario's default, `rollout` or the first."""
    if wanted is None:
        default = _label_of(scenario.default_scheduler or "", labels)
        return default or _label_of("rollout", labels) or labels[0]
    name = wanted if isinstance(wanted, str) else getattr(wanted, "__name__", repr(wanted))
    if label := _label_of(name, labels):
        return label
    raise InputError(
        f"The baseline {name} is not among the schedulers. Add it to them, or choose from"
        f" {', '.join(labels)}."
    )


def _label_of(name: str, labels: list[str]) -> str | None:
    """Return the label that `name` means, whatever its spaces, letter case and hyphens."""
    if name in labels:
        return name
    spelt = {settings_key(label.replace(" ", "")): label for label in labels}
    return spelt.get(settings_key(name.replace(" ", "")))
