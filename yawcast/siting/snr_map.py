"""The best pair's SNR over the floor, at full power and with no bodies."""

import math
from typing import NamedTuple

import numpy as np

from channel_emulator.room.geometry import Surveyor
from channel_emulator.room.players import Player
from common.arrays import FloatArray
from common.errors import InputError
from common.pose import Poses
from common.scenario.room import Room
from common.scenario.scenario import Scenario

YAWS = 24
MAX_CELLS = 50_000
NO_PATH_DB = -300.0  # JSON has no −∞.
_GAINS_AT_ONCE = 600_000


class SnrMap(NamedTuple):
    """At the centres of a grid's cells. The SNRs are [y, x], and NaN in an obstacle."""

    x_m: FloatArray
    y_m: FloatArray
    height_m: float
    worst_db: FloatArray  # over the yaws of a level head
    median_db: FloatArray


def grid_m(room: Room, step_m: float) -> tuple[FloatArray, FloatArray]:
    """Return the x and y of the cells' centres. Raise InputError if none or too many fit."""
    length_m, width_m, _ = room.size_m
    if not 0.001 <= step_m <= min(length_m, width_m):
        raise InputError(
            f"The step must be from 0.001 to {min(length_m, width_m):g} m, not {step_m:g}."
        )
    columns, rows = (math.ceil(side_m / step_m - 0.5 - 1e-9) for side_m in (length_m, width_m))
    if columns * rows > MAX_CELLS:
        enough_m = math.ceil(101 * math.sqrt(length_m * width_m / MAX_CELLS)) / 100
        raise InputError(
            f"A step of {step_m:g} m gives {columns * rows:,} cells, past the limit of"
            f" {MAX_CELLS:,}. Use --step-m {enough_m:g} or more."
        )
    x_m, y_m = (((np.arange(cells) + 0.5) * step_m).round(9) for cells in (columns, rows))
    return x_m, y_m


def snr_map(scenario: Scenario, room: Room, step_m: float) -> SnrMap:
    """For the panels and the mean height of the first [[ue]] table, over all access points."""
    x_m, y_m = grid_m(room, step_m)
    first = scenario.ue[0]
    assert first.position_m
    height_m = sum(first.position_m[2]) / 2
    places_m = np.stack(np.broadcast_arrays(x_m, y_m[:, None], height_m), axis=-1)
    is_open = np.ones(places_m.shape[:2], dtype=bool)
    for low_m, high_m in room.obstacle_boxes_m.swapaxes(1, 2):
        is_open &= ((places_m < low_m) | (places_m > high_m)).any(axis=2)
    if not is_open.any():
        raise InputError("Every cell's centre is in an obstacle. Use a smaller --step-m.")
    # One wearer takes each yaw in each open cell, as if those were its moments.
    turns = Poses.of_yaw(np.tile(np.arange(YAWS) * (2 * math.pi / YAWS), is_open.sum()))
    poses = Poses(turns.angles_rad[:, None], places_m[is_open].repeat(YAWS, axis=0)[:, None])
    wearer = [Player(first.name, first.worn_panels, lambda _: turns)]
    gains = np.zeros((len(turns.angles_rad), 1))
    for ap in room.access_points:
        np.maximum(gains, best_gains(Surveyor(room, ap, 0, wearer, 1.0), poses), out=gains)
    snr = gains.reshape(-1, YAWS) * (scenario.link.max_power_w / scenario.link.noise_w)
    snr_db = np.full((*is_open.shape, YAWS), np.nan)
    snr_db[is_open] = 10 * np.log10(np.maximum(snr, 10 ** (NO_PATH_DB / 10)))
    return SnrMap(x_m, y_m, height_m, snr_db.min(axis=2), np.median(snr_db, axis=2))


def best_gains(surveyor: Surveyor, poses: Poses) -> FloatArray:
    """Return the best pair's mean gain, [moments, UEs], for poses of players who have no file."""
    gains = np.empty(poses.position_m.shape[:2])
    step = max(1, _GAINS_AT_ONCE // surveyor.gains_per_moment)
    for first in range(0, len(gains), step):
        some = slice(first, first + step)
        frames = np.zeros(len(gains[some]), dtype=int)
        gains[some] = surveyor.survey(frames, poses[some]).best.gains[0]
    return gains
