"""The room as a world."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from channel_emulator.room.geometry import Geometry, Surveyor
from channel_emulator.room.players import Player, true_poses
from channel_emulator.room.views import views
from channel_emulator.room.warnings import room_warnings
from channel_emulator.sensor import TILTING_BLOCK_FRAMES, Reading, Sensor
from channel_emulator.world import Briefing, World
from common.arrays import FloatArray, IntArray
from common.pose import rotations
from common.protocol.room import ChannelUpdate, Equipment, Scene, Sweep, ToldPaths
from common.radio.panels import Panels
from common.randomness import normals
from common.scenario.cell import Cell
from common.scenario.room import Panel, Room

SWEEP_NOISE_DB = 1.0
# A sweep is sent at full power, and a UE averages over the 127 subcarriers of NR's sync signal.
SWEEP_PROCESSING_GAIN = 127
VIEW_EVERY_MS = 50.0
# These two are part of every draw's address: other sizes give other fading and noise.
_FADING_FRAMES = 500
_NOISE_SWEEPS = 25
_POSES_PER_DRAW = 400
_MOMENTS = 16
_CHECKED_MOMENTS = 600
_SECONDS_OF_AN_ENDLESS_RUN = 60
_NO_GAIN = 1e-30
_Block = TypeVar("_Block")


class _InUse(NamedTuple):
    """What a renewal's geometry gives through one beam pair for each UE."""

    key: tuple[int, list[int], list[int]]  # the renewal and the beams
    by_path: FloatArray
    means: FloatArray


class RoomWorld(World):
    """Renews the geometry every `renew_frames` from the poses of that frame, and holds it between.

    Only the fading and the sensors change in every frame. All of it is worked out in blocks that
    start at fixed frames, and the latest blocks are kept, so the order of asking changes nothing.
    """

    def __init__(self, cell: Cell, room: Room, players: list[Player], seed: int) -> None:
        self.room, self.players, self._cell, self._seed = room, players, cell, seed
        self.ue_codebooks: list[Panels] = [Panels(player.panels) for player in players]
        self._bs_panel = Panel(rows=room.bs.rows, columns=room.bs.columns)
        self.bs_codebook = Panels([self._bs_panel])
        frame_ms, link = cell.timing.frame_ms, cell.link
        self.renew_frames = max(1, int(room.renew_ms / frame_ms + 1e-9))
        self._sweep_frames = max(1, round(cell.tracking.sweep_ms / frame_ms))
        self._view_frames = max(1, round(VIEW_EVERY_MS / frame_ms))
        self._noise_floor = link.noise_w / link.max_power_w / SWEEP_PROCESSING_GAIN
        self._is_told = cell.tracking.beams in ("planned", "tracked")
        self._sensors = [Sensor(p.motion, cell, seed, p.name, tilts=True) for p in players]
        self._surveyor = Surveyor(room, players, frame_ms)
        self.reflections = self._surveyor.images.reflections  # of each of the box's paths
        self._in_use: _InUse | None = None
        self._losses: tuple[_InUse, list[float], list[float]] | None = None
        self._kept: dict[str, tuple[int, Any]] = {}
        self._ahead: dict[int, Geometry] = {}

    def geometry(self, frame: int) -> tuple[Geometry, int]:
        """The block that holds this frame's geometry, and the frame's moment in it."""
        number, moment = divmod(frame // self.renew_frames, self._surveyor.moments_per_block)
        return self._block(self._survey, number), moment

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        number, row = divmod(frame, _FADING_FRAMES)
        means = self._through(frame, ue_beams, bs_beams).means
        gains: list[float] = (means * self._block(self._draw_fading, number)[row]).tolist()
        return gains

    def readings(self, frame: int) -> Sequence[Reading]:
        if self._cell.tracking.beams == "swept":  # It has no sensor.
            return [(frame, 0.0, 0.0, [0.0] * 4)] * len(self.players)
        number, row = divmod(frame, TILTING_BLOCK_FRAMES)
        read_at, yaws, tilts = self._block(self._read_sensors, number)
        return list(zip(repeat(read_at[row]), *yaws[row].tolist(), tilts[row].tolist()))

    def briefing(self, frame: int, ue: int) -> Briefing:
        equipment = Equipment(
            panels=self.players[ue].panels,
            bs_panel=self._bs_panel,
            rician_k_db=self.room.rician_k_db,
        )
        return Briefing([], equipment, self._told_paths(frame)[ue] if self._is_told else None)

    def updates(self, frame: int, listen_beams: list[int]) -> Mapping[int, ChannelUpdate]:
        if self._is_told:
            return {} if frame % self.renew_frames else self._told_paths(frame)
        return {} if frame % self._sweep_frames else self._sweeps(frame, listen_beams)

    def scene(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> Scene:
        in_use = self._through(frame, ue_beams, bs_beams)
        if self._losses is None or self._losses[0] is not in_use:
            geometry, moment = self.geometry(frame)
            best, clear = geometry.best[0][moment], geometry.best[1][moment]
            ratios = (np.array((best, clear)) + _NO_GAIN) / (
                np.array((in_use.means, best)) + _NO_GAIN
            )
            # Four decimals also hide how BLAS rounded the best pair's gain.
            losses_db = np.rint(np.log10(np.maximum(ratios, 1)) * 1e5) / 1e4
            self._losses = in_use, losses_db[0].tolist(), losses_db[1].tolist()
        scene = Scene(beam_loss_db=self._losses[1], blockage_db=self._losses[2])
        if frame % self._view_frames == 0:
            books = self.ue_codebooks
            panels = [int(book.panel_of_beam[b]) for book, b in zip(books, ue_beams, strict=True)]
            reflections = [None if player.traced else self.reflections for player in self.players]
            scene.views = views(*self.geometry(frame), in_use.by_path, panels, reflections)
        return scene

    def typical_gains(self, frames: int) -> list[tuple[list[float], float]]:
        moments, step = self._spread_over(frames, _MOMENTS), self._surveyor.moments_per_block
        angles_rad, position_m = self._true_poses(moments)
        blocked, clear = [], []
        for some in (slice(first, first + step) for first in range(0, _MOMENTS, step)):
            best = self._surveyor.survey(moments[some], angles_rad[some], position_m[some]).best
            blocked.append(best[0])
            clear.append(best[1])
        # They go into a trace, so BLAS's rounding must not show.
        typical, most = (np.concatenate(b).astype(np.float32).T for b in (blocked, clear))
        return list(zip(typical.tolist(), most.max(axis=1).tolist(), strict=True))

    def warnings(self, frames: int) -> list[str]:
        return room_warnings(self.room, self.players, self._spread_over(frames, _CHECKED_MOMENTS))

    def draw_ahead(self, frame: int) -> None:
        number = (frame + 1) // self.renew_frames // self._surveyor.moments_per_block
        if self._kept.get("_survey", (number,))[0] != number:
            self._ahead = {number: self._survey(number)}

    def _block(self, make: Callable[[int], _Block], number: int) -> _Block:
        """`make(number)`, of which the latest is kept."""
        kind = make.__name__
        if kind not in self._kept or self._kept[kind][0] != number:
            self._kept.pop(kind, None)  # first, so that two are never held at once
            self._kept[kind] = number, make(number)
        block: _Block = self._kept[kind][1]
        return block

    def _spread_over(self, frames: int, moments: int) -> IntArray:
        frames = frames or round(_SECONDS_OF_AN_ENDLESS_RUN / self._cell.timing.frame_s)
        return np.linspace(0, frames - 1, moments).astype(int)

    def _through(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> _InUse:
        renewal = frame // self.renew_frames
        if self._in_use is None or self._in_use.key != (renewal, ue_beams, bs_beams):
            geometry, moment = self.geometry(frame)
            by_path = geometry.through(moment, ue_beams, bs_beams) * geometry.blocked_gains[moment]
            key = renewal, list(ue_beams), list(bs_beams)
            self._in_use = _InUse(key, by_path, by_path.sum(axis=1))
        return self._in_use

    def _told_paths(self, frame: int) -> dict[int, ToldPaths]:
        """Arrivals are in the axes that the sensor has in this frame, its drift included."""
        geometry, moment = self.geometry(frame)
        turns_rad = np.zeros((len(self.players), 3))
        turns_rad[:, 0] = [one.yaw_offset_rad(frame) for one in self._sensors]
        arrivals = np.einsum("uij,upj->upi", rotations(turns_rad), geometry.arrivals[moment])
        departures = np.einsum(
            "ij,upi->upj", self._surveyor.bs.axes[0], geometry.departures[moment]
        )
        # Each UE's paths come first, and entries of no gain fill its row.
        counts = np.count_nonzero(geometry.gains[moment], axis=1).tolist()
        rows = geometry.blocked_gains[moment].tolist(), arrivals.tolist(), departures.tolist()
        return {
            ue: ToldPaths(gains=gains[:count], arrivals=to[:count], departures=away[:count])
            for ue, (count, gains, to, away) in enumerate(zip(counts, *rows, strict=True))
        }

    def _sweeps(self, frame: int, listen_beams: list[int]) -> dict[int, Sweep]:
        geometry, moment = self.geometry(frame)
        heard = geometry.ue_gains[listen_beams, moment, np.arange(len(listen_beams))]
        heard *= geometry.blocked_gains[moment]
        means = np.einsum("bup,up->ub", geometry.bs_gains[:, moment], heard)
        number, row = divmod(frame // self._sweep_frames, _NOISE_SWEEPS)
        gains = (
            (means + self._noise_floor) * self._block(self._draw_sweep_noise, number)[:, row]
        ).tolist()
        return {
            ue: Sweep(ue_beam=beam, gains=gains[ue], noise_floor=self._noise_floor)
            for ue, beam in enumerate(listen_beams)
        }

    def _true_poses(self, frames: IntArray) -> tuple[FloatArray, FloatArray]:
        poses = true_poses(self.players, self.room, frames)
        return poses.angles_rad, poses.position_m

    def _draw_poses(self, number: int) -> tuple[IntArray, FloatArray, FloatArray]:
        """At the renewals of several blocks of geometry."""
        size = self._surveyor.moments_per_block
        size *= _POSES_PER_DRAW // size
        frames = (number * size + np.arange(size)) * self.renew_frames
        return frames, *self._true_poses(frames)

    def _survey(self, number: int) -> Geometry:
        if number in self._ahead:
            return self._ahead.pop(number)
        size = self._surveyor.moments_per_block
        draw, block = divmod(number, _POSES_PER_DRAW // size)
        frames, angles_rad, position_m = self._block(self._draw_poses, draw)
        some = slice(block * size, (block + 1) * size)
        return self._surveyor.survey(frames[some], angles_rad[some], position_m[some])

    def _draw_fading(self, number: int) -> FloatArray:
        """[frames, UEs] Rician power gains of mean 1."""
        k_factor = 10 ** (self.room.rician_k_db / 10)
        real, imaginary = self._normals("fading", number, (2, _FADING_FRAMES)).transpose(1, 2, 0)
        fading: FloatArray = (real + math.sqrt(2 * k_factor)) ** 2 + imaginary**2
        return fading / (2 * (k_factor + 1))

    def _draw_sweep_noise(self, number: int) -> FloatArray:
        """[UEs, sweeps, BS beams] factors."""
        draws = self._normals("sweep", number, (_NOISE_SWEEPS, self.bs_codebook.beams))
        return 10 ** (draws * (SWEEP_NOISE_DB / 10))

    def _normals(self, purpose: str, number: int, shape: tuple[int, int]) -> FloatArray:
        return np.array([normals(self._seed, purpose, p.name, number, shape) for p in self.players])

    def _read_sensors(self, number: int) -> tuple[list[int], FloatArray, FloatArray]:
        """The frames read; [frames, 2, UEs] of yaw and its rate; and [frames, UEs, 4] of tilts."""
        both = np.empty((len(self._sensors), 2, TILTING_BLOCK_FRAMES, 3))
        for ue, sensor in enumerate(self._sensors):
            _, read_at, both[ue, 0], both[ue, 1] = sensor.sense(number)
        tilts = np.concatenate((both[:, 0, :, 1:], both[:, 1, :, 1:]), axis=2)
        return read_at.tolist(), both[..., 0].T.copy(), tilts.swapaxes(0, 1)
