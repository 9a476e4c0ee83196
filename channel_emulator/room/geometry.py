"""Every player's paths and beam gains, for several moments at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel_emulator.room.bodies import shadows
from channel_emulator.room.images import Images, wavelength_m
from channel_emulator.room.pairs import best_pairs, pair_means
from channel_emulator.room.players import Player
from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes
from common.pose import Poses, rotations
from common.radio.panels import Panels
from common.scenario.room import Panel, Room


class Best(NamedTuple):
    """Of each UE's best beam pair. All are [moments, UEs]."""

    gain: FloatArray
    clear_gain: FloatArray  # of the pair that would be best with no bodies
    clear_pair: IntArray  # that pair: UE beam × BS beams + BS beam


@dataclass(frozen=True)
class Geometry:
    """Arrays open with [moments, UEs] unless they say otherwise. Directions are in the room's axes.

    A pair's mean gain is the sum over the paths of `blocked_gains` and both beams' gains.
    """

    angles_rad: FloatArray  # [..., 3]
    position_m: FloatArray  # [..., 3]
    gains: FloatArray  # [..., paths]: between isotropic antennas, with no bodies
    passed: FloatArray  # [..., paths]: the share of that which the bodies let by
    blocked_gains: FloatArray  # [..., paths]: the product of those two
    blocker: IntArray  # [..., paths]: as in `Shadows`
    lengths_m: FloatArray  # [..., paths]
    departures: FloatArray  # [..., paths, 3]
    arrivals: FloatArray  # [..., paths, 3]
    ue_gains: FloatArray  # [UE beams, moments, UEs, paths]; 0 for a beam that the UE lacks
    bs_gains: FloatArray  # [BS beams, moments, UEs, paths]
    corners_m: FloatArray  # as in `Paths`, of the box's paths

    def means(self, moment: int, pairs: IntArray) -> FloatArray:
        """[UEs]: the mean gain of each UE's pair, given as [UE or BS beam, UEs]."""
        means = np.zeros(pairs.shape[1])
        pair_means(self.blocked_gains, self.ue_gains, self.bs_gains, moment, pairs, means)
        return means

    def through(self, moment: int, pairs: IntArray) -> FloatArray:
        """[UEs, paths]: both beams' gain on each path."""
        ues = np.arange(pairs.shape[1])
        return np.asarray(
            self.ue_gains[pairs[0], moment, ues] * self.bs_gains[pairs[1], moment, ues]
        )

    def pair_gains(self, ue: int, gains: FloatArray) -> FloatArray:
        """[moments, UE beams, BS beams], for path gains such as `blocked_gains`.

        BLAS may round these differently from host to host, so no UE is ever told one.
        """
        at_bs = self.bs_gains[:, :, ue] * gains[:, ue]
        return self.ue_gains[:, :, ue].transpose(1, 0, 2) @ at_bs.transpose(1, 2, 0)

    @cached_property
    def best(self) -> Best:
        both = np.array((self.blocked_gains, self.gains))
        gain, pair = best_pairs(both, self.ue_gains, self.bs_gains)
        return Best(gain[0], gain[1], pair[1])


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
        self.gains_per_moment = len(players) * self._paths * (self._ue_beams + self.bs.beams)

    def survey(self, frames: IntArray, poses: Poses) -> Geometry:
        """The poses are [moments, UEs, 3], in these frames."""
        places_m = np.ascontiguousarray(poses.position_m.transpose(2, 0, 1))
        table, corners_m = self.images.paths(places_m.reshape(3, -1), self._paths)
        table = table.reshape(8, *places_m.shape[1:], -1)
        for ue, link in self._traced.items():
            table[:, :, ue] = 0
            table[:, :, ue, : link.paths] = link.at(frames, self._frame_ms)
        reflections, wave_m = self.images.reflections, wavelength_m(self._room)
        passed, blocker = shadows(
            corners_m, reflections, places_m, self._blocks, wave_m, self._paths
        )
        departures, arrivals = table[2:5].transpose(1, 2, 3, 0), table[5:].transpose(1, 2, 3, 0)
        on_head = _on_head(rotations(poses.angles_rad), table[5:])
        return Geometry(
            angles_rad=poses.angles_rad,
            position_m=poses.position_m,
            gains=table[0],
            passed=passed,
            blocked_gains=table[0] * passed,
            blocker=blocker,
            lengths_m=table[1],
            departures=departures,
            arrivals=arrivals,
            ue_gains=self._ue_gains(on_head.transpose(1, 2, 3, 0)),
            bs_gains=self.bs.gains(departures).transpose(3, 0, 1, 2),
            corners_m=corners_m,
        )

    def _ue_gains(self, directions: FloatArray) -> FloatArray:
        if len(self._alike) == 1:
            return self._alike[0][0].gains(directions).transpose(3, 0, 1, 2)
        gains = np.zeros((self._ue_beams, *directions.shape[:-1]))
        for panels, ues in self._alike:
            gains[: panels.beams, :, ues] = panels.gains(directions[:, ues]).transpose(3, 0, 1, 2)
        return gains


@compiled("(f8[:, :, :, ::1], f8[:, :, :, ::1])")
def _on_head(axes: FloatArray, directions: FloatArray) -> FloatArray:
    """Directions [3, moments, UEs, paths] in each UE's own `axes` [moments, UEs, 3, 3]."""
    turned = np.zeros(directions.shape)
    for m, ue, own, axis in np.ndindex(axes.shape):
        for path in lanes(directions.shape[3]):
            turned[own, m, ue, path] += axes[m, ue, axis, own] * directions[axis, m, ue, path]
    return turned
