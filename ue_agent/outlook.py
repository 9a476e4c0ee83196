"""What a UE knows when it starts a plan: all that the UE half of a scheduler is shown."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from common.arrays import FloatArray
from common.errors import InputError
from common.radio.gain_distribution import GainDistribution
from common.scenario.cell import Cell
from ue_agent.estimates.estimate import ChannelForecast, Statistic
from ue_agent.steps import Pause, finish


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
    knows_channel: bool = True  # False until a UE that learns has made its first search for beams
    _channel: ChannelForecast | None = field(default=None, repr=False)
    _newer_channel: Callable[[], ChannelForecast | None] = field(default=lambda: None, repr=False)
    _frames_per_slice: int = field(default=100, repr=False)

    def gain_distribution(
        self, lemma1: bool = False, *, yaw_error_rad: ArrayLike = 0.0
    ) -> GainDistribution:
        """Return the distribution of Y in each frame, through the beams for the predicted pose.

        The UE is taken to face `yaw_error_rad` further round than predicted, counter-clockwise:
        one number, or one for each frame. With `lemma1` it is the paper's distribution, for
        flat-topped beams. A room has only the true one.
        """
        channel, error_rad = self._forecast(), self._by_frame(yaw_error_rad)
        if error_rad.any():
            channel = channel.through(channel.ue_beam, channel.bs_beam, error_rad)
        return channel.distribution(np.arange(self.frames), lemma1)

    def pair_gains(self, yaw_error_rad: ArrayLike = 0.0) -> FloatArray:
        """Return the mean of Y for every pair: [frames, UE beams, BS beams].

        The UE is taken to face `yaw_error_rad` further round than predicted. A pair of which a
        learning UE knows nothing has about 0. The BS beams of several access points are numbered
        on from one to the next.
        """
        return self._forecast().pair_gains(self._by_frame(yaw_error_rad))

    def tabulate(
        self, statistic: Statistic, lemma1: bool = False
    ) -> Generator[Pause, Any, FloatArray]:
        """`statistic(cell, self.gain_distribution(lemma1))`, for use with `yield from`.

        It pauses between slices of frames, and keeps rows that a later plan can use again. So the
        statistic must follow from its arguments alone, and give each frame a row of one length.
        """
        work = self._forecast().tabulate(statistic, self.cell, lemma1, self._frames_per_slice)
        while True:
            try:
                next(work)
            except StopIteration as done:
                rows: FloatArray = done.value
                return rows
            yield Pause()

    def revised(self, statistic: Statistic, lemma1: bool = False) -> FloatArray | None:
        """`tabulate` again, if a sensor reading has come since and the rows are at hand."""
        if (newer := self._newer_channel()) is None:
            return None
        return finish(newer.tabulate(statistic, self.cell, lemma1, self.frames))

    def _by_frame(self, yaw_error_rad: ArrayLike) -> FloatArray:
        errors = np.asarray(yaw_error_rad, dtype=float)
        if errors.shape not in ((), (self.frames,)):
            raise InputError(f"yaw_error_rad has shape {errors.shape}, not () or ({self.frames},).")
        if not np.isfinite(errors).all():
            raise InputError("yaw_error_rad must be finite.")
        return np.broadcast_to(errors, self.frames)

    def _forecast(self) -> ChannelForecast:
        if self._channel is None:
            raise InputError("This Outlook was made by hand, so it has no distribution of Y.")
        return self._channel
