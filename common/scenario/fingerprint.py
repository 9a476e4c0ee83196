"""What two hosts must agree on, small enough for one message, and how two of them differ."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from itertools import count, takewhile
from pathlib import PurePath
from typing import Any

from common.names import listing
from common.scenario.cell import Cell
from common.scenario.room import AccessPoint, Room
from common.scenario.ue import FILE_KEYS, ROOM_KEYS, UeTable
from common.strict import StrictModel

Facts = dict[str, str]
# A UE's keys, and its keys of a room, must each fit one word of the protocol.
_WORD_CHARACTERS = 200
_VALUE_CHARACTERS = 32
_ROOM_VALUE_CHARACTERS = 28
_CELL_VALUE_CHARACTERS = 100
_ONLY_AT_BS: dict[str, Any] = {"scheduler": True, "timing": {"periods", "warmup_s"}}
_HASHED = "#"
_EITHER_WORLD = set(UeTable.model_fields) - {"name", "count", *ROOM_KEYS}


def fingerprint(cell: Cell, tables: list[UeTable], room: Room | None = None) -> Facts:
    """The cell's and the room's keys, and each UE's name and keys under its number.

    A key at its default is left out, so a key that a later release adds changes no fingerprint.
    """
    values = cell.model_dump(exclude=_ONLY_AT_BS) | {"room": room.model_dump() if room else {}}
    usual = usual_facts()
    facts = {key: text for key, text in _flattened(values) if usual.get(key) != text}
    numbers = count(1)
    for table in tables:
        keys = _word(table, _EITHER_WORLD, _VALUE_CHARACTERS)
        room_keys = _word(table, set(ROOM_KEYS), _ROOM_VALUE_CHARACTERS)
        for name, number in zip(table.names, numbers, strict=False):
            facts |= {f"ue.{number}.name": name, f"ue.{number}": keys}
            if room_keys:
                facts[f"ue.{number}.room"] = room_keys
    return facts


def difference(bs: Facts, emulator: Facts) -> str | None:
    """The first difference, in words."""
    at_bs, at_emulator = _names(bs), _names(emulator)
    if len(at_bs) != len(at_emulator):
        return (
            f"the number of UEs is {len(at_bs):,} at the BS ({listing(at_bs, 3)}) and"
            f" {len(at_emulator):,} at the emulator ({listing(at_emulator, 3)})"
        )
    for number, (one, other) in enumerate(zip(at_bs, at_emulator, strict=True), 1):
        if one != other:
            is_reordered = sorted(at_bs) == sorted(at_emulator)
            order = "the UEs are in another order, so " if is_reordered else ""
            return f"{order}UE {number} is {one} at the BS and {other} at the emulator"
    bs, emulator = by_key(bs), by_key(emulator)
    for key in bs | emulator:
        usual = usual_facts().get(key, "not set")
        one, other = bs.get(key, usual), emulator.get(key, usual)
        if one == other:
            continue
        if key in bs and key in emulator and _HASHED in (one[:1], other[:1]):
            return f"{key} is not the same at the BS and at the emulator"
        one, other = ("set" if text[:1] == _HASHED else text for text in (one, other))
        return f"{key} is {one} at the BS and {other} at the emulator"
    return None


@cache
def usual_facts() -> Facts:
    """The default of each key of a cell or a room that has one."""

    def defaults(table: type[StrictModel]) -> dict[str, Any]:
        optional = {key: one for key, one in table.model_fields.items() if not one.is_required()}
        return {key: one.get_default(call_default_factory=True) for key, one in optional.items()}

    room = defaults(Room) | {"bs": defaults(AccessPoint)}
    return dict(_flattened(Cell().model_dump(exclude=_ONLY_AT_BS) | {"room": room}))


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _short(value, _CELL_VALUE_CHARACTERS)


def _short(value: Any, longest: int) -> str:
    text = json.dumps(value, sort_keys=True)
    return (
        text if len(text) <= longest else _HASHED + hashlib.sha256(text.encode()).hexdigest()[:12]
    )


def _word(table: UeTable, keys: set[str], longest: int) -> str:
    """A line for each key. A value past `longest` is hashed, or all are if the word is too long."""
    word = "\n".join(_lines(table, keys, longest))
    return word if len(word) <= _WORD_CHARACTERS else "\n".join(_lines(table, keys, 0))


def _lines(table: UeTable, keys: set[str], longest: int) -> Iterator[str]:
    for key, value in table.model_dump(exclude_defaults=True, include=keys).items():
        if key in FILE_KEYS:
            value["file"] = PurePath(value["file"]).name
        yield f"{key}={_short(value, longest)}"


def _names(facts: Facts) -> list[str]:
    keys = (f"ue.{number}.name" for number in count(1))
    return [facts[key] for key in takewhile(facts.__contains__, keys)]


def by_key(facts: Facts) -> Facts:
    """Return the facts with each UE's lines under the keys that `--set` takes."""
    spread = {key: value for key, value in facts.items() if not key.startswith("ue.")}
    for number, name in enumerate(_names(facts), 1):
        words = (facts.get(key, "") for key in (f"ue.{number}", f"ue.{number}.room"))
        for line in (line for word in words for line in word.splitlines()):
            key, _, value = line.partition("=")
            spread[f"ue.{name}.{key}"] = value
    return spread
