"""A sweep: scenario keys with the values to try, and every combination of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from common.errors import InputError
from common.scenario.loading import plain

MAX_COMBINATIONS = 1000

Values = dict[str, list[Any]]  # by swept key
_OneKey = tuple[str, Sequence[Any]]
SweepLike = _OneKey | Sequence[_OneKey] | Mapping[str, Sequence[Any]]


def swept_values(sweep: SweepLike | None) -> Values:
    """Return each key's values, from one (key, values) pair, a list of pairs, or a dict.

    Raise InputError for any other form, for a key given twice, and for too large a grid.
    """
    values: Values = {}
    for pair in _pairs(sweep):
        if not _is_pair(pair):
            raise InputError(
                'sweep is a key and its values, ("cost.power_weight", [150, 1500]), or a dict of'
                " several keys and their values."
            )
        key, listed = pair
        if key.lower() in map(str.lower, values):
            raise InputError(f"{key} is swept twice. Give all its values in one sweep.")
        values[key] = plain(list(listed))
        if not values[key]:
            raise InputError(f"The sweep of {key} has no values.")
    if len(values) > 1 and size(values) > MAX_COMBINATIONS:
        sides = " × ".join(f"{len(listed):,}" for listed in values.values())
        raise InputError(
            f"The sweeps have {sides} = {size(values):,} combinations, past the limit of"
            f" {MAX_COMBINATIONS:,}. Give fewer values."
        )
    return values


def size(values: Values) -> int:
    return math.prod(map(len, values.values()))


def combinations(values: Values) -> list[dict[str, Any]]:
    """Return the overrides of each point, with the last key changing fastest.

    With no keys there is one point, which changes nothing.
    """
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def point_values(sweep: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    """Return a stored point's values by key. Releases that swept one key stored only `value`."""
    return dict(point.get("values") or {sweep["key"]: point["value"]})


def value_text(value: Any) -> str:
    """Return a value as a reader would write it: `rows 4, columns 8` for a table."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {_inner_text(item)}" for key, item in value.items()) or "defaults"
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            return " + ".join(map(value_text, value))
        return f"[{', '.join(map(_inner_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _inner_text(value: Any) -> str:
    return f"({value_text(value)})" if isinstance(value, dict) else value_text(value)


def _pairs(sweep: Any) -> list[Any]:
    if not sweep:
        return []
    if isinstance(sweep, Mapping):
        return list(sweep.items())
    if isinstance(sweep, list | tuple) and not isinstance(sweep[0], str):
        return list(sweep)
    return [sweep]


def _is_pair(pair: Any) -> bool:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        return False
    key, listed = pair
    return isinstance(key, str) and isinstance(listed, Iterable) and not isinstance(listed, str)
