"""The tables of a scenario in a room. Lengths are in metres, and z is up."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from common.strict import StrictModel

MAX_PANELS = 8
MAX_UE_BEAMS = 512
# Every body can block every other player's paths, so the work grows with the square of this.
MAX_PLAYERS = 100
MAX_SIDE_M = 1000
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
    """A planar array. Its angles turn it on the UE, or in the room for the BS's."""

    rows: int = Field(4, ge=1, le=16, description="rows of elements")
    columns: int = Field(4, ge=1, le=32, description="columns of elements")
    yaw_deg: float = Field(0.0, ge=-360, le=360, description="yaw in degrees, counter-clockwise")
    pitch_deg: float = Field(0.0, ge=-180, le=180, description="pitch in degrees, downwards")
    roll_deg: float = Field(0.0, ge=-180, le=180, description="roll in degrees")

    @property
    def beams(self) -> int:
        return self.rows * self.columns


class AccessPoint(Panel):
    """The BS's one panel, and where it hangs."""

    columns: int = Field(8, ge=1, le=32, description="columns of elements")
    position_m: list[float] = Field(min_length=3, max_length=3, description="[x, y, z] in metres")


class Room(StrictModel):
    """A box from the origin to `size_m`. A UE is never sent this table."""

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
    association: Literal["balanced", "strongest"] = Field(
        "balanced", description="how a UE's access point is chosen"
    )
    handover_ms: float = Field(
        0.0, ge=0, le=10_000, description="ms for which a UE that changes access point is unserved"
    )
    bs: AccessPoint = Field(description="a table such as { position_m = [0.1, 4, 2.8] }")

    @property
    def access_points(self) -> list[AccessPoint]:
        return [self.bs]

    @property
    def access_point_names(self) -> list[str]:
        return ["ap1"]

    def check_inside(self, key: str, spans: list[list[float]]) -> None:
        """`spans` has a [low, high] for each axis."""
        for axis, (low, high), side_m in zip("xyz", spans, self.size_m, strict=True):
            if low < 0 or high > side_m:
                raise ValueError(
                    f"{key} is outside the room: {axis} reaches {low if low < 0 else high:g} m,"
                    f" and room.size_m allows 0 to {side_m:g} m"
                )

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        self.check_inside("bs.position_m", [[at, at] for at in self.bs.position_m])
        for name in (self.walls, self.floor, self.ceiling):
            *_, lowest, highest = MATERIALS[name]
            if not lowest <= self.carrier_ghz <= highest:
                raise ValueError(
                    f"carrier_ghz = {self.carrier_ghz:g} is outside the range of {name}, which"
                    f" ITU-R P.2040 gives from {lowest:g} to {highest:g} GHz"
                )
        return self
