"""Whether a replayed message equals the recorded one, and where it does not."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

RELATIVE_TOLERANCE = 1e-6
# A difference of two numbers can cancel to nearly 0, where no relative tolerance helps. So angles,
# places, times, decibels, unit vectors and bids may also be off by this much of their unit. No
# other field may: a gain, a noise floor or a power can be far smaller than this.
ABSOLUTE_TOLERANCE = 1e-9
_CANCELLING_UNITS = ("_rad", "_deg", "_m", "_s", "_db")
_CANCELLING_FIELDS = ("tilt", "arrivals", "departures", "bid")
# Sentences for people, which any release may reword, and the newest protocol that a node speaks.
NOT_COMPARED = frozenset({"reason", "refused", "warnings", "notes", "newest"})


class Mismatch(NamedTuple):
    field: str  # such as sound.queues[1]
    recorded: Any
    replayed: Any


def mismatch(
    old: Any, new: Any, field: str, ignored: Collection[str], slack: float = 0.0
) -> Mismatch | None:
    """Return the first place where two unpacked messages differ, or None if they match.

    Only recorded fields count, so a later release may add its own. `slack` is the absolute
    tolerance of floats in `old`.
    """
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict):
        found = (
            mismatch(value, new.get(key), f"{field}.{key}", ignored, _slack(key, value))
            for key, value in old.items()
            if key not in ignored
        )
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        found = (
            mismatch(value, new[index], f"{field}[{index}]", ignored, slack)
            for index, value in enumerate(old)
        )
    elif isinstance(old, float) and type(new) in (float, int):
        close = math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=slack)
        return None if close else Mismatch(field, old, new)
    else:
        return Mismatch(field, old, new)
    return next(filter(None, found), None)


def _slack(key: str, value: Any) -> float:
    if key == "values" and isinstance(value, list):
        # A planner chooses their unit, so only the largest of them gives their scale.
        sizes = [abs(number) for number in value if isinstance(number, float)]
        return ABSOLUTE_TOLERANCE * max(sizes, default=0.0)
    cancels = key in _CANCELLING_FIELDS or key.endswith(_CANCELLING_UNITS)
    return ABSOLUTE_TOLERANCE if cancels else 0.0
