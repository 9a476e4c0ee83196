"""What `yawcast.explain` returns."""

from dataclasses import asdict, dataclass
from typing import Any, TypedDict

from yawcast.notation import Notation

NUMBER = Notation(0, digits=4)  # a cost, a bid or a score


class WaitingVideo(TypedDict):
    """A video frame in a UE's queue, at the start of the frame."""

    packets: int
    age_ms: float
    deadline_ms: float
    slots_needed: int | None  # at the base power and this frame's gain; None with no signal
    slots_left: int  # that end by its deadline


def due_in_ms(video: WaitingVideo) -> float:
    return video["deadline_ms"] - video["age_ms"]


class UeInFrame(TypedDict):
    """One UE in the frame. What it reports is None if its report was missed."""

    access_point: str | None  # None unless the cell has several
    queue: int  # Q
    gain: float | None  # Y
    snr_db: float | None  # at the base power; None with no signal
    backoff_db: float | None  # by which a link that can fail lowers Y, before it picks a rate
    # These four are None unless the UE has a V.
    bid: float | None  # G
    power_w: float | None  # P
    packets: int | None  # n
    values: list[float] | None  # V(q), from q = 0
    score: float | None  # by which the scheduler ranked it, if that left one in `frame.score`
    video_frames: list[WaitingVideo] | None  # None without a report or the scheduler's code
    slots: int  # that it was given
    sent_power_w: float  # in those slots
    delivered: int


@dataclass(frozen=True, repr=False)
class Explanation:
    """One frame of a run: what each UE had and asked for, who was served, and why."""

    frame: int
    scheduler: str
    served: list[str]  # in the order of their slots
    why: list[str]  # sentences
    ues: dict[str, UeInFrame]
    slots: int  # in a frame
    power_weight: float
    score_name: str

    @property
    def summary(self) -> dict[str, Any]:
        """What `yawcast explain --json` prints."""
        return {"format": 1, **asdict(self)}

    @property
    def has_values(self) -> bool:
        return any(ue["values"] for ue in self.ues.values())

    def __repr__(self) -> str:
        return "\n".join([f"Frame {self.frame} under {self.scheduler}:", *self.why])
