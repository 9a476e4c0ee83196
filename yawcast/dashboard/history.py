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
        measured, predicted, queue, delivered, handovers = by_frame
        measured[:] = [frame.gain for frame in frames]
        predicted[:] = [frame.predicted_gain or unknown for frame in frames]
        queue[:] = [frame.queue for frame in frames]
        for index, frame in enumerate(frames):
            for share in frame.shares:
                delivered[index, share.ue] = share.delivered
            for ue in frame.handovers:
                handovers[index, ue] = 1
        by_step = by_frame.reshape(_KINDS, -1, self._step, self._ues)[..., :MOST_UES]
        measured, predicted, queue, delivered, handovers = by_step
        snrs_db = self._mean_snr_db(measured), self._mean_snr_db(predicted)
        counts = queue.max(axis=1), delivered.sum(axis=1), handovers.sum(axis=1)
        return np.stack([*snrs_db, *counts], axis=-1)

    def _mean_snr_db(self, gains: FloatArray) -> FloatArray:
        """From gains as [points, frames, UEs]. Those that are NaN are left out of each mean."""
        with np.errstate(divide="ignore", invalid="ignore"):
            mean_gains = np.nansum(gains, axis=1) / (~np.isnan(gains)).sum(axis=1)
            snr_db: FloatArray = 10 * np.log10(mean_gains * self._snr_per_gain)
        return snr_db
