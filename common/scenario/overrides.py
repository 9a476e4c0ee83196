"""`--set table.key=value`: changing a parsed scenario file before it is validated."""

import copy
import re
import tomllib
from typing import Any

from common.errors import InputError
from common.names import listing
from common.scenario.ue import ALTERNATIVES, MAX_UES, UeTable


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write table.key=value, such as cost.power_weight=500.")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value, or the text itself: a word needs no quotes."""
    text = text.strip()
    try:
        spelt = text.lower() if text.lower() in ("true", "false") else text
        return tomllib.loads(f"value = {spelt}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def apply_override(data: dict[str, Any], key: str, value: Any) -> None:
    """`ue.KEY` sets every UE; `ue.NAME.KEY` a table or one UE; `ue.N.KEY` the Nth UE."""
    first, *rest = key.lower().split(".")
    tables = data.get("ue")
    if first != "ue" or not rest or not _are_tables(tables):
        _put(data, [first, *rest], value, key)
        return
    chosen: list[dict[str, Any]] = data["ue"]
    if len(rest) > 1 and rest[0] not in UeTable.model_fields:
        # A name may hold dots, so it runs up to the first key.
        end = next((i for i, word in enumerate(rest) if word in UeTable.model_fields), 1)
        chosen, rest = _find_ues(data, ".".join(rest[:end]), key), rest[end:]
    for table in chosen:
        for keys in ALTERNATIVES:
            if rest[0] in keys:
                for other in set(keys) - {rest[0]}:
                    table.pop(other, None)
        _put(table, rest, value, key)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _find_ues(data: dict[str, Any], selector: str, key: str) -> list[dict[str, Any]]:
    """A table by its name, or one UE, for which its table is split into one for each UE."""
    tables: list[dict[str, Any]] = data["ue"]
    if named := [table for table in tables if _name(table) == selector]:
        return named
    ues = [(index, ue) for index, table in enumerate(tables) for ue in _expand(table)]
    by_place = {str(place): pair for place, pair in enumerate(ues, 1)}
    if found := ({_name(pair[1]): pair for pair in ues}.get(selector) or by_place.get(selector)):
        tables[found[0] : found[0] + 1] = [ue for index, ue in ues if index == found[0]]
        return [found[1]]
    if split := [
        table for table in tables if re.fullmatch(rf"{re.escape(selector)}\d+", _name(table))
    ]:
        return split  # by an earlier override
    names = listing([str(ue.get("name")) for _, ue in ues])
    raise InputError(f"--set {key}: no UE is named {selector!r}. The UEs are {names}.")


def _name(table: dict[str, Any]) -> str:
    return str(table.get("name")).lower()


def _expand(table: dict[str, Any]) -> list[dict[str, Any]]:
    count = table.get("count")
    if not isinstance(count, int) or not 0 < count <= MAX_UES:
        return [table]
    shared = {key: value for key, value in table.items() if key != "count"}
    return [
        copy.deepcopy(shared) | {"name": f"{table.get('name')}{number}"}
        for number in range(1, count + 1)
    ]


def _put(table: Any, path: list[str], value: Any, key: str) -> None:
    if _are_tables(table):
        for item in table:
            _put(item, path, value, key)
    elif not isinstance(table, dict):
        raise InputError(f"--set {key}: {path[0]} follows a key that is not a table.")
    elif len(path) == 1:
        table[path[0]] = copy.deepcopy(value)
    else:
        _put(table.setdefault(path[0], {}), path[1:], value, key)
