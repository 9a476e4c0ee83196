"""The messages that cross the wire. docs/reference/protocol.md is their specification."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBytes, StrictInt, StrictStr

from common.cluster import MAX_CLUSTERS, Cluster
from common.protocol.fields import Amount, Count, Flag, Many, Packets, Signed, Word
from common.protocol.fields import Message as Message
from common.protocol.room import ChannelUpdate, Equipment, Offer, Scene
from common.randomness import MAX_SEED
from common.recordings.record import FileRecord as FileRecord
from common.scenario.cell import MAX_PACKETS, MAX_PERIOD_FRAMES, Cell
from common.scenario.ue import MAX_UES

# A `hello` names the version that every peer speaks, and the newest that its sender does.
PROTOCOL_VERSION = 1
NEWEST_PROTOCOL = 3
MAX_PLAN_STEPS = 100
# In real time a plan starts ahead of its period, and so is up to this much longer.
MAX_LEAD_FRAMES = 20

Factor = Annotated[Amount, Field(ge=0.1)]
Sentence = Annotated[StrictStr, Field(max_length=2000)]
Step = Annotated[StrictInt, Field(ge=0, le=MAX_PLAN_STEPS)]
PerFrame = Annotated[list[Signed], Field(max_length=MAX_PERIOD_FRAMES + MAX_LEAD_FRAMES)]
# Pitch and roll in radians, then their rates. In the plane there is none.
Tilt = Annotated[list[Signed], Field(min_length=4, max_length=4)]


@dataclass(kw_only=True)
class Hello(Message):
    type: Literal["hello"] = "hello"
    protocol: StrictInt
    name: Word
    newest: Count = PROTOCOL_VERSION  # the highest version that the sender also speaks
    # A secret that the UEs of one process share. The bus adds it and takes it out again.
    process: Annotated[Word, Field(min_length=32)] | None = None


@dataclass(kw_only=True)
class Refuse(Message):
    type: Literal["refuse"] = "refuse"
    reason: Sentence
    retry: Flag = False


@dataclass(kw_only=True)
class Attach(Message):
    """BS → emulator: begin, or carry on with, a run."""

    type: Literal["attach"] = "attach"
    run: Count
    seed: Annotated[StrictInt, Field(ge=0, le=MAX_SEED)]
    frame: Count
    frames: Count
    scenario: dict[Word, Word]
    realtime: Flag = False
    paced: Flag = False


@dataclass(kw_only=True)
class Attached(Message):
    type: Literal["attached"] = "attached"
    run: Count
    files: Many[FileRecord]
    mean_packets: Many[Amount]
    best_packets: Many[Amount]
    warnings: Many[Sentence] = field(default_factory=list)
    newest: Count = PROTOCOL_VERSION  # as in `hello`


@dataclass(kw_only=True)
class Welcome(Message):
    type: Literal["welcome"] = "welcome"
    run: Count
    cell: Cell
    planner: Word | None
    arrival_rate: Annotated[Amount, Field(le=MAX_PACKETS)]
    ues: Annotated[StrictInt, Field(ge=1, le=MAX_UES)]
    realtime: Flag
    paced: Flag = False
    scheduler_sha256: Word | None = None
    scheduler_imports: dict[Word, Word] | None = None
    address: Word | None = None  # of a live UE, such as 10.77.0.2/16


@dataclass(kw_only=True)
class Scsi(Message):
    type: Literal["scsi"] = "scsi"
    run: Count
    clusters: Annotated[list[Cluster], Field(max_length=MAX_CLUSTERS)]
    sensor_frame: Count
    yaw_rad: Signed
    yaw_rate_rad_s: Signed
    tilt: Tilt | None = None
    equipment: Equipment | None = None
    update: ChannelUpdate | None = None


@dataclass(kw_only=True)
class Ready(Message):
    type: Literal["ready"] = "ready"
    run: Count
    ue_beam: Count
    bs_beam: Count
    clusters: Annotated[list[Cluster], Field(max_length=MAX_CLUSTERS)] = field(default_factory=list)


@dataclass(kw_only=True)
class Plan(Message):
    type: Literal["plan"] = "plan"
    plan: Count
    first_frame: Count
    frames: Annotated[StrictInt, Field(ge=1, le=MAX_PERIOD_FRAMES + MAX_LEAD_FRAMES)]
    queue: Packets
    ues: Annotated[StrictInt, Field(ge=1, le=MAX_UES)] | None = None  # at its access point
    arrival_rate: Annotated[Amount, Field(le=MAX_PACKETS)] | None = None  # of live traffic, lately


@dataclass(kw_only=True)
class Estimate(Message):
    """UE → BS: a number for each frame of a plan, such as its rates or its demand."""

    type: Literal["estimate"] = "estimate"
    plan: Count
    step: Step
    topic: Word
    values: PerFrame


@dataclass(kw_only=True)
class Advice(Message):
    """BS → UE: the answer to a step's estimates, such as the base schedule or the prices."""

    type: Literal["advice"] = "advice"
    plan: Count
    step: Step
    topic: Word
    values: PerFrame


@dataclass(kw_only=True)
class Busy(Message):
    type: Literal["busy"] = "busy"
    plan: Count


@dataclass(kw_only=True)
class Planned(Message):
    type: Literal["planned"] = "planned"
    plan: Count
    ue_beam: Count
    bs_beam: Count


# The messages of every frame take their fields in order, which is quicker than by name.
@dataclass
class Sound(Message):
    """BS → emulator. The lists are parallel, and `ues` holds indices into the scenario."""

    type: Literal["sound"] = field(default="sound", kw_only=True)
    frame: Count
    ues: Many[Count]
    ue_beams: Many[Count]
    bs_beams: Many[Count]
    queues: Many[Packets]
    listen_beams: Many[Count] | None = None  # for a sweep
    # With a link that can fail, these two factors go to each UE in its measurement.
    backoffs: Many[Factor] | None = None
    interference: Many[Factor] | None = None


@dataclass
class Measurement(Message):
    type: Literal["measurement"] = field(default="measurement", kw_only=True)
    run: Count
    frame: Count
    gain: Amount
    queue: Packets
    sensor_frame: Count
    yaw_rad: Signed
    yaw_rate_rad_s: Signed
    tilt: Tilt | None = None
    ue_beam: Count = 0  # the pair through which `gain` was measured
    bs_beam: Count = 0
    update: ChannelUpdate | None = None
    backoff: Factor = 1.0  # The BS chooses the rate by `gain` over this, so a bid should too.
    interference: Factor = 1.0  # `gain` has been divided by this


@dataclass
class Report(Message):
    type: Literal["report"] = field(default="report", kw_only=True)
    frame: Count
    bid: Signed
    power_w: Amount
    packets: Packets
    gain: Amount
    ue_beam: Count
    bs_beam: Count
    yaw_rad: Signed | None = None
    prediction_error_rad: Signed | None = None
    listen_beam: Count | None = None  # for the next sweep
    predicted_gain: Amount | None = None  # the mean that it expected for this frame
    offers: Many[Offer] | None = None  # one for each access point, if there are several


@dataclass
class TransmitSlots(Message):
    """BS → emulator: a frame's grants. Each takes the next slots of its access point."""

    type: Literal["transmit_slots"] = field(default="transmit_slots", kw_only=True)
    frame: Count
    ue_beams: Many[Count]  # of every UE in the scenario, as sounded
    bs_beams: Many[Count]
    # These have an entry for each grant.
    access_points: Many[Count] = field(default_factory=list)
    ues: Many[Count] = field(default_factory=list)
    slots: Many[Count] = field(default_factory=list)
    powers_w: Many[Amount] = field(default_factory=list)
    packets: Many[Packets] = field(default_factory=list)  # put into its slots
    # With a link that can fail: the index of its rate, and how many of its slots hold a block.
    rates: Many[Count] = field(default_factory=list)
    blocks: Many[Count] = field(default_factory=list)

    def add(self, access_point: int, ue: int, slots: int, power_w: float, packets: int) -> None:
        self.access_points.append(access_point)
        self.ues.append(ue)
        self.slots.append(slots)
        self.powers_w.append(power_w)
        self.packets.append(packets)

    def by_ue(self) -> dict[int, tuple[int, float, int]]:
        """Each UE's slots, power and packets in all, in the order of their first grants."""
        totals: dict[int, tuple[int, float, int]] = {}
        for grant, ue in enumerate(self.ues):
            slots, _, packets = totals.get(ue, (0, 0.0, 0))
            slots, packets = slots + self.slots[grant], packets + self.packets[grant]
            totals[ue] = slots, self.powers_w[grant], packets
        return totals


@dataclass
class DeliveredSlots(Message):
    type: Literal["delivered_slots"] = field(default="delivered_slots", kw_only=True)
    frame: Count
    packets: Many[Packets]  # for each UE served, in the order of `by_ue`
    scene: Scene | None = None
    # With a link that can fail, in place of `packets`: for each grant, which of its blocks failed.
    failed: Many[Many[Count]] = field(default_factory=list)
    interference: Many[Factor] = field(default_factory=list)  # by UE: 1 + interference / noise


@dataclass(kw_only=True)
class Payloads(Message):
    """Live IP packets between the BS and a UE. No machine is given one, and so no trace has one."""

    type: Literal["payloads"] = "payloads"
    packets: Many[StrictBytes] = field(repr=False)


@dataclass(kw_only=True)
class Ping(Message):
    type: Literal["ping"] = "ping"
    frame: Count


@dataclass(kw_only=True)
class Pong(Message):
    type: Literal["pong"] = "pong"
    frame: Count


@dataclass(kw_only=True)
class Lost(Message):
    """BS → UE: the cell has gone on without you; join again."""

    type: Literal["lost"] = "lost"
    frame: Count


@dataclass(kw_only=True)
class Finish(Message):
    type: Literal["finish"] = "finish"
    frame: Count


# Only peers of versions 1 and 2 use these two, and only `common.releases` sees them.
@dataclass(kw_only=True)
class Transmit(Message):
    type: Literal["transmit"] = "transmit"
    frame: Count
    ue: Count
    ue_beam: Count
    bs_beam: Count
    power_w: Amount
    packets: Packets


@dataclass(kw_only=True)
class Delivered(Message):
    type: Literal["delivered"] = "delivered"
    frame: Count
    packets: Packets


WireMessage = (
    Hello | Refuse | Attach | Attached | Welcome | Scsi | Ready
    | Plan | Estimate | Advice | Busy | Planned
    | Sound | Measurement | Report | Transmit | Delivered | TransmitSlots | DeliveredSlots
    | Payloads | Ping | Pong | Lost | Finish
)  # fmt: skip
