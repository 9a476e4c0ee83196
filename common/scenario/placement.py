"""Where the players of a room start."""

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.errors import InputError
from common.randomness import uniforms
from common.scenario.room import WALL_GAP_M, Room
from common.scenario.ue import UeTable

SPACING_M = 0.5
OBSTACLE_GAP_M = 0.25
# A player's candidates come in batches, as the first few nearly always hold a free place.
_BATCHES = (8, 100, 4000)


def placed(ues: list[UeTable], room: Room, seed: int) -> list[UeTable]:
    """Draw each range of positions, SPACING_M or more from all others as seen from above.

    A player takes the first of its own candidates that is clear of the fixed places and of the
    players before it, so adding players at the end moves none of these. One who roams keeps the
    ranges as its area.
    """
    taken = [[span[0] for span in ue.position_m[:2]] for ue in ues if ue.position_m and _fixed(ue)]
    drawn = []
    for ue in ues:
        if ue.position_m is None:
            drawn.append(ue)
            continue
        place = _free_place(ue, room, [] if _fixed(ue) else taken, seed)
        if not _fixed(ue):
            taken.append(place[:2])
        keys: dict[str, object] = {"position_m": [[at, at] for at in place]}
        if ue.roam and not ue.roam.area_m:
            keys["roam"] = ue.roam.model_copy(update={"area_m": ue.position_m[:2]})
        drawn.append(ue.model_copy(update=keys))
    return drawn


def to_obstacles_m(places_m: FloatArray, boxes_m: FloatArray) -> FloatArray:
    """[places, obstacles, x or y]: from [places, 2] to the nearest point of each footprint."""
    nearest_m = np.clip(places_m[:, None], boxes_m[:, :2, 0], boxes_m[:, :2, 1])
    return np.asarray(nearest_m - places_m[:, None])


def clear_of_obstacles(places_m: FloatArray, boxes_m: FloatArray) -> BoolArray:
    """Whether a player has room to stand at each of these places [places, 2]."""
    gaps_m = np.linalg.norm(to_obstacles_m(places_m, boxes_m), axis=2)
    return np.asarray((gaps_m >= OBSTACLE_GAP_M).all(axis=1))


def _fixed(ue: UeTable) -> bool:
    return all(low == high for low, high in (ue.position_m or [])[:2])


def _free_place(ue: UeTable, room: Room, taken: list[list[float]], seed: int) -> list[float]:
    spans = np.array(ue.position_m).T
    inner = np.clip(spans, WALL_GAP_M, np.array(room.size_m) - WALL_GAP_M)
    low, high = np.where(spans[0] == spans[1], spans, inner)
    for batch, size in enumerate(_BATCHES):
        places = low + (high - low) * uniforms(seed, "position_m", ue.name, batch, (size, 3))
        gaps_m = np.linalg.norm(places[:, None, :2] - np.reshape(taken, (-1, 2)), axis=2)
        is_clear = clear_of_obstacles(places[:, :2], room.obstacle_boxes_m) | _fixed(ue)
        for free in np.flatnonzero((gaps_m >= SPACING_M).all(axis=1) & is_clear):
            return [float(at) for at in places[free]]
    if not is_clear.any():
        raise InputError(
            f"The obstacles leave no floor for {ue.name}: no place in its position_m is"
            f" {OBSTACLE_GAP_M:g} m from them all. Widen the ranges, or check room.obstacle."
        )
    obstacles = ", and clear of the obstacles" if room.obstacle else ""
    raise InputError(
        f"The players do not fit: after {len(taken)} of them, {ue.name} finds no place in its"
        f" position_m that is {SPACING_M:g} m from all others{obstacles}. Lower the count, or"
        " widen the ranges."
    )
