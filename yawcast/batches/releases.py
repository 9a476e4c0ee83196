"""Resuming a folder that another release began, without mixing its results with corrected ones.

Two things must hold. The folder's scenario must be the one that is now asked for, and a sample of
its runs, done again, must come out the same.
"""

import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import yawcast
from bs_service.results.folder import SCENARIO, SUMMARY
from bs_service.results.tally import RESULT_FORMAT
from common.scenario.loading import load_scenario
from yawcast.batches.journal import described_scenario, file_hashes
from yawcast.batches.metrics import METRICS
from yawcast.batches.work import BOUND, Key, Row, key_of
from yawcast.cell.station import Inputs
from yawcast.results import read_document


def is_run_of(folder: Path, cell: Inputs, seed: int) -> bool:
    """Return whether a run's folder is of this cell, these recordings and this seed."""
    summary = read_document(folder / SUMMARY, RESULT_FORMAT)
    stored = described_scenario(load_scenario(folder / SCENARIO))
    return (
        summary.get("seed") == seed
        and {file["sha256"] for file in summary.get("files", ())} == set(file_hashes(cell))
        and stored == described_scenario(cell.emulator.scenario.resolved(seed))
    )


def sample(rows: Iterable[Row]) -> list[Key]:
    """Return one run of each scheduler at each point.

    It is the one that dropped the most, since corrections show where a cell is under strain.
    """
    runs = [row for row in rows if row["scheduler"] != BOUND]
    runs.sort(key=lambda row: row.get("dropped", 0))
    return sorted({key_of(row)[:2]: key_of(row) for row in runs}.values())


def correction(old: Row, new: Row) -> str | None:
    """Return how a run that was done again differs from its stored row, or None."""
    for metric in (metric for metric in METRICS if metric in old):
        now = new.get(metric, math.nan)
        if not math.isclose(now, old[metric], rel_tol=1e-6, abs_tol=1e-12):
            return f"had {metric} = {old[metric]:,.7g} there, and has {now:,.7g} now"
    if new["decisions_sha256"] != old.get("decisions_sha256"):
        return "decides otherwise now"
    for name, ue in old.get("ues", {}).items():
        if _judged(new["ues"].get(name, {})) != _judged(ue):
            return f"judges the video frames of {name} otherwise now"
    return None


def _judged(ue: dict[str, Any]) -> object:
    causes = {cause: count for cause, count in ue.get("late_causes", {}).items() if count}
    return ue.get("video_frames"), ue.get("satisfied"), causes


def release_notes(rows: Collection[Row]) -> list[str]:
    """Return a note if some of these rows were made by another release."""
    earlier = sum(row.get("release") != yawcast.__version__ for row in rows)
    if not earlier:
        return []
    return [
        f"{earlier:,} of the {len(rows):,} runs were made by another release of Yawcast. One of"
        " each scheduler in each cell was done again, and agreed. A figure that those runs lack"
        " has no mean."
    ]
