"""What a UE expects of the frames that it plans for."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from common.arrays import FloatArray
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell

# What a planner needs to know of the channel: a row of numbers for each yaw of a Steering.
Derive = Callable[[Cell, ChannelStatistics, Steering], FloatArray]


class YawTable:
    """Scheme 1's beams all round the circle, and what follows from them, each built once.

    Steps are 0.25°, or finer for narrow beams.
    """

    def __init__(self, statistics: ChannelStatistics) -> None:
        self._steps = steps = max(1440, 16 * statistics.ue_array.antennas)
        self.steering = statistics.steer(np.arange(steps, dtype=float) * (math.tau / steps))
        self.derived: dict[Derive, FloatArray] = {}
        ue_beams, bs_beams = self.steering.ue_beam.tolist(), self.steering.bs_beam.tolist()
        self._beams: list[tuple[int, int]] = list(zip(ue_beams, bs_beams, strict=True))

    def beams(self, yaw_rad: float) -> tuple[int, int]:
        return self._beams[round(yaw_rad / math.tau * self._steps) % self._steps]

    def rows(self, yaw_rad: FloatArray) -> np.ndarray:
        return (np.rint(yaw_rad / math.tau * self._steps) % self._steps).astype(int)


@dataclass(frozen=True)
class Outlook:
    """What a UE knows when it starts a plan. Arrays have an entry for each frame of the plan."""

    cell: Cell
    ues: int  # in the cell
    arrival_rate: float  # mean packets a frame
    queue: int  # packets at the start of `first_frame`
    first_frame: int
    frames: int
    yaw_rad: FloatArray  # predicted
    mean_gain: FloatArray  # predicted mean of Y


@dataclass(frozen=True)
class Forecast(Outlook):
    """An outlook with the beams and the channel's statistics, for the built-in planners."""

    steering: Steering
    statistics: ChannelStatistics
    table: YawTable | None  # with tracked beams
    yaws_per_slice: int
    newer_yaw_rad: Callable[[], FloatArray | None]  # once for each later sensor reading

    def by_frame(self, derive: Derive) -> Generator[None, object, FloatArray]:
        """`derive` at each frame's predicted yaw, in slices."""
        if self.table is None:
            return (yield from self._in_slices(derive, self.steering))
        if derive not in self.table.derived:
            self.table.derived[derive] = yield from self._in_slices(derive, self.table.steering)
        rows: FloatArray = self.table.derived[derive][self.table.rows(self.yaw_rad)]
        return rows

    def revised(self, derive: Derive) -> FloatArray | None:
        """`by_frame` again, if the sensor has spoken since and the beams follow it."""
        if self.table is None or (yaw_rad := self.newer_yaw_rad()) is None:
            return None
        rows: FloatArray = self.table.derived[derive][self.table.rows(yaw_rad)]
        return rows

    def _in_slices(self, derive: Derive, steering: Steering) -> Generator[None, object, FloatArray]:
        _, firsts, back = np.unique(steering.yaw_rad, return_index=True, return_inverse=True)
        parts = []
        for start in range(0, len(firsts), self.yaws_per_slice):
            some = steering.at(firsts[start : start + self.yaws_per_slice])
            parts.append(derive(self.cell, self.statistics, some))
            yield
        rows: FloatArray = np.concatenate(parts)[back]
        return rows
