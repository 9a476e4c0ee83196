"""Naming the keys in which a scenario differs from the one that traces were recorded under."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from bs_service.setup import BsSetup
from channel_emulator.setup import EmulatorSetup
from common.errors import InputError
from common.names import BS, EMULATOR, listing
from common.recordings.record import FileRecord
from common.scenario.cell import Cell
from common.scenario.fingerprint import by_key, usual_facts
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.cell.station import Inputs
from yawcast.traces.rerun import Trace

Keys = dict[str, str]  # values as text, by the keys that `--set` takes
_NOT_SET = "not set"


def scenario_changes(traces: list[Trace], given: Scenario, path: Path) -> tuple[str, ...]:
    """Return a line for each key whose value is not the recorded one. The run's length may differ.

    The BS's trace vouches for the cell, and the emulator's for the room and the UEs. Each stands in
    for the other if that is missing. Raise InputError if both are.
    """
    stations = [trace.bs_setup() for trace in traces if trace.node == BS]
    emulators = [trace.emulator_setup() for trace in traces if trace.node == EMULATOR]
    if not stations and not emulators:
        raise InputError(
            f"A UE's trace does not hold the scenario, and {path} has no other. For --scenario,"
            " give the run's folder, with bs.mcap or emulator.mcap in it."
        )
    lines: list[str] = []
    for cell in [bs.cell for bs in stations] or [one.scenario.cell for one in emulators]:
        lines += _changes(_cell_keys(cell), _cell_keys(given.cell))
    for emulator in emulators:
        lines += _world_changes(emulator, given, [bs.options.seed for bs in stations])
    for bs in () if emulators else stations:
        lines += _fingerprint_changes(bs, given)
    setups: list[BsSetup | EmulatorSetup] = [*stations, *emulators]
    lines += _edited_files([file for setup in setups for file in setup.files], given)
    return tuple(dict.fromkeys(lines))


def _world_changes(emulator: EmulatorSetup, given: Scenario, seeds: list[int]) -> list[str]:
    recorded = emulator.scenario
    lines = _ue_changes(_world_keys(recorded), _world_keys(given), recorded.names, given.names)
    # A run's own scenario.toml has its ranges drawn, and is the same scenario under its seed.
    if lines and any(_world_keys(recorded.resolved(seed)) == _world_keys(given) for seed in seeds):
        return []
    return lines


def _fingerprint_changes(bs: BsSetup, given: Scenario) -> list[str]:
    """A fingerprint holds a long value only as its hash, so it names a key less closely."""

    def keys(facts: Keys) -> Keys:
        every = usual_facts() | by_key(facts)
        return {key: text for key, text in every.items() if key.startswith(("ue.", "room."))}

    return _ue_changes(keys(bs.fingerprint), keys(given.fingerprint()), bs.names, given.names)


def _ue_changes(old: Keys, new: Keys, old_names: list[str], new_names: list[str]) -> list[str]:
    """Return the changes, but no line for each key of a UE that only one side has."""
    if old_names == new_names:
        return _changes(old, new)
    key = "ue.name" if len(old_names) == len(new_names) else "ue.count"
    unpaired = tuple(f"ue.{name}." for name in set(old_names) ^ set(new_names))
    return [
        f"{key}: the UEs were {listing(old_names)}, and are now {listing(new_names)}",
        *(line for line in _changes(old, new) if not line.startswith(unpaired)),
    ]


def _edited_files(recorded: list[FileRecord], given: Scenario) -> list[str]:
    if not recorded:
        return []
    shortest = load_scenario(given, {"timing.periods": 1})  # Its files need not last for all of it.
    inputs = Inputs.load(shortest)
    hashes = {
        (one.ue, one.kind, one.file): one.sha256
        for one in (*inputs.emulator.files, *inputs.traffic.files)
    }
    return [
        f"ue.{one.ue}.{one.kind}.file: the contents of {one.file} have changed"
        for one in recorded
        if hashes.get((one.ue, one.kind, one.file), one.sha256) != one.sha256
    ]


def _changes(old: Keys, new: Keys) -> list[str]:
    lines = []
    for key in old | new:
        before, after = old.get(key, _NOT_SET), new.get(key, _NOT_SET)
        if before != after:
            is_hashed = "#" in (before[:1], after[:1])
            lines.append(
                f"{key} has changed" if is_hashed else f"{key} was {before}, and is now {after}"
            )
    return lines


def _cell_keys(cell: Cell) -> Keys:
    keys = dict(_flat(cell.model_dump(), ""))
    del keys["timing.periods"]
    return keys


def _world_keys(scenario: Scenario) -> Keys:
    ues = {ue.name: ue.model_dump(exclude={"name", "count"}) for ue in scenario.tables()}
    room = scenario.room.model_dump() if scenario.room else None
    return dict(_flat({"room": room, "ue": ues}, ""))


def _flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {str(number): table for number, table in enumerate(value, 1)}
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}" if key else name)
    elif key.endswith(".file"):  # Each host keeps its files where it likes.
        yield key, json.dumps(PurePosixPath(str(value).replace("\\", "/")).name)
    elif value is not None:
        yield key, json.dumps(value, default=str)
