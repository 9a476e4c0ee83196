"""NIST Q-D's text layout, TxNRxM.txt: blocks of a count of paths, and then seven rows.

A step has a block for each of the transmitter's arrays in turn, with each of the receiver's.
"""

import re

import numpy as np

from common.recordings.options import ChannelFile
from common.recordings.paths import CSV_OPTIONS, Paths, Step
from common.recordings.physics import check_steps_follow
from common.recordings.source import Source
from common.recordings.tables.cells import is_comment

_ROWS = "delay, gain, phase, AoD zenith, AoD azimuth, AoA zenith and AoA azimuth"
_CELL = re.compile(r'[^\s,;"]+')
_NUMBER = re.compile(r"[-+]?([\d.]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)


def is_qd_text(source: Source) -> bool:
    """A lone count comes first, and then that many delays, each far below a second."""
    rows = (_CELL.findall(line[0]) for line in re.finditer(r".*\S.*", source.text[:1_000_000]))
    count = next((row for row in rows if row != ["0"]), None)
    if count is None:
        return source.text.lstrip().startswith("0")
    delays = next(rows, [])
    is_count = len(count) == 1 and count[0].isdecimal()
    are_numbers = bool(delays) and all(map(_NUMBER.fullmatch, delays))
    return is_count and are_numbers and not delays[0].isdigit()


def read_qd_text(source: Source, spec: ChannelFile) -> Paths:
    source.refuse_options(spec, CSV_OPTIONS, "NIST Q-D's text layout")
    named = re.search(r"tx(\d+)rx(\d+)", source.path.name, re.IGNORECASE)
    if named and (spec.tx not in (None, int(named[1])) or spec.rx not in (None, int(named[2]))):
        raise source.error(f"it is the link from {named[1]} to {named[2]}. Check `tx` and `rx`.")
    numbered = enumerate(source.text.split("\n"), 1)
    rows = ((at, xs) for at, x in numbered if not is_comment(x) and (xs := _CELL.findall(x)))
    steps: list[Step] = []
    for line, count in rows:
        try:
            [size] = map(int, count)
            block = [cells for _, (_, cells) in zip(range(7 if size else 0), rows, strict=False)]
            values = np.array(block, dtype=np.float64).reshape(7, size if size >= 0 else 0)
        except ValueError:
            raise source.error(
                f"step {len(steps)} is not a count of paths and then a row each of that many for"
                f" {_ROWS}. Mend it, or delete the lines from here on.",
                line,
            ) from None
        delay_s, gain_db, _, zod, aod, zoa, aoa = values
        steps.append(Step(gain_db, aod, zod, aoa, zoa, delay_s))
    tx_arrays, rx_arrays = spec.tx_arrays or 1, spec.rx_arrays or 1
    tx, rx, pairs = spec.tx_array or 0, spec.rx_array or 0, tx_arrays * rx_arrays
    if tx >= tx_arrays or rx >= rx_arrays or len(steps) % pairs:
        raise source.error(
            f"its {len(steps):,} blocks are not whole steps of {tx_arrays} by {rx_arrays} arrays"
            f" that include array {tx} to array {rx}. Set `tx_arrays` and `rx_arrays`."
        )
    source.note(f"The format is NIST Q-D's text. Read arrays {tx}, {rx} (`tx_array`, `rx_array`).")
    if spec.tx_arrays is None and spec.rx_arrays is None:
        check_steps_follow(source, steps)
    return Paths(steps[tx * rx_arrays + rx :: pairs], "the link")
