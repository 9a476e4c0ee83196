"""Predicting a UE's orientation from its latest sensor reading."""

from functools import lru_cache

import numpy as np

from common.arrays import FloatArray
from common.pose import Orientation
from common.protocol.messages import Measurement, Scsi

PREDICTORS = ("constant", "damped", "hold")
DAMPING_S = 0.35
_LEVEL = [0.0] * 4
_NOTHING_READ = Scsi(run=0, clusters=[], sensor_frame=-1, yaw_rad=0.0, yaw_rate_rad_s=0.0)


def coast_s(predictor: str, ahead_s: FloatArray) -> FloatArray:
    """Seconds' worth of its present rate that an angle is expected to add by `ahead_s`.

    The predicted angle is `angle + rate * coast_s`. `constant` is the paper's eq. 2.
    """
    if predictor == "constant":
        return ahead_s
    if predictor == "damped":
        return -DAMPING_S * np.expm1(-ahead_s / DAMPING_S)
    return np.zeros_like(ahead_s)


class OrientationTracker:
    """Keeps the latest reading, and carries yaw, pitch and roll forward, each at its own rate."""

    def __init__(self, predictor: str, frame_s: float) -> None:
        self._predictor, self._frame_s = predictor, frame_s
        self._coast_s = lru_cache(64)(lambda lead: _coasts_s(predictor, frame_s, lead, 1).item())
        self._reading: Scsi | Measurement = _NOTHING_READ

    @property
    def read_at(self) -> int:
        """The frame of the latest reading."""
        return self._reading.sensor_frame

    def observe(self, reading: Scsi | Measurement) -> None:
        if reading.sensor_frame > self._reading.sensor_frame:
            self._reading = reading

    def orientation(self, frame: int) -> Orientation:
        read = self._reading
        coast = self._coast_s(frame - read.sensor_frame)
        pitch, roll, pitch_rate, roll_rate = read.tilt or _LEVEL
        yaw = read.yaw_rad + read.yaw_rate_rad_s * coast
        return yaw, pitch + pitch_rate * coast, roll + roll_rate * coast

    def angles_rad(self, first_frame: int, frames: int) -> FloatArray:
        """Yaw, pitch and roll in each frame of a plan: [frames, 3]."""
        coasts = _coasts_s(self._predictor, self._frame_s, first_frame - self.read_at, frames)
        read = self._reading
        pitch, roll, pitch_rate, roll_rate = read.tilt or _LEVEL
        angles, rates = np.array(
            (read.yaw_rad, pitch, roll, read.yaw_rate_rad_s, pitch_rate, roll_rate), dtype=float
        ).reshape(2, 3, 1)
        path: FloatArray = (angles + rates * coasts).T
        return path


# A prediction's lead over the reading seldom changes, so these are worked out once.
@lru_cache(maxsize=64)
def _coasts_s(predictor: str, frame_s: float, lead: int, frames: int) -> FloatArray:
    return coast_s(predictor, np.maximum(lead + np.arange(float(frames)), 0) * frame_s)
