"""Which UEs and frames a figure has room for."""

from itertools import zip_longest

import numpy as np

from common.arrays import FloatArray
from common.scenario.ue import UeTable
from yawcast.results import RunResult

TIMELINE_FRAMES = 300  # Past this, a frame is too narrow to see.


def rotates(ue: UeTable) -> bool:
    """By the scenario, since a noisy sensor makes a static UE's readings move too."""
    return bool(ue.motion or ue.head or any(ue.angular_velocity_rad_s or ()))


def shown_ues(run: RunResult, most: int) -> list[int]:
    """The first static and the first rotating UEs, as evenly as the cell allows; static first."""
    turning = [rotates(ue) for ue in run.scenario.tables()]
    kinds = ([ue for ue, turns in enumerate(turning) if turns == kind] for kind in (False, True))
    in_turn = [ue for pair in zip_longest(*kinds) for ue in pair if ue is not None]
    return sorted(in_turn[:most], key=turning.__getitem__)


def frame_edges_s(run: RunResult) -> FloatArray:
    """When each frame of a timeline starts, and when the last ends."""
    frames = min(len(run.frames["queue"]), TIMELINE_FRAMES)
    return np.arange(frames + 1.0) * run.scenario.timing.frame_s
