"""The room as a world."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from channel_emulator.room.fading import Fading
from channel_emulator.room.geometry import Geometry
from channel_emulator.room.players import Player, true_poses
from channel_emulator.room.renewals import Renewals
from channel_emulator.room.scenes import Scenes
from channel_emulator.room.senses import Sweeps, told_paths
from channel_emulator.room.warnings import room_warnings
from channel_emulator.sensor import Readings, Sensor, Sensors
from channel_emulator.world import Briefing, World
from common.arrays import FloatArray, IntArray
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

    def __init__(
        self, cell: Cell, room: Room, players: list[Player], seed: int, is_live: bool = False
    ) -> None:
        self.room, self.players, self._cell = room, players, cell
        self.ue_codebooks: list[Panels] = [Panels(player.panels) for player in players]
        self.bs_codebook: Panels = Panels(
            [Panel(rows=ap.rows, columns=ap.columns) for ap in room.access_points]
        )
        names, frame_ms = [player.name for player in players], cell.timing.frame_ms
        self._renewals = Renewals(room, players, frame_ms, is_live)
        self.renew_frames = self._renewals.frames
        self._fading = Fading(room, names, frame_ms, seed)
        self._scenes = Scenes(self._renewals, players, self.ue_codebooks)
        self._sensors = [Sensor(p.motion, cell, seed, p.name, tilts=True) for p in players]
        self._readings = Sensors(self._sensors)
        self._sweeps = Sweeps(cell, self._renewals, names, seed)
        self._is_told = cell.tracking.beams in ("planned", "tracked")
        self._has_sensors = cell.tracking.beams != "swept"
        self._view_frames = max(1, round(VIEW_EVERY_MS / frame_ms))
        self._everyone = list(range(len(players)))
        self._in_use = deque[_InUse](maxlen=3)  # the latest first; late reports ask for a second

    def geometry(self, frame: int, ap: int = 0) -> tuple[Geometry, int]:
        """Return that access point's block that holds this frame, and the frame's moment in it."""
        blocks, moment = self._renewals.at(frame)
        return blocks[ap], moment

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        means = self._through(frame, ue_beams, bs_beams).means
        gains: list[float] = (means * self._fading.at(frame)).tolist()
        return gains

    def mean_gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> FloatArray:
        pairs = np.empty((3, len(ue_beams), len(bs_beams)), dtype=np.int64)
        pairs[0].T[:] = self._everyone
        pairs[1].T[:] = ue_beams
        pairs[2] = bs_beams
        return self._renewals.means(frame, pairs.reshape(3, -1)).reshape(pairs.shape[1:])

    def readings(self, frame: int) -> Readings:
        if self._has_sensors:
            return self._readings.at(frame)
        zeros = [0.0] * len(self.players)
        return Readings(frame, zeros, zeros, [[0.0] * 4] * len(zeros))

    def briefing(self, frame: int, ue: int) -> Briefing:
        bs_panels = self.bs_codebook.panels
        equipment = Equipment(
            panels=self.players[ue].panels,
            bs_panel=bs_panels[0],
            bs_panels=bs_panels if len(bs_panels) > 1 else None,
            rician_k_db=self.room.rician_k_db,
        )
        paths = told_paths(self._renewals, self._sensors, frame)[ue] if self._is_told else None
        return Briefing([], equipment, paths)

    def updates(self, frame: int, listen_beams: list[int]) -> Mapping[int, ChannelUpdate]:
        if frame % (self.renew_frames if self._is_told else self._sweeps.frames):
            return {}
        if self._is_told:
            return told_paths(self._renewals, self._sensors, frame)
        return self._sweeps.at(frame, listen_beams)

    def scene(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> Scene:
        in_use = self._through(frame, ue_beams, bs_beams)
        if in_use.scene is None:
            in_use.scene = self._scenes.losses(frame, in_use.pairs, in_use.means)
        if frame % self._view_frames:
            return in_use.scene
        return replace(in_use.scene, views=self._scenes.views(frame, in_use.pairs))

    def typical_gains(self, frames: int) -> list[tuple[list[float], float]]:
        moments = self.spread_over(frames, _TYPICAL_MOMENTS)
        drawn = true_poses(self.players, self.room, moments)
        bests = []
        for first in range(0, len(moments), self._renewals.moments):
            some = slice(first, first + self._renewals.moments)
            blocks = (one.survey(moments[some], drawn[some]) for one in self._renewals.surveyors)
            bests.append(np.max([block.best.gains for block in blocks], axis=0))
        # They go into a trace, so a host's rounding must not show.
        typical, clear, *_ = np.concatenate(bests, axis=1).astype(np.float32)
        return list(zip(typical.T.tolist(), clear.max(axis=0).tolist(), strict=True))

    def warnings(self, frames: int) -> list[str]:
        moments = self.spread_over(frames, _CHECKED_MOMENTS)
        return room_warnings(self.room, self._cell.radio, self.players, moments)

    def draw_ahead(self, frame: int) -> None:
        self._fading.at(frame + 1)
        self.readings(frame + 1)
        for block in self._renewals.at(frame + 1)[0]:
            _ = block.best

    def spread_over(self, frames: int, moments: int) -> IntArray:
        """Return `moments` frames, evenly through a run of `frames`. An endless run has 0."""
        frames = frames or round(_SECONDS_OF_AN_ENDLESS_RUN / self._cell.timing.frame_s)
        return np.linspace(0, frames - 1, moments).astype(int)

    def _through(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> _InUse:
        renewal = frame // self.renew_frames
        for known in self._in_use:
            if known.key == (renewal, ue_beams, bs_beams):
                return known
        pairs = np.array((self._everyone, ue_beams, bs_beams), dtype=np.int64)
        key = renewal, list(ue_beams), list(bs_beams)
        self._in_use.appendleft(_InUse(key, pairs, self._renewals.means(frame, pairs)))
        return self._in_use[0]
