"""What a capacity search found, and how one load's runs are judged."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.arrays import FloatArray
from common.errors import InputError
from yawcast.batches.work import Row
from yawcast.comparison.caveats import fewest_video_frames
from yawcast.comparison.result import estimate
from yawcast.sizing.confidence import Share, share_of

CAPACITY_FORMAT = 2  # A search for a count has only gained fields, and is still written as 1.
CAPACITY = "capacity.json"


@dataclass(frozen=True, repr=False)
class Capacity:
    """What `capacity` returns."""

    summary: dict[str, Any]  # as in capacity.json

    @property
    def airtime_limit(self) -> int:
        """The most UEs that airtime allows. A search for a rate has `airtime_limit_mbps`."""
        return int(self._found(self.summary, "airtime_limit"))

    @property
    def ues(self) -> dict[str, int]:
        """The capacity under each scheduler, from a search for a count."""
        return self._answers("capacity")

    @property
    def rate_mbps(self) -> dict[str, float]:
        """The highest bit rate under each scheduler, from a search for a rate."""
        return self._answers("rate_mbps")

    def __repr__(self) -> str:
        if "airtime_limit_mbps" in self.summary:
            found = ", ".join(f"{rate:g} Mb/s with {name}" for name, rate in self.rate_mbps.items())
            return f"<Capacity: {found}; airtime allows {self.summary['airtime_limit_mbps']:g}>"
        found = ", ".join(f"{ues} with {name}" for name, ues in self.ues.items())
        return f"<Capacity: {found}; airtime allows {self.airtime_limit}>"

    def _answers(self, field: str) -> dict[str, Any]:
        return {name: self._found(one, field) for name, one in self.summary["schedulers"].items()}

    def _found(self, fields: dict[str, Any], field: str) -> Any:
        if field not in fields:
            raise AttributeError(f"a search for a {self.summary['find']} has no {field}")
        return fields[field]


def judged(rows: list[Row], varied: set[str]) -> tuple[Share, dict[str, Any]]:
    """Return the share satisfied in one scheduler's runs at one load, and its point's fields.

    It is the share of the `varied` UEs, or of all UEs with a deadline if that is lower: other
    tables can fail a load, but never lift it. A UE that finished no video frame is left out.
    Raise InputError if no varied UE finished one.
    """
    everyone = [[(name in varied, ue) for name, ue in _decided(row).items()] for row in rows]
    groups = [
        [own for run in everyone if (own := [ue for is_varied, ue in run if is_varied])],
        [[ue for _, ue in run] for run in everyone if run],
    ]
    if not groups[0]:
        raise InputError(
            "No video frame ended within the runs, after their warm-up. Raise --periods."
        )
    runs = min(groups, key=lambda group: _shares(group).mean())
    share = share_of(_shares(runs).tolist(), float(np.mean([len(run) for run in runs])))
    causes: Counter[str] = Counter()
    for ue in (ue for run in runs for ue in run):
        causes.update(ue["late_causes"])
    return share, {
        "satisfied": estimate(_shares(runs)),
        "interval": [share.low, share.high],
        "late_causes": dict(causes),
        "fewest_video_frames": fewest_video_frames(rows),
    }


def _decided(row: Row) -> dict[str, dict[str, Any]]:
    return {name: ue for name, ue in row["ues"].items() if ue.get("satisfied") is not None}


def _shares(runs: list[list[dict[str, Any]]]) -> FloatArray:
    return np.array([np.mean([ue["satisfied"] for ue in run]) for run in runs])
