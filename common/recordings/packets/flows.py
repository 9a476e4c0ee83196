"""Telling the packets that go to the UE from the rest of a trace."""

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.options import TrafficFile
from common.recordings.source import Source, listing, quote
from common.recordings.tables.columns import Column
from common.recordings.tables.table import Rows, Table, plain_label, plain_labels

_DIRECTION_NAMES = r"direction|^dir$|^link$|^dlul$"
_DESTINATION_NAMES = r"^(ip|ipv6|eth|wlan)?(dst|dest|destination)(ip|addr|address)?$"
_DOWNLINK = {"dl", "down", "downlink", "downstream", "download"}
_UPLINK = {"ul", "up", "uplink", "upstream", "upload"}
_MOST_LISTED = 8


def find_flow(table: Table, spec: TrafficFile) -> Column | None:
    """The column of directions or destinations, unless the user chose by it."""
    found = [column for column in table.columns if column.matches(_DIRECTION_NAMES)]
    cells = table.cells_at(table.sampled_lines()[:-1])
    for column, texts in zip(table.columns, cells, strict=True):
        labels = set(map(plain_label, texts)) - {""}
        if labels & _UPLINK and labels & _DOWNLINK and labels <= _DOWNLINK | _UPLINK:
            found.append(column)
    found += [column for column in table.columns if column.matches(_DESTINATION_NAMES)]
    is_chosen = any(table.column(name, "where") in found for name in spec.where or {})
    return found[0] if found and not is_chosen else None


def downlink_rows(source: Source, column: Column, rows: Rows, sizes: FloatArray) -> BoolArray:
    """By the rows' first label."""
    labels = plain_labels(rows.labels[:, 0])
    downlink = np.isin(labels, list(_DOWNLINK))
    unknown = ~downlink & ~np.isin(labels, list(_UPLINK))
    if unknown.all() and len(set(labels)) == 1:
        return unknown
    # The last line may end inside its label.
    if unknown[:-1].any() or not downlink.any():
        totals: dict[str, float] = {}
        for label, size in zip(labels, sizes.tolist(), strict=True):
            totals[label] = totals.get(label, 0) + size
        ranked, total = sorted(totals, key=totals.__getitem__, reverse=True), max(sizes.sum(), 1)
        shares = (f"{quote(label)} ({totals[label] / total:.1%})" for label in ranked)
        example = "…" if ranked[0] in _UPLINK else ranked[0]
        raise source.error(
            f"{column} does not settle which rows go to the UE. By their share of the bytes, it"
            f" holds {listing(shares, _MOST_LISTED)}. Choose the UE's, as in `where` ="
            f" {{ {quote(column.label)} = {quote(example)} }}."
        )
    source.note(f"Read the {downlink.sum():,} downlink rows of {len(rows):,}, by {column}.")
    return downlink
