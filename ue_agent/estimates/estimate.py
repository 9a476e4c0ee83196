"""What a session and its planner may ask of a channel estimate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from common.arrays import FloatArray, IntArray
from common.pose import Orientation
from common.protocol.messages import Measurement
from common.protocol.room import Offer
from common.radio.gain_distribution import GainDistribution
from common.scenario.cell import Cell

# From the distribution of Y in some frames, a row of numbers for each of them.
Statistic = Callable[[Cell, GainDistribution], FloatArray]
# The UE's best guess of its orientation in a frame. Most frames teach nothing that needs it.
Facing = Callable[[int], Orientation]


@dataclass
class ChannelForecast(ABC):
    """A beam pair in each frame of a plan, at first the best, and what Y will be through it.

    It keeps what the UE knew when it was made. A yaw error is [frames], and adds to the prediction.
    """

    ue_beam: IntArray
    bs_beam: IntArray
    mean_gain: FloatArray

    @abstractmethod
    def distribution(self, frames: IntArray, lemma1: bool) -> GainDistribution:
        """Of Y in some of the frames. `lemma1` asks for the paper's model, where there is one."""

    @abstractmethod
    def pair_gains(self, yaw_error_rad: FloatArray) -> FloatArray:
        """Return every pair's mean gain: [frames, UE beams, BS beams]."""

    @abstractmethod
    def through(
        self, ue_beam: IntArray, bs_beam: IntArray, yaw_error_rad: FloatArray
    ) -> "ChannelForecast":
        """Return the forecast for these pairs."""

    def offers(self, frame: int) -> list[Offer]:
        """Return each access point's pair and mean gain in one frame, if there are several."""
        return []

    def distinct(self) -> tuple[IntArray, IntArray]:
        """The frames whose distributions differ, and for every frame its index among those."""
        frames = np.arange(len(self.mean_gain))
        return frames, frames

    def tabulate(
        self, statistic: Statistic, cell: Cell, lemma1: bool, frames_per_slice: int
    ) -> Generator[None, object, FloatArray]:
        """The statistic's row for every frame. It yields after each slice of the work."""
        frames, back = self.distinct()
        parts = []
        for start in range(0, len(frames), frames_per_slice):
            some = frames[start : start + frames_per_slice]
            parts.append(statistic(cell, self.distribution(some, lemma1)))
            yield
        rows: FloatArray = np.concatenate(parts)[back]
        return rows


class ChannelEstimate(ABC):
    """The session calls `observe` and then `beams` in every frame, and `forecast` at a plan."""

    beam_counts: tuple[int, int]  # of the UE and of the BS
    listen_beam: int | None = None  # for the next sweep, if this kind uses sweeps
    # Whether a plan's statistics are mere look-ups, and so can be renewed at each sensor reading.
    is_tabulated = False
    has_sensor = True  # of its orientation
    makes_offers = False  # as it does among several access points
    knows_channel = True  # False while it has measured too little for a forecast to mean anything

    def last_gain(self) -> float | None:
        """The mean gain that it expected when it last chose `beams`, if this kind can tell."""
        return None

    def observe(self, measured: Measurement, facing: Facing) -> None:  # noqa: B027
        """Take in a frame's measurement. Raise PeerError if it does not fit."""

    def follow(self, pair: tuple[int, int], facing: Facing, frame: int) -> None:  # noqa: B027
        """Called in place of `beams`, for a frame whose pair the plan has fixed."""

    @abstractmethod
    def beams(self, orientation: Orientation) -> tuple[int, int]:
        """The UE's beam and the BS's beam with the greatest mean gain."""

    def offers(self, orientation: Orientation) -> list[Offer]:
        """Return each access point's best pair and its mean gain, if there are several."""
        return []

    @abstractmethod
    def forecast(self, angles_rad: FloatArray) -> ChannelForecast:
        """For the [frames, 3] predicted yaw, pitch and roll."""
