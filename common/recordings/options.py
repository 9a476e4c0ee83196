"""The scenario tables that name a recording and say how to read it.

An option left out is worked out from the file, or asked for if the file does not settle it.
"""

from typing import Any, Literal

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


def _option(description: str, **limits: Any) -> Any:
    """Return the field of a key that may be left out."""
    return Field(default=None, description=description, **limits)


class RecordingFile(StrictModel):
    file: str = Field(min_length=1, description="path, relative to the scenario file")
    separator: Separator | None = _option("what separates the columns")
    decimal: DecimalMark | None = _option("the decimal mark")
    where: dict[str, str | int] | None = _option("read only the rows with these values, by column")


class PlayedFile(RecordingFile):
    """A recording that is played along the run."""

    start_s: float = Field(default=0.0, ge=0, description="where playing starts, in seconds")
    start_spread_s: float = Field(
        default=0.0, ge=0, le=1e6, description="each UE starts up to this many seconds later"
    )
    loop: bool = Field(default=False, description="play again from start_s at the end")
    time_column: str | int | None = _option("the column of times: its name, or its number from 1")
    time_unit: TimeUnit | None = _option("the unit of the time column")
    sample_rate_hz: float | None = _option("rows per second, in place of times", ge=0.01, le=1e6)
    recording: int | None = _option("which recording to read, from 1, if time starts again", ge=1)


class MotionFile(PlayedFile):
    up_axis: Axis | None = _option("the vertical axis")
    level: bool | None = _option("turn a leaning world upright, so that the ears are level")
    forward_axis: Axis | None = _option("the device's axis that points where the head faces")
    handedness: Handedness | None = _option("right if positive is counter-clockwise from above")
    kind: MotionKind | None = _option("what the columns hold")
    pose: str | None = _option("part of the column names of the pose to read", min_length=1)
    columns: list[str | int] | None = _option(
        "names, or numbers from 1: a quaternion's w, x, y, z, the x, y, z of a gyroscope or of"
        " Euler angles, a matrix row by row, or one yaw or yaw rate",
        min_length=1,
        max_length=9,
    )
    angle_unit: AngleUnit | None = _option("the unit of angles, or of a gyroscope's per second")
    euler_order: EulerOrder | None = _option("the order of turns about the device's x, y and z")
    remove_bias: bool | None = _option("subtract what a gyroscope reads at rest")
    position_columns: list[str | int] | None = _option(
        "the position's x, y, z: names, or numbers from 1; empty for no position", max_length=3
    )
    position_unit: LengthUnit | None = _option("the unit of the position")
    position_scale: float | None = _option("multiply positions by this", gt=0, le=1000)


class TrafficFile(PlayedFile):
    time_kind: TimeKind | None = _option("a timestamp, or the gap after or before its row")
    size_column: str | int | None = _option("the column of sizes: its name, or its number from 1")
    size_unit: SizeUnit | None = _option("the unit of the size column")
    deadline_ms: float | None = _option(
        "each row is a video frame that must arrive within this many ms", ge=0.1, le=10_000
    )


class ChannelFile(RecordingFile):
    tx: int | None = _option("Q-D: the base station's node number", ge=0)
    rx: int | None = _option("the UE's node in Q-D, or its receiver point in InSite", ge=0)
    tx_array: int | None = _option("Q-D: the base station's array, from 0", ge=0)
    rx_array: int | None = _option("Q-D: the UE's array, from 0", ge=0)
    tx_arrays: int | None = _option("Q-D's text: how many arrays the base station has", ge=1)
    rx_arrays: int | None = _option("Q-D's text: how many arrays the UE has", ge=1)
    step: int | None = _option("a ray tracer's time step, from 0", ge=0)
    step_ms: float | None = _option("in a room: the time between steps, in ms", ge=0.1, le=1e7)
    loop: bool | None = _option("in a room: play the steps again after the last")
    bs_heading_deg: float | None = _option(
        "the azimuth that the base station's array faces, counter-clockwise", ge=-360, le=360
    )
    ue_heading_deg: float | None = _option(
        "the azimuth that the UE's array faces at yaw 0, counter-clockwise", ge=-360, le=360
    )
    path_loss_db: float | None = _option("scale the paths to this total loss, in dB", ge=0, le=300)
    tx_power_dbm: float | None = _option(
        "InSite: the transmit power plus any antenna gains of the study, in dBm", ge=-100, le=100
    )
    max_paths: int = Field(
        default=MAX_CLUSTERS, ge=1, le=MAX_CLUSTERS, description="keep this many, strongest first"
    )
    rays: int | None = _option("rays that share each path's power", ge=1, le=MAX_RAYS)
    aoa_spread_deg: float | None = _option("each path's spread at the UE, in degrees", ge=0, le=180)
    aod_spread_deg: float | None = _option("each path's spread at the BS, in degrees", ge=0, le=180)
    columns: list[str | int] | None = _option(
        "CSV: the columns of AoA, AoD and power, by name or number", min_length=3, max_length=3
    )
    angles: Literal["boresight", "azimuth"] | None = _option(
        "CSV: clockwise from each array's boresight, or counter-clockwise azimuths"
    )
    angle_unit: AngleUnit | None = _option("CSV: the unit of the angles")
    power_unit: Literal["gain_db", "loss_db", "linear"] | None = _option("CSV: the power's unit")
