"""The tables of a scenario in a room. Lengths are in metres, and z is up."""

from collections import Counter
from itertools import count
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from common.arrays import FloatArray
from common.strict import StrictModel

MAX_PANELS = 8
MAX_UE_BEAMS = 512
# Every body can block every other player's paths, so the work grows with the square of this.
MAX_PLAYERS = 100
MAX_SIDE_M = 1000
MAX_ACCESS_POINTS = 16
MAX_OBSTACLES = 100
# No UE comes nearer than this to a wall, the floor or the ceiling.
WALL_GAP_M = 0.1

MaterialName = Literal["concrete", "plasterboard", "wood", "glass", "ceiling_board", "metal"]


class Material(NamedTuple):
    """From ITU-R P.2040, table 3. At f GHz the conductivity is `conductivity_s_m`·f^`exponent`."""

    permittivity: float
    conductivity_s_m: float
    exponent: float
    lowest_ghz: float
    highest_ghz: float


MATERIALS: dict[MaterialName, Material] = {
    "concrete": Material(5.24, 0.0462, 0.7822, 1, 100),
    "plasterboard": Material(2.73, 0.0085, 0.9395, 1, 100),
    "wood": Material(1.99, 0.0047, 1.0718, 0.001, 100),
    "glass": Material(6.31, 0.0036, 1.3394, 0.1, 100),
    "ceiling_board": Material(1.48, 0.0011, 1.075, 1, 100),
    "metal": Material(1, 1e7, 0, 1, 100),
}


class Panel(StrictModel):
    """A planar array, with a beam for each element. Its angles turn it on the UE."""

    rows: int = Field(4, ge=1, le=16, description="rows of elements")
    columns: int = Field(4, ge=1, le=32, description="columns of elements")
    yaw_deg: float = Field(0.0, ge=-360, le=360, description="yaw in degrees, counter-clockwise")
    pitch_deg: float = Field(0.0, ge=-180, le=180, description="pitch in degrees, downwards")
    roll_deg: float = Field(0.0, ge=-180, le=180, description="roll in degrees")

    @property
    def beams(self) -> int:
        return self.rows * self.columns


class AccessPoint(Panel):
    """The one access point: a panel and where it hangs. Its yaw counts from the room's +x."""

    columns: int = Field(8, ge=1, le=32, description="columns of elements")
    position_m: list[float] = Field(min_length=3, max_length=3, description="[x, y, z] in metres")


_Name = Annotated[
    str,
    Field(
        pattern=r"^$|^\w[\w .-]*$",
        max_length=48,
        description="a name of up to 48 letters, digits, spaces, _, . and -",
        exclude_if=lambda name: not name,
    ),
]


class AccessPointTable(AccessPoint):
    """One of several access points, in place of `room.bs`.

    If left out, the names are `ap1`, `ap2` and so on, and each has a channel of its own.
    """

    name: _Name = ""
    channel: int | None = Field(None, ge=1, le=1000, description="the number of its channel")


class Obstacle(StrictModel):
    """An opaque box that stands on the floor. Without `height_m`, it reaches the ceiling."""

    name: _Name = ""
    x_m: list[float] = Field(min_length=2, max_length=2, description="[from, to] in metres")
    y_m: list[float] = Field(min_length=2, max_length=2, description="[from, to] in metres")
    height_m: float | None = Field(None, gt=0, description="its height in metres")
    material: MaterialName = Field("concrete", description="its faces' material")

    @model_validator(mode="after")
    def _has_a_footprint(self) -> Self:
        for key, (low, high) in (("x_m", self.x_m), ("y_m", self.y_m)):
            if high - low < 0.001:
                raise ValueError(f"{key} = [{low:g}, {high:g}] must rise by 0.001 m or more")
        return self


class Room(StrictModel):
    """A box from the origin to `size_m`, with z up. A UE is never sent this table.

    The carrier must be one for which Yawcast has the materials' constants: 1 to 100 GHz suits all.
    `rician_k_db = -100` gives Rayleigh fading, and `coherence_ms = 0` renews it in every frame.
    """

    size_m: list[Annotated[float, Field(ge=1, le=MAX_SIDE_M)]] = Field(
        min_length=3,
        max_length=3,
        description=f"[length, width, height], each from 1 to {MAX_SIDE_M:,} metres",
    )
    carrier_ghz: float = Field(60.0, gt=0, description="carrier frequency in GHz")
    walls: MaterialName = Field("plasterboard", description="the walls' material")
    floor: MaterialName = Field("concrete", description="the floor's material")
    ceiling: MaterialName = Field("ceiling_board", description="the ceiling's material")
    reflections: int = Field(2, ge=0, le=3, description="the most reflections on a path")
    rician_k_db: float = Field(10.0, ge=-100, le=100, description="the fading's K factor in dB")
    blockage: bool = Field(True, description="true if players' bodies block paths")
    renew_ms: float = Field(
        5.0, ge=0.1, le=1000, description="ms from one renewal of the geometry to the next"
    )
    coherence_ms: float = Field(
        0.0, ge=0, le=10_000, description="ms in which the fading's scattered part is renewed"
    )
    association: Literal["balanced", "strongest"] = Field(
        "balanced", description="how a UE's access point is chosen"
    )
    handover_ms: float = Field(
        0.0, ge=0, le=10_000, description="ms for which a UE that moves is not served"
    )
    bs: AccessPoint | None = Field(
        None, description="a table such as { position_m = [0.1, 4, 2.8] }"
    )
    ap: list[AccessPointTable] | None = Field(
        None,
        min_length=1,
        max_length=MAX_ACCESS_POINTS,
        description=f"from 1 to {MAX_ACCESS_POINTS} [[room.ap]] tables",
    )
    obstacle: list[Obstacle] | None = Field(
        None,
        max_length=MAX_OBSTACLES,
        description=f"up to {MAX_OBSTACLES} [[room.obstacle]] tables",
    )

    @property
    def access_points(self) -> list[AccessPointTable]:
        """Each with a name and a channel. `bs` is the case of one."""
        tables = [AccessPointTable(**dict(self.bs))] if self.bs else self.ap or []
        taken = {table.channel for table in tables}
        free = (channel for channel in count(1) if channel not in taken)
        return [
            one.model_copy(
                update={"name": one.name or f"ap{n}", "channel": one.channel or next(free)}
            )
            for n, one in enumerate(tables, 1)
        ]

    @property
    def obstacles(self) -> list[Obstacle]:
        """Each with a name and a height."""
        return [
            one.model_copy(
                update={
                    "name": one.name or f"obstacle{n}",
                    "height_m": one.height_m or self.size_m[2],
                }
            )
            for n, one in enumerate(self.obstacle or (), 1)
        ]

    @property
    def obstacle_boxes_m(self) -> FloatArray:
        """[obstacles, x y or z, low or high]. A box runs on into any surface that it touches."""
        spans = [
            (one.x_m, one.y_m, (0, one.height_m or self.size_m[2])) for one in self.obstacle or ()
        ]
        boxes_m = np.array(spans, dtype=float).reshape(-1, 3, 2)
        boxes_m[..., 0] -= boxes_m[..., 0] <= 0
        boxes_m[..., 1] += boxes_m[..., 1] >= self.size_m
        return boxes_m

    def obstacle_at(self, place_m: list[float], margin_m: float = 0.0) -> str | None:
        """Return the name of an obstacle that this [x, y, z] is in, or within `margin_m` of."""
        low_m, high_m = self.obstacle_boxes_m.transpose(2, 0, 1)
        is_inside = ((low_m - margin_m < place_m) & (place_m < high_m + margin_m)).all(axis=1)
        return self.obstacles[is_inside.argmax()].name if is_inside.any() else None

    def check_inside(self, key: str, spans: list[list[float]]) -> None:
        """`spans` has a [low, high] for each axis."""
        for axis, (low, high), side_m in zip("xyz", spans, self.size_m, strict=True):
            if low < 0 or high > side_m:
                raise ValueError(
                    f"{key} is outside the room: {axis} reaches {low if low < 0 else high:g} m,"
                    f" and room.size_m allows 0 to {side_m:g} m"
                )

    @model_validator(mode="before")
    @classmethod
    def _has_one_kind_of_access_point(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and (keys.get("bs") is None) == (keys.get("ap") is None):
            raise ValueError(
                "give either room.bs or [[room.ap]] tables, each with a position_m = [x, y, z]. To"
                " change one of those tables, name it by its number, as in room.ap.1.pitch_deg"
            )
        return keys

    @model_validator(mode="after")
    def _parts_have_their_places(self) -> Self:
        for number, one in enumerate(self.obstacle or (), 1):
            self.check_inside(f"obstacle.{number}", [one.x_m, one.y_m, [0, one.height_m or 0]])
        for number, ap in enumerate(self.access_points, 1):
            key = "bs.position_m" if self.bs else f"ap.{number}.position_m"
            self.check_inside(key, [[at, at] for at in ap.position_m])
            if name := self.obstacle_at(ap.position_m):
                raise ValueError(
                    f"{key} is inside the obstacle {name}. Move it out, or onto a face"
                )
        for kind, parts in (("access points", self.access_points), ("obstacles", self.obstacles)):
            for name, uses in Counter(part.name.casefold() for part in parts).items():
                if uses > 1:
                    raise ValueError(f"{uses} {kind} are named {name!r}; give each its own name")
        return self

    @model_validator(mode="after")
    def _materials_suit_the_carrier(self) -> Self:
        for name in (self.walls, self.floor, self.ceiling, *(o.material for o in self.obstacles)):
            *_, lowest, highest = MATERIALS[name]
            if not lowest <= self.carrier_ghz <= highest:
                raise ValueError(
                    f"carrier_ghz = {self.carrier_ghz:g} is outside the range of {name}: Yawcast"
                    f" has its constants only from {lowest:g} to {highest:g} GHz"
                )
        return self
