"""A comparison's folder. Each finished run is appended to a journal, from which it can resume."""

import json
import shlex
from pathlib import Path
from typing import Any

from bs_service.results.folder import JOURNAL, SUMMARY, write_atomically
from common.errors import InputError, writing
from yawcast.comparison.result import COMPARISON_FORMAT, Comparison, Row, as_csv
from yawcast.comparison.work import BOUND, Outcome
from yawcast.results import read_document

COMPARISON = "comparison.json"
INPUTS = "inputs.json"
_RUNS = "runs.csv"


class ComparisonFolder:
    def __init__(
        self, path: Path, cells: str, schedulers: dict[str, str], runs: int, bound: bool
    ) -> None:
        """`cells` and the values of `schedulers` are hashes of all that the results follow from."""
        self.path = path
        known: dict[str, str] = {}
        if (path / INPUTS).exists():
            earlier = _read_inputs(path)
            known = earlier["schedulers"]
            changed = [name for name, code in schedulers.items() if known.get(name, code) != code]
            if earlier["cells"] != cells or changed:
                what = (
                    f"other code or settings for {changed[0]}"
                    if changed
                    else "another scenario, seed or sweep"
                )
                raise InputError(f"{path} holds a comparison with {what}. Choose another --out.")
            _refuse_to_shrink(path, list(schedulers), runs, bound)
        elif any((path / name).exists() for name in (SUMMARY, COMPARISON, JOURNAL, _RUNS)):
            raise InputError(f"{path} already holds other results. Choose another --out.")
        self._schedulers = list(known | schedulers)
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
        inputs = {"format": COMPARISON_FORMAT, "cells": cells, "schedulers": known | schedulers}
        write_atomically(path / INPUTS, json.dumps(inputs, indent=2) + "\n")

    def add(self, outcome: Outcome) -> None:
        if outcome.example:
            folder = _example(self.path, self._schedulers, outcome.row["scheduler"])
            with writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
            for name, text in outcome.example.items():
                write_atomically(folder / name, text)
        with writing(self.path / JOURNAL), (self.path / JOURNAL).open("a") as journal:
            journal.write("\n" + json.dumps(outcome.row))  # It starts clear of a line cut short.

    def finish(self, comparison: Comparison) -> None:
        write_atomically(self.path / _RUNS, as_csv(comparison))
        write_atomically(self.path / COMPARISON, json.dumps(comparison.summary, indent=2) + "\n")


def _refuse_to_shrink(folder: Path, labels: list[str], runs: int, bound: bool) -> None:
    if not (folder / COMPARISON).exists():
        return
    earlier = read_document(folder / COMPARISON, COMPARISON_FORMAT)
    left_out = ",".join(label for label in earlier.get("schedulers", ()) if label not in labels)
    needed = [f"--schedulers {shlex.quote(left_out)}"] if left_out else []
    needed += [f"--runs {earlier['runs']}"] if earlier.get("runs", 0) > runs else []
    needed += ["--bound"] if "lower_bound" in earlier and not bound else []
    if needed:
        raise InputError(
            f"{folder} holds results that this comparison would drop. Add {' '.join(needed)} to"
            " keep them, or choose another --out."
        )


def journal_rows(folder: Path) -> dict[tuple[int, str, int], Row]:
    path = folder / JOURNAL
    rows = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            row = json.loads(line)
            rows[row["point"], row["scheduler"], row["seed"]] = row
        except (ValueError, KeyError, TypeError):
            continue  # A line cut short by a kill: that run is done again.
    return rows


def load_comparison(folder: Path) -> tuple[Comparison, dict[str, Path]]:
    """The comparison, and the run folder of each scheduler's first seed."""
    summary: dict[str, Any] = read_document(folder / COMPARISON, COMPARISON_FORMAT)
    order = list(_read_inputs(folder)["schedulers"])
    rows = [
        row
        for (_, scheduler, seed), row in journal_rows(folder).items()
        if scheduler in (*summary["schedulers"], BOUND) and seed < summary["seed"] + summary["runs"]
    ]
    examples = {label: _example(folder, order, label) for label in summary["schedulers"]}
    return Comparison(summary, rows), examples


def _read_inputs(folder: Path) -> dict[str, Any]:
    inputs = read_document(folder / INPUTS, COMPARISON_FORMAT)
    if "cells" not in inputs or not isinstance(inputs.get("schedulers"), dict):
        raise InputError(f"{folder / INPUTS} is damaged: it lacks its cells or its schedulers.")
    return inputs


def _example(folder: Path, order: list[str], label: str) -> Path:
    """A user's label may be any text, so it never becomes a file name."""
    safe = label.isascii() and label.replace("-", "").isalpha() and label.islower()
    return folder / "examples" / (label if safe else f"own-{order.index(label) + 1}")
