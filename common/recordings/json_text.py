"""JSON and JSON Lines: their values, and a list of samples in them as the rows of a table."""

import json
import re
from collections.abc import Iterator
from typing import Any

from common.recordings.source import Source

_SPACE = re.compile(r"\s*")
_MAX_DEPTH = 8
# A 4 by 4 matrix is the longest list that belongs to one sample.
_MAX_VECTOR = 16
# A list this short within a long one is part of a sample, as its two controllers are.
_FEW = 4
_MAX_COLUMNS = 1000


def is_json(source: Source) -> bool:
    return re.match(r'\s*(\[\s*)*\{\s*["}]|\s*\[\s*\[', source.text) is not None


def json_values(source: Source) -> Iterator[tuple[int, Any]]:
    """Each value in the file, with the line that it starts on."""
    text, decoder, line = source.text, json.JSONDecoder(), 1
    end = start = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line += text.count("\n", start, space.end())
        start = space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            problem = f"not valid JSON at column {error.colno}: {error.msg}."
            raise source.error(problem, error.lineno) from None
        except (RecursionError, ValueError):
            raise source.error("the JSON is nested too deeply or too long.", line) from None
        yield line, value


def json_table(source: Source) -> tuple[list[str], list[list[Any]]]:
    """Names and rows. A nested field is named by its path, as in "pose.position.x"."""
    values = [value for _, value in json_values(source)]
    samples = list(_samples(values[0] if len(values) == 1 else values, {}, _MAX_DEPTH))
    names = list({name: None for sample in samples for name in sample})
    if not 0 < len(names) <= _MAX_COLUMNS:
        raise source.error("found no list of samples with the same fields in the JSON.")
    return names, [[sample.get(name) for name in names] for sample in samples]


def _samples(value: Any, labels: dict[str, Any], depth: int) -> Iterator[dict[str, Any]]:
    """The innermost lists' items, each with the plain fields of the objects around its list."""
    if not depth:
        return
    if isinstance(value, dict):
        if not _holds_samples(value, depth):
            yield labels | _fields(value, "", depth)
            return
        plain = {key: item for key, item in value.items() if not isinstance(item, dict | list)}
        series = {key: item for key, item in value.items() if _is_series(item)}
        if len(series) > 1 and len(set(map(len, series.values()))) == 1:
            for row in zip(*series.values(), strict=True):
                yield labels | _fields(dict(zip(series, row, strict=True)), "", depth)
            return
        # Text tells one list from another. A number here, such as a start time, is no sample's.
        labels = labels | {
            key: item
            for key, item in plain.items()
            if isinstance(item, str) or re.search(r"id$|user|subject", key, re.IGNORECASE)
        }
        value = [item for item in value.values() if _holds_samples(item, depth)]
    is_long = isinstance(value, list) and len(value) > _MAX_VECTOR
    for item in value if isinstance(value, list) else ():
        if isinstance(item, list) and item and not isinstance(item[0], dict | list):
            yield labels | {f"column {index}": cell for index, cell in enumerate(item, 1)}
        elif is_long and isinstance(item, dict) and not _holds_samples(item, depth, _FEW):
            yield labels | _fields(item, "", depth)
        else:
            yield from _samples(item, labels, depth - 1)


def _is_series(value: Any) -> bool:
    return isinstance(value, list) and len(value) > _MAX_VECTOR and not isinstance(value[0], dict)


def _holds_samples(value: Any, depth: int, few: int = 0) -> bool:
    if isinstance(value, dict):
        return depth > 0 and any(_holds_samples(item, depth - 1, few) for item in value.values())
    return isinstance(value, list) and (
        len(value) > _MAX_VECTOR or sum(isinstance(item, dict) for item in value) > few
    )


def _fields(value: Any, path: str, depth: int) -> dict[str, Any]:
    if isinstance(value, list):
        # Four numbers may be w, x, y, z or x, y, z, w, so they get no letters.
        keys = "xyz" if len(value) == 3 else map(str, range(1, len(value) + 1))
        value = dict(zip(keys, value, strict=True))
    if not isinstance(value, dict):
        return {path: value}
    fields: dict[str, Any] = {}
    for key, item in value.items() if depth else ():
        fields |= _fields(item, f"{path}.{key}" if path else key, depth - 1)
    return fields
