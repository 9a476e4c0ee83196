"""The power that reaches a UE from each direction of the room, fitted to its sweeps.

A sweep s, heard through a beam with gain A[s, d] in direction d, should give BS beam b the gain
Σ_d A[s, d]·P[b, d] + the noise floor. P is fitted by multiplicative steps that lower the
Itakura-Saito divergence, which suits noise that is a share of the gain, and keeps P ≥ 0.
"""

import math
from functools import lru_cache

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes, prepare
from common.pose import Orientation, in_axes, rotation
from common.radio.panels import Panels, beam_gain
from common.randomness import normals, uniforms
from ue_agent.estimates.room import LEAST_GAIN, ascending, first_best, tie_break
from ue_agent.estimates.steering import beam_spacing_rad

_SWEEPS = 48
_FORGETTING = 0.9  # a sweep's weight over that of the next
# Only the BS beams that have lately been loudest are fitted.
_BS_BEAMS = 12
_LOUDNESS_FORGETTING = 0.97
# A gain added to every beam in every direction, so that the fit does not chase a pattern's nulls.
_BLUR = 0.1
# Holds the power of a direction that no recent sweep has seen well.
_DAMPING = 3.0
# Of a BS beam's loudest gain. A power that fell to 0 could never grow again.
_LEAST_SHARE = 1e-6

_FIXED_PER_BEAM = 10  # of the largest panel
_FREE = 48
_MOVED, _MOVE_EVERY = 12, 3  # so many free directions, once in so many sweeps
_HOST_POWER = 0.6  # Under 1, weak paths get more free directions than their share of the power.
_TAKEN_SHARE = 0.15  # of its host's power
_STEP_SPACINGS = 0.04, 0.2  # the least and the greatest scale of a step from the host
_STEP_TABLES = 101
_GOLDEN = (math.sqrt(5) - 1) / 2
# A change in a path's power applies to min(1, height × exp(−fall × (angle / beam spacing)²)).
_CONE_HEIGHT, _CONE_FALL = 1.5, 1.5


class PowerMap:
    """Holds P, and the last sweeps. Directions are [3, n] unit vectors in the sensor's axes.

    Most directions are fixed: they cover the sphere, and find new paths. They are too far apart to
    place one well, so the rest are free: the weakest of those keep moving next to strong
    directions, and the fit then gives the power to whichever lies best.
    """

    def __init__(self, panels: Panels, bs_beams: int) -> None:
        prepare(__name__)
        self._panels, self._spacing_rad = panels, beam_spacing_rad(panels)
        fixed = _FIXED_PER_BEAM * max(16, *(panel.beams for panel in panels.panels))
        self.directions = np.hstack((_lattice(fixed), _lattice(_FREE)))
        self.power = np.zeros((bs_beams, fixed + _FREE))  # P
        self.fitted = np.arange(min(_BS_BEAMS, bs_beams))  # the BS beams whose P is up to date
        self._loudest = np.zeros(bs_beams)
        self._noise_floor = LEAST_GAIN
        self._count = 0
        # The last sweeps, in a ring. A sweep's look is its panel's axes, then its `beam_shapes`.
        self._looks = np.ones((9 + 4, _SWEEPS))
        self._ue_gains = np.zeros((_SWEEPS, fixed + _FREE))  # A
        self._heard = np.zeros((bs_beams, _SWEEPS))
        self._weights = np.zeros(_SWEEPS)

    def add(self, beam: int, facing: Orientation, gains: FloatArray, noise_floor: float) -> None:
        """Fit to one more sweep, heard on `beam` while the UE had that orientation."""
        if self._count > 3 and self._count % _MOVE_EVERY == 0:
            steps = _steps(self._spacing_rad)[self._count % _STEP_TABLES]
            _move_free_directions(
                self.directions, self.power, self.fitted, self._loudest, self._looks,
                self._ue_gains, steps, self._count * _GOLDEN % 1,
            )  # fmt: skip
        slot, self._noise_floor = self._count % _SWEEPS, noise_floor + LEAST_GAIN
        self._looks[:, slot], self._ue_gains[slot] = self._look(beam, facing)
        if not self._count:
            self.power[:] = gains[:, None] / self._ue_gains[slot].sum()
        self._count += 1
        _fit(
            self.power, self.fitted, self._loudest, self._ue_gains, self._heard, self._weights,
            slot, gains, self._noise_floor,
        )  # fmt: skip

    def rescale(self, beam: int, facing: Orientation, bs_beam: int, factor: float) -> None:
        """The path that this pair mostly uses has changed its power, as when a body cuts it.

        Past sweeps are changed to match. They still tell where it is, and cannot undo the change.
        """
        centre = first_best(self._look(beam, facing)[1] * self.power[bs_beam])
        cosines = self.directions[:, centre] @ self.directions
        fall = (cosines - 1) * (2 * _CONE_FALL / self._spacing_rad**2)
        cone = np.minimum(_CONE_HEIGHT * np.exp(fall), 1)
        power = self.power[self.fitted]
        before = power @ self._ue_gains.T + self._noise_floor
        power *= factor**cone
        self._heard[self.fitted] *= (power @ self._ue_gains.T + self._noise_floor) / before
        self.power[self.fitted] = power

    def strength(self) -> FloatArray:
        """Return each direction's power by the fitted BS beam that sends it the most."""
        return _strength(self.power, self.fitted)

    def coverage(self) -> FloatArray:
        """How well and how lately sweeps have looked in each direction."""
        seen: FloatArray = self._weights @ self._ue_gains + LEAST_GAIN
        return seen

    def _look(self, beam: int, facing: Orientation) -> tuple[FloatArray, FloatArray]:
        panels = self._panels
        axes = panels.axes[panels.panel_of_beam[beam]]
        return _look(axes, panels.beam_shapes[beam], self.directions, *facing)


@compiled("UniTuple(f8[::1], 2)(f8[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8)")
def _look(
    panel_axes: FloatArray, shape: FloatArray, directions: FloatArray,
    yaw: float, pitch: float, roll: float,
) -> tuple[FloatArray, FloatArray]:  # fmt: skip
    """Return a beam's look at this orientation, and its gain in each direction."""
    axes = rotation((yaw, pitch, roll)) @ panel_axes
    rows, columns, row, column = shape
    gains = np.empty(directions.shape[1])
    for d in lanes(len(gains)):
        x, y, z = in_axes(axes, directions, d)
        gains[d] = beam_gain(x, y, z, rows, columns, row, column)
    look = np.empty(9 + 4)
    for i in lanes(9):
        look[i] = axes[i % 3, i // 3]
    look[9], look[10], look[11], look[12] = rows, columns, row, column
    return look, gains


@compiled("void(f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], i8, f8[::1], f8)")
def _fit(
    all_power: FloatArray, fitted: IntArray, loudest: FloatArray, ue_gains: FloatArray,
    heard: FloatArray, weights: FloatArray, slot: int, gains: FloatArray, noise_floor: float,
) -> None:  # fmt: skip
    """Note a sweep's gains, and take one step from the last P, so a sweep is part of many steps."""
    for s in lanes(_SWEEPS):
        weights[s] *= _FORGETTING
    weights[slot] = 1
    quietness = np.empty(len(gains))
    for b in lanes(len(gains)):
        heard[b, slot] = gains[b]
        loudest[b] = np.maximum(loudest[b] * _LOUDNESS_FORGETTING, gains[b] + LEAST_GAIN)
        quietness[b] = -loudest[b]
    order, (beams, directions) = ascending(quietness), (len(fitted), all_power.shape[1])
    power = np.empty((beams, directions))
    for k in range(beams):
        fitted[k] = b = order[k]
        least = loudest[b] * _LEAST_SHARE
        for d in lanes(directions):
            power[k, d] = np.maximum(all_power[b, d], least)
    predicted, blurs = power @ ue_gains.T, power @ np.full(directions, _BLUR)
    # Each sweep's part in the step's numerator, and below those in its denominator.
    parts = np.empty((2 * beams, _SWEEPS))
    for k in range(beams):
        b, blur = fitted[k], blurs[k]
        for s in lanes(_SWEEPS):
            expected = predicted[k, s] + (blur + noise_floor)
            weight = weights[s] / expected
            parts[k, s], parts[beams + k, s] = weight * ((heard[b, s] + blur) / expected), weight
    sums, damping = parts @ ue_gains, _DAMPING / loudest[fitted[0]]
    for k in range(beams):
        b = fitted[k]
        for d in lanes(directions):
            all_power[b, d] = power[k, d] * (sums[k, d] + damping) / (sums[beams + k, d] + damping)


@compiled("void(f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8)")
def _move_free_directions(
    directions: FloatArray, power: FloatArray, fitted: IntArray, loudest: FloatArray,
    looks: FloatArray, ue_gains: FloatArray, steps: FloatArray, first_mark: float,
) -> None:  # fmt: skip
    """The weakest go a step from a host each. Hosts are at even marks along the running worth."""
    count = directions.shape[1]
    worth = np.zeros(count)
    for b in fitted:
        weight = 1 / loudest[b]
        for d in lanes(count):
            worth[d] += weight * power[b, d] * tie_break(d)
    moved = ascending(worth[count - _FREE :])[:_MOVED]
    for m in lanes(_MOVED):
        moved[m] += count - _FREE
        worth[moved[m]] = 0
    running = (worth**_HOST_POWER).cumsum()
    hosts, host = np.empty(_MOVED, dtype=np.int64), 0
    for m in range(_MOVED):
        while host < count - 1 and running[host] < (first_mark + m) * (running[-1] / _MOVED):
            host += 1
        hosts[m] = host
    hosts_power = np.empty(_MOVED)  # as it was: several may share a host, which gives only once
    for b in range(len(power)):
        for m in lanes(_MOVED):
            hosts_power[m] = power[b, hosts[m]]
        for m in lanes(_MOVED):
            power[b, hosts[m]] = hosts_power[m] * (1 - _TAKEN_SHARE)
            power[b, moved[m]] = hosts_power[m] * _TAKEN_SHARE
    gains = np.empty(_SWEEPS)
    for m in range(_MOVED):
        d, host = moved[m], hosts[m]
        u = directions[0, host] + steps[0, m]
        v = directions[1, host] + steps[1, m]
        w = directions[2, host] + steps[2, m]
        length = math.sqrt(u * u + v * v + w * w)
        u, v, w = u / length, v / length, w / length
        directions[0, d], directions[1, d], directions[2, d] = u, v, w
        for s in lanes(_SWEEPS):
            x = looks[0, s] * u + looks[1, s] * v + looks[2, s] * w
            y = looks[3, s] * u + looks[4, s] * v + looks[5, s] * w
            z = looks[6, s] * u + looks[7, s] * v + looks[8, s] * w
            gains[s] = beam_gain(x, y, z, looks[9, s], looks[10, s], looks[11, s], looks[12, s])
        for s in lanes(_SWEEPS):  # A slot that no sweep has filled yet has no weight.
            ue_gains[s, d] = gains[s]


@compiled("f8[::1](f8[:, ::1], i8[::1])")
def _strength(power: FloatArray, fitted: IntArray) -> FloatArray:
    strength = np.zeros(power.shape[1])
    for b in fitted:
        for d in lanes(len(strength)):
            strength[d] = np.maximum(strength[d], power[b, d] * tie_break(d))
    return strength


def _lattice(count: int) -> FloatArray:
    """Directions that cover the sphere evenly, on a Fibonacci spiral."""
    z = (2 * np.arange(count) + 1) / count - 1
    azimuth_rad, radius = np.arange(count) * (math.tau * _GOLDEN), np.sqrt(1 - z**2)
    return np.array((radius * np.cos(azimuth_rad), radius * np.sin(azimuth_rad), z))


@lru_cache(maxsize=8)
def _steps(spacing_rad: float) -> FloatArray:
    """Steps of mixed sizes, [tables, 3, moved]. They are the same for every UE and seed."""
    least, most = _STEP_SPACINGS
    sizes = least * (most / least) ** uniforms(0, "step size", "", 0, (_STEP_TABLES, 1, _MOVED))
    steps: FloatArray = sizes * normals(0, "step", "", 0, (_STEP_TABLES, 3, _MOVED))
    return steps * spacing_rad
