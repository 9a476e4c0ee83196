"""The truth behind a frame's gains: what the beams and the bodies lose, and what is drawn."""

import numpy as np

from channel_emulator.room.geometry import Geometry
from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes
from common.protocol.room import UeView

_NO_GAIN = 1e-30


@compiled("f8[::1](f8[::1], f8[::1])")
def losses_db(better: FloatArray, worse: FloatArray) -> FloatArray:
    """To four decimals, which hide how a host rounded the gains."""
    loss_db = np.empty(len(better))
    for ue in lanes(len(better)):
        ratio = (better[ue] + _NO_GAIN) / (worse[ue] + _NO_GAIN)
        loss_db[ue] = np.rint(np.log10(np.maximum(ratio, 1)) * 1e5) / 1e4
    return loss_db


def views(
    geometry: Geometry,
    moment: int,
    pairs: IntArray,
    panels: list[int],
    reflections: list[IntArray | None],
) -> list[UeView]:
    """`pairs` are in use. A UE's `reflections` are by path, or None if a file gives its paths."""
    in_use = geometry.through(moment, pairs) * geometry.blocked_gains[moment]
    clear_pairs = np.array(np.divmod(geometry.best.clear_pair[moment], len(geometry.bs_gains)))
    would_be_best = (geometry.through(moment, clear_pairs) * geometry.gains[moment]).argmax(axis=1)
    ues, paths = np.arange(len(panels)), in_use.argmax(axis=1)
    blockers = geometry.blocker[moment, ues, would_be_best].tolist()
    position_m = geometry.position_m[moment].round(3).tolist()
    angles_deg = ((np.degrees(geometry.angles_rad[moment]) + 180) % 360 - 180).round(2).tolist()
    of_box = np.minimum(paths, geometry.corners_m.shape[2] - 1)
    corners_m = geometry.corners_m[:, :, of_box, moment * len(ues) + ues].round(3)
    return [
        UeView(
            position_m=position_m[ue],
            angles_deg=angles_deg[ue],
            panel=panels[ue],
            path_m=[] if counts is None else path_m[: counts[paths[ue]] + 2],
            blocker=None if blockers[ue] < 0 else blockers[ue],
        )
        for ue, (counts, path_m) in enumerate(
            zip(reflections, corners_m.transpose(2, 0, 1).tolist(), strict=True)
        )
    ]
