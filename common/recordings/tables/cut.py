"""Telling a last value that was cut off from one that merely has no line end after it."""

import re

import numpy as np

from common.arrays import FloatArray

EVIDENCE_ROWS = 200
_FEWEST_ROWS = 20


def looks_cut(texts: list[str], values: FloatArray) -> bool:
    """Whether the last of a column's cells is only the start of one like those above it."""
    if len(texts) <= _FEWEST_ROWS:
        return False
    *tails, tail = (len(re.sub(r"^[^.,]*", "", text)) for text in texts)
    above, last = values[:-1], float(values[-1])
    if tail < min(tails):
        leaps = abs(last - above[-1]) > 2 * np.abs(np.diff(above)).max()
        return min(tails) == max(tails) or bool(leaps)
    low, high, size = np.abs(above).min(), np.abs(above).max(), abs(last)
    fits_with_more_digits = any(
        size * 10**lost <= high and low < (size + 1) * 10**lost for lost in range(1, 20)
    )
    return not tail and 0 < size < low / 2 and fits_with_more_digits
