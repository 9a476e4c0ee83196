"""A scenario's `[[ue]]` table. A number there may be a [low, high] range, drawn from the seed."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from common.cluster import MAX_CLUSTERS, MAX_RAYS
from common.names import check_ue_name
from common.recordings.options import ChannelFile, MotionFile, TrafficFile
from common.scenario.cell import MAX_PACKETS
from common.scenario.room import MAX_PANELS, MAX_SIDE_M, Panel
from common.strict import StrictModel

MAX_UES = 2000
# The keys of one group stand in place of each other.
ALTERNATIVES = (
    ("angular_velocity_rad_s", "motion", "head"),
    ("arrival_rate", "traffic", "video", "xr", "live"),
    ("clusters", "channel"),
)
FILE_KEYS = ("motion", "traffic", "channel")
ROOM_KEYS = ("position_m", "yaw_deg", "pitch_deg", "roll_deg", "panels", "roam")
DEFAULT_ARRIVAL_RATE = 4.0


def _span(low: float, high: float) -> AfterValidator:
    def check(span: list[float]) -> list[float]:
        if len(span) != 2 or not low <= span[0] <= span[1] <= high:
            raise ValueError("")
        return span

    return AfterValidator(check)


def _about(meaning: str, low: float, high: float) -> Any:
    return Field(description=f"{meaning}, from {low:,g} to {high:,g}, or a [low, high] range")


_WIDEN = BeforeValidator(lambda value: value if isinstance(value, list) else [value, value])
_NARROW = PlainSerializer(lambda span: span[0] if span[0] == span[1] else span)
Span = Annotated[list[float], _WIDEN, _NARROW]
WholeSpan = Annotated[list[int], _WIDEN, _NARROW]
_Angle = Annotated[Span, _span(-360, 360)]
_Spread = Annotated[Span, _span(0, 180)]
_Tilt = Annotated[Span, _span(-180, 180)]
# The room says whether a place is inside it.
_Coordinate = Annotated[Span, _span(-1000 * MAX_SIDE_M, 1000 * MAX_SIDE_M)]


class ClusterTable(StrictModel):
    """In the plane: rays that leave and arrive about two mean angles.

    Angles are clockwise from the boresight, so turning left adds to `aoa_deg`. A spread is the
    standard deviation of the rays' angles.
    """

    aoa_deg: Annotated[_Angle, _about("mean angle of arrival in degrees", -360, 360)]
    aod_deg: Annotated[_Angle, _about("mean angle of departure in degrees", -360, 360)]
    ray_variance: Annotated[Span, _span(0, 1), _about("mean power gain of a ray, linear", 0, 1)]
    rays: int = Field(20, ge=1, le=MAX_RAYS, description="rays in the cluster")
    aoa_spread_deg: Annotated[_Spread, _about("arrival spread in degrees", 0, 180)] = [5.0, 5.0]
    aod_spread_deg: Annotated[_Spread, _about("departure spread in degrees", 0, 180)] = [5.0, 5.0]


class Head(StrictModel):
    """Synthetic head motion: smooth turns of Laplacian size, with pauses.

    The defaults give a mean of 31°/s, like recorded heads. In a room the head also nods, by 14° if
    that is left out, and the player walks, at 0.17 m/s.
    """

    mean_turn_deg: float = Field(30.0, ge=0, le=360, description="mean size of a turn in degrees")
    turn_every_s: float = Field(1.0, ge=0.1, le=60, description="seconds from turn to turn")
    nod_deg: float | None = Field(
        None, ge=0, le=30, description="standard deviation of the pitch in degrees"
    )
    walk_m_s: float | None = Field(None, ge=0, le=2, description="mean walking speed in m/s")


class Roam(StrictModel):
    """A walk from one random point of an area to the next, round the other players.

    Without `area_m`, the area is the ranges of `position_m`.
    """

    speed_m_s: float = Field(0.5, ge=0.01, le=2, description="walking speed in m/s")
    area_m: list[_Coordinate] | None = Field(
        None, min_length=2, max_length=2, description="[x, y] in metres, each a [low, high] range"
    )


class Video(StrictModel):
    """Synthetic video with no deadline: a burst of lognormal size for each video frame.

    Its last bytes, short of a whole packet, wait for the next burst. So its packet delay is not a
    video frame's latency; `xr` gives that.
    """

    rate_mbps: float = Field(80.0, ge=0, le=100_000, description="mean rate in Mb/s")
    fps: float = Field(60.0, ge=1, le=1000, description="video frames a second")
    size_spread: float = Field(
        0.2, ge=0, le=2, description="standard deviation of a video frame's size over its mean"
    )


class Xr(StrictModel):
    """XR video, as in 3GPP TR 38.838: what is left of a video frame at its deadline is dropped.

    Its size is Gaussian, with a standard deviation of 10.5% of the mean, cut at ±50%. Its time has
    a jitter of 2 ms, cut at ±4 ms.
    """

    rate_mbps: float = Field(150.0, ge=0.001, le=100_000, description="mean rate in Mb/s")
    fps: float = Field(90.0, ge=1, le=1000, description="video frames a second")
    deadline_ms: float = Field(
        10.0, ge=0.1, le=10_000, description="ms in which a video frame must be delivered"
    )


_Node = Annotated[int, Field(ge=0)]


class UeChannel(ChannelFile):
    """A channel file. In a room it may hold a link from each access point."""

    tx: _Node | list[_Node] | None = Field(  # type: ignore[assignment]
        None, description="Q-D: the base station's node number, or a list of each access point's"
    )

    @property
    def links(self) -> list[ChannelFile]:
        nodes = self.tx if isinstance(self.tx, list) else [self.tx]
        return [self.model_copy(update={"tx": node}) for node in nodes]


class Live(StrictModel):
    """Real IP packets, through `yawcast shell` or `--tun`."""

    deadline_ms: float | None = Field(
        None, ge=0.1, le=10_000, description="ms after which a frame's packets are discarded"
    )
    uplink_ms: float = Field(2.0, ge=0, le=1000, description="the uplink's fixed delay in ms")


class UeTable(StrictModel):
    """One UE, or `count` of them, named NAME1, NAME2 and so on.

    It has one kind of motion (`angular_velocity_rad_s`, `head` or `motion`), and one of traffic
    (`arrival_rate`, `video`, `xr`, `live` or `traffic`). With none, it is still, and gets a Poisson
    4 packets a frame. In the plane it needs `clusters` or a `channel`. In a room it needs
    `position_m`, and has one panel that faces forwards unless it lists `panels`. Yaw is
    counter-clockwise, from +x in a room. A range is drawn uniformly for each UE from the seed.

    A name has up to 48 letters, combining marks, digits, `_`, `.` and `-`, and is not `bs` or
    `emulator`. No two may differ only in letter case or Unicode normalisation.
    """

    name: Annotated[str, AfterValidator(check_ue_name)] = Field(description="the UE's name")
    count: int | None = Field(None, ge=1, le=MAX_UES, description="UEs made from this table")
    initial_queue: Annotated[
        WholeSpan, _span(0, MAX_PACKETS), _about("whole packets queued at first", 0, MAX_PACKETS)
    ] = [0, 0]
    arrival_rate: Annotated[
        Annotated[Span, _span(0, MAX_PACKETS)] | None, _about("packets a frame", 0, MAX_PACKETS)
    ] = None
    angular_velocity_rad_s: Annotated[
        Annotated[Span, _span(-100, 100)] | None, _about("yaw rate in rad/s", -100, 100)
    ] = None
    clusters: list[ClusterTable] | None = Field(
        None, max_length=MAX_CLUSTERS, description=f"a list of up to {MAX_CLUSTERS:,} clusters"
    )
    motion: MotionFile | None = Field(None, description='a table such as { file = "head.csv" }')
    head: Head | None = Field(None, description="a table such as { mean_turn_deg = 30 }")
    traffic: TrafficFile | None = Field(None, description='a table such as { file = "net.csv" }')
    video: Video | None = Field(None, description="a table such as { rate_mbps = 80 }")
    xr: Xr | None = Field(None, description="a table such as { rate_mbps = 150, fps = 90 }")
    live: Live | None = Field(None, description="a table such as { uplink_ms = 2 }")
    channel: UeChannel | None = Field(None, description='a table such as { file = "room.csv" }')
    position_m: list[_Coordinate] | None = Field(
        None,
        min_length=3,
        max_length=3,
        description="[x, y, z] in metres, each a number or a [low, high] range",
    )
    yaw_deg: Annotated[_Angle | None, _about("yaw at first in degrees", -360, 360)] = None
    pitch_deg: Annotated[_Tilt | None, _about("pitch in degrees, downwards", -180, 180)] = None
    roll_deg: Annotated[_Tilt | None, _about("roll in degrees", -180, 180)] = None
    panels: list[Panel] | None = Field(
        None,
        min_length=1,
        max_length=MAX_PANELS,
        description=f"a list of 1 to {MAX_PANELS} tables such as {{ rows = 4, columns = 4 }}",
    )
    roam: Roam | None = Field(None, description="a table such as { speed_m_s = 0.5 }")

    @property
    def deadline_ms(self) -> float | None:
        """The deadline of its video frames, or None if its traffic has none."""
        timed = self.xr or self.traffic or self.live
        return timed.deadline_ms if timed else None

    @property
    def worn_panels(self) -> list[Panel]:
        """In a room. Without `panels`, a UE has one that faces forwards."""
        return self.panels or [Panel()]

    @property
    def beams(self) -> int:
        """In a room."""
        return sum(panel.beams for panel in self.worn_panels)

    @property
    def names(self) -> list[str]:
        if self.count is None:
            return [self.name]
        return [f"{self.name}{number}" for number in range(1, self.count + 1)]

    @model_validator(mode="after")
    def _one_of_each_kind(self) -> Self:
        for keys in ALTERNATIVES:
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} stand in place of each other; keep one")
        return self
