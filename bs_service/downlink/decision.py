"""Asking a scheduler for its grants, and holding it to the rules."""

import operator
from typing import Any

from bs_service.schedulers.scheduler import Frame, Grant, Scheduler
from common.blame import scheduler_failure
from common.errors import RunError

_SEQUENCES = list, tuple


class _IllegalError(Exception):
    """The text says which rule the scheduler broke."""


def decide(scheduler: Scheduler, label: str, frame: Frame, reports: list[Any]) -> list[Grant]:
    """The frame's grants, in the order of their slots. `reports` has None for an absent UE."""
    if not any(reports):
        return []
    # The scheduler could change the frame's own copies.
    number, slots, max_power_w = frame.number, frame.slots, frame.max_power_w
    try:
        choice = scheduler.choose(frame)
    except (Exception, SystemExit) as error:
        raise scheduler_failure(label, number, error) from error
    try:
        grants = _as_grants(choice, slots)
        _check(grants, reports, slots, max_power_w)
    except _IllegalError as fault:
        raise RunError(
            f"The scheduler {label} took an illegal action in frame {number}: {fault}."
        ) from None
    return grants


def _as_grants(choice: Any, slots: int) -> list[Grant]:
    if choice is None:
        return []
    index = operator.index
    try:
        if isinstance(choice, Grant):
            choice = [choice]
        if isinstance(choice, _SEQUENCES) and (not choice or isinstance(choice[0], Grant)):
            return [Grant(index(u), index(n), float(p), index(s)) for u, n, p, s in choice]
        ue, power_w = choice
        return [Grant(index(ue), slots, float(power_w))]
    except (TypeError, ValueError, OverflowError):
        raise _IllegalError(
            f"{choice!r:.80} is neither Action(ue, power_w), with a whole ue, nor None, nor a list"
            " of Grant(ue, slots, power_w), with whole slots"
        ) from None


def _check(grants: list[Grant], reports: list[Any], slots: int, max_power_w: float) -> None:
    powers_w: dict[int, float] = {}
    granted = 0
    for ue, taken, power_w, skip in grants:
        if not 0 <= ue < len(reports):
            raise _IllegalError(f"there is no UE {ue}; they count from 0 to {len(reports) - 1}")
        if reports[ue] is None:
            raise _IllegalError(f"UE {ue} did not report in this frame; check frame.present")
        if not 0 <= power_w <= max_power_w:
            raise _IllegalError(f"{power_w:g} W is outside 0 to {max_power_w:g} W")
        if powers_w.setdefault(ue, power_w) != power_w:
            raise _IllegalError(f"UE {ue} has two powers in one frame; give its grants the same")
        if taken < 1 or skip < 0:
            raise _IllegalError(f"UE {ue}'s grant needs slots of 1 or more, and skip of 0 or more")
        granted += taken
    if granted > slots:
        raise _IllegalError(f"it granted {granted} slots, and a frame has {slots} (timing.slots)")
