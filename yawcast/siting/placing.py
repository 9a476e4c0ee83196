"""Choosing the mounts at which the scenario's own crowd needs the least airtime for a bit."""

from collections.abc import Callable
from typing import cast

import numpy as np

from channel_emulator.room.geometry import Surveyor
from channel_emulator.room.players import true_poses
from channel_emulator.room.world import RoomWorld
from channel_emulator.setup import EmulatorSetup
from common.arrays import FloatArray
from common.pose import Poses
from common.scenario.room import AccessPointTable
from yawcast.siting.snr_map import best_gains

_SEEDS = 16
_SAMPLES = 12_000  # each one player at one moment
# A run's beams are not the best, and its link fades. Without a margin, most mounts would tie.
_MARGIN_DB = 6.0
# A sample with no link counts as this slow, so that a few cannot outweigh all the rest.
_LEAST_BITS_PER_HZ = 0.2
# Of layouts that cover alike, prefer that in which each access point could take most of the load.
_WEIGHT_OF_EACH_ALONE = 0.001


def airtimes(
    setup: EmulatorSetup,
    mounts: list[AccessPointTable],
    seed: int,
    progress: Callable[[int, int], None],
) -> FloatArray:
    """[mounts, samples]: 1 / (bit/s/Hz), for places, poses and bodies from runs of the scenario."""
    link, timing = setup.scenario.link, setup.scenario.timing
    moments = _SAMPLES // _SEEDS // len(setup.scenario.names)
    runs = []
    for one in range(seed, seed + _SEEDS):
        world = cast(RoomWorld, setup.world(one))
        runs.append(
            true_poses(world.players, world.room, world.spread_over(timing.frames, moments))
        )
    poses = Poses(
        np.concatenate([run.angles_rad for run in runs]),
        np.concatenate([run.position_m for run in runs]),
    )
    rows = []
    for mount in mounts:
        gains = best_gains(Surveyor(world.room, mount, 0, world.players, timing.frame_ms), poses)
        rates = link.bits_per_hz(link.max_power_w, gains.ravel() * 10 ** (-_MARGIN_DB / 10))
        rows.append(1 / np.maximum(rates, _LEAST_BITS_PER_HZ))
        progress(len(rows), len(mounts))
    return np.array(rows)


def choose(airtime: FloatArray, count: int) -> list[int]:
    """Return `count` rows of `airtime` whose least, sample by sample, has a low mean.

    It adds the best row each time, and then swaps one row for another for as long as that helps.
    """
    alone = airtime.mean(axis=1) * _WEIGHT_OF_EACH_ALONE

    def costs_beside(others: list[int]) -> FloatArray:
        least = airtime[others].min(axis=0, initial=np.inf)
        costs: FloatArray = np.minimum(airtime, least).mean(axis=1) + alone
        costs[others] = np.inf
        return costs

    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(costs_beside(chosen).argmin()))
    unchanged = 0
    while unchanged < count:
        held = chosen.pop(0)
        costs = costs_beside(chosen)
        is_better = costs.min() < costs[held] * (1 - 1e-9)
        chosen.append(int(costs.argmin()) if is_better else held)
        unchanged = 0 if is_better else unchanged + 1
    return sorted(chosen)
