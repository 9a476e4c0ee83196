"""Where an access point could hang: the usual places, or those that the user lists."""

import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from common.errors import InputError
from common.files import decode_text, read_bytes
from common.scenario.loading import MAX_FILE_BYTES, load_scenario
from common.scenario.room import WALL_GAP_M, AccessPointTable, Room
from common.scenario.scenario import Scenario
from common.scenario.validation import fold_case

Mounts = str | os.PathLike[str] | Sequence[Mapping[str, Any]]

MAX_MOUNTS = 500
# These are ours to choose.
_BELOW_CEILING_M = 0.2
_ROUND_THE_WALLS = 40  # mounts, about
_ACROSS_THE_CEILING = 15
_LEAST_FACE_M = 1.0  # A narrower one, such as a pillar's, gets no mount.


def usual_mounts(room: Room, head_height_m: float) -> list[AccessPointTable]:
    """Along the top of the walls and of tall obstacles, in the corners, and on the ceiling."""
    length_m, width_m, height_m = room.size_m
    top_m = height_m - _BELOW_CEILING_M
    apart_m = 2 * (length_m + width_m) / _ROUND_THE_WALLS
    # It looks down at a head half way across the room.
    pitch_deg = round(math.degrees(math.atan2(top_m - head_height_m, min(length_m, width_m) / 2)))
    spots = list(_along_faces([0, length_m], [0, width_m], -1, apart_m))
    for one in room.obstacles:
        if (one.height_m or 0) >= top_m:
            spots += _along_faces(one.x_m, one.y_m, 1, apart_m)
    for x_m in (WALL_GAP_M, length_m - WALL_GAP_M):
        for y_m in (WALL_GAP_M, width_m - WALL_GAP_M):
            inwards_rad = math.atan2(width_m / 2 - y_m, length_m / 2 - x_m)
            spots.append((x_m, y_m, round(math.degrees(inwards_rad))))
    poses = [([x_m, y_m, top_m], yaw_deg, pitch_deg) for x_m, y_m, yaw_deg in spots]
    grid_m = math.sqrt(length_m * width_m / _ACROSS_THE_CEILING)
    for x_m in _spread(0, length_m, grid_m):
        poses += [([x_m, y_m, height_m - WALL_GAP_M], 0, 90) for y_m in _spread(0, width_m, grid_m)]
    panel = room.access_points[0]
    return [
        AccessPointTable(
            position_m=[round(float(at_m), 2) for at_m in place_m],
            yaw_deg=yaw_deg,
            pitch_deg=down_deg,
            rows=panel.rows,
            columns=panel.columns,
        )
        for place_m, yaw_deg, down_deg in poses
        if 0 < place_m[0] < length_m and 0 < place_m[1] < width_m
        if not room.obstacle_at(place_m, WALL_GAP_M / 2)
    ]


def _along_faces(
    x_m: list[float], y_m: list[float], outwards: int, apart_m: float
) -> Iterator[tuple[float, float, float]]:
    """The x, y and yaw of spots just off a rectangle's sides: outside for 1, and inside for −1."""
    for end, sign in enumerate((-outwards, outwards)):
        if y_m[1] - y_m[0] >= _LEAST_FACE_M:
            for y in _spread(y_m[0], y_m[1], apart_m):
                yield x_m[end] + sign * WALL_GAP_M, y, 90 - 90 * sign
        if x_m[1] - x_m[0] >= _LEAST_FACE_M:
            for x in _spread(x_m[0], x_m[1], apart_m):
                yield x, y_m[end] + sign * WALL_GAP_M, 90 * sign


def _spread(from_m: float, to_m: float, apart_m: float) -> list[float]:
    """An odd number of points, so that one is in the middle."""
    count = 2 * int((to_m - from_m) / apart_m / 2) + 1
    return list(from_m + (np.arange(count) + 0.5) * (to_m - from_m) / count)


def own_mounts(scenario: Scenario, room: Room, mounts: Mounts) -> list[AccessPointTable]:
    """Check the [[room.ap]] tables of a TOML file, or such tables as dicts, against this room.

    A mount that gives no size has that of the scenario's first access point.
    """
    source, tables = "mounts", mounts
    if isinstance(mounts, str | os.PathLike):
        source, tables = os.fspath(mounts), _tables_in(Path(mounts))
    if not isinstance(tables, list | tuple) or not all(isinstance(one, Mapping) for one in tables):
        raise InputError(f"{source}: list each mount as a [[room.ap]] table with a position_m.")
    if len(tables) > MAX_MOUNTS:
        raise InputError(f"{source}: {len(tables):,} mounts are past the limit of {MAX_MOUNTS}.")
    size = room.access_points[0].model_dump(include={"rows", "columns"})
    checked = []
    for number, table in enumerate(tables, 1):
        try:
            alone = load_scenario(scenario, {"room.ap": [size | dict(table)]}).room
        except InputError as error:
            # The error names room.ap.1, which is not where the user wrote it.
            cause = re.sub(r"^.*?(room[.:] ?)+ap\.1[.:] ?", "", str(error), flags=re.MULTILINE)
            raise InputError(f"{source}, mount {number}: {cause}") from None
        assert alone and alone.ap
        checked.append(alone.ap[0])
    return checked


def _tables_in(path: Path) -> Any:
    text = decode_text(read_bytes(path, MAX_FILE_BYTES), path)
    try:
        room = fold_case(tomllib.loads(text)).get("room")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    return room.get("ap") if isinstance(room, dict) else None
