"""The paper's estimate: a UE in the plane is told its clusters, which are its SCSI."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from common.arrays import FloatArray, IntArray
from common.cluster import Cluster
from common.pose import Orientation
from common.radio.gain_distribution import GainDistribution
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell, Radio
from ue_agent.estimates.estimate import ChannelEstimate, ChannelForecast, Statistic

_STEPS_AT_ONCE = 120


@dataclass
class _AtYaws(ChannelForecast):
    yaw_rad: FloatArray
    statistics: ChannelStatistics

    def distribution(self, frames: IntArray, lemma1: bool) -> GainDistribution:
        steering = Steering(self.yaw_rad, self.ue_beam, self.bs_beam, self.mean_gain).at(frames)
        if lemma1:
            return self.statistics.lemma1_distribution(steering)
        return self.statistics.matched_distribution(steering)

    def pair_gains(self, yaw_error_rad: FloatArray) -> FloatArray:
        return self.statistics.pair_gains(self.yaw_rad + yaw_error_rad)

    def through(
        self, ue_beam: IntArray, bs_beam: IntArray, yaw_error_rad: FloatArray
    ) -> ChannelForecast:
        pairs = self.statistics.through(self.yaw_rad + yaw_error_rad, ue_beam, bs_beam)
        return _AtYaws(ue_beam, bs_beam, pairs.mean_gain, pairs.yaw_rad, self.statistics)

    def distinct(self) -> tuple[IntArray, IntArray]:
        pairs = self.ue_beam * self.statistics.bs_array.beams + self.bs_beam
        cases = self.yaw_rad + 1j * pairs  # one number each, which is quicker to sort than rows
        _, frames, back = np.unique(cases, return_index=True, return_inverse=True)
        return frames, back


class ToldClusters(ChannelEstimate):
    """Scheme 1 of the paper, worked out at exactly the yaws that are asked for."""

    def __init__(self, clusters: list[Cluster], radio: Radio) -> None:
        self.beam_counts = radio.ue_antennas, radio.bs_antennas
        self._statistics = ChannelStatistics(clusters, radio)

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        steering = self._statistics.steer(np.array(orientation[:1]))
        return steering.ue_beam.item(), steering.bs_beam.item()

    def forecast(self, angles_rad: FloatArray) -> ChannelForecast:
        best = self._statistics.steer(angles_rad[:, 0])
        return _AtYaws(best.ue_beam, best.bs_beam, best.mean_gain, best.yaw_rad, self._statistics)


class TabulatedClusters(ChannelEstimate):
    """Scheme 1 for a UE that steers in every frame: yaw is rounded to a step of a table.

    Steps are 0.25°, or finer for narrow beams. The table is filled an arc at a time, as the UE
    first turns there. A planner's statistics are kept for the whole circle.
    """

    is_tabulated = True

    def __init__(self, clusters: list[Cluster], radio: Radio) -> None:
        self.beam_counts = radio.ue_antennas, radio.bs_antennas
        self._steps = steps = max(1440, 16 * radio.ue_antennas)
        self._circle = _AtYaws(
            ue_beam=np.full(steps, -1),
            bs_beam=np.full(steps, -1),
            mean_gain=np.zeros(steps),
            yaw_rad=np.arange(steps, dtype=float) * (math.tau / steps),
            statistics=ChannelStatistics(clusters, radio),
        )
        self._statistics: dict[tuple[Statistic, bool], FloatArray] = {}

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        step, circle = round(orientation[0] / math.tau * self._steps) % self._steps, self._circle
        if (ue_beam := circle.ue_beam.item(step)) < 0:
            self._fill(np.array([step]))
            ue_beam = circle.ue_beam.item(step)
        return ue_beam, circle.bs_beam.item(step)

    def forecast(self, angles_rad: FloatArray) -> ChannelForecast:
        steps = (np.rint(angles_rad[:, 0] / math.tau * self._steps) % self._steps).astype(int)
        self._fill(steps)
        circle = self._circle
        beams = circle.ue_beam[steps], circle.bs_beam[steps]
        gain, yaw_rad = circle.mean_gain[steps], circle.yaw_rad[steps]
        return _AtSteps(*beams, gain, yaw_rad, circle.statistics, steps, self)

    def table_of(
        self, statistic: Statistic, cell: Cell, lemma1: bool, steps_per_slice: int
    ) -> Generator[None, object, FloatArray]:
        if (statistic, lemma1) not in self._statistics:
            self._fill(np.arange(0, self._steps, _STEPS_AT_ONCE))
            table = yield from self._circle.tabulate(statistic, cell, lemma1, steps_per_slice)
            self._statistics[statistic, lemma1] = table
            if len(self._statistics) > 8:  # A planner may bring a new function to each plan.
                del self._statistics[next(iter(self._statistics))]
        return self._statistics[statistic, lemma1]

    def _fill(self, steps: IntArray) -> None:
        circle = self._circle
        missing = steps[circle.ue_beam[steps] < 0].tolist()
        for number in {step // _STEPS_AT_ONCE for step in missing}:
            arc = slice(number * _STEPS_AT_ONCE, (number + 1) * _STEPS_AT_ONCE)
            best = circle.statistics.steer(circle.yaw_rad[arc])
            circle.ue_beam[arc], circle.bs_beam[arc] = best.ue_beam, best.bs_beam
            circle.mean_gain[arc] = best.mean_gain


@dataclass
class _AtSteps(_AtYaws):
    steps: IntArray
    estimate: TabulatedClusters

    def tabulate(
        self, statistic: Statistic, cell: Cell, lemma1: bool, frames_per_slice: int
    ) -> Generator[None, object, FloatArray]:
        table = yield from self.estimate.table_of(statistic, cell, lemma1, frames_per_slice)
        rows: FloatArray = table[self.steps]
        return rows
