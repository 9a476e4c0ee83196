"""A frame's decision: whom the BS served, for how many slots, and at what power."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bs_service.downlink.decision import decide
from bs_service.schedulers.scheduler import Decision, Frame, Grant, Scheduler
from common.errors import RunError
from yawcast.traces.matching import RELATIVE_TOLERANCE
from yawcast.traces.rerun import Fields


class Served(NamedTuple):
    """All that one UE got of a frame."""

    ue: int
    slots: int
    power_w: float


class Choosing(NamedTuple):
    """One call of a scheduler's `choose`."""

    frame: Frame
    present: list[bool]  # by UE: whom it could serve
    grants: list[Grant]


def shares_in(result: Fields) -> list[Fields]:
    """Return the `shares` of a BS's `frame` result. Format 1 has none, and serves whole frames."""
    if "shares" in result or result["served"] is None:
        return list(result.get("shares", ()))
    return [result | {"ue": result["served"], "slots": 1}]


def served_in(result: Fields) -> list[Served]:
    """Return the decision in a BS's `frame` result."""
    return [Served(one["ue"], one["slots"], one["power_w"]) for one in shares_in(result)]


def served_by(grants: Sequence[Grant]) -> list[Served]:
    """Return each UE's grants added up, in the order in which the UEs are first served."""
    by_ue: dict[int, Served] = {}
    for grant in grants:
        earlier_slots = by_ue[grant.ue].slots if grant.ue in by_ue else 0
        by_ue[grant.ue] = Served(grant.ue, earlier_slots + grant.slots, grant.power_w)
    return list(by_ue.values())


def alike(one: list[Served], other: list[Served]) -> bool:
    """Whether they have the same UEs in the same order, with the same slots and powers."""
    return len(one) == len(other) and all(
        (a.ue, a.slots) == (b.ue, b.slots)
        and math.isclose(a.power_w, b.power_w, rel_tol=RELATIVE_TOLERANCE)
        for a, b in zip(one, other, strict=True)
    )


def watched(
    scheduler: type[Scheduler], watch: Callable[[Choosing], list[Grant]]
) -> type[Scheduler]:
    """Return a subclass that shows each choice to `watch`, and gives the BS what that returns."""

    def choose(self: Scheduler, frame: Frame) -> Decision:
        present: list[bool] = frame.present.tolist()
        choice = scheduler.choose(self, frame)
        answer: Any = _Answer(choice)
        try:
            grants = decide(answer, "", frame, [here or None for here in present])
        except RunError:
            return choice  # It is illegal, and the BS will say how.
        return watch(Choosing(frame, present, grants))

    # Settings and a UE half are found by the class's name and module.
    members = {"choose": choose, "__module__": scheduler.__module__}
    return type(scheduler.__name__, (scheduler,), members)


class _Answer(NamedTuple):
    """Stands for a scheduler that has already chosen, so that the BS's code reads its choice."""

    choice: Decision

    def choose(self, frame: Frame) -> Decision:
        return self.choice
