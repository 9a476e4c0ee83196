"""`yawcast.capacity`: the search, from the user's arguments to the saved answer."""

import json
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bs_service.results.folder import SCENARIO, write_atomically
from bs_service.warnings.fit import OF_LARGE_BURSTS
from common.errors import InputError, YawcastError, writing
from common.scenario.loading import load_scenario
from yawcast.batches import code
from yawcast.batches.batch import Batch, Progress
from yawcast.batches.cluster import WorkersLost
from yawcast.batches.journal import (
    EXAMPLES,
    OTHER_CELLS,
    Journal,
    cell_digest,
    described_scenario,
    journal_rows,
    refusal,
)
from yawcast.batches.releases import release_notes
from yawcast.batches.workers import Workers
from yawcast.cell.running import ScenarioLike, finite_scenario, whole
from yawcast.cell.station import check_seed
from yawcast.comparison.caveats import notes_once, short_run_warnings, warnings_once
from yawcast.own_schedulers import SchedulerLike, scheduler_for
from yawcast.results import COMMAND, read_document
from yawcast.scheduler_lists import check_all_settings, find_schedulers
from yawcast.sizing.dials import dial_for
from yawcast.sizing.limits import FIRST_POINT, limits_of
from yawcast.sizing.result import CAPACITY, CAPACITY_FORMAT, Capacity
from yawcast.sizing.rounds import Rounds, Trial
from yawcast.sizing.search import Search

DEFAULT_RUNS = 8
MAX_RUNS = 1000
# Idle workers start on the loads that may come next, so a search can use this many times its runs.
_LOADS_AT_ONCE = 3


def capacity(
    scenario: ScenarioLike = "arena",
    schedulers: Sequence[SchedulerLike] | None = None,
    *,
    find: str = "count",
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    periods: int | None = None,
    every_count: bool = False,
    remedies: bool | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Capacity:
    """Find the highest load at which 90% of the UEs are satisfied, and return the `Capacity`.

    Args:
        scenario: A built-in name, a TOML file, or a loaded `Scenario`. Its traffic must have
            deadlines.
        schedulers: Each as in `run`; by default the scenario's `default_scheduler`, or else
            `on-time`.
        find: `"count"` varies the `count` of the first `[[ue]]` table, and `"rate"` the
            `xr.rate_mbps`.
        runs: How many seeds each load gets.
        seed: The first seed.
        periods: The length of a run, in place of `timing.periods`.
        every_count: Try every count from 1 up, for a whole curve.
        remedies: Add rough searches for what would raise the answer; by default only with `out`.
        jobs: How many runs go at once; by default one for each core.
        cluster: The address of a Dask scheduler that does the runs.
        out: A folder for the results. Runs that it already holds are not done again.
        progress: Called with the runs done and the runs in all.
    """
    remedies = bool(out) if remedies is None else remedies
    search = CapacitySearch(scenario, schedulers, find, runs, seed, periods, every_count, remedies)
    found = search.perform(jobs, cluster, Path(out) if out else None, progress, warnings.warn)
    for warning in found.summary["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return found


class CapacitySearch:
    """A search whose inputs have been checked, so that bad input writes nothing.

    It holds a trial for each scheduler. `perform` has `Rounds` take those to their ends, and sums
    up and saves what they found.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        schedulers: Sequence[SchedulerLike] | None,
        find: str,
        runs: int,
        seed: int,
        periods: int | None,
        every_count: bool,
        remedies: bool,
        before_remedies: Callable[[dict[str, Any]], None] = lambda summary: None,
    ) -> None:
        """`before_remedies` is given the answer while the remedies have yet to be tried."""
        self._wants_remedies = remedies
        self._before_remedies = before_remedies
        self._scenario = base = finite_scenario(scenario, periods)
        if schedulers is None:
            schedulers = [scheduler_for(base, None, "on-time").label]
        self._choices = find_schedulers(schedulers)
        if not self._choices or not 1 <= whole(runs, "runs") <= MAX_RUNS:
            raise InputError(f"Give one or more schedulers, and from 1 to {MAX_RUNS:,} runs.")
        self._seeds = range(whole(seed, "seed"), seed + runs)
        check_seed(self._seeds[0])
        check_seed(self._seeds[-1])
        check_all_settings(base, self._choices)
        self._dial = dial = dial_for(find, base, seed)
        if every_count and dial.name != "count":
            raise InputError("--every-count is for finding a count. Leave it out to find a rate.")
        self._rounds = Rounds()
        self._trials = [
            Trial(
                choice.label,
                dial,
                self._seeds,
                Search(dial.loads, dial.ues_at, runs, dial.start, dial.limit, every_count),
            )
            for choice in self._choices
        ]
        if reason := self._rounds.refusal(self._trials[0], dial.loads[0]):
            raise InputError(reason)

    def perform(
        self,
        jobs: int | None,
        cluster: str | None,
        out: Path | None,
        progress: Progress | None,
        notify: Callable[[str], None],
    ) -> Capacity:
        journal = self._open_journal(out) if out else None
        most_tasks = _LOADS_AT_ONCE * len(self._seeds) * len(self._choices)
        with Workers(jobs, cluster, most_tasks, notify) as workers:
            batch = Batch(self._choices, self._rounds.cells.__getitem__, workers, journal, progress)
            self._rounds.run(self._trials, batch)
            summary = self._summary()
            if self._wants_remedies:
                self._before_remedies(summary)
                self._add_limits(summary, batch)
        found = Capacity(summary)
        if out:
            with writing(out / COMMAND):
                (out / COMMAND).unlink(missing_ok=True)  # An earlier command made other results.
            write_atomically(out / SCENARIO, self._scenario.to_toml())
            write_atomically(out / CAPACITY, json.dumps(found.summary, indent=2) + "\n")
        return found

    def _add_limits(self, summary: dict[str, Any], batch: Batch) -> None:
        best = max(self._trials, key=lambda trial: trial.search.answer)
        try:
            summary["limits"] = limits_of(best, self._rounds, batch)
        except WorkersLost:
            raise
        except YawcastError as error:  # A user's scheduler may suit only the cell as it is.
            summary["warnings"].append(f"What would raise the capacity was not found. {error}")

    def _open_journal(self, out: Path) -> Journal:
        cells = [f"{self._dial.name} {cell_digest(self._dial.cell, self._seeds[0])}"]

        def released_cells() -> list[str]:
            if not self._is_released_search(out):
                raise refusal(out, OTHER_CELLS)
            return cells

        codes = {choice.label: code.digest(choice) for choice in self._choices}
        journal = Journal(out, cells, codes, released_cells)
        if (out / CAPACITY).exists():
            earlier = read_document(out / CAPACITY, CAPACITY_FORMAT)
            if {*earlier["schedulers"]} - {*codes} or earlier["runs"] > len(self._seeds):
                raise journal.refusal("schedulers or runs that this search would drop")
        if journal.release_differs:  # The batch will repeat some runs at each of its loads.
            journal.rows = {key: row for key, row in journal.rows.items() if key[0] < FIRST_POINT}
            for load in {load for load, _, _ in journal.rows}:
                if self._rounds.refusal(self._trials[0], load):
                    raise journal.refusal(OTHER_CELLS)
        return journal

    def _is_released_search(self, out: Path) -> bool:
        """Return whether a folder of 0.2.0 may hold this search, as far as its files can show."""
        first_seed = min((seed for _, _, seed in journal_rows(out)), default=self._seeds[0])
        if self._dial.name != "count" or (out / EXAMPLES).exists() or first_seed != self._seeds[0]:
            return False
        if not (out / SCENARIO).exists():  # It was not finished.
            return True
        stored = load_scenario(out / SCENARIO)
        alone = load_scenario(stored, {f"ue.{stored.ue[0].name}.count": 1})
        return described_scenario(alone) == described_scenario(self._dial.scenario)

    def _summary(self) -> dict[str, Any]:
        dial, trials = self._dial, self._trials
        rows = [row for trial in trials for own in trial.rows.values() for row in own]
        # A cell past its capacity is meant to be overloaded, and need not warn of that.
        telling = [row for one in trials for row in one.rows[one.search.answer or min(one.rows)]]
        ues = {name for row in telling for name in row["ues"]}
        others = [ue for ue in dial.scenario.ue if ue.name not in dial.tables]
        files = *dial.cell.emulator.files, *dial.cell.traffic.files
        return {
            "format": 1 if dial.name == "count" else CAPACITY_FORMAT,
            "find": dial.name,
            **dial.limit_fields(),
            "schedulers": {trial.scheduler: _found(trial) for trial in trials},
            "other_ues": sum(len(table.names) for table in others),
            "limits": None,
            "runs": len(self._seeds),
            "seed": self._seeds[0],
            "files": [file.model_dump() for file in files],
            "warnings": warnings_once(telling, ues) + short_run_warnings(rows) + self._warnings(),
            "notes": notes_once(telling, ues) + release_notes(rows) + self._notes(),
        }

    def _warnings(self) -> list[str]:
        said, dial, first = [], self._dial, self._scenario.ue[0]
        is_copied = dial.name == "count" or len(first.names) > 1
        if is_copied and first.traffic and not first.traffic.start_spread_s:
            said.append(
                f"Every UE of ue.{first.name} gets the same video frames at the same moments, which"
                " is the worst case. For independent streams, set traffic.start_spread_s."
            )
        if is_copied and first.motion and not first.motion.start_spread_s:
            said.append(
                f"Every UE of ue.{first.name} makes the same moves at the same moments. For players"
                " who move apart from each other, set motion.start_spread_s."
            )
        for trial in self._trials:
            load = trial.search.first_failure or 0
            if load in trial.refused:
                reason = f"{dial.in_words(load)} cannot be run. {trial.refused[load]}"
                said.append(f"The capacity may be higher: {reason}")
            elif load and trial.search.answer and dial.name == "rate":
                texts = trial.rows[load][0]["warnings"]
                capping = [text for text in texts if text.startswith(OF_LARGE_BURSTS)]
                said += [f"At {dial.in_words(load)}: {text}" for text in capping]
        return list(dict.fromkeys(said))

    def _notes(self) -> list[str]:
        notes = []
        searches = [trial.search for trial in self._trials if trial.search.answer]
        if any(search.answer > self._dial.limit for search in searches):
            notes.append(
                "The capacity is above what airtime allows. That limit is for all the video, and a"
                " cell passes with 1% of each UE's video frames lost, and a tenth of its UEs short."
            )
        if any(ends and ends[0] == 0 for ends in (search.range() for search in searches)):
            notes.append(
                "A range starts at 0 where the runs are too few to be sure that 90% are satisfied."
                " More --runs narrow it."
            )
        return notes


def _found(trial: Trial) -> dict[str, Any]:
    """Return one scheduler's part of capacity.json."""
    dial, ends = trial.dial, trial.search.range()
    return {
        dial.answer_field: dial.shown(trial.search.answer),
        "range": [dial.shown(load) for load in ends] if ends else None,
        "points": [trial.points[load] for load in sorted(trial.points)],
    }
