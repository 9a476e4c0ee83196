"""Messages between a state machine and its driver. They are traced, and never cross the wire."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from common.cluster import Cluster
from common.protocol.fields import Record
from common.protocol.messages import FileRecord, Message
from common.protocol.room import Scene

# The peer that these come from and go to. No UE can have this name.
DRIVER = "@driver"

LateCause = Literal[
    "weak_link", "obstacle", "blocked_path", "wrong_beam", "busy_cell", "short_deadline"
]
LATE_CAUSES: tuple[LateCause, ...] = get_args(LateCause)


@dataclass(kw_only=True)
class Start(Message):
    type: Literal["start"] = "start"


@dataclass(kw_only=True)
class Stop(Message):
    """The user asked the service to stop."""

    type: Literal["stop"] = "stop"


@dataclass(kw_only=True)
class Link(Message):
    """The connection to the BS or the emulator came up or went down."""

    type: Literal["link"] = "link"
    peer: str
    up: bool


@dataclass(kw_only=True)
class Timer(Message):
    type: Literal["timer"] = "timer"
    name: str


@dataclass(kw_only=True)
class Arrived(Message):
    """Live traffic has come for a UE in this frame. The payloads stay with the driver."""

    type: Literal["arrived"] = "arrived"
    ue: int
    burst: int  # the id by which the frames' results will name it
    packets: int
    refused: int = 0  # further packets, for which the buffer had no room


@dataclass(kw_only=True)
class Wake(Message):
    """Asks for a Timer. It replaces an earlier request of the same name."""

    type: Literal["wake"] = "wake"
    name: str
    at_s: float


@dataclass(kw_only=True)
class Notice(Message):
    """A line for the user. Replay leaves its wording alone."""

    type: Literal["notice"] = "notice"
    text: str


@dataclass(kw_only=True)
class Exit(Message):
    """The service is done. With `refused`, a peer turned it away for that reason."""

    type: Literal["exit"] = "exit"
    refused: str | None = None


@dataclass(kw_only=True)
class Began(Message):
    """The BS starts its first plan."""

    type: Literal["began"] = "began"
    files: list[FileRecord]
    warnings: list[str]
    notes: list[str] = field(default_factory=list)  # worth knowing, though nothing is wrong
    uncovered: list[str] = field(default_factory=list)  # UEs that no signal ever reaches


@dataclass(kw_only=True)
class Joined(Message):
    type: Literal["joined"] = "joined"
    ue: int
    clusters: list[Cluster]


@dataclass
class Share(Record):
    """What one UE got of a frame."""

    ue: int
    slots: int
    power_w: float  # during its slots
    delivered: int
    delays: list[list[int]]  # [frames waited, packets]
    bursts: list[int] = field(default_factory=list)  # the id behind each of `delays`
    access_point: int = 0
    blocks: int = 0  # with a link that can fail
    failed_blocks: int = 0


@dataclass
class VideoFrameEnd(Record):
    """A video frame that was delivered on time, or was discarded."""

    ue: int
    arrived_s: float
    packets: int
    latency_ms: float | None  # to the end of its last slot; None if it was late
    cause: LateCause | None  # None if it was on time
    burst: int = 0  # its id


@dataclass(kw_only=True)
class FrameResult(Message):
    """One frame as the BS saw it. Lists are by UE, with None where a UE did not report."""

    type: Literal["frame"] = "frame"
    frame: int
    served: int | None  # the first of `shares`
    power_w: float  # the mean over the frame
    delivered: int  # to all UEs
    delays: list[list[int]]  # those of all `shares`
    cost: float
    queue: list[int]
    arrived: list[int]
    dropped: list[int]
    gain: list[float | None]
    yaw_rad: list[float | None]
    prediction_error_rad: list[float | None]
    ue_beam: list[int]
    bs_beam: list[int]
    absent: list[int]
    took_s: float
    elapsed_s: float
    late: bool  # the host fell behind the clock; this says nothing of video frames
    plans: int  # started so far
    shares: list[Share] = field(default_factory=list)
    scene: Scene | None = None
    video_frames: list[VideoFrameEnd] = field(default_factory=list)
    predicted_gain: list[float | None] = field(default_factory=list)  # as each UE reported
    # G and P. They are empty under a scheduler whose UEs have no V.
    bid: list[float | None] = field(default_factory=list)
    bid_power_w: list[float | None] = field(default_factory=list)
    access_point: list[int] = field(default_factory=list)  # to which each UE is attached
    behind_s: float = 0.0  # how long after it was due a paced or real-time frame ended
    handovers: list[int] = field(default_factory=list)  # the UEs that moved as the frame began
    # The schedulers' own answers, each as (ue, slots, power_w, skip), so a replay can repeat them.
    grants: list[tuple[float, ...]] = field(default_factory=list)


Result = Began | Joined | FrameResult
Event = Start | Stop | Link | Timer | Arrived | Wake | Notice | Exit | Result
