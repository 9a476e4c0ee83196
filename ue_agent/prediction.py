"""Predicting yaw from one sensor reading, and learning how wrong that tends to be."""

from collections import deque

import numpy as np

from common.arrays import FloatArray

PREDICTORS = ("constant", "damped", "hold")
DAMPING_S = 0.35
_REMEMBERED_READINGS = 1000
_TESTED_LEADS = 8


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
    """The recent sensor readings of one UE. Yaw is unwrapped, in radians."""

    def __init__(self, predictor: str, frame_s: float) -> None:
        self._predictor = predictor
        self._frame_s = frame_s
        self._readings: deque[tuple[int, float, float]] = deque(maxlen=_REMEMBERED_READINGS)
        self._coast_by_lead: dict[int, float] = {}

    def observe(self, frame: int, yaw_rad: float, rate_rad_s: float) -> None:
        if not self._readings or frame > self._readings[-1][0]:
            self._readings.append((frame, yaw_rad, rate_rad_s))

    def yaw_rad(self, frame: int) -> float:
        """The prediction for one frame near the present."""
        read_at, yaw_rad, rate_rad_s = self._readings[-1]
        lead = frame - read_at
        if lead not in self._coast_by_lead:
            ahead_s = np.array(max(lead, 0) * self._frame_s)
            self._coast_by_lead[lead] = float(coast_s(self._predictor, ahead_s))
        return yaw_rad + rate_rad_s * self._coast_by_lead[lead]

    def path_rad(self, first_frame: int, frames: int) -> FloatArray:
        _, yaw_rad, rate_rad_s = self._readings[-1]
        ahead_s = self._leads(first_frame, frames) * self._frame_s
        return yaw_rad + rate_rad_s * coast_s(self._predictor, ahead_s)

    def expected_error_rad(self, first_frame: int, frames: int) -> FloatArray:
        """Mean absolute error to expect of `path_rad`, from trying it on the readings so far."""
        leads = self._leads(first_frame, frames)
        _, yaw, rate = np.array(self._readings).T
        longest = min(leads[-1], len(yaw) // 2)
        tried = np.unique(np.linspace(0, longest, _TESTED_LEADS).astype(int))
        coasts = coast_s(self._predictor, tried * self._frame_s)
        errors = [
            np.abs(yaw[lead:] - (yaw + rate * coast)[: len(yaw) - lead]).mean()
            for lead, coast in zip(tried, coasts, strict=True)
        ]
        expected: FloatArray = np.interp(leads, tried, errors)
        return expected

    def _leads(self, first_frame: int, frames: int) -> FloatArray:
        return np.maximum(first_frame - self._readings[-1][0] + np.arange(float(frames)), 0)
