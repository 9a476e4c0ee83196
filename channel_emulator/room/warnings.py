"""What the user should hear about a room's players before a run."""

import numpy as np

from channel_emulator.room.bodies import WIDTH_M
from channel_emulator.room.motion import held_inside
from channel_emulator.room.players import Player
from common.arrays import FloatArray, IntArray
from common.names import listing
from common.pose import rotations
from common.scenario.room import WALL_GAP_M, Room


def room_warnings(room: Room, players: list[Player], frames: IntArray) -> list[str]:
    """Return what is amiss in these frames of a run, of which the first is its start."""
    free_m = np.stack([player.motion(frames).position_m for player in players])
    position_m = held_inside(free_m, room)  # [UEs, frames, 3]
    found = (
        _held(room, players, free_m, frames),
        _overlapping(players, position_m) if room.blockage else None,
        _facing_away(room, players, position_m[:, 0]),
    )
    return [warning for warning in found if warning]


def _held(room: Room, players: list[Player], free_m: FloatArray, frames: IntArray) -> str | None:
    held = []
    for player, track_m in zip(players, free_m, strict=True):
        wished_m = player.own_motion(frames).position_m if player.own_motion else track_m
        if not player.traced and not np.allclose(wished_m, held_inside(wished_m, room)):
            held.append(player.name)
    if not held:
        return None
    return (
        f"Held {WALL_GAP_M:g} m inside the room, which their motion would leave: {listing(held)}."
        " Move their position_m inwards, or raise room.size_m."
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
    bs = room.bs
    boresight = rotations(np.radians([bs.yaw_deg, bs.pitch_deg, bs.roll_deg]))[:, 0]
    if any(p.traced for p in players) or ((start_m - bs.position_m) @ boresight >= 0).any():
        return None
    return (
        "Every player starts behind the BS's panel. Check room.bs.yaw_deg: at 0 it faces +x, and"
        " at 90 it faces +y."
    )
