"""Players who walk the whole floor, and keep clear of each other and of obstacles.

Where one walks depends on where all the others are, so the crowd is stepped through time from its
start, as far as anyone has asked. After LAP_S it is played backwards, and so on, which bounds the
work and the memory for any frame. Points on the floor are complex numbers, x + iy.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from channel_emulator.room.motion import held_inside
from channel_emulator.room.obstacles import cut_by
from channel_emulator.room.players import Player
from channel_emulator.sensor import Motion
from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.randomness import uniforms
from common.scenario.placement import OBSTACLE_GAP_M, SPACING_M, clear_of_obstacles, to_obstacles_m
from common.scenario.room import Room
from common.scenario.ue import UeTable

Points = NDArray[np.complex128]

STEP_S = 0.05
LAP_S = 300.0
_LAP_STEPS = round(LAP_S / STEP_S)
_STEPS_AT_ONCE = 40
# These are ours to choose, for a walk that looks calm.
_NOTICED_M = 1.2  # A player starts to steer round another at this distance.
_ARRIVED_M = 0.3
_MOST_TURN_RAD_S = 2.0
_TURN_PER_S = 2.5  # of the angle that is left to turn
_TURN_LAG_S = 0.15
_ABOUT_TURN_S = 3.0  # at the end of a lap
_PATIENCE_S = 3.0  # It gives up a goal after this, plus twice the time that the way should take.
_CATCH_UP_M_S = 0.5
_CANDIDATES = 32  # for a goal
# A crowd is chaotic. Rounding each step keeps a host's last bits from growing into another walk.
_DECIMALS = 7
_ROUNDING_M = 1e-5
_TINY = 1e-12


def as_a_crowd(
    players: list[Player], ues: list[UeTable], room: Room, frame_s: float, seed: int
) -> list[Player]:
    """Return the players of these resolved UEs. Where needed, all with a body are one crowd."""
    bodies = [ue for ue, player in enumerate(players) if player.has_body]
    if not bodies or not (room.obstacle or any(ue.roam for ue in ues)):
        return players
    own = [players[ue].motion for ue in bodies]
    crowd = Crowd([ues[ue] for ue in bodies], own, room, frame_s, seed)
    together = list(players)
    for member, ue in enumerate(bodies):
        wish = None if ues[ue].roam else own[member]
        together[ue] = replace(players[ue], motion=partial(crowd.poses, member), own_motion=wish)
    return together


class Crowd:
    """Keeps every step so far of these resolved UEs, each of which has a motion of its own.

    One who roams turns towards its goal and away from those near it, and walks where it faces. Any
    other follows its own motion, and waits where the way is not free. No step takes more than half
    of the gap, beyond SPACING_M, to another player, so no two come nearer than that. If nobody
    roams, only the obstacles are in anyone's way.
    """

    def __init__(
        self, ues: list[UeTable], own: list[Motion], room: Room, frame_s: float, seed: int
    ) -> None:
        self._ues = ues
        self._own = own
        self._room = room
        self._frame_s = frame_s
        self._seed = seed
        self._roams = np.array([ue.roam is not None for ue in ues])
        self._boxes_m = room.obstacle_boxes_m
        self._stride_m = np.array([ue.roam.speed_m_s * STEP_S if ue.roam else 0 for ue in ues])
        floor_m = [[0, side_m] for side_m in room.size_m]
        areas_m = np.array([[*((ue.roam and ue.roam.area_m) or floor_m[:2]), [0, 0]] for ue in ues])
        self._low_m = self._on_floor(areas_m[..., 0])
        self._high_m = self._on_floor(areas_m[..., 1])
        self._places_m = np.zeros((_LAP_STEPS + 1, len(ues)), dtype=complex)
        self._places_m[0] = self._on_floor(np.array([ue.position_m for ue in ues])[..., 0])
        self._yaws_rad = np.zeros((_LAP_STEPS + 1, len(ues)))
        self._yaws_rad[0] = np.radians([(ue.yaw_deg or [0])[0] for ue in ues])
        self._steps = 0  # taken so far
        self._rates_rad_s = np.zeros(len(ues))
        self._goals_m = self._places_m[0].copy()
        self._goals_drawn = [0] * len(ues)
        self._give_up_at = np.zeros(len(ues))  # a step

    def poses(self, member: int, frames: IntArray) -> Poses:
        """The motion of one of the UEs. Its own height, turns and tilts go on top of its walk."""
        times_s = np.maximum(frames, 0) * self._frame_s
        steps = np.abs(times_s - 2 * LAP_S * np.rint(times_s / (2 * LAP_S))) / STEP_S
        before = np.minimum(steps.astype(int), _LAP_STEPS - 1)
        while self._steps <= before.max():
            self._walk_on()
        place_m, yaw_rad = (
            track[before] + (steps - before) * (track[before + 1] - track[before])
            for track in (self._places_m[:, member], self._yaws_rad[:, member])
        )
        own = self._own[member](frames)
        angles_rad = own.angles_rad.copy()
        if self._roams[member]:
            angles_rad[:, 0] += yaw_rad - self._yaws_rad[0, member] + _about_turns_rad(times_s)
        position_m = np.column_stack((place_m.real, place_m.imag, own.position_m[:, 2]))
        return Poses(angles_rad, position_m)

    def _on_floor(self, position_m: FloatArray) -> Points:
        inside_m = held_inside(position_m, self._room)
        return np.asarray(inside_m[..., 0] + 1j * inside_m[..., 1])

    def _walk_on(self) -> None:
        times_s = (self._steps + np.arange(_STEPS_AT_ONCE + 1)) * STEP_S
        frames = np.rint(times_s / self._frame_s).astype(int)
        tracks_m = np.zeros((len(frames), len(self._ues)), dtype=complex)
        for member in np.flatnonzero(~self._roams):
            tracks_m[:, member] = self._on_floor(self._own[member](frames).position_m)
        fastest_m = np.abs(np.diff(tracks_m, axis=0)) + _CATCH_UP_M_S * STEP_S
        for track_m, most_m in zip(tracks_m[1:], fastest_m, strict=True):
            behind_m = track_m - self._places_m[self._steps]
            self._step(behind_m * most_m / np.maximum(np.abs(behind_m), most_m))

    def _step(self, own_moves_m: Points) -> None:
        """Take one step. `own_moves_m` are what those who do not roam would like to do."""
        places_m = self._places_m[self._steps]
        # From each member to all that is in its way. To itself it has no direction, and no effect.
        others_m = places_m if self._roams.any() else places_m[:0]
        to_boxes_m = to_obstacles_m(places_m.view(float).reshape(-1, 2), self._boxes_m)
        lines_m = np.hstack((others_m - places_m[:, None], to_boxes_m.view(complex)[..., 0]))
        gaps_m = np.abs(lines_m)
        towards = lines_m / (gaps_m + _TINY)
        gaps_m[:, len(others_m) :] += SPACING_M - OBSTACLE_GAP_M  # One may come nearer to those.
        free_m = np.maximum(gaps_m - SPACING_M - _ROUNDING_M, 0) / 2
        moves_m = np.where(self._roams, self._steer(towards, gaps_m), own_moves_m)

        # A move slides along what is in its way, and then is cut short until it is safe.
        closing_m = (moves_m[:, None] * towards.conj()).real
        moves_m -= (towards * np.maximum(closing_m - free_m, 0)).sum(axis=1)
        x_and_y_m = (one.view(float) for one in (places_m + moves_m, self._low_m, self._high_m))
        moves_m = np.clip(*x_and_y_m).view(complex) - places_m
        closing_m = (moves_m[:, None] * towards.conj()).real
        too_far = closing_m > free_m + _TINY
        shares = np.divide(free_m, closing_m, out=np.ones_like(free_m), where=too_far)
        self._steps += 1
        self._places_m[self._steps] = (places_m + moves_m * shares.min(axis=1)).round(_DECIMALS)

    def _steer(self, towards: Points, gaps_m: FloatArray) -> Points:
        """Turn the bodies for the coming step, and return the moves that they would make."""
        places_m, yaws_rad = self._places_m[self._steps], self._yaws_rad[self._steps]
        is_due = (np.abs(self._goals_m - places_m) < _ARRIVED_M) | (self._give_up_at <= self._steps)
        for member in np.flatnonzero(is_due & self._roams).tolist():
            self._choose_goal(member)
        to_goal_m = self._goals_m - places_m
        wish = to_goal_m / (np.abs(to_goal_m) + _TINY)
        nearness = np.maximum(_NOTICED_M - gaps_m, 0) / (_NOTICED_M - SPACING_M)
        ahead = np.maximum((towards * wish.conj()[:, None]).real, 0)
        # All pass on the right, so two who meet head on do not mirror each other.
        wish -= (towards * nearness * (nearness + 1j * ahead)).sum(axis=1)

        facing = np.exp(1j * yaws_rad)
        to_turn_rad = np.angle(wish * facing.conj())
        wanted_rad_s = np.clip(_TURN_PER_S * to_turn_rad, -_MOST_TURN_RAD_S, _MOST_TURN_RAD_S)
        self._rates_rad_s += (wanted_rad_s - self._rates_rad_s) * (STEP_S / _TURN_LAG_S)
        self._rates_rad_s = self._rates_rad_s.round(_DECIMALS)
        self._yaws_rad[self._steps + 1] = yaws_rad + self._rates_rad_s * STEP_S
        # It slows down only for a sharp turn.
        return np.asarray(facing * self._stride_m * np.minimum(1 + np.cos(to_turn_rad), 1))

    def _choose_goal(self, member: int) -> None:
        """Take the first of some random points that it can walk straight to, or else stay."""
        low_m, size_m = self._low_m[member], self._high_m[member] - self._low_m[member]
        place_m, name = self._places_m[self._steps, member], self._ues[member].name
        draws = uniforms(self._seed, "roam", name, self._goals_drawn[member], (_CANDIDATES, 2))
        self._goals_drawn[member] += 1
        points_m = draws * (size_m.real, size_m.imag) + (low_m.real, low_m.imag)
        ways_m = np.zeros((2, 3, 1, _CANDIDATES))  # as the corners of direct paths on the floor
        ways_m[0, 0], ways_m[0, 1], ways_m[1, :2, 0] = place_m.real, place_m.imag, points_m.T
        is_in_sight = cut_by(ways_m, np.zeros(1, dtype=np.int64), self._boxes_m)[0] < 0
        found_m = points_m[is_in_sight & clear_of_obstacles(points_m, self._boxes_m)]
        self._goals_m[member] = complex(*found_m[0]) if len(found_m) else place_m
        way_m = abs(self._goals_m[member] - place_m)
        patience = _PATIENCE_S / STEP_S + 2 * way_m / self._stride_m[member]
        self._give_up_at[member] = self._steps + round(patience)


def _about_turns_rad(times_s: FloatArray) -> FloatArray:
    """A body turns about after each lap, so as to face the way that it walks back."""
    laps, since_s = np.divmod(times_s, LAP_S)
    done = np.minimum(since_s / _ABOUT_TURN_S, 1)
    turns: FloatArray = np.maximum(laps - 1 + done * done * (3 - 2 * done), 0)
    return math.pi * turns
