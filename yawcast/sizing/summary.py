"""capacity.json as typed values, the same for a count and for a rate, checked as it is read."""

from collections import Counter
from typing import Literal, Self

from pydantic import AliasChoices, Field, model_validator

from yawcast.comparison.summary import Estimate
from yawcast.results import Caveats, Document


class Point(Document):
    """One scheduler's runs at one load."""

    size: float = Field(validation_alias=AliasChoices("rate_mbps", "ues"))  # in the summary's unit
    satisfied: Estimate
    interval: tuple[float, float] | None = None  # 0.2.0 stored only Student's, in `satisfied`
    late_causes: dict[str, int]

    @property
    def low(self) -> float:
        share = self.satisfied
        return self.interval[0] if self.interval else max(share.mean - share.half_width, 0)

    @property
    def high(self) -> float:
        share = self.satisfied
        return self.interval[1] if self.interval else min(share.mean + share.half_width, 1)


class Found(Document):
    """One scheduler's answer."""

    answer: float = Field(validation_alias=AliasChoices("rate_mbps", "capacity"))
    range: tuple[float, float] | None
    points: list[Point] = Field(min_length=1)

    @property
    def range_text(self) -> str:
        if self.range is None:
            return "unknown"
        low, high = self.range
        return f"{low:,g}" if low == high else f"{low:,g} to {high:,g}"

    @property
    def first_failure(self) -> Point | None:
        return next((point for point in self.points if point.size > self.answer), None)

    @property
    def main_cause(self) -> str:
        """What made most video frames late at the first load that failed, in words."""
        causes = Counter(self.first_failure.late_causes if self.first_failure else {})
        if not causes.total():
            return ""
        cause, frames = causes.most_common(1)[0]
        return f"{cause.replace('_', ' ')} ({frames / causes.total():.0%})"


class Remedy(Document):
    change: str  # in words
    answer: float


class Limits(Document):
    """What rough searches found for the best scheduler, with and without each remedy."""

    scheduler: str
    airtime_used: float | None  # at the first load that failed in the full search
    runs: int
    seconds: float
    as_it_is: float
    remedies: list[Remedy]  # the best first


class CapacitySummary(Caveats):
    find: Literal["count", "rate"] = "count"
    limit: float = Field(validation_alias=AliasChoices("airtime_limit_mbps", "airtime_limit"))
    ues: int | None = None  # the count that a search for a rate kept
    schedulers: dict[str, Found] = Field(min_length=1)
    limits: Limits | None = None
    other_ues: int
    runs: int
    seed: int

    @property
    def unit(self) -> str:
        return "Mb/s" if self.find == "rate" else "UEs"

    def in_words(self, size: float) -> str:
        return "1 UE" if (size, self.find) == (1, "count") else f"{size:,g} {self.unit}"

    @model_validator(mode="after")
    def _limits_are_of_a_scheduler(self) -> Self:
        if self.limits and self.limits.scheduler not in self.schedulers:
            raise ValueError("its parts name different schedulers")
        return self
