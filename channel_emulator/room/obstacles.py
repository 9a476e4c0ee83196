"""Pillars and partitions: opaque boxes, each of whose upright faces reflects once."""

import numpy as np

from channel_emulator.room.images import (
    Paths,
    fresnel,
    permittivity,
    power,
    spreading,
    wavelength_m,
)
from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes, where
from common.scenario.room import AccessPoint, Room

# A leg that is inside for less than this only touches a face, as one that it reflects.
_TOUCHING_M = 1e-6
_TINY = 1e-30


class Faces:
    """The upright faces that one access point is in front of. Arrays have an entry for each."""

    def __init__(self, room: Room, ap: AccessPoint) -> None:
        self._bs_m, self._wavelength_m = np.array(ap.position_m, dtype=float), wavelength_m(room)
        boxes_m = room.obstacle_boxes_m
        # An access point is in front of a low face if it is lower, and of a high one if higher.
        ahead_m = (self._bs_m[:2, None] - boxes_m[:, :2]) * (-1, 1)
        obstacle, self._axis, side = np.nonzero((ahead_m > 0) & (room.reflections > 0))
        self._boxes_m = boxes_m[obstacle]
        self._at_m = boxes_m[obstacle, self._axis, side]
        materials = [permittivity(one.material, room.carrier_ghz) for one in room.obstacles]
        self._permittivities = np.array(materials, dtype=complex)[obstacle]

    def added_to(self, box: Paths, places_m: FloatArray) -> Paths:
        """Return the box's paths to `places_m` [3, places], followed by those off the faces.

        Few faces suit any one place, so each place has its own first, and then paths of no gain.
        """
        axis, at_m, bs_m = self._axis, self._at_m[:, None], self._bs_m[:, None, None]
        to_bs_m, to_ue_m = bs_m[axis, 0] - at_m, places_m[axis] - at_m  # [faces, places]
        is_normal = (np.arange(3)[:, None] == axis)[..., None]
        lines_m = places_m[:, None] - is_normal * 2 * to_ue_m - bs_m  # to each UE's image
        points_m = bs_m + lines_m * (np.abs(to_bs_m) / (np.abs(to_bs_m) + np.abs(to_ue_m)))
        low_m, high_m = self._boxes_m.T[..., None]
        is_within = is_normal | ((low_m <= points_m) & (points_m <= high_m))
        face, place = np.nonzero(is_within.all(axis=0) & (to_bs_m * to_ue_m > 0))
        if not len(face):
            return box
        is_hit = np.zeros(to_ue_m.shape, dtype=int)
        is_hit[face, place] = 1
        column = is_hit.cumsum(axis=0)[face, place] - 1

        lengths_m = np.linalg.norm(lines_m[:, face, place], axis=0)
        departures = lines_m[:, face, place] / lengths_m
        arrivals = np.where(is_normal[:, face, 0], departures, -departures)
        cosines = np.abs(departures[axis[face], np.arange(len(face))])
        te, tm = fresnel(self._permittivities[face], cosines)
        gains = (power(te) + power(tm)) / 2 * spreading(lengths_m, self._wavelength_m)
        table = np.zeros((8, places_m.shape[1], column.max() + 1))
        table[:, place, column] = np.vstack((gains, lengths_m, departures, arrivals))
        corners_m = box.corners_m[:, :, :1].repeat(table.shape[2], axis=2)  # the direct path's
        corners_m[1][:, column, place] = points_m[:, face, place]
        return Paths(
            np.concatenate((box.table, table), axis=2),
            np.concatenate((box.corners_m, corners_m), axis=2),
            np.append(box.reflections, [1] * table.shape[2]),
        )


@compiled("(f8[:, :, :, ::1], i8[::1], f8[:, :, ::1])")
def cut_by(corners_m: FloatArray, reflections: IntArray, boxes_m: FloatArray) -> IntArray:
    """Return [paths, places]: the first box that each path of `Paths` runs into, or −1."""
    paths, places = corners_m.shape[2:]
    first = np.full((paths, places), -1)
    per_m, length_m, nearest = np.empty((3, places)), np.empty(places), np.empty(places)
    for path in range(paths):
        nearest[:] = np.inf  # legs from the start
        for leg in range(reflections[path] + 1):
            start_m = corners_m[leg, :, path].copy()
            for n in lanes(places):
                x = corners_m[leg + 1, 0, path, n] - start_m[0, n]
                y = corners_m[leg + 1, 1, path, n] - start_m[1, n]
                z = corners_m[leg + 1, 2, path, n] - start_m[2, n]
                length_m[n] = np.sqrt(x * x + y * y + z * z)
                per_m[0, n], per_m[1, n] = 1 / (x + _TINY), 1 / (y + _TINY)
                per_m[2, n] = 1 / (z + _TINY)
            for box in range(len(boxes_m)):
                for n in lanes(places):
                    enters, leaves = 0.0, 1.0  # shares of the leg
                    for axis in range(3):
                        low = (boxes_m[box, axis, 0] - start_m[axis, n]) * per_m[axis, n]
                        high = (boxes_m[box, axis, 1] - start_m[axis, n]) * per_m[axis, n]
                        enters = np.maximum(enters, np.minimum(low, high))
                        leaves = np.minimum(leaves, np.maximum(low, high))
                    is_cut = (leaves - enters) * length_m[n] > _TOUCHING_M
                    is_first = is_cut & (leg + enters < nearest[n])
                    nearest[n] = where(is_first, leg + enters, nearest[n])
                    first[path, n] = where(is_first, box, first[path, n])
    return first
