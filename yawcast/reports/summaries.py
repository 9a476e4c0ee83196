"""What a report needs of summary.json and comparison.json, checked as it is read."""

import json
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from common.errors import InputError
from common.protocol.messages import FileRecord


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Caveats(_Part):
    files: list[FileRecord]
    warnings: list[str]


class Packets(_Part):
    initial: int
    arrived: int
    delivered: int
    dropped: int
    queued: int


class UeSummary(_Part):
    packets: Packets
    missed_reports: int
    prediction_error_deg: float | None


class Timing(_Part):
    realtime: bool
    wall_s: float
    frame_ms_p50: float
    frame_ms_p99: float
    late_frames: int


class RunSummary(Caveats):
    scheduler: str
    seed: int
    frames: int = Field(ge=0)
    complete: bool
    cost: float
    mean_power_w: float
    mean_queue_packets: float
    full_buffers_per_frame: float
    mean_delay_ms: float
    p99_delay_ms: float
    packets: Packets
    ues: dict[str, UeSummary] = Field(min_length=1)
    timing: Timing
    dropped_messages: dict[str, int]
    decisions_sha256: str


class Estimate(_Part):
    mean: float
    ci95: float | None = Field(ge=0)


class Means(_Part):
    cost: Estimate
    cost_difference: Estimate
    dropped: Estimate
    mean_power_w: Estimate
    mean_queue_packets: Estimate
    full_buffers_per_frame: Estimate
    mean_delay_ms: Estimate
    p99_delay_ms: Estimate


class Point(_Part):
    schedulers: dict[str, Means] = Field(min_length=1)
    lower_bound: float | None = None
    value: Any = None  # of the swept key

    @property
    def cheapest_first(self) -> list[str]:
        return sorted(self.schedulers, key=lambda name: self.schedulers[name].cost.mean)

    @property
    def value_text(self) -> str:
        return self.value if isinstance(self.value, str) else json.dumps(self.value)


class Sweep(_Part):
    key: str
    points: list[Point] = Field(min_length=1)


class ComparisonSummary(Point, Caveats):
    runs: int = Field(ge=1)
    seed: int
    baseline: str
    sweep: Sweep | None = None

    @model_validator(mode="after")
    def _schedulers_agree(self) -> Self:
        for point in self.sweep.points if self.sweep else [self]:
            if point.schedulers.keys() != self.schedulers.keys() | {self.baseline}:
                raise ValueError("its parts name different schedulers")
        return self


class JournalRow(_Part):
    frame_cost_quantiles: list[float] = Field(min_length=1)


_P = TypeVar("_P", bound=_Part)


def checked(kind: type[_P], document: object, path: Path) -> _P:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        why = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise InputError(f"{path} is damaged. {why}.") from None
