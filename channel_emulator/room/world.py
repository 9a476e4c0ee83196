"""The room as a world."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from channel_emulator.room.fading import Fading
from channel_emulator.room.players import Player, true_poses
from channel_emulator.room.renewals import Renewals
from channel_emulator.room.scenes import losses_db, views
from channel_emulator.room.senses import Readings, Sweeps, told_paths
from channel_emulator.room.warnings import room_warnings
from channel_emulator.sensor import Reading, Sensor
from channel_emulator.world import Briefing, World
from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.protocol.room import ChannelUpdate, Equipment, Scene
from common.radio.panels import Panels
from common.scenario.cell import Cell
from common.scenario.room import Panel, Room

VIEW_EVERY_MS = 50.0
_TYPICAL_MOMENTS = 16
_CHECKED_MOMENTS = 600
_SECONDS_OF_AN_ENDLESS_RUN = 60


@dataclass
class _InUse:
    """What one renewal's geometry gives through one beam pair for each UE."""

    key: tuple[int, list[int], list[int]]  # the renewal and the beams
    pairs: IntArray
    means: FloatArray
    scene: Scene | None = None


class RoomWorld(World):
    """Puts a room's parts together. Only the fading and the sensors change in every frame."""

    def __init__(self, cell: Cell, room: Room, players: list[Player], seed: int) -> None:
        self.room, self.players, self._cell = room, players, cell
        self.ue_codebooks: list[Panels] = [Panels(player.panels) for player in players]
        self.bs_codebook: Panels = Panels([Panel(rows=room.bs.rows, columns=room.bs.columns)])
        names, frame_ms = [player.name for player in players], cell.timing.frame_ms
        self._renewals = Renewals(room, players, frame_ms)
        self.renew_frames = self._renewals.frames
        self.geometry = self._renewals.at
        self.reflections = self._renewals.surveyor.images.reflections  # of each of the box's paths
        self._fading = Fading(room, names, seed)
        self._sensors = [Sensor(p.motion, cell, seed, p.name, tilts=True) for p in players]
        self._readings = Readings(self._sensors)
        self._sweeps = Sweeps(cell, self._renewals, names, seed)
        self._is_told = cell.tracking.beams in ("planned", "tracked")
        self._has_sensors = cell.tracking.beams != "swept"
        self._view_frames = max(1, round(VIEW_EVERY_MS / frame_ms))
        self._in_use: _InUse | None = None

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        means = self._through(frame, ue_beams, bs_beams).means
        gains: list[float] = (means * self._fading.at(frame)).tolist()
        return gains

    def readings(self, frame: int) -> Sequence[Reading]:
        if self._has_sensors:
            return self._readings.at(frame)
        return [(frame, 0.0, 0.0, [0.0] * 4)] * len(self.players)

    def briefing(self, frame: int, ue: int) -> Briefing:
        equipment = Equipment(
            panels=self.players[ue].panels,
            bs_panel=self.bs_codebook.panels[0],
            rician_k_db=self.room.rician_k_db,
        )
        paths = told_paths(self._renewals, self._sensors, frame)[ue] if self._is_told else None
        return Briefing([], equipment, paths)

    def updates(self, frame: int, listen_beams: list[int]) -> Mapping[int, ChannelUpdate]:
        if self._is_told:
            return (
                {}
                if frame % self.renew_frames
                else told_paths(self._renewals, self._sensors, frame)
            )
        return {} if frame % self._sweeps.frames else self._sweeps.at(frame, listen_beams)

    def scene(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> Scene:
        in_use = self._through(frame, ue_beams, bs_beams)
        if in_use.scene is None:
            geometry, moment = self.geometry(frame)
            best, clear = geometry.best.gain[moment], geometry.best.clear_gain[moment]
            in_use.scene = Scene(
                beam_loss_db=losses_db(best, in_use.means).tolist(),
                blockage_db=losses_db(clear, best).tolist(),
            )
        if frame % self._view_frames:
            return in_use.scene
        books = self.ue_codebooks
        panels = [int(book.panel_of_beam[b]) for book, b in zip(books, ue_beams, strict=True)]
        reflections = [None if player.traced else self.reflections for player in self.players]
        return replace(
            in_use.scene, views=views(*self.geometry(frame), in_use.pairs, panels, reflections)
        )

    def typical_gains(self, frames: int) -> list[tuple[list[float], float]]:
        moments, step = self._spread_over(frames, _TYPICAL_MOMENTS), self._renewals.moments
        poses = true_poses(self.players, self.room, moments)
        bests = [
            self._renewals.surveyor.survey(
                moments[some], Poses(poses.angles_rad[some], poses.position_m[some])
            ).best
            for some in (slice(first, first + step) for first in range(0, len(moments), step))
        ]
        # They go into a trace, so a host's rounding must not show.
        typical, clear, _ = np.concatenate(bests, axis=1).astype(np.float32)
        return list(zip(typical.T.tolist(), clear.max(axis=0).tolist(), strict=True))

    def warnings(self, frames: int) -> list[str]:
        return room_warnings(self.room, self.players, self._spread_over(frames, _CHECKED_MOMENTS))

    def draw_ahead(self, frame: int) -> None:
        _ = self.geometry(frame + 1)[0].best, self._fading.at(frame + 1), self.readings(frame + 1)

    def _spread_over(self, frames: int, moments: int) -> IntArray:
        frames = frames or round(_SECONDS_OF_AN_ENDLESS_RUN / self._cell.timing.frame_s)
        return np.linspace(0, frames - 1, moments).astype(int)

    def _through(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> _InUse:
        renewal = frame // self.renew_frames
        if self._in_use is None or self._in_use.key != (renewal, ue_beams, bs_beams):
            geometry, moment = self.geometry(frame)
            pairs = np.array((ue_beams, bs_beams), dtype=np.int64)
            key = renewal, list(ue_beams), list(bs_beams)
            self._in_use = _InUse(key, pairs, geometry.means(moment, pairs))
        return self._in_use
