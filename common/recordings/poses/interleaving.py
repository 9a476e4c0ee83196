"""Noticing from the values that a motion file's rows take turns between several devices."""

import re

import numpy as np

from common.arrays import FloatArray
from common.recordings.poses.columns import Pose
from common.recordings.tables import cells
from common.recordings.tables.owners import several_owners
from common.recordings.tables.table import Rows, Table, plain_label

_BLOCKS = 20
_BLOCK_ROWS = 200
_MOST_DEVICES = 64
# A label that changes less often is a state, such as a scene or a button.
_FEWEST_SWITCHES = 0.1
_ROUNDING = 1e-3


def check_labels(table: Table, pose: Pose, rows: Rows) -> None:
    """Refuse rows that take turns by some column's label."""
    rows, values = _evidence(pose, rows)
    for column, texts in zip(table.columns, table.cells_at(rows.lines), strict=True):
        labels = list(map(plain_label, texts))
        if column not in pose.columns and _are_labels(set(labels)) and _disagree(labels, values):
            raise several_owners(table, column, labels)


def check_shared_times(table: Table, pose: Pose, rows: Rows) -> None:
    rows, values = _evidence(pose, rows)
    times = rows.numbers[:, 0]
    turns = np.arange(len(rows)) - np.searchsorted(times, times)
    if _disagree(list(map(str, turns)), values):
        raise table.error(
            "rows that share a time disagree, as those of several devices would. Choose one"
            " device with `where`, or split the file."
        )


def _evidence(pose: Pose, rows: Rows) -> tuple[Rows, FloatArray]:
    """Return runs of neighbouring rows from all over the file, in time order, and their poses."""
    is_timed = rows.numbers.shape[1] > len(pose.columns)
    order = np.argsort(rows.numbers[:, 0], kind="stable") if is_timed else np.arange(len(rows))
    starts = np.linspace(0, max(len(rows) - _BLOCK_ROWS, 0), _BLOCKS).astype(np.int64)
    rows = rows.select(order[np.unique(starts[:, None] + np.arange(min(len(rows), _BLOCK_ROWS)))])
    values = rows.numbers[:, -len(pose.columns) :]
    if pose.kind == "quaternion":
        # Products of the components are the same for q and −q.
        values = (values[:, :, None] * values[:, None, :]).reshape(len(rows), 16)
    return rows, values


def _are_labels(texts: set[str]) -> bool:
    """A few words or whole numbers."""
    return 1 < len(texts) <= _MOST_DEVICES and not any(
        cells.is_clock(text) or (cells.is_number(text) and re.search(r"[.,]0*[1-9]", text))
        for text in texts
    )


def _disagree(labels: list[str], values: FloatArray) -> bool:
    """One device's row is nearest to the row before. Among several, it is nearest to its own."""
    latest: dict[str, int] = {}
    switches = []
    for row, label in enumerate(labels):
        if latest.get(label, row - 1) != row - 1:
            switches.append((row, latest[label]))
        latest[label] = row
    if len(switches) <= _FEWEST_SWITCHES * len(labels):
        return False
    rows, own = np.array(switches).T
    to_other = np.abs(values[rows] - values[rows - 1]).max(axis=1)
    to_own = np.abs(values[rows] - values[own]).max(axis=1)
    rounding = _ROUNDING * np.ptp(values)
    apart = np.count_nonzero(to_other > 2 * to_own + rounding)
    together = np.count_nonzero(to_own > 2 * to_other + rounding)
    return bool(apart > 3 * together + 1 and apart > len(rows) / 10)
