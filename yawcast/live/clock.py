"""How far a live cell is behind the wall clock, which the application feels as delay."""

from collections import Counter
from typing import Any

from bs_service.results.quantiles import quantile
from common.protocol.events import FrameResult
from yawcast.notation import MILLISECONDS, SHARE

_BINS_PER_MS = 20
# Ours to choose: past either of these, the host shows in an application's figures.
_TOLERATED_P99_MS = 5.0
_TOLERATED_SPEED = 0.98
_LEAST_SECONDS = 0.5


class Lag:
    """Counts how long after its time each frame ended.

    A cell that falls far behind gives the lost time up, so that it never sends much faster than its
    link. That shows in its speed: emulated seconds for each second of the wall clock.
    """

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self._behind: Counter[int] = Counter()
        self._first_due_s: float | None = None
        self._lost_s = 0.0

    def add(self, frame: FrameResult) -> None:
        self._behind[round(frame.behind_s * 1000 * _BINS_PER_MS)] += 1
        origin_s = frame.elapsed_s - frame.behind_s - frame.frame * self._frame_s
        if self._first_due_s is None:
            self._first_due_s = origin_s
        self._lost_s = max(origin_s - self._first_due_s, 0)

    def summary(self) -> dict[str, Any]:
        emulated_s = self._behind.total() * self._frame_s
        return {
            "behind_ms_p50": quantile(self._behind, 0.5) / _BINS_PER_MS,
            "behind_ms_p99": quantile(self._behind, 0.99) / _BINS_PER_MS,
            "behind_ms_max": quantile(self._behind, 1) / _BINS_PER_MS,
            "speed": emulated_s / (emulated_s + self._lost_s) if emulated_s else 1.0,
        }

    def warning(self) -> str | None:
        lag = self.summary()
        if self._behind.total() * self._frame_s + self._lost_s < _LEAST_SECONDS:
            return None
        if lag["behind_ms_p99"] <= _TOLERATED_P99_MS and lag["speed"] >= _TOLERATED_SPEED:
            return None
        return (
            f"The host fell behind the clock: one frame in 100 was {lag['behind_ms_p99']:.1f} ms"
            f" late or more, and the cell ran at {lag['speed']:.0%} of real time. The application"
            " saw delay that the radio did not cause. Try fewer UEs, --no-trace, longer frames or"
            " a quieter host."
        )


def about_delay(ue: str, mean_ms: float | None, p99_ms: float | None) -> str:
    """Return a sentence on the radio's own delay, to stand before the host's."""
    if mean_ms is None or p99_ms is None:
        return f"Nothing was delivered to {ue}."
    return (
        f"The radio delayed {ue}'s downlink by {MILLISECONDS(mean_ms)} ms on average (p99"
        f" {MILLISECONDS(p99_ms)} ms)."
    )


def about_lag(lag: dict[str, Any]) -> str:
    """Return a sentence on what `Lag.summary` says."""
    return (
        f"The host added {MILLISECONDS(lag['behind_ms_p50'])} ms to the median frame (p99"
        f" {MILLISECONDS(lag['behind_ms_p99'])} ms), and ran at {SHARE(lag['speed'])} of real time."
    )
