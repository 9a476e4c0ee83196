"""The changes that might raise a cell's capacity. Each is a scenario, for runs to judge."""

import contextlib
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from common.errors import InputError
from common.scenario.loading import load_scenario
from common.scenario.room import WALL_GAP_M
from common.scenario.scenario import Scenario
from yawcast.sizing.dials import Dial

_LOWER_RATE_SHARE = 0.75
_MOUNT_PITCH_DEG = 20
# A corner is far from the players too, so a wall's middle goes before one that is a little further.
_CORNER_MERIT = 0.8

# A change in words, and as overrides of the scenario.
_Change = tuple[str, dict[str, Any]]


def remedies(dial: Dial) -> dict[str, Scenario]:
    """Return the dial's scenario with each change that suits it, by that change in words."""
    kinds: list[Callable[[Dial], list[_Change]]] = [_access_point, _panel, _channel, _lower_rate]
    found = {}
    for kind in kinds:
        for words, overrides in kind(dial):  # The first that the scenario allows will do.
            with contextlib.suppress(InputError):
                found[words] = load_scenario(dial.scenario, overrides)
                break
    return found


def _access_point(dial: Dial) -> list[_Change]:
    """One more like the first, on a wall or in a corner, as far as can be from the others."""
    room = dial.scenario.room
    if not room or any(ue.channel for ue in dial.scenario.ue):  # Traced paths lead to no other.
        return []
    length_m, width_m, _ = room.size_m
    middle = length_m / 2, width_m / 2
    places = [
        (x_m, y_m)
        for x_m in (WALL_GAP_M, middle[0], length_m - WALL_GAP_M)
        for y_m in (WALL_GAP_M, middle[1], width_m - WALL_GAP_M)
        if (x_m, y_m) != middle
    ]
    taken = [one.position_m[:2] for one in room.access_points]

    def merit_m(place: tuple[float, float]) -> float:
        is_corner = place[0] != middle[0] and place[1] != middle[1]
        return min(math.dist(place, one) for one in taken) * (_CORNER_MERIT if is_corner else 1)

    places.sort(key=merit_m, reverse=True)
    first = room.access_points[0]
    changes: list[_Change] = []
    for x_m, y_m in places:
        mount = {
            "position_m": [x_m, y_m, first.position_m[2]],
            "yaw_deg": math.degrees(math.atan2(middle[1] - y_m, middle[0] - x_m)),
            "pitch_deg": _MOUNT_PITCH_DEG,
            "rows": first.rows,
            "columns": first.columns,
        }
        words = f"another access point at x = {x_m:g} m, y = {y_m:g} m"
        changes.append((words, {"room.ap": [*_access_points(dial), mount]}))
    return changes


def _panel(dial: Dial) -> list[_Change]:
    """One more like the first on each headset, in the middle of the widest gap round the head."""
    if not dial.scenario.room:
        return []
    overrides = {}
    for table in (table for table in dial.scenario.ue if table.name in dial.tables):
        panels = [panel.model_dump() for panel in table.worn_panels]
        yaws = sorted(panel["yaw_deg"] % 360 for panel in panels)
        start, end = max(pairwise([*yaws, yaws[0] + 360]), key=lambda gap: gap[1] - gap[0])
        added = panels[0] | {"yaw_deg": (start + end) / 2 % 360}
        overrides[f"ue.{table.name}.panels"] = [*panels, added]
    return [("another panel on each headset", overrides)]


def _channel(dial: Dial) -> list[_Change]:
    """One for an access point that shares its own, or else a second bonded to each."""
    channels = dial.scenario.channels
    sharing = [at for at, channel in enumerate(channels) if channel in channels[:at]]
    if not sharing:
        doubled = 2 * dial.scenario.radio.bandwidth_mhz
        words = f"another channel, bonded to make {doubled:,g} MHz"
        return [(words, {"radio.bandwidth_mhz": doubled})]
    access_points = _access_points(dial)
    moved = access_points[sharing[-1]]
    moved["channel"] = max(one["channel"] for one in access_points) + 1
    return [(f"another channel for {moved['name']}", {"room.ap": access_points})]


def _lower_rate(dial: Dial) -> list[_Change]:
    first = dial.scenario.ue[0]
    if dial.name == "rate" or not first.xr:
        return []
    rate_mbps = _LOWER_RATE_SHARE * first.xr.rate_mbps
    return [(f"a lower rate of {rate_mbps:,g} Mb/s", {f"ue.{first.name}.xr.rate_mbps": rate_mbps})]


def _access_points(dial: Dial) -> list[dict[str, Any]]:
    room = dial.scenario.room
    return [one.model_dump() for one in room.access_points] if room else []
