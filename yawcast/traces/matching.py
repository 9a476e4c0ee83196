"""Whether a replayed message equals the recorded one, and where it does not."""

import difflib
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from common.errors import InputError
from common.trace import TraceReader
from common.trace.schemas import message_types, schema_of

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


def check_field_names(names: list[str], traces: list[Path]) -> None:
    """Raise InputError for a name that no message has as a field, today or in these traces."""
    if not names:
        return
    known = {"to", *_fields_in([schema_of(kind) for kind in message_types().values()])}
    entries = (entry for trace in traces for entry in TraceReader(trace))
    while not known.issuperset(names) and (entry := next(entries, None)):
        if entry.direction == "out":
            known.update(_keys_in(entry.fields))
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name.rpartition(".")[2].lower(), known, n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else "`yawcast trace` lists them."
            raise InputError(f"--ignore {name}: no message has such a field. {hint}")


def _fields_in(schemas: list[dict[str, Any]]) -> Iterator[str]:
    for schema in schemas:
        properties = schema.get("properties", {})
        yield from properties
        items = [schema["items"]] if "items" in schema else []
        yield from _fields_in([*properties.values(), *schema.get("anyOf", ()), *items])


def _keys_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    for inner in value if isinstance(value, list) else ():
        if isinstance(inner, dict | list):
            yield from _keys_in(inner)
