"""Which load to try next, and what the loads tried so far say.

A load is a whole number: a count of UEs, or a bit rate in kb/s. The search rests on one fact, that
more load never raises the share of UEs that can be expected to be satisfied.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from yawcast.sizing.confidence import Share, share_of, unseen_seeds

ALL_SATISFIED = Share(1, 1, 1)
NONE_SATISFIED = Share(0, 0, 0)
# A cell that fails where its airtime is just full mostly passes a little below. So while nothing
# passes, the load goes down by these factors in turn, and then by the last again.
_STEPS_DOWN = (0.87, 0.75, 0.5)


@dataclass
class Search:
    """One scheduler's search. Its caller runs each `next_load`, and puts the outcome in `tried`.

    It finds a load that passes with a failure just above. For the range, it then looks further up
    for one that surely fails, and further down for one that surely passes. Each step follows from
    `tried` alone, so a repeated search asks for the same runs.
    """

    loads: Sequence[int]  # all that may be tried, in rising order
    ues_at: Callable[[int], int]  # how many UEs a run at that load judges
    runs: int
    start: int  # the first load to try
    expected: int  # the highest that is likely to pass
    every_load: bool = False
    wants_range: bool = True
    tried: dict[int, Share] = field(default_factory=dict)

    @property
    def answer(self) -> int:
        """The highest load that passed with no failure below it, or 0."""
        return self._highest_below(self.first_failure)

    @property
    def first_failure(self) -> int | None:
        return min((load for load, share in self.tried.items() if not share.passes), default=None)

    def range(self) -> tuple[int, int] | None:
        """Return the lowest and the highest that the true answer may be, at 95% confidence."""
        passed, failed = self._sure_pass(), self._sure_failure()
        if not self.wants_range or failed is None:
            return None
        below, _ = unseen_seeds(self.runs, self.ues_at(passed or failed))
        _, above = unseen_seeds(self.runs, self.ues_at(failed))
        return self._at_most(passed * (1 - below)), self._under(failed * (1 + above))

    def next_load(self) -> int | None:
        """Return the load to try next, or None if the search is over."""
        load = self._for_answer()
        if load is None and self.wants_range:
            load = self._for_top_of_range() or self._for_foot_of_range()
        return load

    def likely_after(self, load: int) -> list[int]:
        """Return what would be tried next if `load` passed, and if it failed."""
        outcomes = ALL_SATISFIED, NONE_SATISFIED
        following = (replace(self, tried=self.tried | {load: o}).next_load() for o in outcomes)
        return [one for one in following if one]

    def _for_answer(self) -> int | None:
        best, failed = self.answer, self.first_failure
        if self.every_load:
            untried = next((load for load in self.loads if load not in self.tried), None)
            return untried if untried and (failed is None or untried < failed) else None
        if not self.tried:
            return self._at_most(self.start) or self.loads[0]
        if failed is None:
            return self._step_up(best, self.expected)
        if best:
            return self._halfway(best, failed)
        if failed == self.loads[0]:
            return None
        step = _STEPS_DOWN[min(len(self.tried), len(_STEPS_DOWN)) - 1]
        return self._at_most(step * failed) or self.loads[0]

    def _for_top_of_range(self) -> int | None:
        failed = self._sure_failure()
        unsure = self._highest_below(failed)
        if failed is None:
            is_hopeless = self.tried[unsure].mean == 0  # One UE on one seed can show no more.
            return None if is_hopeless else self._step_up(unsure, self.answer)
        # More runs are not worth it if they could take only a little off the range.
        untried = self._steps(unsure, failed) - 1
        if 2 * untried <= self._steps(self.answer, unsure):
            return None
        return self._halfway(unsure, failed)

    def _for_foot_of_range(self) -> int | None:
        if self._sure_pass() or not self.answer:
            return None
        lowest = min(self.tried)
        load = self._at_most(lowest * _STEPS_DOWN[0] * lowest / self.answer)
        could_be_sure = load and share_of([1] * self.runs, self.ues_at(load)).surely_passes
        return load if could_be_sure else None

    def _sure_pass(self) -> int:
        sure = (load for load, share in self.tried.items() if share.surely_passes)
        return max((load for load in sure if load <= self.answer), default=0)

    def _sure_failure(self) -> int | None:
        return min((load for load, share in self.tried.items() if share.surely_fails), default=None)

    def _highest_below(self, limit: int | None) -> int:
        return max((load for load in self.tried if limit is None or load < limit), default=0)

    def _step_up(self, load: int, origin: int) -> int | None:
        """Double the load up to `origin`, and from there on the distance from it."""
        if load == self.loads[-1]:
            return None
        wanted = min(2 * load, origin) if load < origin else 2 * load - origin
        return max(self._at_most(wanted), self.loads[bisect_right(self.loads, load)])

    def _halfway(self, low: int, high: int) -> int | None:
        between = self.loads[bisect_right(self.loads, low) : bisect_left(self.loads, high)]
        return between[len(between) // 2] if between else None

    def _steps(self, low: int, high: int) -> int:
        return bisect_right(self.loads, high) - bisect_right(self.loads, low)

    def _at_most(self, load: float) -> int:
        place = bisect_right(self.loads, load)
        return self.loads[place - 1] if place else 0

    def _under(self, load: float) -> int:
        place = bisect_left(self.loads, load)
        return self.loads[place - 1] if place else 0
