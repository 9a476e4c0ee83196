"""How fast a recorded head turns and how well it can be predicted, in numbers and a figure."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np

from channel_emulator.motion import RATE_WINDOW_S
from common.arrays import FloatArray
from common.errors import InputError
from common.recordings.motion import Motion
from ue_agent.prediction import PREDICTORS, coast_s

AHEAD_S = (0.01, 0.05, 0.1, 0.25, 0.5, 1.0)
_STEP_S = 0.01
_MAX_READINGS = 400_000
_LOOKS = (("#BB5566", "o"), ("#004488", "s"), ("#DDAA33", "^"))  # Paul Tol's "high contrast"


@dataclass(frozen=True)
class Turning:
    time_s: FloatArray
    """Evenly spaced, so that a burst of samples weighs no more than a gap."""
    yaw_deg: FloatArray
    rate_deg_s: FloatArray
    """As the UE's sensor would read it."""
    ahead_s: list[float]
    """Those of `AHEAD_S` that fit in the recording."""
    error_deg: dict[str, list[float]]
    """Each predictor's mean absolute error at each of `ahead_s`."""


def measure_turning(motion: Motion) -> Turning:
    def yaw_deg_at(time_s: FloatArray) -> FloatArray:
        return np.degrees(np.interp(time_s, motion.time_s, motion.yaw_rad))

    end_s = float(motion.time_s[-1])
    window_s = min(RATE_WINDOW_S, end_s)
    time_s = np.linspace(window_s, end_s, min(int(end_s / _STEP_S) + 1, _MAX_READINGS))
    yaw_deg = yaw_deg_at(time_s)
    rate_deg_s = (yaw_deg - yaw_deg_at(time_s - window_s)) / window_s
    ahead_s = [lead_s for lead_s in AHEAD_S if window_s + lead_s <= end_s]
    error_deg: dict[str, list[float]] = {predictor: [] for predictor in PREDICTORS}
    for lead_s in ahead_s:
        known = time_s + lead_s <= end_s
        turn_deg = (yaw_deg_at(time_s + lead_s) - yaw_deg)[known]
        for predictor, errors in error_deg.items():
            predicted_deg = rate_deg_s[known] * coast_s(predictor, np.array(lead_s))
            errors.append(float(np.abs(turn_deg - predicted_deg).mean()))
    return Turning(time_s, yaw_deg, rate_deg_s, ahead_s, error_deg)


def plot_turning(turning: Turning, title: str, path: Path) -> None:
    # Imported here, since `yawcast motion` needs matplotlib only for --plot.
    from yawcast.reports.figures.style import INK, new_figure, paper_style, shortened

    with paper_style():
        figure = new_figure(4)
        axes = figure.subplot_mosaic("yye;rre")
        figure.suptitle(shortened(title, 80))
        axes["y"].plot(turning.time_s, turning.yaw_deg, color=INK, linewidth=0.9)
        axes["y"].set(ylabel="Yaw (°, left is positive)")
        axes["r"].sharex(axes["y"])
        axes["r"].plot(turning.time_s, turning.rate_deg_s, color=INK, linewidth=0.5)
        axes["r"].set(xlabel="Time (s)", ylabel="Yaw rate (°/s)")
        for (predictor, errors), (colour, marker) in zip(turning.error_deg.items(), cycle(_LOOKS)):
            axes["e"].plot(turning.ahead_s, errors, color=colour, marker=marker, label=predictor)
        axes["e"].set(xlabel="Time ahead (s)", ylabel="Mean prediction error (°)", ylim=(0, None))
        axes["e"].legend(title="Predictor")
        for panel in axes.values():
            panel.grid()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
