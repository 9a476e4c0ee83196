"""What a UE expects of its channel: its beams, and the gain they will give in each frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import FloatArray
from common.radio.angles import circle_pmf
from common.radio.cluster import Cluster
from common.radio.gain_law import GainLaw
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell
from ue_agent.prediction import YawTracker

_YAWS_FOR_SPREAD = 180


class ChannelView:
    """One UE's SCSI, and the tables by yaw that are built from it once."""

    def __init__(self, clusters: list[Cluster], cell: Cell) -> None:
        self.statistics = ChannelStatistics(clusters, cell.radio)
        self._steps = max(1440, 16 * cell.radio.ue_antennas)

    def beams_at(self, yaw_rad: float) -> tuple[int, int]:
        return self._beams_by_yaw[round(yaw_rad * self._steps / (2 * math.pi)) % self._steps]

    def law_over(self, yaw_rad: FloatArray, error_rad: FloatArray) -> GainLaw:
        """The gain under tracked beams, when each yaw is off by a Laplacian error of that mean."""
        weights = circle_pmf(yaw_rad, math.sqrt(2) * error_rad, _YAWS_FOR_SPREAD)
        return self.law_by_yaw.mixed(weights)

    @cached_property
    def law_by_yaw(self) -> GainLaw:
        return self.statistics.matched_law(self._around(_YAWS_FOR_SPREAD)).on_one_scale()

    @cached_property
    def _beams_by_yaw(self) -> list[tuple[int, int]]:
        steering = self._around(self._steps)
        return list(zip(steering.ue_beam.tolist(), steering.bs_beam.tolist(), strict=True))

    def _around(self, steps: int) -> Steering:
        return self.statistics.steer(np.arange(steps, dtype=float) * (2 * math.pi / steps))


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
    """An outlook with the beams and the laws of Y, for the built-in planners."""

    steering: Steering
    channel: ChannelView
    tracker: YawTracker

    def lemma1_law(self) -> GainLaw:
        return self.channel.statistics.lemma1_law(self.steering)

    def real_law(self) -> GainLaw:
        """Y under the true beam shapes, and over the likely yaws where beams will follow them."""
        tracking = self.cell.tracking
        if tracking.beams == "tracked" and tracking.plan_over_spread:
            error_rad = self.tracker.expected_error_rad(self.first_frame, self.frames)
            return self.channel.law_over(self.yaw_rad, error_rad)
        return self.channel.statistics.matched_law(self.steering)
