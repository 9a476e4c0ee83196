"""All that a UE in a room perceives beyond its own pair's gain: its sensor, and sweeps or paths."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import repeat

import numpy as np

from channel_emulator.room.renewals import Renewals
from channel_emulator.sensor import TILTING_BLOCK_FRAMES, Reading, Sensor
from common.arrays import FloatArray
from common.pose import rotations
from common.protocol.room import Sweep, ToldPaths
from common.randomness import normals
from common.scenario.cell import Cell

SWEEP_NOISE_DB = 1.0
# A sweep is sent at full power, and a UE averages over the 127 subcarriers of NR's sync signal.
SWEEP_PROCESSING_GAIN = 127
# It is part of every draw's address: another size gives other noise.
_NOISE_SWEEPS = 25


class Readings:
    """Reads every UE's sensor for a block of frames at a time."""

    def __init__(self, sensors: list[Sensor]) -> None:
        self._block = lru_cache(2)(partial(_read, sensors))

    def at(self, frame: int) -> Sequence[Reading]:
        number, row = divmod(frame, TILTING_BLOCK_FRAMES)
        read_at, yaws, tilts = self._block(number)
        return list(zip(repeat(read_at[row]), *yaws[row].tolist(), tilts[row].tolist()))


class Sweeps:
    """The BS sweeps all its beams every `frames`, and each UE listens on one of its own."""

    def __init__(self, cell: Cell, renewals: Renewals, names: list[str], seed: int) -> None:
        self.frames = max(1, round(cell.tracking.sweep_ms / cell.timing.frame_ms))
        self._renewals = renewals
        self._floor = cell.link.noise_w / cell.link.max_power_w / SWEEP_PROCESSING_GAIN
        self._noise = lru_cache(1)(partial(_draw_noise, names, seed, renewals.first_beams[-1]))

    def at(self, frame: int, listen_beams: list[int]) -> dict[int, Sweep]:
        blocks, moment = self._renewals.at(frame)
        ues = np.arange(len(listen_beams))
        by_ap = []
        for one in blocks:
            heard = one.ue_gains[listen_beams, moment, ues] * one.blocked_gains[moment]
            by_ap.append(np.einsum("bup,up->ub", one.bs_gains[:, moment], heard))
        number, row = divmod(frame // self.frames, _NOISE_SWEEPS)
        gains = ((np.hstack(by_ap) + self._floor) * self._noise(number)[:, row]).tolist()
        return {
            ue: Sweep(ue_beam=beam, gains=gains[ue], noise_floor=self._floor)
            for ue, beam in enumerate(listen_beams)
        }


def told_paths(renewals: Renewals, sensors: list[Sensor], frame: int) -> dict[int, ToldPaths]:
    """Arrivals are in the axes that each sensor has in this frame, its drift included."""
    blocks, moment = renewals.at(frame)
    turns_rad = np.array([(sensor.yaw_offset_rad(frame), 0, 0) for sensor in sensors])
    departures = np.hstack(
        [
            np.einsum("ij,upi->upj", surveyor.bs.axes[0], one.departures[moment])
            for surveyor, one in zip(renewals.surveyors, blocks, strict=True)
        ]
    )
    arrivals = np.hstack([one.arrivals[moment] for one in blocks])
    arrivals = np.einsum("uij,upj->upi", rotations(turns_rad), arrivals)
    gains = np.hstack([one.blocked_gains[moment] for one in blocks])
    sources = np.repeat(range(len(blocks)), [one.gains.shape[2] for one in blocks])
    return {
        ue: ToldPaths(
            gains=gains[ue, exists].tolist(),
            arrivals=arrivals[ue, exists].tolist(),
            departures=departures[ue, exists].tolist(),
            access_points=sources[exists].tolist() if len(blocks) > 1 else None,
        )
        for ue, exists in enumerate(gains > 0)
    }


def _read(sensors: list[Sensor], number: int) -> tuple[list[int], FloatArray, FloatArray]:
    """The frames read; [frames, 2, UEs] of yaw and its rate; and [frames, UEs, 4] of tilts."""
    both = np.empty((len(sensors), 2, TILTING_BLOCK_FRAMES, 3))
    for ue, sensor in enumerate(sensors):
        _, read_at, both[ue, 0], both[ue, 1] = sensor.sense(number)
    tilts = np.concatenate((both[:, 0, :, 1:], both[:, 1, :, 1:]), axis=2)
    return read_at.tolist(), both[..., 0].T.copy(), tilts.swapaxes(0, 1).copy()


def _draw_noise(names: list[str], seed: int, bs_beams: int, number: int) -> FloatArray:
    """[UEs, sweeps, BS beams] factors."""
    draws = [normals(seed, "sweep", name, number, (_NOISE_SWEEPS, bs_beams)) for name in names]
    return 10 ** (np.array(draws) * (SWEEP_NOISE_DB / 10))
