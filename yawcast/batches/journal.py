"""The finished runs in a folder, from which an interrupted batch resumes."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

import yawcast
from bs_service.results.folder import JOURNAL, SCENARIO, SUMMARY, write_atomically
from common.errors import InputError, writing
from common.names import first_difference
from common.scenario.scenario import Scenario
from common.scenario.ue import FILE_KEYS
from yawcast.batches.code import Code
from yawcast.batches.work import Key, Outcome, Row, key_of
from yawcast.cell.station import Inputs
from yawcast.results import read_document

INPUTS = "inputs.json"
EXAMPLES = "examples"
OTHER_CELLS = "another scenario, seed or sweep"
_INPUTS_FORMAT = 2


class Journal:
    """Keeps each run's row as it finishes, and refuses a folder whose rows are of other inputs.

    `inputs.json` holds a hash of each cell and of each scheduler's code, and `journal.jsonl` a
    line for each run. Nothing is written before `begin`, so a refused folder stays as it was.

    Cells can be added, and each keeps the number that it first had: `points` has those numbers.
    Another release may give other results for the same inputs. For its folders `release_differs`
    is set, and the batch repeats a few runs before it begins.
    """

    def __init__(
        self,
        path: Path,
        cells: list[str],
        schedulers: Mapping[str, Code],
        released_cells: Callable[[], list[str]],
    ) -> None:
        """`cells` come from `cell_digest`. Raise InputError if the folder has runs of others.

        Format 1 has one hash for all its cells, which only its own release can work out. For such
        a folder, `released_cells` must find the cells from its other files.
        """
        self.path = path
        self.release_differs = False
        self.rows = journal_rows(path)
        self._cells: list[str] = []
        self._schedulers: dict[str, str] = {}
        self._imports: dict[str, dict[str, str]] = {}
        if (path / INPUTS).exists():
            earlier = read_inputs(path)
            is_released = earlier["format"] == 1
            self.release_differs = is_released or earlier.get("release") != yawcast.__version__
            self._cells = released_cells() if is_released else earlier["cells"]
            self._schedulers = earlier["schedulers"]
            self._imports = earlier.get("imports", {})
        elif any((path / name).exists() for name in (SUMMARY, JOURNAL, SCENARIO)):
            raise InputError(f"{path} already holds other results. Choose another --out.")
        for label, code in schedulers.items():
            self._add_scheduler(label, code)
        if not set(self._cells) <= set(cells):
            raise self.refusal(OTHER_CELLS, "A sweep may gain values, but must keep those it had.")
        known = set(self._cells)
        self._cells += [cell for cell in dict.fromkeys(cells) if cell not in known]
        numbers = {cell: number for number, cell in enumerate(self._cells)}
        self.points = [numbers[cell] for cell in cells]

    def refusal(self, difference: str, advice: str = "") -> InputError:
        return refusal(self.path, difference, advice)

    def begin(self) -> None:
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        inputs = {
            "format": _INPUTS_FORMAT,
            "release": yawcast.__version__,
            "cells": self._cells,
            "schedulers": self._schedulers,
            "imports": self._imports,
        }
        write_atomically(self.path / INPUTS, json.dumps(inputs, indent=2) + "\n")
        self.release_differs = False

    def has_example(self, key: Key) -> bool:
        return (self._example_folder(key) / SUMMARY).exists()

    def add(self, outcome: Outcome) -> None:
        if outcome.example:
            folder = self._example_folder(key_of(outcome.row))
            with writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
            for name, text in outcome.example.items():
                write_atomically(folder / name, text)
        with writing(self.path / JOURNAL), (self.path / JOURNAL).open("a") as journal:
            journal.write("\n" + json.dumps(outcome.row))  # It starts clear of a line cut short.

    def _example_folder(self, key: Key) -> Path:
        point, label, _ = key
        return example_folder(self.path, list(self._schedulers), label, point)

    def _add_scheduler(self, label: str, code: Code) -> None:
        if self._schedulers.setdefault(label, code.sha256) != code.sha256:
            raise self.refusal(f"other code or settings for {label}")
        if module := first_difference(self._imports.setdefault(label, code.imports), code.imports):
            raise self.refusal(f"other code for {label}: its module {module} has changed")


def refusal(folder: Path, difference: str, advice: str = "") -> InputError:
    advice = f" {advice}" if advice else ""
    return InputError(f"{folder} holds runs with {difference}.{advice} Choose another --out.")


def cell_digest(cell: Inputs, first_seed: int) -> str:
    """Return a hash of all that a cell's results follow from, but for the schedulers' code."""
    described = [first_seed, described_scenario(cell.emulator.scenario), file_hashes(cell)]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def file_hashes(cell: Inputs) -> list[str]:
    return [file.sha256 for file in (*cell.emulator.files, *cell.traffic.files)]


def described_scenario(scenario: Scenario) -> dict[str, Any]:
    """Return the keys that are not at their defaults, so that a later release's keys add nothing.

    The folders of its files are left out, since results can move to another host.
    """
    left_out = {"ue", "default_scheduler"}
    described = scenario.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
    ues = [ue.model_dump(mode="json", exclude_defaults=True) for ue in scenario.tables()]
    for spec in (ue[key] for ue in ues for key in FILE_KEYS if key in ue):
        spec["file"] = PurePath(spec["file"]).name
    return {key: value for key, value in described.items() if value} | {"ue": ues}


def journal_rows(folder: Path) -> dict[Key, Row]:
    path = folder / JOURNAL
    try:
        lines = path.read_bytes().splitlines() if path.exists() else []
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    rows = {}
    for line in lines:
        try:
            row = json.loads(line)
            if isinstance(row["cost"], int | float):
                rows[key_of(row)] = row
        except (ValueError, KeyError, TypeError):
            continue  # A line cut short by a kill: that run is done again.
    return rows


def read_inputs(folder: Path) -> dict[str, Any]:
    inputs = read_document(folder / INPUTS, _INPUTS_FORMAT)
    kinds = {"cells": str if inputs["format"] == 1 else list, "schedulers": dict}
    if not all(isinstance(inputs.get(key), kind) for key, kind in kinds.items()):
        raise InputError(f"{folder / INPUTS} is damaged: it lacks its cells or its schedulers.")
    return inputs


def example_folder(folder: Path, schedulers: list[str], label: str, point: int) -> Path:
    """Where a scheduler's first run is kept. A user's label may be any text, so it is numbered."""
    safe = label.isascii() and label.replace("-", "").isalpha() and label.islower()
    name = label if safe else f"own-{schedulers.index(label) + 1}"
    return folder / EXAMPLES / (f"{name}-at-{point}" if point else name)
