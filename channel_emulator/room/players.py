"""The players of a room: what each wears, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from channel_emulator.room.crowd import Crowd
from channel_emulator.room.files import RoomFiles
from channel_emulator.room.motion import held_inside, player_motion
from channel_emulator.room.traced import TracedLink
from channel_emulator.sensor import Motion
from common.arrays import IntArray
from common.pose import Poses
from common.scenario.room import Panel, Room
from common.scenario.ue import UeTable


@dataclass(frozen=True)
class Player:
    name: str
    panels: list[Panel]
    motion: Motion  # before the walls hold it
    traced: TracedLink | None = None
    has_body: bool = True
    own_motion: Motion | None = None  # where it would go, if a crowd can hold it back


def players_of(
    ues: list[UeTable], room: Room, files: RoomFiles, frame_s: float, seed: int
) -> list[Player]:
    """Return a player for each resolved UE. If any roams, all who have a body are one crowd."""
    own = [player_motion(ue, room, frame_s, seed, files.recording(ue.name)) for ue in ues]
    players = [
        Player(ue.name, ue.worn_panels, motion, files.link(ue.name), bool(ue.position_m))
        for ue, motion in zip(ues, own, strict=True)
    ]
    if any(ue.roam for ue in ues):
        bodies = [ue for ue, player in enumerate(players) if player.has_body]
        crowd = Crowd([ues[ue] for ue in bodies], [own[ue] for ue in bodies], room, frame_s, seed)
        for member, ue in enumerate(bodies):
            held_back = None if ues[ue].roam else own[ue]
            motion = partial(crowd.poses, member)
            players[ue] = replace(players[ue], motion=motion, own_motion=held_back)
    return players


def true_poses(players: Sequence[Player], room: Room, frames: IntArray) -> Poses:
    """Return everyone's poses as [frames, UEs, 3] arrays, held inside the walls."""
    poses = [player.motion(frames) for player in players]
    position_m = held_inside(np.stack([one.position_m for one in poses], axis=1), room)
    return Poses(np.stack([one.angles_rad for one in poses], axis=1), position_m)
