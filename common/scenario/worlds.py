"""Which keys belong to which world. A key that would have no effect is refused."""

from common.names import listing
from common.scenario.cell import Cell, Tracking
from common.scenario.room import MAX_PLAYERS, MAX_UE_BEAMS, Room
from common.scenario.ue import ROOM_KEYS, Roam, UeTable

# It bounds the table of beam gains, and allows the largest cell that has one access point.
MAX_LINK_BEAMS = 2 * MAX_PLAYERS * MAX_UE_BEAMS
# The keys of the plane, each with what stands for it in a room.
PLANE_RADIO_KEYS = {
    "bs_antennas": "Set room.bs.rows and room.bs.columns",
    "ue_antennas": "Set each UE's panels",
    "bs_fov_deg": "The panel's element pattern takes its place; remove it",
    "ue_fov_deg": "The panels' element pattern takes its place; remove it",
    "array_gain": "A panel always has its gain; remove it",
}
_PLANE_UE_KEYS = {
    "clusters": "Paths come from the walls, or from a ray tracer's file in `channel`; remove it",
    "channel.bs_heading_deg": "Set room.bs.yaw_deg",
    "channel.ue_heading_deg": "Set the UE's yaw_deg",
    "channel.rays": "Each path is one ray; remove it",
    "channel.aoa_spread_deg": "Each path is one ray; remove it",
    "channel.aod_spread_deg": "Each path is one ray; remove it",
}
_ROOM_UE_KEYS = (*ROOM_KEYS, "head.walk_m_s", "head.nod_deg", "channel.step_ms", "channel.loop")


def check_plane(cell: Cell, tables: list[UeTable]) -> None:
    found = [f"ue.{ue.name}.{key}" for ue in tables for key in _ROOM_UE_KEYS if _has(ue, key)]
    if cell.tracking.beams in ("swept", "learned"):
        found.append(f'tracking.beams = "{cell.tracking.beams}"')
    if cell.tracking.sweep_ms != Tracking.model_fields["sweep_ms"].default:
        found.append("tracking.sweep_ms")
    if found:
        raise ValueError(
            f"{found[0]} needs a room, and this scenario is in the plane. Remove it, or add a"
            " [room] table, as `yawcast scenario arena` shows"
        )
    for ue in tables:
        if ue.clusters is None and ue.channel is None:
            raise ValueError(f"ue.{ue.name}: a UE needs clusters or a channel file")
        if ue.channel and isinstance(ue.channel.tx, list):
            raise ValueError(f"ue.{ue.name}.channel.tx is a list, and the plane has only one BS")


def check_room(room: Room, cell: Cell, tables: list[UeTable]) -> None:
    given = cell.radio.model_fields_set
    found = {f"radio.{key}": cure for key, cure in PLANE_RADIO_KEYS.items() if key in given}
    for ue in tables:
        found |= {f"ue.{ue.name}.{k}": cure for k, cure in _PLANE_UE_KEYS.items() if _has(ue, k)}
    for key, cure in found.items():
        raise ValueError(f"{key} is a key of the plane, and this scenario is in a room. {cure}")
    if (players := sum(ue.count or 1 for ue in tables)) > MAX_PLAYERS:
        raise ValueError(f"{players:,} UEs are past a room's limit of {MAX_PLAYERS}")
    for ue in tables:
        if ue.position_m:
            room.check_inside(f"ue.{ue.name}.position_m", ue.position_m)
        elif not ue.channel:
            raise ValueError(f"ue.{ue.name}: a UE in a room needs position_m = [x, y, z]")
        _check_clear_of_obstacles(room, ue)
        if ue.channel and len(ue.channel.links) != len(room.access_points):
            raise ValueError(
                f"ue.{ue.name}.channel.tx must list a node of the file for each of the"
                f" {len(room.access_points)} access point(s), in their order"
            )
        if ue.roam:
            _check_roam(room, ue, ue.roam)
        if ue.beams > MAX_UE_BEAMS:
            raise ValueError(
                f"ue.{ue.name}.panels have {ue.beams:,} elements, past the limit of {MAX_UE_BEAMS}"
            )
    _check_access_points(room, cell, players, max(ue.beams for ue in tables))


def _check_access_points(room: Room, cell: Cell, players: int, ue_beams: int) -> None:
    aps = room.access_points
    beams = players * sum(ap.beams + ue_beams for ap in aps)
    if beams > MAX_LINK_BEAMS:
        raise ValueError(
            f"The beams at both ends of every link, from an access point to a UE, number {beams:,},"
            f" past the limit of {MAX_LINK_BEAMS:,}. Use fewer or smaller panels"
        )
    for ap in aps:
        sharing = [other.name for other in aps if other.channel == ap.channel]
        if len(sharing) > 1 and cell.radio.link == "ideal":
            raise ValueError(
                f"{listing(sharing)} share channel {ap.channel}, and the ideal link knows no"
                ' interference. Set radio.link to "nr" or "802.11ad", or give each its own channel'
            )


def _check_clear_of_obstacles(room: Room, ue: UeTable) -> None:
    """Of a fixed place. One who does not walk may stand above a low obstacle."""
    if ue.position_m and all(low == high for low, high in ue.position_m[:2]):
        x_m, y_m, z_m = (low for low, _ in ue.position_m)
        if name := room.obstacle_at([x_m, y_m, 0 if ue.roam else z_m], margin_m=1e-6):
            raise ValueError(f"ue.{ue.name}.position_m is inside the obstacle {name}. Move it out")


def _check_roam(room: Room, ue: UeTable, roam: Roam) -> None:
    key = f"ue.{ue.name}"
    if not ue.position_m:
        raise ValueError(f"{key}.roam needs position_m, to say where the player walks")
    if ue.head and ue.head.walk_m_s is not None:
        raise ValueError(f"{key}.head.walk_m_s has no effect beside roam. Set roam.speed_m_s")
    area_m = roam.area_m or ue.position_m[:2]
    room.check_inside(f"{key}.roam.area_m", [*area_m, ue.position_m[2]])
    if all(low == high for low, high in area_m):
        raise ValueError(
            f"{key}.roam has nowhere to walk. Give position_m ranges of x and y, as in"
            " [[1, 9], [1, 5], 1.6], or set roam.area_m"
        )
    for start, area in zip(ue.position_m, area_m, strict=False):
        if start[0] < area[0] or start[1] > area[1]:
            raise ValueError(f"{key}.position_m must lie within its roam.area_m, {area_m}")


def _has(ue: UeTable, key: str) -> bool:
    value: object = ue
    for step in key.split("."):
        value = getattr(value, step, None)
    return value is not None
