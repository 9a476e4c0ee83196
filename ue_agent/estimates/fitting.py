"""The kernels of a `PowerMap`, which hands them its arrays. They change those in place.

A sweep s, heard through a beam with gain A[s, d] in direction d, should give BS beam b the gain
Σ_d A[s, d]·P[b, d] + the noise floor. P is fitted by multiplicative steps that lower the
Itakura-Saito divergence, which suits noise that is a share of the gain, and keeps P ≥ 0.
"""

import math

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes
from common.pose import Orientation, in_axes, rotation
from common.radio.panels import beam_gain
from common.radio.products import dots, product
from ue_agent.estimates.room import LEAST_GAIN, ascending, first_best, highest, tie_break

SWEEPS = 48
_FORGETTING = 0.9  # a sweep's weight over that of the next
# Only the BS beams that have lately been loudest are fitted.
BS_BEAMS = 12
_LOUDNESS_FORGETTING = 0.97
# A gain added to every beam in every direction, so that the fit does not chase a pattern's nulls.
_BLUR = 0.1
# Holds the power of a direction that no recent sweep has seen well.
_DAMPING = 3.0
# Of a BS beam's loudest gain. A power that fell to 0 could never grow again.
_LEAST_SHARE = 1e-6

FREE = 48
MOVED = 12  # free directions at a time
_HOST_POWER = 0.6  # Under 1, weak paths get more free directions than their share of the power.
_TAKEN_SHARE = 0.15  # of its host's power
# A change in a path's power applies to min(1, height × exp(−fall × (angle / beam spacing)²)).
_CONE_HEIGHT, _CONE_FALL = 1.5, 1.5
# A strong direction is due for a sweep by its power to this, over its coverage.
_STRENGTH_POWER = 0.35


@compiled("void(f8[:, ::1], f8[::1], UniTuple(f8, 3), f8[:, ::1], f8[:, ::1], f8[:, ::1], i8)")
def look(
    panel_axes: FloatArray, shape: FloatArray, facing: Orientation, directions: FloatArray,
    looks: FloatArray, ue_gains: FloatArray, slot: int,
) -> None:  # fmt: skip
    """Note in one slot a beam's look at this orientation, and its gain in each direction."""
    axes = rotation(facing) @ panel_axes
    rows, columns, row, column = shape
    for d in lanes(directions.shape[1]):
        x, y, z = in_axes(axes, directions, d)
        ue_gains[slot, d] = beam_gain(x, y, z, rows, columns, row, column)
    for i in lanes(9):
        looks[i, slot] = axes[i % 3, i // 3]
    for i in lanes(4):
        looks[9 + i, slot] = shape[i]


@compiled("void(f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], i8, f8[::1], f8)")
def fit(
    all_power: FloatArray, fitted: IntArray, loudest: FloatArray, ue_gains: FloatArray,
    heard: FloatArray, weights: FloatArray, slot: int, gains: FloatArray, noise_floor: float,
) -> None:  # fmt: skip
    """Note a sweep's gains, and take one step from the last P, so a sweep is part of many steps."""
    for s in lanes(SWEEPS):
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
    sweeps = (int(np.count_nonzero(weights)) + 3) // 4 * 4  # Slots still empty add nothing.
    predicted, blurs = dots(power, ue_gains[:sweeps]), power @ np.full(directions, _BLUR)
    # Each sweep's part in the step's numerator, and below those in its denominator.
    parts = np.zeros((2 * BS_BEAMS, sweeps))
    for k in range(beams):
        b, blur = fitted[k], blurs[k]
        for s in lanes(sweeps):
            expected = predicted[k, s] + (blur + noise_floor)
            weight = weights[s] / expected
            parts[k, s], parts[beams + k, s] = weight * ((heard[b, s] + blur) / expected), weight
    sums, damping = product(parts, ue_gains[:sweeps]), _DAMPING / loudest[fitted[0]]
    for k in range(beams):
        b = fitted[k]
        for d in lanes(directions):
            all_power[b, d] = power[k, d] * (sums[k, d] + damping) / (sums[beams + k, d] + damping)


@compiled("void(f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8)")
def move_free_directions(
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
    moved = ascending(worth[count - FREE :])[:MOVED]
    for m in lanes(MOVED):
        moved[m] += count - FREE
        worth[moved[m]] = 0
    running = (worth**_HOST_POWER).cumsum()
    hosts, host = np.empty(MOVED, dtype=np.int64), 0
    for m in range(MOVED):
        while host < count - 1 and running[host] < (first_mark + m) * (running[-1] / MOVED):
            host += 1
        hosts[m] = host
    hosts_power = np.empty(MOVED)  # as it was: several may share a host, which gives only once
    for b in range(len(power)):
        for m in lanes(MOVED):
            hosts_power[m] = power[b, hosts[m]]
        for m in lanes(MOVED):
            power[b, hosts[m]] = hosts_power[m] * (1 - _TAKEN_SHARE)
            power[b, moved[m]] = hosts_power[m] * _TAKEN_SHARE
    gains = np.empty(SWEEPS)
    for m in range(MOVED):
        d, host = moved[m], hosts[m]
        u = directions[0, host] + steps[0, m]
        v = directions[1, host] + steps[1, m]
        w = directions[2, host] + steps[2, m]
        length = math.sqrt(u * u + v * v + w * w)
        u, v, w = u / length, v / length, w / length
        directions[0, d], directions[1, d], directions[2, d] = u, v, w
        for s in lanes(SWEEPS):
            x = looks[0, s] * u + looks[1, s] * v + looks[2, s] * w
            y = looks[3, s] * u + looks[4, s] * v + looks[5, s] * w
            z = looks[6, s] * u + looks[7, s] * v + looks[8, s] * w
            gains[s] = beam_gain(x, y, z, looks[9, s], looks[10, s], looks[11, s], looks[12, s])
        for s in lanes(SWEEPS):  # A slot that no sweep has filled yet has no weight.
            ue_gains[s, d] = gains[s]


@compiled("void(f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8, i8, f8, f8)")
def rescale(
    directions: FloatArray, all_power: FloatArray, fitted: IntArray, ue_gains: FloatArray,
    heard: FloatArray, noise_floor: float, centre: int, spacing_rad: float, factor: float,
) -> None:  # fmt: skip
    """Scale the power in a cone round one direction, and the past sweeps' gains to match."""
    count = directions.shape[1]
    factors, power = np.empty(count), np.empty((len(fitted), count))
    x, y, z = directions[:, centre]
    for d in lanes(count):
        cosine = x * directions[0, d] + y * directions[1, d] + z * directions[2, d]
        cone = _CONE_HEIGHT * np.exp((cosine - 1) * (2 * _CONE_FALL / spacing_rad**2))
        factors[d] = np.exp(math.log(factor) * np.minimum(cone, 1))
    for k, b in enumerate(fitted):
        for d in lanes(count):
            power[k, d] = all_power[b, d]
    before = dots(power, ue_gains)
    for k, b in enumerate(fitted):
        for d in lanes(count):
            all_power[b, d] = power[k, d] = power[k, d] * factors[d]
    after = dots(power, ue_gains)
    for k, b in enumerate(fitted):
        for s in lanes(SWEEPS):
            heard[b, s] *= (after[k, s] + noise_floor) / (before[k, s] + noise_floor)


@compiled("void(f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def find_strongest(
    directions: FloatArray, power: FloatArray, fitted: IntArray,
    chosen: IntArray, strength: FloatArray, their_directions: FloatArray, their_power: FloatArray,
) -> None:  # fmt: skip
    """Fill in the last four. A direction's strength is its most power by a fitted BS beam."""
    for d in lanes(len(strength)):
        strength[d] = 0
    for b in fitted:
        for d in lanes(len(strength)):
            strength[d] = np.maximum(strength[d], power[b, d] * tie_break(d))
    found = highest(strength, len(chosen))
    for i in lanes(len(chosen)):
        chosen[i] = d = found[i]
        for axis in range(3):
            their_directions[axis, i] = directions[axis, d]
        for k in range(len(fitted)):
            their_power[k, i] = power[fitted[k], d]


@compiled("i8(f8[::1], f8[:, ::1], i8[::1], f8[::1], f8[:, ::1])")
def most_due(
    weights: FloatArray, ue_gains: FloatArray, chosen: IntArray, strength: FloatArray,
    beam_gains: FloatArray,
) -> int:  # fmt: skip
    coverage, due = weights @ ue_gains, np.empty(len(chosen))
    for i in lanes(len(chosen)):
        due[i] = strength[chosen[i]] ** _STRENGTH_POWER / (coverage[chosen[i]] + LEAST_GAIN)
    return first_best(beam_gains @ due)
