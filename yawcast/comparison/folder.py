"""A finished comparison's files, beside the journal that they were made from."""

import json
import os
import shlex
from pathlib import Path
from typing import Any

from bs_service.results.folder import SCENARIO, SUMMARY, write_atomically
from common.errors import InputError, writing
from common.scenario.scenario import Scenario
from yawcast.batches.journal import (
    EXAMPLES,
    INPUTS,
    OTHER_CELLS,
    example_folder,
    journal_rows,
    read_inputs,
    refusal,
)
from yawcast.batches.releases import is_run_of
from yawcast.batches.work import BOUND
from yawcast.cell.station import Inputs
from yawcast.comparison.result import COMPARISON_FORMAT, Comparison
from yawcast.comparison.summary import ComparisonSummary
from yawcast.results import COMMAND, checked, read_document
from yawcast.tables import as_csv

COMPARISON = "comparison.json"
_TABLES = {"run": "runs.csv", "ue": "ues.csv"}


def save_comparison(comparison: Comparison, scenario: Scenario, folder: Path) -> None:
    with writing(folder / COMMAND):
        (folder / COMMAND).unlink(missing_ok=True)  # An earlier command made other results.
    write_atomically(folder / SCENARIO, scenario.to_toml())
    for per, name in _TABLES.items():
        write_atomically(folder / name, as_csv(comparison.table(per)))
    write_atomically(folder / COMPARISON, json.dumps(comparison.summary, indent=2) + "\n")


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Return the `Comparison` that `compare` returned.

    Args:
        folder: The `out` of a finished comparison.
    """
    folder = Path(folder)
    if (folder / INPUTS).exists() and not (folder / COMPARISON).exists():
        raise InputError(
            f"The runs in {folder} have not finished. To resume them, repeat the command that"
            f" began them, with --out {shlex.quote(str(folder))}"
        )
    document = read_document(folder / COMPARISON, COMPARISON_FORMAT)
    summary = checked(ComparisonSummary, document, folder / COMPARISON)
    rows = journal_rows(folder)
    labels = list(summary.schedulers)
    if summary.lower_bound is not None:
        labels.append(BOUND)
    try:
        ordered = [
            rows[stored, label, seed] | {"point": point}
            for point, stored in enumerate(summary.journal_points)
            for seed in range(summary.seed, summary.seed + summary.runs)
            for label in labels
        ]
    except KeyError as error:
        _, label, seed = error.args[0]
        raise InputError(
            f"The journal of {folder} is damaged: it lacks seed {seed} of {label}. To do what is"
            " missing again, repeat `yawcast compare` with this folder as --out."
        ) from None
    return Comparison(document, ordered)


def example_folders(folder: Path, labels: list[str]) -> dict[str, Path]:
    """The run folder of each scheduler's first seed, at the first swept value."""
    known = list(read_inputs(folder)["schedulers"])
    if missing := [label for label in labels if label not in known]:
        raise InputError(f"{folder / INPUTS} is damaged: it lacks {missing[0]}.")
    point = _stored_summary(folder).journal_points[0]
    return {label: example_folder(folder, known, label, point) for label in labels}


def released_points(
    folder: Path, points: list[dict[str, Any]], cells: list[Inputs], seed: int
) -> list[int]:
    """Return which of these points a folder of 0.1.0 or 0.2.0 holds, in the folder's order.

    `points` has the swept values of each of `cells`. Raise InputError if it holds any other.
    """
    if (folder / COMPARISON).exists():
        stored = [point.values for point in _stored_summary(folder).points]
    else:  # Nothing says which values an unfinished one had, so only its runs can show that.
        stored = points
    keys = journal_rows(folder)
    if not keys:
        return []
    examples = [path.parent for path in sorted(folder.glob(f"{EXAMPLES}/*/{SUMMARY}"))]
    if (
        not examples
        or any(values not in points for values in stored)
        or any(point >= len(stored) for point, _, _ in keys)
        or not is_run_of(examples[0], cells[points.index(stored[0])], seed)
    ):
        raise refusal(folder, OTHER_CELLS)
    return [points.index(values) for values in stored]


def _stored_summary(folder: Path) -> ComparisonSummary:
    document = read_document(folder / COMPARISON, COMPARISON_FORMAT)
    return checked(ComparisonSummary, document, folder / COMPARISON)


def refuse_to_lose_results(folder: Path, labels: list[str], seeds: range, bound: bool) -> None:
    """Raise InputError if the folder has schedulers, seeds or a bound that these would drop."""
    if not (folder / INPUTS).exists():
        if any((folder / name).exists() for name in (COMPARISON, *_TABLES.values())):
            raise InputError(f"{folder} already holds other results. Choose another --out.")
    elif (folder / COMPARISON).exists():
        earlier = read_document(folder / COMPARISON, COMPARISON_FORMAT)
        left_out = ",".join(label for label in earlier.get("schedulers", ()) if label not in labels)
        needed = [f"--schedulers {shlex.quote(left_out)}"] if left_out else []
        runs = earlier.get("seed", 0) + earlier.get("runs", 0) - seeds.start
        if runs > len(seeds):
            needed.append(f"--runs {runs}")
        if "lower_bound" in earlier and not bound:
            needed.append("--bound")
        if needed:
            raise InputError(
                f"{folder} holds results that this comparison would drop. Add {' '.join(needed)}"
                " to keep them, or choose another --out."
            )
