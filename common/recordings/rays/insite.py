"""Wireless InSite's paths file, NAME.paths.tNNN_NN.rNNN.p2m: one transmitter, many receivers."""

import re
from collections.abc import Iterator

import numpy as np

from common.recordings.options import ChannelFile
from common.recordings.paths import CSV_OPTIONS, Paths, Step
from common.recordings.source import Source, listing
from common.recordings.tables.cells import is_comment

_ROUTE = re.compile(r"^\s*Tx-(\w+-)*Rx\s*$", re.IGNORECASE | re.MULTILINE)
_OTHER_OPTIONS = (*CSV_OPTIONS, "tx", "tx_array", "rx_array")


def is_insite(source: Source) -> bool:
    start = source.text[:20_000]
    is_titled = re.match(r"\s*#\s*<?(receiver|transmitter) set:", start, re.IGNORECASE)
    return bool(source.path.suffix.lower() == ".p2m" or is_titled or _ROUTE.search(start))


def read_insite(source: Source, spec: ChannelFile) -> Paths:
    if not _ROUTE.search(source.text):
        raise source.error(
            "this output of Wireless InSite does not give the paths with the angles at both ends."
            " Request Propagation Paths in the study area, and use its paths file, *.paths.*.p2m."
        )
    source.refuse_options(spec, _OTHER_OPTIONS, "Wireless InSite's paths file")
    receivers = dict(_receivers(source))
    reached = [number for number, rows in receivers.items() if rows]
    if spec.rx not in reached and (spec.rx is not None or len(reached) != 1):
        raise source.error(f"set `rx` to one of the receivers that have paths: {listing(reached)}.")
    receiver = reached[0] if spec.rx is None else spec.rx
    source.note(f"The format is Wireless InSite's paths. Read receiver {receiver} (`rx`).")
    if spec.tx_power_dbm is None and spec.path_loss_db is None:
        source.doubt(
            "The file has received powers, which are read as gains from 0 dBm and isotropic"
            " antennas. Set `tx_power_dbm` to the study's transmit power plus its antenna gains."
        )
    power_dbm, delay_s, zoa, aoa, zod, aod = np.array(receivers[receiver]).T
    step = Step(power_dbm - (spec.tx_power_dbm or 0), aod, zod, aoa, zoa, delay_s)
    return Paths([step], f"receiver {receiver}")


def _receivers(source: Source) -> Iterator[tuple[int, list[list[float]]]]:
    """Each receiver's number, and each of its paths' power, delay and four angles.

    A receiver starts with its number and its count of paths. A path is the line before a route
    such as Tx-R-Rx: number, interactions, power, a phase in newer versions, delay and angles.
    """
    number, count, start, before = None, 0, 0, list[str]()
    paths: list[list[float]] = []
    for index, line in enumerate([*source.text.split("\n"), "0 0"], 1):
        cells = [] if is_comment(line) else line.split()
        if len(cells) == 2 and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            if len(paths) != count:
                problem = f"receiver {number} has {len(paths)} of its {count} paths."
                raise source.error(f"{problem} The file is cut short or damaged.", start)
            if number is not None:
                yield number, paths
            (number, count), start, paths = map(int, cells), index, []
        elif len(cells) == 1 and _ROUTE.match(line):
            try:
                if len(before) not in (8, 9):
                    raise ValueError
                paths.append([float(cell) for cell in (before[2], *before[-5:])])
            except ValueError:
                raise source.error("a path is not 8 or 9 numbers.", index - 1) from None
        before = cells or before
