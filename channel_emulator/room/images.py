"""The paths of a box, by the image method.

Mirror the room in its walls again and again, and a reflected path unfolds into the straight line
from the BS to one of the UE's images. It crosses a plane wherever the real path meets a surface.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes, where
from common.scenario.room import MATERIALS, AccessPoint, MaterialName, Room

LIGHT_M_S = 299_792_458.0
_VACUUM_F_M = 8.8541878128e-12
# The free-space formula does not hold right at the antenna, where a player may yet walk.
_NEAREST_M = 0.1
_TINY = 1e-30


class Paths(NamedTuple):
    """Every path to each of several places. Directions point away from their own antenna."""

    # [8, places, paths]: the gain between isotropic antennas, the length, and then the x, y and z
    # of the departure and of the arrival.
    table: FloatArray
    corners_m: FloatArray  # [reflections + 2, 3, paths, places]: from the BS; the UE fills the end
    reflections: IntArray  # [paths]


def wavelength_m(room: Room) -> float:
    return LIGHT_M_S / (room.carrier_ghz * 1e9)


def permittivity(name: MaterialName, carrier_ghz: float) -> complex:
    """ε = a − j·c·f^d / (2π·f·ε₀), as in ITU-R P.2040."""
    material = MATERIALS[name]
    conductivity_s_m = material.conductivity_s_m * carrier_ghz**material.exponent
    loss = conductivity_s_m / (2 * math.pi * carrier_ghz * 1e9 * _VACUUM_F_M)
    return complex(material.permittivity, -loss)


class Images:
    """Holds what does not depend on where a UE is. Paths with fewer reflections come first."""

    def __init__(self, room: Room, ap: AccessPoint) -> None:
        most = room.reflections
        cells = np.array(list(itertools.product(range(-most, most + 1), repeat=3)))
        counts = np.abs(cells).sum(axis=1)
        # [paths, 3]: how many rooms away each image lies.
        self._cells = np.concatenate([cells[counts == count] for count in range(most + 1)])
        self._reflections = np.abs(self._cells).sum(axis=1)
        self.count = len(self._cells)
        self._box_m = np.array([room.size_m, ap.position_m], dtype=float)
        surfaces = room.walls, room.floor, room.ceiling
        self._permittivities = np.array([permittivity(one, room.carrier_ghz) for one in surfaces])
        self._wavelength_m = wavelength_m(room)

    def paths(self, places_m: FloatArray) -> Paths:
        """`places_m` is [3, places]."""
        paths, places = len(self._cells), places_m.shape[1]
        table = np.empty((8, places, paths))
        corners_m = np.empty((self._reflections[-1] + 2, 3, paths, places))
        corners_m[0], corners_m[1:] = self._box_m[1, :, None, None], places_m[:, None]
        _trace(
            places_m, self._cells, self._box_m, self._permittivities, self._wavelength_m,
            table, corners_m,
        )  # fmt: skip
        return Paths(table, corners_m, self._reflections)


@compiled("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], c16[::1], f8, f8[:, :, ::1], f8[:, :, :, ::1])")
def _trace(
    places_m: FloatArray,
    cells: IntArray,
    box_m: FloatArray,
    permittivities: Any,
    wavelength_m: float,
    table: FloatArray,
    corners_m: FloatArray,
) -> None:
    """Follow each unfolded line through its planes, in the order met.

    A path's gain has the factor ½‖T‖², where T is the product of its Fresnel matrices. On the
    unfolded line the wave keeps its direction, so T is 2 × 2, between two axes across the line.
    Each loop over the places is kept short, as only then does the compiler vectorise it.
    """
    places = places_m.shape[1]
    size_m, bs_m = box_m[0], box_m[1]
    line_m, ahead, way_m = np.empty((3, places)), np.empty((3, places)), np.empty(places)
    met, normal, share = np.empty((3, places)), np.empty((3, places)), np.empty(places)
    t = np.empty((4, places), np.complex128)
    for path in range(len(cells)):
        met[:], t[:], way_m[:] = 0, 0, 0  # `met` counts the planes crossed so far
        t[0], t[3] = 1, 1
        for axis in range(3):
            cell = cells[path, axis]
            flip, shift_m = 1 - 2 * (cell % 2), (cell + cell % 2) * size_m[axis] - bs_m[axis]
            for n in lanes(places):
                line_m[axis, n] = flip * places_m[axis, n] + shift_m
                way_m[n] += line_m[axis, n] ** 2
        way_m[:] = np.sqrt(way_m)
        for axis in range(3):
            for n in lanes(places):
                ahead[axis, n] = line_m[axis, n] / (way_m[n] + _TINY)
        for bounce in range(1, np.abs(cells[path]).sum() + 1):
            for n in lanes(places):
                at_x = _crossing(line_m[0, n], met[0, n], size_m[0], bs_m[0])
                at_y = _crossing(line_m[1, n], met[1, n], size_m[1], bs_m[1])
                at_z = _crossing(line_m[2, n], met[2, n], size_m[2], bs_m[2])
                is_x = (at_x <= at_y) & (at_x <= at_z)
                is_y = (at_y < at_x) & (at_y <= at_z)
                share[n] = where(is_x, at_x, where(is_y, at_y, at_z))
                normal[0, n], normal[1, n], normal[2, n] = is_x, is_y, 1.0 - is_x - is_y
            for axis in range(3):
                from_m, side_m = bs_m[axis], size_m[axis]
                for n in lanes(places):
                    at_m = from_m + share[n] * line_m[axis, n]
                    at_m -= 2 * side_m * np.rint(at_m * (0.5 / side_m))
                    corners_m[bounce, axis, path, n] = np.abs(at_m)
                    met[axis, n] += normal[axis, n]
            _reflect(t, ahead, normal, corners_m[bounce, 2, path], size_m[2], permittivities)
        for n in lanes(places):
            kept = (power(t[0, n]) + power(t[1, n]) + power(t[2, n]) + power(t[3, n])) / 2
            table[0, n, path] = kept * spreading(way_m[n], wavelength_m)
            table[1, n, path] = way_m[n]
        for axis in range(3):
            back = 2 * (cells[path, axis] % 2) - 1
            for n in lanes(places):
                table[2 + axis, n, path] = ahead[axis, n]
                table[5 + axis, n, path] = back * ahead[axis, n]


@compiled()
def _reflect(
    t: Any, ahead: FloatArray, normal: FloatArray, z_m: FloatArray, height_m: float, materials: Any
) -> None:
    """Multiply each T, given by its four entries, by the Fresnel matrix of a plane at height z."""
    wall, floor, ceiling = materials[0], materials[1], materials[2]
    places = len(z_m)
    te, extra = np.empty(places, np.complex128), np.empty(places, np.complex128)
    a, b = np.empty(places), np.empty(places)
    for n in lanes(places):
        east, north, up = ahead[0, n], ahead[1, n], ahead[2, n]
        level = normal[0, n] * east + normal[1, n] * north
        is_high = normal[2, n] * (z_m[n] > height_m / 2)
        material = (1 - normal[2, n]) * wall + (normal[2, n] - is_high) * floor + is_high * ceiling
        te[n], tm = fresnel(material, np.abs(level + normal[2, n] * up))
        # The field in the plane of incidence (TM) lies along (a, b), the normal's shadow.
        a[n] = normal[1, n] * east - normal[0, n] * north
        b[n] = normal[2, n] * (east * east + north * north) - up * level
        extra[n] = (tm - te[n]) * (1 / (a[n] ** 2 + b[n] ** 2 + _TINY))
    for column in range(2):
        upper, lower = t[column], t[2 + column]
        for n in lanes(places):
            along = extra[n] * (a[n] * upper[n] + b[n] * lower[n])
            upper[n], lower[n] = te[n] * upper[n] + a[n] * along, te[n] * lower[n] + b[n] * along


@compiled()
def _crossing(line_m: Any, met: Any, side_m: float, from_m: float) -> Any:
    """The share of a line's way at which it meets its next plane of one axis."""
    return np.abs(where(line_m > 0, met + 1, -met) * side_m - from_m) / (np.abs(line_m) + _TINY)


@compiled()
def fresnel(permittivity: Any, cosine: Any) -> tuple[Any, Any]:
    """A thick wall's TE and TM coefficients, with the signs that they have on an unfolded line."""
    # The root of ε − sin²θ, in real numbers, which are much quicker.
    real, imaginary = permittivity.real - 1 + cosine * cosine, permittivity.imag
    root_real = np.sqrt((np.sqrt(real * real + imaginary * imaginary) + real) / 2)
    root, scaled = root_real + 1j * (imaginary / (2 * root_real)), permittivity * cosine
    te = (cosine - root) * np.conj(cosine + root) * (1 / power(cosine + root))
    tm = (root - scaled) * np.conj(root + scaled) * (1 / power(root + scaled))
    return te, tm


@compiled()
def spreading(length_m: Any, wavelength_m: float) -> Any:
    """The gain of free space."""
    return (wavelength_m / (4 * math.pi) / np.maximum(length_m, _NEAREST_M)) ** 2


@compiled()
def power(field: Any) -> Any:
    return field.real * field.real + field.imag * field.imag
