"""comparison.json as typed values, checked as it is read."""

from typing import Any, Self

from pydantic import Field, model_validator

from yawcast.batches.metrics import ADDED_METRICS, METRICS, OPTIONAL_METRICS
from yawcast.comparison.result import ranking
from yawcast.comparison.sweep import value_text
from yawcast.results import Caveats, Document

_ALWAYS_THERE = {*METRICS, "cost_difference"} - {*OPTIONAL_METRICS, *ADDED_METRICS}


class Estimate(Document):
    mean: float
    ci95: float | None = Field(default=None, ge=0)  # half the width of the 95% interval

    @property
    def half_width(self) -> float:
        return self.ci95 or 0


class Point(Document):
    """The results at one point of a sweep, or of a whole comparison that has no sweep."""

    schedulers: dict[str, dict[str, Estimate]] = Field(min_length=1)  # by name, then by metric
    lower_bound: float | None = None
    value: Any = None  # of the first swept key
    values: dict[str, Any] = Field(default_factory=dict)  # of every swept key
    journal_point: int | None = None  # its number in the journal, unless that is its place here

    @property
    def ranked_by(self) -> str:
        return self._ranking()[0]

    @property
    def best_first(self) -> list[str]:
        return self._ranking()[1]

    @property
    def best(self) -> str:
        return self.best_first[0]

    @property
    def cheapest_first(self) -> list[str]:
        return sorted(self.schedulers, key=lambda name: self.schedulers[name]["cost"].mean)

    @property
    def value_text(self) -> str:
        return "; ".join(map(value_text, self.values.values() or [self.value]))

    def _ranking(self) -> tuple[str, list[str]]:
        """Worked out again, since earlier releases stored none."""
        own = self.schedulers.items()
        return ranking({name: {m: one.mean for m, one in metrics.items()} for name, metrics in own})

    @model_validator(mode="after")
    def _has_the_metrics(self) -> Self:
        for name, estimates in self.schedulers.items():
            if missing := _ALWAYS_THERE - set(estimates):
                raise ValueError(f"{name} lacks {min(missing)}")
        return self


class Sweep(Document):
    key: str  # the first, if there are several
    points: list[Point] = Field(min_length=1)

    @property
    def keys(self) -> list[str]:
        return list(self.points[0].values)

    def values_of(self, key: str) -> list[Any]:
        """Return that key's values, each once."""
        return list({repr(p.values[key]): p.values[key] for p in self.points}.values())

    def slices(self) -> list[tuple[str, "Sweep"]]:
        """Return a sweep of the first key at each combination of the others, and that in words."""
        groups: dict[str, list[Point]] = {}
        for point in self.points:
            others = [f"{key} = {value_text(point.values[key])}" for key in self.keys[1:]]
            alone = point.model_copy(update={"values": {self.key: point.value}})
            groups.setdefault(", ".join(others), []).append(alone)
        return [(text, Sweep(key=self.key, points=points)) for text, points in groups.items()]

    @model_validator(mode="after")
    def _points_have_every_key(self) -> Self:
        for point in self.points:
            point.values = point.values or {self.key: point.value}  # as earlier releases stored it
            if list(point.values) != self.keys:
                raise ValueError("its points name different keys")
        return self


class ComparisonSummary(Point, Caveats):
    runs: int = Field(ge=1)
    seed: int
    baseline: str
    sweep: Sweep | None = None

    @property
    def points(self) -> list[Point]:
        return self.sweep.points if self.sweep else [self]

    @property
    def journal_points(self) -> list[int]:
        """Each point's number in the journal."""
        stored = [point.journal_point for point in self.points]
        return [place if number is None else number for place, number in enumerate(stored)]

    @property
    def metrics(self) -> list[str]:
        """Those that some scheduler has at some point."""
        found = {name for p in self.points for one in p.schedulers.values() for name in one}
        return [name for name in METRICS if name in found]

    @model_validator(mode="after")
    def _schedulers_agree(self) -> Self:
        for point in self.points:
            if point.schedulers.keys() != self.schedulers.keys() | {self.baseline}:
                raise ValueError("its parts name different schedulers")
        return self
