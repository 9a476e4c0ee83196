"""What the user should hear about a room before a run."""

from collections.abc import Iterator

import numpy as np

from channel_emulator.room.bodies import WIDTH_M
from channel_emulator.room.motion import held_inside
from channel_emulator.room.players import Player
from common.arrays import FloatArray, IntArray
from common.names import listing
from common.pose import rotations
from common.scenario.cell import Radio
from common.scenario.placement import to_obstacles_m
from common.scenario.room import WALL_GAP_M, Room

_BAND_GHZ = 57, 71
_AD_SPACING_MHZ = 2160


def room_warnings(room: Room, radio: Radio, players: list[Player], frames: IntArray) -> list[str]:
    """Return what is amiss in these frames of a run, of which the first is its start."""
    free_m = np.stack([player.motion(frames).position_m for player in players])
    position_m = held_inside(free_m, room)  # [UEs, frames, 3]
    found = (
        *_held(room, players, free_m, frames),
        _overlapping(players, position_m) if room.blockage else None,
        _facing_away(room, players, position_m[:, 0]),
        _too_many_channels(room, radio),
    )
    return [warning for warning in found if warning]


def _held(room: Room, players: list[Player], free_m: FloatArray, frames: IntArray) -> Iterator[str]:
    by_walls, by_obstacles, boxes_m = [], [], room.obstacle_boxes_m
    for player, track_m in zip(players, free_m, strict=True):
        wished_m = player.own_motion(frames).position_m if player.own_motion else track_m
        if not player.traced and not np.allclose(wished_m, held_inside(wished_m, room)):
            by_walls.append(player.name)
        gaps_m = np.abs(to_obstacles_m(wished_m[:, :2], boxes_m)).sum(axis=2)  # [frames, obstacles]
        if ((gaps_m == 0) & (gaps_m[0] > 0)).any():
            by_obstacles.append(player.name)
    if by_walls:
        yield (
            f"Held {WALL_GAP_M:g} m inside the room, which their motion would leave:"
            f" {listing(by_walls)}. Move their position_m inwards, or raise room.size_m."
        )
    if by_obstacles:
        yield (
            f"Held back by an obstacle, which their motion would enter: {listing(by_obstacles)}."
            " Move their position_m away from it, or let them `roam`."
        )


def _overlapping(players: list[Player], position_m: FloatArray) -> str | None:
    bodies = [ue for ue, player in enumerate(players) if player.has_body]
    places_m = position_m[bodies, :, 0] + 1j * position_m[bodies, :, 1]
    inside = np.zeros(places_m.shape, dtype=bool)  # [bodies, frames]
    for body, place_m in enumerate(places_m):
        near = np.abs(places_m[:body] - place_m) < WIDTH_M
        inside[:body] |= near
        inside[body] |= near.any(axis=0)
    if not inside.any():
        return None
    if inside[:, 0].any():
        names = [players[bodies[body]].name for body in np.flatnonzero(inside[:, 0])]
        return (
            f"These players start inside each other's bodies: {listing(names)}. Give each its own"
            " position_m, or give them ranges. With `roam` they then keep apart."
        )
    names = [players[bodies[body]].name for body in np.flatnonzero(inside.any(axis=1))]
    return (
        f"These players walk through each other, and so block more than people would:"
        f" {listing(names)}. With `roam`, as in --set ue.roam.speed_m_s=0.5, they keep apart."
    )


def _facing_away(room: Room, players: list[Player], start_m: FloatArray) -> str | None:
    if any(player.traced for player in players):
        return None
    for number, ap in enumerate(room.access_points, 1):
        boresight = rotations(np.radians([ap.yaw_deg, ap.pitch_deg, ap.roll_deg]))[:, 0]
        if ((start_m - ap.position_m) @ boresight < 0).all():
            owner, key = ("the BS", "bs") if room.bs else (ap.name, f"ap.{number}")
            return (
                f"Every player starts behind {owner}'s panel. Check room.{key}.yaw_deg: at 0 it"
                " faces +x, and at 90 it faces +y."
            )
    return None


def _too_many_channels(room: Room, radio: Radio) -> str | None:
    channels = len({ap.channel for ap in room.access_points})
    apart_mhz = _AD_SPACING_MHZ if radio.link == "802.11ad" else radio.bandwidth_mhz
    low_ghz, high_ghz = _BAND_GHZ
    fit = max(int((high_ghz - low_ghz) * 1000 / apart_mhz), 1)
    if channels <= fit or not low_ghz <= room.carrier_ghz <= high_ghz:
        return None
    return (
        f"The access points use {channels} channels, but {low_ghz} to {high_ghz} GHz holds"
        f" only {fit} of {apart_mhz:,g} MHz, and many countries allow fewer. Let some share a"
        " `channel`."
    )
