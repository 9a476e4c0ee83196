"""What a UE expects of the frames that it plans for."""

from dataclasses import dataclass

from common.arrays import FloatArray
from common.radio.gain_law import GainLaw
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell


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
    statistics: ChannelStatistics

    def lemma1_law(self) -> GainLaw:
        return self.statistics.lemma1_law(self.steering)

    def real_law(self) -> GainLaw:
        return self.statistics.matched_law(self.steering)
