"""The room's geometry through time."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate

import numpy as np

from channel_emulator.room.geometry import Geometry, Surveyor
from channel_emulator.room.pairs import pair_means
from channel_emulator.room.players import Player, true_poses
from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.scenario.room import Room

# A block's table of beam gains holds about this many numbers, so that it stays in the cache.
_GAINS_PER_BLOCK = 400_000
_GAINS_IN_ALL = 1_600_000  # of all the access points
_MOST_MOMENTS = 40
# Large blocks are the least work, but a live application would feel each as a stall.
_MOST_LIVE_MOMENTS = 3
_POSES_PER_DRAW = 400


class Renewals:
    """Renews the geometry every `frames` from the poses of that frame, and holds it between.

    A moment is one renewal. They are worked out in blocks that start at fixed frames, and the
    latest blocks are kept, so the order of asking changes nothing.
    """

    def __init__(self, room: Room, players: list[Player], frame_ms: float, is_live: bool) -> None:
        self.frames = max(1, int(room.renew_ms / frame_ms + 1e-9))
        aps = room.access_points
        self.surveyors = [Surveyor(room, ap, n, players, frame_ms) for n, ap in enumerate(aps)]
        # The number of each access point's first BS beam, and then of them all.
        self.first_beams = list(accumulate((ap.beams for ap in aps), initial=0))
        sizes = [surveyor.gains_per_moment for surveyor in self.surveyors]
        moments = min(_GAINS_PER_BLOCK // max(sizes), _GAINS_IN_ALL // sum(sizes))
        self.moments = min(max(moments, 1), _MOST_LIVE_MOMENTS if is_live else _MOST_MOMENTS)
        # [blocks, moments]: the frames of the first draw of poses.
        first = np.arange(_POSES_PER_DRAW // self.moments * self.moments).reshape(-1, self.moments)
        draw = lru_cache(2)(partial(_draw_poses, players, room, first, self.frames))
        # The present block, one for late reports, and one drawn ahead.
        self._block = lru_cache(3)(partial(_survey, self.surveyors, draw, len(first)))

    def at(self, frame: int) -> tuple[list[Geometry], int]:
        """Return each access point's block that holds this frame, and the frame's moment in it."""
        number, moment = divmod(frame // self.frames, self.moments)
        return self._block(number), moment

    def means(self, frame: int, pairs: IntArray) -> FloatArray:
        """Return the mean gain of each column of `pairs`: a UE, its beam, and a BS beam."""
        blocks, moment = self.at(frame)
        means = np.zeros(pairs.shape[1])
        for one, first in zip(blocks, self.first_beams, strict=False):
            pair_means(one.blocked_gains, one.ue_gains, one.bs_gains, moment, first, pairs, means)
        return means


def _draw_poses(
    players: list[Player], room: Room, first: IntArray, renew_frames: int, number: int
) -> tuple[IntArray, Poses]:
    frames = (first + number * first.size) * renew_frames
    return frames, true_poses(players, room, frames)


def _survey(
    surveyors: list[Surveyor],
    draw: Callable[[int], tuple[IntArray, Poses]],
    blocks: int,
    number: int,
) -> list[Geometry]:
    frames, drawn = draw(number // blocks)
    block = number % blocks
    return [surveyor.survey(frames[block], drawn[block]) for surveyor in surveyors]
