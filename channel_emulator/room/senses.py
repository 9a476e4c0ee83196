"""What a UE in a room hears of its channel beyond its own pair's gain: sweeps, or its paths."""

from functools import lru_cache, partial

import numpy as np

from channel_emulator.room.renewals import Renewals
from channel_emulator.sensor import Sensor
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


def _draw_noise(names: list[str], seed: int, bs_beams: int, number: int) -> FloatArray:
    """[UEs, sweeps, BS beams] factors."""
    draws = [normals(seed, "sweep", name, number, (_NOISE_SWEEPS, bs_beams)) for name in names]
    return 10 ** (np.array(draws) * (SWEEP_NOISE_DB / 10))
