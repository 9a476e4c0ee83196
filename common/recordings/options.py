"""The scenario tables that name a recording and say how to read it.

An option left out is worked out from the file, or asked for if the file does not settle it.
"""

from typing import Literal

from pydantic import Field

from common.cluster import MAX_CLUSTERS, MAX_RAYS
from common.strict import StrictModel

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
AngleUnit = Literal["deg", "rad"]
DecimalMark = Literal[".", ","]
EulerOrder = Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"]
Handedness = Literal["right", "left"]
LengthUnit = Literal["m", "cm", "mm"]
MotionKind = Literal["quaternion", "yaw", "gyroscope", "matrix", "euler"]
Separator = Literal["semicolon", "tab", "bar", "comma", "space"]
SizeUnit = Literal["bytes", "kB", "MB", "KiB", "MiB", "bits", "kbit", "Mbit"]
TimeKind = Literal["timestamp", "gap-after", "gap-before"]
TimeUnit = Literal["s", "ms", "100us", "us", "100ns", "ns"]


class RecordingFile(StrictModel):
    file: str = Field(min_length=1, description="path, relative to the scenario file")
    separator: Separator | None = Field(default=None, description="what separates the columns")
    decimal: DecimalMark | None = Field(default=None, description="the decimal mark")
    where: dict[str, str | int] | None = Field(
        default=None, description="read only the rows that hold these values, by column"
    )


class PlayedFile(RecordingFile):
    """A recording that is played along the run."""

    start_s: float = Field(default=0.0, ge=0, description="where playing starts, in seconds")
    start_spread_s: float = Field(
        default=0.0,
        ge=0,
        le=1e6,
        description="each UE starts up to this many seconds after start_s",
    )
    loop: bool = Field(default=False, description="play again from start_s at the end")
    time_column: str | int | None = Field(
        default=None, description="the column of times: its name, or its number from 1"
    )
    time_unit: TimeUnit | None = Field(default=None, description="the unit of the time column")
    recording: int | None = Field(
        default=None, ge=1, description="which recording to read, from 1, if time starts again"
    )


class MotionFile(PlayedFile):
    up_axis: Axis | None = Field(default=None, description="the vertical axis")
    forward_axis: Axis | None = Field(
        default=None, description="the device's axis that points where the head faces"
    )
    handedness: Handedness | None = Field(
        default=None, description="right if a positive turn is counter-clockwise from above"
    )
    kind: MotionKind | None = Field(default=None, description="what the columns hold")
    pose: str | None = Field(
        default=None, min_length=1, description="part of the column names of the pose to read"
    )
    columns: list[str | int] | None = Field(
        default=None,
        min_length=1,
        max_length=9,
        description="names, or numbers from 1: a quaternion's w, x, y, z, the x, y, z of a"
        " gyroscope or of Euler angles, a matrix row by row, or one yaw or yaw rate",
    )
    angle_unit: AngleUnit | None = Field(
        default=None, description="the unit of angles, or of a gyroscope's angle per second"
    )
    sample_rate_hz: float | None = Field(
        default=None, ge=0.01, le=1e6, description="rows per second, in place of a time column"
    )
    euler_order: EulerOrder | None = Field(
        default=None,
        description="the order of turns about the device's own axes, for x, y, z angles",
    )
    remove_bias: bool | None = Field(
        default=None, description="subtract what a gyroscope reads at rest"
    )
    position_columns: list[str | int] | None = Field(
        default=None,
        max_length=3,
        description="the position's x, y, z: names, or numbers from 1; empty for no position",
    )
    position_unit: LengthUnit | None = Field(default=None, description="the unit of the position")
    position_scale: float | None = Field(
        default=None, gt=0, le=1000, description="multiply positions by this, as for a scaled scene"
    )


class TrafficFile(PlayedFile):
    time_kind: TimeKind | None = Field(
        default=None, description="whether a time is a timestamp or the gap after or before its row"
    )
    size_column: str | int | None = Field(
        default=None, description="the column of sizes: its name, or its number from 1"
    )
    size_unit: SizeUnit | None = Field(default=None, description="the unit of the size column")
    deadline_ms: float | None = Field(
        default=None,
        ge=0.1,
        le=10_000,
        description="each row is then a video frame that must arrive within this many milliseconds",
    )


class ChannelFile(RecordingFile):
    tx: int | None = Field(default=None, ge=0, description="Q-D: the base station's node number")
    rx: int | None = Field(
        default=None, ge=0, description="the UE's node in Q-D, or its receiver point in InSite"
    )
    tx_array: int | None = Field(default=None, ge=0, description="Q-D: the link's PAA_TX")
    rx_array: int | None = Field(default=None, ge=0, description="Q-D: the link's PAA_RX")
    step: int | None = Field(default=None, ge=0, description="a ray tracer's time step, from 0")
    step_ms: float | None = Field(
        default=None,
        ge=0.1,
        le=1e7,
        description="in a room: the time from one step to the next, in ms",
    )
    loop: bool | None = Field(
        default=None, description="in a room: play the steps again after the last"
    )
    bs_heading_deg: float | None = Field(
        default=None,
        ge=-360,
        le=360,
        description="the azimuth that the base station's array faces, in degrees counter-clockwise",
    )
    ue_heading_deg: float | None = Field(
        default=None,
        ge=-360,
        le=360,
        description="the azimuth that the UE's array faces at yaw 0, in degrees counter-clockwise",
    )
    path_loss_db: float | None = Field(
        default=None, ge=0, le=300, description="scale the paths to this total loss, in dB"
    )
    tx_power_dbm: float | None = Field(
        default=None,
        ge=-100,
        le=100,
        description="InSite: the transmit power plus any antenna gains of the study, in dBm",
    )
    max_paths: int = Field(
        default=MAX_CLUSTERS, ge=1, le=MAX_CLUSTERS, description="keep this many, strongest first"
    )
    rays: int | None = Field(
        default=None, ge=1, le=MAX_RAYS, description="rays that share each path's power"
    )
    aoa_spread_deg: float | None = Field(
        default=None, ge=0, le=180, description="spread of each path at the UE, in degrees"
    )
    aod_spread_deg: float | None = Field(
        default=None,
        ge=0,
        le=180,
        description="spread of each path at the base station, in degrees",
    )
    columns: list[str | int] | None = Field(
        default=None,
        min_length=3,
        max_length=3,
        description="CSV: the columns of AoA, AoD and power, by name or by number from 1",
    )
    angles: Literal["boresight", "azimuth"] | None = Field(
        default=None,
        description="CSV: clockwise from each array's boresight, or counter-clockwise azimuths",
    )
    angle_unit: AngleUnit | None = Field(default=None, description="CSV: the unit of the angles")
    power_unit: Literal["gain_db", "loss_db", "linear"] | None = Field(
        default=None, description="CSV: what the power column holds"
    )
