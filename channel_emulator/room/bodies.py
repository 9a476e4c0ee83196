"""What players' bodies take from a path: the knife-edge screens of 3GPP TR 38.901's model B.

A leg of a path that passes a screen keeps (1 − (F_top + F_bottom)·(F_left + F_right))² of its
power. F = atan(±(π/2)·√(π·Δ/λ))/π, where Δ is the extra length by way of that edge.
A screen here stays upright, where model B also tilts it to face the path.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from channel_emulator.room.images import Paths
from common.arrays import BoolArray, FloatArray, IntArray
from common.compiled import compiled, lanes
from common.radio.series import angle_rad

WIDTH_M = 0.3
ABOVE_UE_M = 0.1
# A reflected path ignores a body further than this to its side. The direct path ignores none.
REACH_M = 1.0
# A body that takes less than this from a path is not named as its blocker.
BLOCKING_DB = 3.0
_TINY = 1e-12


class Shadows(NamedTuple):
    """Both arrays are [moments, UEs, paths]."""

    passed: FloatArray  # the share of its power that the bodies let by
    blocker: IntArray  # the UE whose body takes most, or −1 if none takes much


def shadows(
    paths: Paths, columns: int, places_m: FloatArray, blocks: BoolArray, wavelength_m: float
) -> Shadows:
    """Of the paths to `places_m` [3, moments, UEs]. The tables get room for `columns` paths.

    `blocks[body, ue]` says whether that body can block that UE.
    """
    _, moments, ues = places_m.shape
    passed = np.ones((moments * ues, columns))
    blocker = np.full(passed.shape, -1)
    if blocks.any():
        # [3, bodies, moments × UEs]: where each body stands for each link, or nowhere.
        hidden = np.where(blocks, 0, np.nan)[:, None]
        bodies_m = np.add(places_m.swapaxes(1, 2)[..., None], hidden, order="C").reshape(3, ues, -1)
        _shade(paths.corners_m, paths.reflections, bodies_m, REACH_M, wavelength_m, passed, blocker)
    return Shadows(passed.reshape(moments, ues, -1), blocker.reshape(moments, ues, -1))


@compiled("void(f8[:, :, :, ::1], i8[::1], f8[:, :, ::1], f8, f8, f8[:, ::1], i8[:, ::1])")
def _shade(
    corners_m: FloatArray,
    reflections: IntArray,
    bodies_m: FloatArray,
    reach_m: float,
    wavelength_m: float,
    passed: FloatArray,
    blocker: IntArray,
) -> None:
    """For one leg of every link at a time: find the bodies that it passes, and weigh only those."""
    _, bodies, links = bodies_m.shape
    run_m, east, north = np.empty(links), np.empty(links), np.empty(links)
    along_m, aside_m = np.empty((bodies, links)), np.empty((bodies, links))
    is_near, found = np.empty((bodies, links), np.bool_), np.empty(bodies * links + 1, np.uint64)
    screens, kept = np.empty((6, bodies * links)), np.empty(bodies * links)
    body_of, link_of = np.divmod(np.arange(bodies * links).astype(np.uint64), np.uint64(links))
    alongs_m, asides_m, heights_m = along_m.ravel(), aside_m.ravel(), bodies_m[2].ravel()
    for path in range(len(reflections)):
        within_m = reach_m if path else math.inf
        least = np.full(links, 10 ** (-BLOCKING_DB / 10))
        for leg in range(reflections[path] + 1):
            from_x, from_y, from_z = _rows(corners_m, leg, path)
            to_x, to_y, to_z = _rows(corners_m, leg + 1, path)
            for link in lanes(links):
                x, y = to_x[link] - from_x[link], to_y[link] - from_y[link]
                run = np.sqrt(x * x + y * y)
                run_m[link], east[link], north[link] = run, x / (run + _TINY), y / (run + _TINY)
            for body in range(bodies):
                for link in lanes(links):
                    x = bodies_m[0, body, link] - from_x[link]
                    y = bodies_m[1, body, link] - from_y[link]
                    along = x * east[link] + y * north[link]
                    aside = y * east[link] - x * north[link]
                    along_m[body, link], aside_m[body, link] = along, np.abs(aside)
                    is_abreast = (along > _TINY) & (along < run_m[link])
                    is_near[body, link] = is_abreast & (np.abs(aside) < within_m)
            count = _indices(is_near.ravel(), found)
            for n in lanes(count):
                at = found[n]
                link = link_of[at]
                screens[0, n], screens[1, n] = run_m[link], alongs_m[at]
                screens[2, n], screens[3, n] = asides_m[at], from_z[link]
                screens[4, n], screens[5, n] = to_z[link], heights_m[at]
            for n in lanes(count):
                kept[n] = _kept(screens, n, wavelength_m)
            _take(found[:count], link_of, body_of, kept, passed[:, path], least, blocker[:, path])


@compiled()
def _rows(corners_m: FloatArray, corner: int, path: int) -> tuple[Any, Any, Any]:
    return corners_m[corner, 0, path], corners_m[corner, 1, path], corners_m[corner, 2, path]


@compiled()
def _kept(screens: FloatArray, n: Any, wavelength_m: float) -> Any:
    """Seen from above, a leg is `run` long, and the screen is `along` it and `aside` of it."""
    run, along, aside = screens[0, n], screens[1, n], screens[2, n]
    from_z, to_z, top_z = screens[3, n], screens[4, n], screens[5, n] + ABOVE_UE_M
    before, after, scale = along**2, (run - along) ** 2, math.pi**3 / (4 * wavelength_m)
    far, near, rise = aside + WIDTH_M / 2, WIDTH_M / 2 - aside, to_z - from_z
    length = np.sqrt(run**2 + rise**2)
    left = _tangent(before + far**2, after + far**2, run, scale)
    right = np.copysign(_tangent(before + near**2, after + near**2, run, scale), near)
    top = _tangent(before + (top_z - from_z) ** 2, after + (top_z - to_z) ** 2, length, scale)
    top = np.copysign(top, (top_z - from_z) * run - rise * along)
    bottom = _tangent(before + from_z**2, after + to_z**2, length, scale)
    # Each sum of two arc tangents, as one.
    sides = angle_rad(left + right, 1 - left * right)
    upright = angle_rad(top + bottom, 1 - top * bottom)
    return (1 - sides * upright * (1 / math.pi**2)) ** 2


@compiled()
def _tangent(before_m2: Any, after_m2: Any, straight_m: Any, scale: float) -> Any:
    return np.sqrt(np.abs(np.sqrt(before_m2) + np.sqrt(after_m2) - straight_m) * scale)


def _indices_at_once(flags: BoolArray, found: Any) -> int:
    indices = np.flatnonzero(flags)
    found[: len(indices)] = indices
    return len(indices)


@compiled(without_numba=_indices_at_once)
def _indices(flags: BoolArray, found: Any) -> int:
    """Write where the flags are set, and return how many are. A branch would be mispredicted."""
    count = 0
    for at in range(len(flags)):
        found[np.uint64(count)] = at
        count += flags[at]
    return count


@compiled()
def _take(
    found: Any, link_of: Any, body_of: Any, kept: Any, passed: Any, least: Any, blocker: Any
) -> None:
    for n in range(len(found)):
        link = link_of[found[n]]
        passed[link] *= kept[n]
        if kept[n] <= least[link]:
            least[link], blocker[link] = kept[n], body_of[found[n]]
