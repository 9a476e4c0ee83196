"""The players of a room: what each wears, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from channel_emulator.room.motion import held_inside
from channel_emulator.room.traced import TracedLink
from channel_emulator.sensor import Motion
from common.arrays import IntArray
from common.pose import Poses
from common.scenario.room import Panel, Room


@dataclass(frozen=True)
class Player:
    name: str
    panels: list[Panel]
    motion: Motion  # before the walls hold it
    traced: Sequence[TracedLink] = ()  # from each access point, if a file gives its paths
    has_body: bool = True
    own_motion: Motion | None = None  # where it would go, if a crowd can hold it back


def true_poses(players: Sequence[Player], room: Room, frames: IntArray) -> Poses:
    """Return everyone's poses as [*frames.shape, UEs, 3] arrays, held inside the walls."""
    poses = [player.motion(frames.ravel()) for player in players]
    shape = (*frames.shape, len(players), 3)
    angles_rad = np.stack([one.angles_rad for one in poses], axis=1).reshape(shape)
    position_m = np.stack([one.position_m for one in poses], axis=1).reshape(shape)
    return Poses(angles_rad, held_inside(position_m, room))
