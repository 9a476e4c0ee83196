"""What a capacity search found."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from yawcast.batches.work import Row
from yawcast.comparison.result import estimate

CAPACITY_FORMAT = 1
CAPACITY = "capacity.json"
SATISFIED_SHARE = 0.9  # of the UEs, for a count to pass
Point = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Capacity:
    summary: dict[str, Any]  # as in capacity.json

    @property
    def airtime_limit(self) -> int:
        return int(self.summary["airtime_limit"])

    @property
    def ues(self) -> dict[str, int]:
        """The capacity under each scheduler."""
        return {name: found["capacity"] for name, found in self.summary["schedulers"].items()}

    def __repr__(self) -> str:
        found = ", ".join(f"{ues} with {name}" for name, ues in self.ues.items())
        return f"<Capacity: {found}; airtime allows {self.airtime_limit}>"


def point_of(count: int, rows: list[Row]) -> Point:
    """From one scheduler's runs at one count. Only UEs whose traffic has a deadline are judged."""
    runs = [[ue for ue in row["ues"].values() if "video_frames" in ue] for row in rows]
    causes: Counter[str] = Counter()
    for ue in (ue for run in runs for ue in run):
        causes.update(ue["late_causes"])
    return {
        "ues": count,
        "satisfied": estimate(
            np.array([np.mean([bool(ue["satisfied"]) for ue in run]) for run in runs])
        ),
        "late_causes": dict(causes),
        "fewest_video_frames": min(sum(ue["video_frames"].values()) for run in runs for ue in run),
    }


def passes(side: int) -> Callable[[Point], bool]:
    """A test of a point's mean (0), or of the lower (−1) or upper (+1) end of its 95% interval."""

    def test(point: Point) -> bool:
        share = point["satisfied"]
        return bool(share["mean"] + side * (share["ci95"] or 0) >= SATISFIED_SHARE - 1e-9)

    return test


def main_cause(found: dict[str, Any]) -> str:
    """What made most video frames late at the first count that failed, in words."""
    beyond = [point for point in found["points"] if point["ues"] > found["capacity"]]
    causes = Counter(beyond[0]["late_causes"] if beyond else {})
    if not causes.total():
        return ""
    cause, frames = causes.most_common(1)[0]
    return f"{cause.replace('_', ' ')} ({frames / causes.total():.0%})"


def range_text(found: dict[str, Any]) -> str:
    low, high = found["range"] or (None, None)
    return "unknown" if low is None else str(low) if low == high else f"{low} to {high}"
