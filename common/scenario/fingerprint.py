"""What two hosts must agree on, small enough for one message, and how two of them differ."""

import hashlib
import json
from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import PurePath

from common.names import listing
from common.scenario.cell import VERSION_2_KEYS, Cell
from common.scenario.room import Room
from common.scenario.ue import FILE_KEYS, ROOM_KEYS, UeTable

Facts = dict[str, str]
# A UE's keys, and its keys of a room, must each fit one word of the protocol.
_WORD_CHARACTERS = 200
_VALUE_CHARACTERS = 32
_ROOM_VALUE_CHARACTERS = 28
_HASHED = "#"
_EITHER_WORLD = set(UeTable.model_fields) - {"name", "count", *ROOM_KEYS}


def fingerprint(cell: Cell, tables: list[UeTable], room: Room | None = None) -> Facts:
    """The cell's and the room's keys, and each UE's name and keys under its number."""
    facts, usual = _cell_facts(cell), _cell_facts(Cell())
    del facts["timing.warmup_s"]
    for key in ("timing.periods", *(key for key in VERSION_2_KEYS if facts[key] == usual[key])):
        del facts[key]
    if room:
        values = room.model_dump()
        values |= {f"bs.{key}": value for key, value in values.pop("bs").items()}
        facts |= {f"room.{key}": json.dumps(value) for key, value in values.items()}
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
            order = "the UEs are in another order, so " * (sorted(at_bs) == sorted(at_emulator))
            return f"{order}UE {number} is {one} at the BS and {other} at the emulator"
    bs, emulator = by_key(bs), by_key(emulator)
    for key in bs | emulator:
        one, other = bs.get(key, "not set"), emulator.get(key, "not set")
        if one == other:
            continue
        if key in bs and key in emulator and _HASHED in (one[:1], other[:1]):
            return f"{key} is not the same at the BS and at the emulator"
        one, other = ("set" if text[:1] == _HASHED else text for text in (one, other))
        return f"{key} is {one} at the BS and {other} at the emulator"
    return None


def _cell_facts(cell: Cell) -> Facts:
    return {
        f"{table}.{key}": json.dumps(value)
        for table, values in cell.model_dump(exclude={"scheduler"}).items()
        for key, value in values.items()
    }


def _word(table: UeTable, keys: set[str], longest: int) -> str:
    """A line for each key. A value past `longest` is hashed, or all are if the word is too long."""
    word = "\n".join(_lines(table, keys, longest))
    return word if len(word) <= _WORD_CHARACTERS else "\n".join(_lines(table, keys, 0))


def _lines(table: UeTable, keys: set[str], longest: int) -> Iterator[str]:
    for key, value in table.model_dump(exclude_defaults=True, include=keys).items():
        if key in FILE_KEYS:
            value["file"] = PurePath(value["file"]).name
        text = json.dumps(value, sort_keys=True)
        if len(text) > longest:
            text = _HASHED + hashlib.sha256(text.encode()).hexdigest()[:12]
        yield f"{key}={text}"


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
