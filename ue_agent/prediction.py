"""Predicting yaw from the latest sensor reading."""

from collections.abc import Callable

import numpy as np

from common.arrays import FloatArray

PREDICTORS = ("constant", "damped", "hold")
DAMPING_S = 0.35


def coast_s(predictor: str, ahead_s: FloatArray) -> FloatArray:
    """Seconds' worth of the present yaw rate that the head is expected to add by `ahead_s`.

    The predicted yaw is `yaw + rate * coast_s`. `constant` is the paper's eq. 2.
    """
    if predictor == "constant":
        return ahead_s
    if predictor == "damped":
        return -DAMPING_S * np.expm1(-ahead_s / DAMPING_S)
    return np.zeros_like(ahead_s)


class YawTracker:
    """Yaw is unwrapped, in radians."""

    def __init__(self, predictor: str, frame_s: float) -> None:
        self._predictor, self._frame_s = predictor, frame_s
        self._read_at, self._yaw_rad, self._rate_rad_s = -1, 0.0, 0.0
        self._lead, self._coast_s = 0, 0.0

    def observe(self, frame: int, yaw_rad: float, rate_rad_s: float) -> None:
        if frame > self._read_at:
            self._read_at, self._yaw_rad, self._rate_rad_s = frame, yaw_rad, rate_rad_s

    def yaw_rad(self, frame: int) -> float:
        """The prediction for one frame. Its lead over the reading seldom changes."""
        if frame - self._read_at != self._lead:
            self._lead, self._coast_s = frame - self._read_at, self._coasts_s(frame, 1).item()
        return self._yaw_rad + self._rate_rad_s * self._coast_s

    def path_rad(self, first_frame: int, frames: int) -> FloatArray:
        return self._yaw_rad + self._rate_rad_s * self._coasts_s(first_frame, frames)

    def revisions(self, first_frame: int, frames: int) -> Callable[[], FloatArray | None]:
        """A function that gives the path again if there has been a reading since it last did."""
        known = self._read_at

        def revised() -> FloatArray | None:
            nonlocal known
            if known == self._read_at:
                return None
            known = self._read_at
            return self.path_rad(first_frame, frames)

        return revised

    def _coasts_s(self, first_frame: int, frames: int) -> FloatArray:
        leads = np.maximum(first_frame - self._read_at + np.arange(float(frames)), 0)
        return coast_s(self._predictor, leads * self._frame_s)
