"""Each UE's last few seconds, for the page to draw on one time axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bs_service.setup import BsSetup
from common.arrays import FloatArray
from common.protocol.events import FrameResult

POINTS = 400
MOST_UES = 200  # as many as the page draws
_STEP_S = 0.01
_KINDS = 5


class Points(NamedTuple):
    """The latest points, oldest first, as [points, UEs, kinds].

    The kinds are the measured and the predicted SNR in dB, the longest queue, the packets
    delivered, and the handovers. An SNR is NaN where the UE gave none, and −inf with no signal.
    """

    values: NDArray[np.float32]
    total: int  # since the run began

    def after(self, seen: int) -> bytes:
        """Return those that a viewer lacks who has been sent `seen`, as little-endian floats."""
        first = max(len(self.values) - (self.total - seen), 0)
        return self.values[first:].astype("<f4").tobytes()


def frames_per_point(frame_s: float) -> int:
    return max(round(_STEP_S / frame_s), 1)


class History:
    """Sums frames up into points of about 10 ms, and keeps the last `POINTS`.

    `add` only holds a frame, so that `points` can do many at once. One thread calls both, and any
    may read what `points` returned.
    """

    def __init__(self, setup: BsSetup) -> None:
        link = setup.cell.link
        self._snr_per_gain = link.base_power_w / link.noise_w
        self._step = frames_per_point(setup.cell.timing.frame_s)
        self._ues = len(setup.sources)
        self._held: list[FrameResult] = []
        self._points = Points(np.empty((0, min(self._ues, MOST_UES), _KINDS), np.float32), 0)
        self.add = self._held.append

    def points(self) -> Points:
        count = len(self._held) // self._step
        if count:
            frames = self._held[: count * self._step]
            del self._held[: len(frames)]
            values = np.concatenate([self._points.values, self._summed(frames)], dtype=np.float32)
            self._points = Points(values[-POINTS:], self._points.total + count)
        return self._points

    def _summed(self, frames: list[FrameResult]) -> FloatArray:
        unknown = [np.nan] * self._ues
        by_frame = np.zeros((_KINDS, len(frames), self._ues))
        by_frame[0] = [frame.gain for frame in frames]
        by_frame[1] = [frame.predicted_gain or unknown for frame in frames]
        by_frame[2] = [frame.queue for frame in frames]
        for index, frame in enumerate(frames):
            for share in frame.shares:
                by_frame[3, index, share.ue] = share.delivered
            for ue in frame.handovers:
                by_frame[4, index, ue] = 1
        by_step = by_frame.reshape(_KINDS, -1, self._step, self._ues)[..., :MOST_UES]
        gains, queues, counts = by_step[:2], by_step[2], by_step[3:]
        with np.errstate(divide="ignore", invalid="ignore"):
            mean_gains = np.nansum(gains, axis=2) / (~np.isnan(gains)).sum(axis=2)
            snrs_db = 10 * np.log10(mean_gains * self._snr_per_gain)
        return np.stack([*snrs_db, queues.max(axis=1), *counts.sum(axis=2)], axis=-1)
