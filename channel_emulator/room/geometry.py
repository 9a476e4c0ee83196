"""Every player's paths and beam gains from one access point, for several moments at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel_emulator.room.bodies import shadows
from channel_emulator.room.images import Images, Paths, wavelength_m
from channel_emulator.room.obstacles import Faces, cut_by
from channel_emulator.room.pairs import best_pairs
from channel_emulator.room.players import Player
from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes
from common.pose import Poses, rotations
from common.radio.panels import Panels
from common.scenario.room import AccessPoint, Panel, Room


class Best(NamedTuple):
    """Of each UE's best beam pair."""

    # [steps, moments, UEs]: as things are, with no bodies, and with no obstacles if there are any.
    gains: FloatArray
    clear_pair: IntArray  # [moments, UEs]: that with no bodies, as UE beam × BS beams + BS beam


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
    cut_by: IntArray  # [..., paths]: the obstacle that leaves a path no gain, or −1
    empty_gains: FloatArray | None  # [..., paths]: `gains` with no obstacles, if the room has any
    lengths_m: FloatArray  # [..., paths]
    departures: FloatArray  # [..., paths, 3]
    arrivals: FloatArray  # [..., paths, 3]
    ue_gains: FloatArray  # [UE beams, moments, UEs, paths]; 0 for a beam that the UE lacks
    bs_gains: FloatArray  # [BS beams, moments, UEs, paths]
    corners_m: FloatArray  # as in `Paths`, of all but a file's paths
    reflections: IntArray  # the same

    def through(
        self, moment: int, ues: IntArray, ue_beams: IntArray, bs_beams: IntArray
    ) -> FloatArray:
        """[those UEs, paths]: both beams' gain on each path."""
        at_ue: FloatArray = self.ue_gains[ue_beams, moment, ues]
        at_bs: FloatArray = self.bs_gains[bs_beams, moment, ues]
        return at_ue * at_bs

    def pair_gains(self, ue: int, gains: FloatArray) -> FloatArray:
        """[moments, UE beams, BS beams], for path gains such as `blocked_gains`.

        BLAS may round these differently from host to host, so no UE is ever told one.
        """
        at_bs = self.bs_gains[:, :, ue] * gains[:, ue]
        return self.ue_gains[:, :, ue].transpose(1, 0, 2) @ at_bs.transpose(1, 2, 0)

    @cached_property
    def best(self) -> Best:
        steps = self.blocked_gains, self.gains, self.empty_gains
        sets = np.array([one for one in steps if one is not None])
        gain, pair = best_pairs(sets, self.ue_gains, self.bs_gains)
        return Best(gain, pair[1])


class Surveyor:
    """Turns poses into a `Geometry`. It holds only what never changes: walls, panels and files."""

    def __init__(
        self, room: Room, ap: AccessPoint, number: int, players: list[Player], frame_ms: float
    ) -> None:
        """`number` says which of each player's traced links is from this access point."""
        self._frame_ms, self._wavelength_m = frame_ms, wavelength_m(room)
        self._images, self._faces = Images(room, ap), Faces(room, ap)
        self._boxes_m = room.obstacle_boxes_m
        self.bs = Panels([ap])  # in the room's axes
        self._traced = {ue: one.traced[number] for ue, one in enumerate(players) if one.traced}
        self._traced_paths = max((link.paths for link in self._traced.values()), default=0)
        alike: dict[tuple[Panel, ...], list[int]] = {}
        for ue, player in enumerate(players):
            alike.setdefault(tuple(player.panels), []).append(ue)
        self._alike = [(Panels(panels), ues) for panels, ues in alike.items()]
        self._ue_beams = max(panels.beams for panels, _ in self._alike)
        # A file does not say where its paths run, so no body can be found on them.
        self._blocks = np.outer([p.has_body for p in players], [not p.traced for p in players])
        self._blocks &= ~np.eye(len(players), dtype=bool) & room.blockage
        paths = max(self._images.count, self._traced_paths)
        self.gains_per_moment = len(players) * paths * (self._ue_beams + self.bs.beams)

    def survey(self, frames: IntArray, poses: Poses) -> Geometry:
        """The poses are [moments, UEs, 3], in these frames."""
        places_m = np.ascontiguousarray(poses.position_m.transpose(2, 0, 1))
        paths = self._images.paths(places_m.reshape(3, -1))
        if len(self._boxes_m):
            paths = self._faces.added_to(paths, places_m.reshape(3, -1))
        table = paths.table.reshape(8, *places_m.shape[1:], -1)
        if (more := self._traced_paths - table.shape[3]) > 0:
            table = np.pad(table, [(0, 0)] * 3 + [(0, more)])
        cut, empty_gains = self._cut(paths, table[0])
        for ue, link in self._traced.items():
            table[:, :, ue], cut[:, ue] = 0, -1
            table[:, :, ue, : link.paths] = link.at(frames, self._frame_ms)
            if empty_gains is not None:
                empty_gains[:, ue] = table[0, :, ue]
        passed, blocker = shadows(paths, table.shape[3], places_m, self._blocks, self._wavelength_m)
        departures, arrivals = table[2:5].transpose(1, 2, 3, 0), table[5:].transpose(1, 2, 3, 0)
        on_head = _on_head(rotations(poses.angles_rad), table[5:])
        return Geometry(
            angles_rad=poses.angles_rad,
            position_m=poses.position_m,
            gains=table[0],
            passed=passed,
            blocked_gains=table[0] * passed,
            blocker=blocker,
            cut_by=cut,
            empty_gains=empty_gains,
            lengths_m=table[1],
            departures=departures,
            arrivals=arrivals,
            ue_gains=self._ue_gains(on_head.transpose(1, 2, 3, 0)),
            bs_gains=self.bs.gains(departures).transpose(3, 0, 1, 2),
            corners_m=paths.corners_m,
            reflections=paths.reflections,
        )

    def _cut(self, paths: Paths, gains: FloatArray) -> tuple[IntArray, FloatArray | None]:
        """Take the paths that obstacles cut out of `gains`. Return `cut_by` and `empty_gains`."""
        cut = np.full(gains.shape, -1)
        if not len(self._boxes_m):
            return cut, None
        by_path = cut_by(paths.corners_m, paths.reflections, self._boxes_m)
        cut[..., : len(by_path)] = by_path.T.reshape(*gains.shape[:2], -1)
        empty_gains = gains.copy()
        empty_gains[..., self._images.count :] = 0
        gains[cut >= 0] = 0
        return cut, empty_gains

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
