"""Asking a scheduler for its action, and holding it to the rules."""

import operator

from bs_service.schedulers.scheduler import Action, Frame, Scheduler
from common.blame import scheduler_failure
from common.errors import RunError


def decide(scheduler: Scheduler, label: str, frame: Frame, present: list[bool]) -> Action | None:
    max_power_w = frame.max_power_w
    if not any(present):
        return None
    try:
        action = scheduler.choose(frame)
    except (Exception, SystemExit) as error:
        raise scheduler_failure(label, frame.number, error) from error
    if action is None:
        return None
    try:
        place, power = action
        ue, power_w = operator.index(place), float(power)
    except (TypeError, ValueError, OverflowError):
        fault = f"{action!r:.80} is neither Action(ue, power_w), with a whole ue, nor None"
    else:
        if not 0 <= ue < len(present):
            fault = f"there is no UE {ue}; they count from 0 to {len(present) - 1}"
        elif not present[ue]:
            fault = f"UE {ue} did not report in this frame; check frame.present"
        elif not 0 <= power_w <= max_power_w:
            fault = f"{power_w:g} W is outside 0 to {max_power_w:g} W"
        else:
            return Action(ue, power_w)
    raise RunError(
        f"The scheduler {label} took an illegal action in frame {frame.number}: {fault}."
    )
