"""Where the head is, in metres and in our world axes."""

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.options import LengthUnit
from common.recordings.poses.columns import find_position
from common.recordings.poses.samples import Samples, interpolated
from common.recordings.source import listing
from common.recordings.tables.columns import Column, Unit

_UNITS: dict[LengthUnit, Unit] = {
    "mm": Unit(1e-3, r"(\b|[xyz])mm\b|millimet"),
    "cm": Unit(1e-2, r"(\b|[xyz])cm\b|centimet"),
    "m": Unit(1, r"\bm\b|met(er|re)"),
}
_EYES_APART_M = (0.05, 0.08)


def read_position_m(samples: Samples, world: FloatArray | None) -> FloatArray | None:
    """[sample, 3] from the first position. `world` turns the file's axes into ours."""
    table, spec, source = samples.table, samples.spec, samples.table.source
    xyz = [] if world is None else find_position(table, spec, samples.pose)
    track = table.values(xyz, samples.usable.lines)
    known = np.isfinite(track.sum(axis=1)) & bool(xyz)
    known[known] = ~_is_lost(track[known])
    if world is None or not known.any() or not (metres := _metres_per_unit(samples, xyz)):
        if not xyz:
            options = ("position_unit", "position_scale")
            source.refuse_options(spec, options, "a file that is read with no position")
        return None
    time_s = samples.usable_time_s[known]
    track = _between_eyes(samples, time_s, track[known] * metres * (spec.position_scale or 1))
    track = interpolated(samples.time_s, time_s, track)
    return np.asarray((track - track[0]) @ world.T)


def _is_lost(track: FloatArray) -> BoolArray:
    """A tracker that has lost its position writes zeros, far from every other row."""
    sizes = np.linalg.norm(track, axis=1)
    is_zero = sizes == 0
    if is_zero.all() or not is_zero.any():
        return np.zeros(len(track), dtype=bool)
    steps = np.linalg.norm(np.diff(track[~is_zero], axis=0, prepend=track[~is_zero][:1]), axis=1)
    return np.asarray(is_zero & (sizes[~is_zero].min() > 5 * np.percentile(steps, 90)))


def _metres_per_unit(samples: Samples, xyz: list[Column]) -> float | None:
    source, stated = samples.table.source, samples.spec.position_unit
    named = xyz[0].unit(_UNITS)
    if not stated and not named and xyz[0].bracket:
        source.doubt(f"{xyz[0]} is in no known unit, so no position is read. Set `position_unit`.")
        return None
    unit = stated or named or "m"
    reason = "as set" if stated else "as the file says" if named else "by default"
    source.note(
        f"Position is {listing(xyz)} in {unit}, {reason} (`position_columns`, `position_unit`)."
    )
    return _UNITS[unit].size


def _between_eyes(samples: Samples, time_s: FloatArray, track_m: FloatArray) -> FloatArray:
    """The midpoint, if the rows go to and fro as those of two eyes do."""
    steps_m = np.diff(track_m, axis=0)
    if len(steps_m) < 4 or np.mean(np.sum(steps_m[1:] * steps_m[:-1], axis=1) < 0) < 0.9:
        return track_m
    # Each row's neighbours are the other eye, just before and just after.
    share = (time_s[1:-1] - time_s[:-2]) / np.maximum(time_s[2:] - time_s[:-2], 1e-9)
    between_m = track_m[:-2] + (track_m[2:] - track_m[:-2]) * share[:, None]
    other_m = np.vstack([track_m[1], between_m, track_m[-2]])
    apart_m = float(np.median(np.linalg.norm(other_m - track_m, axis=1)))
    note = f"Rows take turns between two eyes {apart_m * 1e3:.0f} mm apart; their midpoint is read."
    if not _EYES_APART_M[0] < apart_m < _EYES_APART_M[1]:
        note += " People's are about 63 mm apart, so the scene may be scaled (`position_scale`)."
    samples.table.source.note(note)
    return (track_m + other_m) / 2
