"""`--set KEY=VALUE` changes a key of a scenario for one command.

The value is TOML, but a word needs no quotes. A path in it is relative to the working folder.

| Example | Sets |
|---|---|
| `--set tracking.beams=tracked` | A key of the cell or the room |
| `--set room.ap.2.pitch_deg=30` | One table of a list, by number from 1 |
| `--set ue.arrival_rate=3` | Every UE |
| `--set ue.rotating.count=16` | The `[[ue]]` table of that name |
| `--set ue.static2.initial_queue=0` | One UE, by name |
| `--set ue.clusters.rays=10` | Every cluster of every UE; panels go likewise |
| `--set ue.1.clusters.2.aoa_deg=100` | One cluster of one UE, by number |

Counts are set first, and the other keys in the order given. A UE keeps its own settings when its
table's count changes later, as in a sweep, and added UEs get the table's. A count is refused if it
would drop a UE that has settings of its own, if it is given to one UE of a table, or if the UEs
already have a table each, as in a run's `scenario.toml`.
"""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from common.errors import InputError
from common.names import folded, listing
from common.scenario.groups import Group, Table
from common.scenario.ue import ALTERNATIVES, UeTable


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


def apply_overrides(data: Table, groups: list[Group], overrides: Mapping[str, Any]) -> list[Group]:
    """Change `data`, and return its UEs. `groups` are those of an earlier load, if it had any."""
    for key, value in overrides.items():
        path = folded(key).split(".")
        if path[0] != "ue" or len(path) == 1:
            _put(data, path, value, key)
            if path in (["room", "ap"], ["room", "bs"]):  # They stand in place of each other.
                data["room"].pop("bs" if path[1] == "ap" else "ap", None)
            groups = [] if path == ["ue"] else groups
    if not data.get("ue") or not _are_tables(data["ue"]):
        return []  # Validation says what is wrong.
    groups = groups or [Group(table) for table in data["ue"]]
    # Counts go first, so that a UE's name or number means the same wherever it is given.
    counts = {"ue.count", *(f"ue.{folded(group.name)}.count" for group in groups)}
    for key in sorted(overrides, key=lambda key: folded(key) not in counts):
        if folded(key).startswith("ue."):
            _set_ues(groups, key, overrides[key])
    return groups


def _set_ues(groups: list[Group], key: str, value: Any) -> None:
    """`ue.KEY` sets every UE; `ue.NAME.KEY` a table or one UE; `ue.N.KEY` the Nth UE."""
    path, selector = folded(key).split(".")[1:], None
    if len(path) > 1 and path[0] not in UeTable.model_fields:
        # A name may hold dots, so it runs up to the first key.
        end = next((i for i, word in enumerate(path) if word in UeTable.model_fields), 1)
        selector, path = ".".join(path[:end]), path[end:]
    chosen, number = (groups, None) if selector is None else _find(groups, selector, key)
    if path[0] == "count":
        _check_countable(chosen, number, selector, key)
        tables = [group.table for group in chosen]
    elif number:
        tables = [chosen[0].single_out(number)]
    else:
        tables = [t for g in chosen for t in ([g.table] if path[0] == "name" else g.parts)]
    for table in tables:
        for keys in ALTERNATIVES:
            if path[0] in keys:
                for other in set(keys) - {path[0]}:
                    table.pop(other, None)
        if path[0] == "clusters" and len(path) > 1 and not table.get("clusters"):
            raise InputError(
                f"--set {key}: it reaches a UE that has no list of clusters. A channel file's"
                " paths are set through its own keys, such as channel.rays."
            )
        _put(table, path, value, key)


def _find(groups: list[Group], selector: str, key: str) -> tuple[list[Group], int | None]:
    """Whole tables, or one table and the number of one of its UEs."""
    if named := [group for group in groups if folded(group.name) == selector]:
        return named, None
    ues = [(name, group, n) for group in groups for n, name in enumerate(group.names, 1)]
    by_name = [ue for ue in ues if folded(ue[0]) == selector]
    for _, group, number in by_name or [ue for at, ue in enumerate(ues, 1) if str(at) == selector]:
        return [group], number
    # A run's scenario.toml has a table for each UE.
    if split := [g for g in groups if re.fullmatch(rf"{re.escape(selector)}\d+", folded(g.name))]:
        return split, None
    names = listing([name for name, _, _ in ues])
    raise InputError(f"--set {key}: no UE is named {selector!r}. The UEs are {names}.")


def _check_countable(
    chosen: list[Group], number: int | None, selector: str | None, key: str
) -> None:
    """Refuse a count that would multiply UEs which are already counted."""
    first = chosen[0]
    if number and "count" in first.table:
        raise InputError(
            f"--set {key}: {first.names[number - 1]} is one UE, and a count belongs to its table."
            f" Set ue.{first.name}.count."
        )
    if selector is None:
        single = {folded(group.name) for group in chosen if "count" not in group.table}
        stems = {name[:-1] for name in single if name[-1:] == "1" and f"{name[:-1]}2" in single}
        chosen = [g for g in chosen if folded(g.name).rstrip("0123456789") in stems]
    elif number or folded(first.name) == selector:
        return
    if chosen:
        raise InputError(
            f"--set {key}: {listing([group.name for group in chosen])} each have a table of their"
            " own, so the count has no clear meaning. Start from a scenario in which they share"
            f" one, or name one table, as in ue.{chosen[0].name}.count."
        )


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _put(table: Any, path: list[str], value: Any, key: str) -> None:
    """In a list of tables, a number picks one, from 1, and a key is set in all."""
    step, *rest = path
    if _are_tables(table) and step.isdecimal():
        numbers = [str(number) for number in range(1, len(table) + 1)]
        if step not in numbers:
            raise InputError(
                f"--set {key}: there is no number {step} in a list of {len(table)}, counted from 1."
            )
        if rest:
            _put(table[numbers.index(step)], rest, value, key)
        else:
            table[numbers.index(step)] = copy.deepcopy(value)
    elif _are_tables(table):
        for item in table:
            _put(item, path, value, key)
    elif not isinstance(table, dict):
        raise InputError(f"--set {key}: {step} follows a key that is not a table.")
    elif rest:
        _put(table.setdefault(step, {}), rest, value, key)
    else:
        table[step] = copy.deepcopy(value)
