"""Running several searches side by side, so that the workers have enough to do."""

from dataclasses import dataclass, field
from typing import Any

from common.errors import InputError
from yawcast.batches.batch import Batch
from yawcast.batches.work import Key, Row
from yawcast.cell.station import Inputs
from yawcast.comparison.caveats import short_run_warnings
from yawcast.sizing.dials import Dial
from yawcast.sizing.result import judged
from yawcast.sizing.search import NONE_SATISFIED, Search


@dataclass
class Trial:
    """One scheduler's search along one dial, with the runs that it has had so far.

    A run's point in the journal is its load, plus `offset` to tell one dial's from another's.
    """

    scheduler: str
    dial: Dial
    seeds: range
    search: Search
    offset: int = 0
    rows: dict[int, list[Row]] = field(default_factory=dict)  # by load
    points: dict[int, dict[str, Any]] = field(default_factory=dict)  # as in capacity.json
    refused: dict[int, str] = field(default_factory=dict)  # loads that cannot be run, and why

    def keys(self, load: int) -> list[Key]:
        return [(self.offset + load, self.scheduler, seed) for seed in self.seeds]

    def record(self, load: int, rows: list[Row]) -> None:
        self.search.tried[load], fields = judged(rows, self.dial.names_at(load))
        self.rows[load] = rows
        self.points[load] = self.dial.point_fields(load) | fields
        if short_run_warnings(rows):
            self.search.wants_range = False


class Rounds:
    """Takes trials to their ends. In each round, every trial that goes on has one load run.

    It makes each load's cell as that is first wanted, and a batch finds them in `cells`.
    """

    def __init__(self) -> None:
        self.cells: dict[int, Inputs] = {}  # by point

    def run(self, trials: list[Trial], batch: Batch) -> None:
        while wanted := [(trial, load) for trial in trials if (load := self._next_load(trial))]:
            keys = [key for trial, load in wanted for key in trial.keys(load)]
            likely_next = (
                key
                for trial, load in wanted
                for following in trial.search.likely_after(load)
                if self.refusal(trial, following) is None
                for key in trial.keys(following)
            )
            batch.rows(keys, likely_next=likely_next)
            for trial, load in wanted:
                trial.record(load, batch.rows(trial.keys(load)))

    def refusal(self, trial: Trial, load: int) -> str | None:
        """Make that load's cell and return None, or return why it cannot be run."""
        if trial.offset + load not in self.cells:
            try:
                scenario = trial.dial.scenario_at(load)
                for seed in trial.seeds:
                    scenario.resolved(seed)  # A room may have no space left for the last player.
                self.cells[trial.offset + load] = Inputs.load(scenario)
            except InputError as error:
                return str(error)
        return None

    def _next_load(self, trial: Trial) -> int | None:
        while (load := trial.search.next_load()) and (reason := self.refusal(trial, load)):
            trial.search.tried[load] = NONE_SATISFIED
            trial.refused[load] = reason
        return load
