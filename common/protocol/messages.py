"""The messages that cross the wire. docs/protocol.md is their specification."""

from typing import Annotated, Literal, TypeVar

from pydantic import FailFast, Field

from common.model import Model
from common.radio.cluster import MAX_CLUSTERS, Cluster
from common.randomness import MAX_SEED
from common.scenario.cell import MAX_PACKETS, MAX_PERIOD_FRAMES, Cell
from common.scenario.ue import MAX_UES

PROTOCOL_VERSION = 1
MAX_PLAN_STEPS = 100
# In real time a plan starts ahead of its period, and so is up to this much longer.
MAX_LEAD_FRAMES = 20

Count = Annotated[int, Field(ge=0, le=2**53)]
Packets = Annotated[int, Field(ge=0, le=MAX_PACKETS)]
Amount = Annotated[float, Field(ge=0, le=1e30)]
Signed = Annotated[float, Field(ge=-1e30, le=1e30)]
Word = Annotated[str, Field(max_length=200)]
Step = Annotated[int, Field(ge=0, le=MAX_PLAN_STEPS)]
PerFrame = Annotated[list[Amount], Field(max_length=MAX_PERIOD_FRAMES + MAX_LEAD_FRAMES)]
_Item = TypeVar("_Item")
# Describing every bad item of one long list would take gigabytes.
Many = Annotated[list[_Item], FailFast()]


class Message(Model):
    type: str


class Hello(Message):
    type: Literal["hello"] = "hello"
    protocol: int
    name: Word


class Refuse(Message):
    type: Literal["refuse"] = "refuse"
    reason: Annotated[str, Field(max_length=2000)]
    retry: bool = False


class Attach(Message):
    """BS → emulator: begin, or carry on with, a run."""

    type: Literal["attach"] = "attach"
    run: Count
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)]
    frame: Count
    frames: Count
    scenario: dict[Word, Word]
    realtime: bool = False


class FileRecord(Model):
    ue: Word
    kind: Word
    file: Annotated[str, Field(max_length=300)]
    sha256: Word
    skipped_rows: Count
    notes: Many[str]  # how the file was read


class Attached(Message):
    type: Literal["attached"] = "attached"
    run: Count
    files: Many[FileRecord]
    mean_packets: Many[Amount]
    best_packets: Many[Amount]


class Welcome(Message):
    type: Literal["welcome"] = "welcome"
    run: Count
    cell: Cell
    planner: Word | None
    arrival_rate: Annotated[float, Field(ge=0, le=MAX_PACKETS)]
    ues: Annotated[int, Field(ge=1, le=MAX_UES)]
    realtime: bool
    scheduler_sha256: Word | None = None


class Scsi(Message):
    type: Literal["scsi"] = "scsi"
    run: Count
    clusters: Annotated[list[Cluster], Field(max_length=MAX_CLUSTERS)]
    sensor_frame: Count
    yaw_rad: Signed
    yaw_rate_rad_s: Signed


class Ready(Message):
    type: Literal["ready"] = "ready"
    run: Count
    ue_beam: Count
    bs_beam: Count
    clusters: Annotated[list[Cluster], Field(max_length=MAX_CLUSTERS)] = Field(default_factory=list)


class Plan(Message):
    type: Literal["plan"] = "plan"
    plan: Count
    first_frame: Count
    frames: Annotated[int, Field(ge=1, le=MAX_PERIOD_FRAMES + MAX_LEAD_FRAMES)]
    queue: Packets


class Estimate(Message):
    """UE → BS: a number for each frame of a plan, such as its rates or its demand."""

    type: Literal["estimate"] = "estimate"
    plan: Count
    step: Step
    topic: Word
    values: PerFrame


class Advice(Message):
    """BS → UE: the answer to a step's estimates, such as the base schedule or the prices."""

    type: Literal["advice"] = "advice"
    plan: Count
    step: Step
    topic: Word
    values: PerFrame


class Busy(Message):
    type: Literal["busy"] = "busy"
    plan: Count


class Planned(Message):
    type: Literal["planned"] = "planned"
    plan: Count
    ue_beam: Count
    bs_beam: Count


class Sound(Message):
    """BS → emulator. The lists are parallel, and `ues` holds places in the scenario."""

    type: Literal["sound"] = "sound"
    frame: Count
    ues: Many[Count]
    ue_beams: Many[Count]
    bs_beams: Many[Count]
    queues: Many[Packets]


class Measurement(Message):
    type: Literal["measurement"] = "measurement"
    run: Count
    frame: Count
    gain: Amount
    queue: Packets
    sensor_frame: Count
    yaw_rad: Signed
    yaw_rate_rad_s: Signed


class Report(Message):
    type: Literal["report"] = "report"
    frame: Count
    bid: Signed
    power_w: Amount
    packets: Packets
    gain: Amount
    ue_beam: Count
    bs_beam: Count
    yaw_rad: Signed | None = None
    prediction_error_rad: Signed | None = None


class Transmit(Message):
    type: Literal["transmit"] = "transmit"
    frame: Count
    ue: Count
    ue_beam: Count
    bs_beam: Count
    power_w: Amount
    packets: Packets


class Delivered(Message):
    type: Literal["delivered"] = "delivered"
    frame: Count
    packets: Packets


class Ping(Message):
    type: Literal["ping"] = "ping"
    frame: Count


class Pong(Message):
    type: Literal["pong"] = "pong"
    frame: Count


class Lost(Message):
    """BS → UE: the cell has gone on without you; join again."""

    type: Literal["lost"] = "lost"
    frame: Count


class Finish(Message):
    type: Literal["finish"] = "finish"
    frame: Count


WireMessage = (
    Hello | Refuse | Attach | Attached | Welcome | Scsi | Ready
    | Plan | Estimate | Advice | Busy | Planned
    | Sound | Measurement | Report | Transmit | Delivered
    | Ping | Pong | Lost | Finish
)  # fmt: skip
