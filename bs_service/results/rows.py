"""The rows of frames.csv: one for each frame and UE."""

import math
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.link.budget import LinkBudget
from common.protocol.events import FrameResult
from common.scenario.cell import Cell

# After `frame` and `ue`. A number that a UE did not report is NaN. `power_w` is the mean
# over the frame, so a UE with half of the slots shows half of the power that they had.
COLUMNS: dict[str, type] = {
    "queue": int,
    "arrived": int,
    "delivered": int,
    "dropped": int,
    "power_w": float,
    "snr_db": float,
    "served": int,
    "yaw_deg": float,
    "ue_beam": int,
    "bs_beam": int,
    "bid": float,  # G, or NaN under a scheduler whose UEs have no V
    "bid_power_w": float,  # P
}
_COPIED = ("queue", "arrived", "dropped", "ue_beam", "bs_beam")
_FRAMES_HELD = 64


class FrameColumns:
    """Turns frame results into the columns of frames.csv, many frames at a time."""

    def __init__(self, cell: Cell, ues: int) -> None:
        self.frames = 0  # added since the last `take`
        self._link, self._slots, self._ues = cell.link, cell.timing.slots, ues
        self._held: list[FrameResult] = []
        self._blocks: list[dict[str, NDArray[Any]]] = []

    def add(self, frame: FrameResult) -> None:
        self.frames += 1
        self._held.append(frame)
        if len(self._held) == _FRAMES_HELD:
            self._blocks.append(self._convert())

    def take(self) -> dict[str, NDArray[Any]]:
        """Return each column as [frames, UEs], and forget those frames."""
        blocks, self._blocks, self.frames = [*self._blocks, self._convert()], [], 0
        return {name: np.concatenate([block[name] for block in blocks]) for name in COLUMNS}

    def _convert(self) -> dict[str, NDArray[Any]]:
        frames, self._held = self._held, []
        shape = len(frames), self._ues

        def stacked(field: str, kind: type) -> NDArray[Any]:
            values = chain.from_iterable(map(attrgetter(field), frames))
            return np.fromiter(values, kind, shape[0] * shape[1]).reshape(shape)

        columns = {name: stacked(name, int) for name in _COPIED}
        for name in ("bid", "bid_power_w"):
            has_bids = frames and frames[0].bid
            columns[name] = stacked(name, float) if has_bids else np.full(shape, np.nan)
        columns["yaw_deg"] = np.degrees(stacked("yaw_rad", float))
        snr = stacked("gain", float) * self._link.base_power_w / self._link.noise_w
        with np.errstate(divide="ignore"):
            columns["snr_db"] = 10 * np.log10(snr)
        columns["served"] = served = np.zeros(shape, int)
        columns["delivered"] = delivered = np.zeros(shape, int)
        columns["power_w"] = power_w = np.zeros(shape)
        for index, frame in enumerate(frames):
            for share in frame.shares:
                at = index, share.ue
                served[at], delivered[at] = 1, share.delivered
                power_w[at] = share.power_w * (share.slots / self._slots)
        return columns


def snr_db(gain: float | None, link: LinkBudget) -> float:
    """At the base power, so that it shows the channel and not the scheduler."""
    if gain is None:
        return math.nan
    snr = gain * link.base_power_w / link.noise_w
    return 10 * math.log10(snr) if snr > 0 else -math.inf
