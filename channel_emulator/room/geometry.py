"""Every player's paths and beam gains, for several moments at once."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel_emulator.room.bodies import Shadows, shadows
from channel_emulator.room.images import Images, wavelength_m
from channel_emulator.room.players import Player
from common.arrays import FloatArray, IntArray
from common.pose import rotations
from common.radio.panels import Panels
from common.scenario.room import Panel, Room

# A block's table of beam gains holds about this many numbers, so that it stays in the cache.
_GAINS_PER_BLOCK = 400_000
_MOST_MOMENTS = 40


@dataclass(frozen=True)
class Geometry:
    """Arrays open with [moments, UEs] unless they say otherwise. Directions are in the room's axes.

    The band is wide, so paths add in power: a pair's mean gain is the sum over the paths of
    `gains` · `passed` · `ue_gains[ue_beam]` · `bs_gains[bs_beam]`.
    """

    angles_rad: FloatArray  # [..., 3]
    position_m: FloatArray  # [..., 3]
    gains: FloatArray  # [..., paths]: between isotropic antennas, with no bodies
    passed: FloatArray  # [..., paths]: the share of that which the bodies let by
    lengths_m: FloatArray  # [..., paths]
    departures: FloatArray  # [..., paths, 3]
    arrivals: FloatArray  # [..., paths, 3]
    ue_gains: FloatArray  # [UE beams, moments, UEs, paths]; 0 for a beam that the UE lacks
    bs_gains: FloatArray  # [BS beams, moments, UEs, paths]
    corners_m: FloatArray  # as in `Paths`, of the box's paths
    shadows: Shadows | None

    @cached_property
    def blocked_gains(self) -> FloatArray:
        return self.gains * self.passed

    def through(self, moment: int, ue_beams: list[int], bs_beams: list[int]) -> FloatArray:
        """[UEs, paths]: both beams' gain on each path."""
        ues = np.arange(len(ue_beams))
        return self.ue_gains[ue_beams, moment, ues] * self.bs_gains[bs_beams, moment, ues]

    def pair_gains(self, ue: int, gains: FloatArray) -> FloatArray:
        """[moments, UE beams, BS beams], for path gains such as `blocked_gains`.

        BLAS may round these differently from host to host, so no UE is ever told one.
        """
        at_bs = self.bs_gains[:, :, ue] * gains[:, ue]
        return self.ue_gains[:, :, ue].transpose(1, 0, 2) @ at_bs.transpose(1, 2, 0)

    @cached_property
    def best(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """The best pair's mean gain; that with no bodies; and the latter pair's flat index."""
        moments, ues, _ = self.gains.shape
        (blocked, clear), pair = np.empty((2, moments, ues)), np.empty((moments, ues), dtype=int)
        every = np.arange(moments)
        for ue in range(ues):
            pairs = self.pair_gains(ue, self.gains).reshape(moments, -1)
            pair[:, ue] = pairs.argmax(axis=1)
            blocked[:, ue] = clear[:, ue] = pairs[every, pair[:, ue]]
            if self.shadows:
                blocked[:, ue] = self.pair_gains(ue, self.blocked_gains).max(axis=(1, 2))
        return blocked, clear, pair


class Surveyor:
    """Turns poses into a `Geometry`. It holds only what never changes: walls, panels and files."""

    def __init__(self, room: Room, players: list[Player], frame_ms: float) -> None:
        self._room, self._frame_ms = room, frame_ms
        self.images = Images(room)
        self.bs = Panels([room.bs])  # in the room's axes
        self._traced = {ue: one.traced for ue, one in enumerate(players) if one.traced}
        self._paths = max([len(self.images.reflections), *(t.paths for t in self._traced.values())])
        alike: dict[tuple[Panel, ...], list[int]] = {}
        for ue, player in enumerate(players):
            alike.setdefault(tuple(player.panels), []).append(ue)
        self._alike = [(Panels(panels), ues) for panels, ues in alike.items()]
        self._ue_beams = max(panels.beams for panels, _ in self._alike)
        # A file does not say where its paths run, so no body can be found on them.
        self._blocks = np.outer([p.has_body for p in players], [not p.traced for p in players])
        self._blocks &= ~np.eye(len(players), dtype=bool) & room.blockage
        per_moment = len(players) * self._paths * (self._ue_beams + self.bs.beams + len(players))
        per_moment = max(per_moment, self._ue_beams * self.bs.beams)
        self.moments_per_block = min(max(_GAINS_PER_BLOCK // per_moment, 1), _MOST_MOMENTS)

    def survey(self, frames: IntArray, angles_rad: FloatArray, position_m: FloatArray) -> Geometry:
        """The poses are [moments, UEs, 3], in these frames."""
        shape = position_m.shape[:2]
        places_m = np.ascontiguousarray(position_m.transpose(2, 0, 1))
        box = self.images.paths(places_m.reshape(3, -1))
        # The rows are those of a `TracedLink`.
        table = np.zeros((8, *shape, self._paths))
        of_box = table.reshape(8, -1, self._paths)[..., : len(box.gains)].swapaxes(1, 2)
        of_box[0], of_box[1], of_box[2:5], of_box[5:] = box[:4]
        for ue, link in self._traced.items():
            table[:, :, ue] = 0
            table[:, :, ue, : link.paths] = link.at(frames, self._frame_ms)
        found, passed = None, np.ones_like(table[0])
        if self._blocks.any():
            wave_m = wavelength_m(self._room)
            found = shadows(box.corners_m, self.images.reflections, places_m, self._blocks, wave_m)
            loss_db = np.bincount(found.link * self._paths + found.path, found.loss_db, passed.size)
            passed = np.exp(loss_db * (-math.log(10) / 10)).reshape(passed.shape)
        departures, arrivals = np.moveaxis(table[2:5], 0, -1), np.moveaxis(table[5:], 0, -1)
        on_head = np.einsum("muij,imup->jmup", rotations(angles_rad), table[5:])
        return Geometry(
            angles_rad=angles_rad,
            position_m=position_m,
            gains=table[0],
            passed=passed,
            lengths_m=table[1],
            departures=departures,
            arrivals=arrivals,
            ue_gains=self._ue_gains(np.moveaxis(on_head, 0, -1)),
            bs_gains=np.moveaxis(self.bs.gains(departures), -1, 0),
            corners_m=box.corners_m,
            shadows=found,
        )

    def _ue_gains(self, directions: FloatArray) -> FloatArray:
        if len(self._alike) == 1:
            return np.moveaxis(self._alike[0][0].gains(directions), -1, 0)
        gains = np.zeros((self._ue_beams, *directions.shape[:-1]))
        for panels, ues in self._alike:
            gains[: panels.beams, :, ues] = np.moveaxis(panels.gains(directions[:, ues]), -1, 0)
        return gains
