"""The truth behind a frame's gains: what the beams, bodies and obstacles lose, and the view."""

import numpy as np

from channel_emulator.room.geometry import Geometry
from channel_emulator.room.players import Player
from channel_emulator.room.renewals import Renewals
from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes
from common.protocol.room import NO_GAIN, Scene, UeView
from common.radio.panels import Panels


class Scenes:
    """Judges each UE by the access point that its pair is of.

    `pairs` are in use, as `Renewals.means` takes them, with a column for each UE in order.
    """

    def __init__(self, renewals: Renewals, players: list[Player], codebooks: list[Panels]) -> None:
        self._renewals = renewals
        self._is_traced = [bool(player.traced) for player in players]
        self._panel_of_beam = [codebook.panel_of_beam.tolist() for codebook in codebooks]
        self._ap_of_beam = np.repeat(range(len(renewals.surveyors)), np.diff(renewals.first_beams))

    def losses(self, frame: int, pairs: IntArray, means: FloatArray) -> Scene:
        blocks, moment = self._renewals.at(frame)
        best = np.array([one.best.gains[:, moment] for one in blocks])
        losses_db = _losses_db(means, best, self._ap_of_beam[pairs[2]]).tolist()
        beams_db, bodies_db, *if_obstacles = losses_db
        obstacles_db = if_obstacles[0] if if_obstacles else None
        return Scene(beam_loss_db=beams_db, blockage_db=bodies_db, obstacle_db=obstacles_db)

    def views(self, frame: int, pairs: IntArray) -> list[UeView]:
        blocks, moment = self._renewals.at(frame)
        views: dict[int, UeView] = {}
        aps = self._ap_of_beam[pairs[2]]
        for ap in set(aps.tolist()):
            ues, ue_beams, bs_beams = pairs[:, aps == ap]
            bs_beams -= self._renewals.first_beams[ap]
            views |= self._views(blocks[ap], moment, ues, ue_beams, bs_beams)
        return [views[ue] for ue in range(len(aps))]

    def _views(
        self, block: Geometry, moment: int, ues: IntArray, ue_beams: IntArray, bs_beams: IntArray
    ) -> dict[int, UeView]:
        at = moment, ues
        paths = (block.through(*at, ue_beams, bs_beams) * block.blocked_gains[at]).argmax(axis=1)
        clear_pairs = np.divmod(block.best.clear_pair[at], len(block.bs_gains))
        would_be_best = (block.through(*at, *clear_pairs) * block.gains[at]).argmax(axis=1)
        blockers = block.blocker[moment, ues, would_be_best].tolist()
        position_m = block.position_m[at].round(3).tolist()
        angles_deg = ((np.degrees(block.angles_rad[at]) + 180) % 360 - 180).round(2).tolist()
        # A file does not say where its paths run, and obstacles may leave none.
        is_drawn = (block.gains[moment, ues, paths] > 0) & ~np.array(self._is_traced)[ues]
        paths *= is_drawn
        corners = ((block.reflections[paths] + 2) * is_drawn).tolist()
        links = moment * len(self._is_traced) + ues
        paths_m = block.corners_m[:, :, paths, links].transpose(2, 0, 1).round(3).tolist()
        return {
            ue: UeView(
                position_m=position_m[n],
                angles_deg=angles_deg[n],
                panel=self._panel_of_beam[ue][ue_beams[n]],
                path_m=paths_m[n][: corners[n]],
                blocker=None if blockers[n] < 0 else blockers[n],
            )
            for n, ue in enumerate(ues.tolist())
        }


@compiled("(f8[::1], f8[:, :, ::1], i8[::1])")
def _losses_db(means: FloatArray, best: FloatArray, aps: IntArray) -> FloatArray:
    """[steps, UEs]: each step up from `means` through `best` [access points, steps, UEs].

    Four decimals hide how a host rounded the gains.
    """
    loss_db = np.empty(best.shape[1:])
    for ue in lanes(len(means)):
        worse = means[ue] + NO_GAIN
        for step in range(len(loss_db)):
            better = best[aps[ue], step, ue] + NO_GAIN
            loss_db[step, ue] = np.rint(np.log10(np.maximum(better / worse, 1)) * 1e5) / 1e4
            worse = better
    return loss_db
