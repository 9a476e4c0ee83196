"""The room's geometry through time."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from channel_emulator.room.geometry import Geometry, Surveyor
from channel_emulator.room.players import Player, true_poses
from common.arrays import IntArray
from common.pose import Poses
from common.scenario.room import Room

# A block's table of beam gains holds about this many numbers, so that it stays in the cache.
_GAINS_PER_BLOCK = 400_000
_MOST_MOMENTS = 40
_POSES_PER_DRAW = 400


class Renewals:
    """Renews the geometry every `frames` from the poses of that frame, and holds it between.

    A moment is one renewal. They are worked out in blocks that start at fixed frames, and the
    latest blocks are kept, so the order of asking changes nothing.
    """

    def __init__(self, room: Room, players: list[Player], frame_ms: float) -> None:
        self.frames = max(1, int(room.renew_ms / frame_ms + 1e-9))
        self.surveyor = Surveyor(room, players, frame_ms)
        self.moments = min(
            max(_GAINS_PER_BLOCK // self.surveyor.gains_per_moment, 1), _MOST_MOMENTS
        )
        # [blocks, moments]: the frames of the first draw of poses.
        first = np.arange(_POSES_PER_DRAW // self.moments * self.moments).reshape(-1, self.moments)
        draw = lru_cache(2)(partial(_draw_poses, players, room, first, self.frames))
        self._block = lru_cache(2)(partial(_survey, self.surveyor, draw, len(first)))

    def at(self, frame: int) -> tuple[Geometry, int]:
        """Return the block that holds this frame's geometry, and the frame's moment in it."""
        number, moment = divmod(frame // self.frames, self.moments)
        return self._block(number), moment


def _draw_poses(
    players: list[Player], room: Room, first: IntArray, renew_frames: int, number: int
) -> tuple[IntArray, Poses]:
    frames = (first + number * first.size) * renew_frames
    return frames, true_poses(players, room, frames)


def _survey(
    surveyor: Surveyor, draw: Callable[[int], tuple[IntArray, Poses]], blocks: int, number: int
) -> Geometry:
    frames, poses = draw(number // blocks)
    block = number % blocks
    return surveyor.survey(frames[block], Poses(poses.angles_rad[block], poses.position_m[block]))
