"""The inner loops of `relaxed`.

Arrays are indexed [frame, level of Y, queue length], or by the ones of those that they have.
"""

import numpy as np
from numpy.typing import NDArray

from common.arrays import FloatArray, IntArray
from common.compiled import add_at, add_up, compiled, lanes, where

# Trying several n for each queue at once saves most of the reading and writing of memory.
_GROUP = 8


@compiled()
def least_steps_w(received_w: FloatArray, most: int) -> FloatArray:
    """For each n: the least extra power of any packet from the nth to the last that is possible.

    On the ideal link that is the nth's own. With a table of rates, most packets take none.
    """
    steps_w, least_w = np.zeros(most + 1), np.inf
    for n in range(most, 0, -1):
        steps_w[n] = least_w = min(least_w, received_w[n] - received_w[n - 1])
    return steps_w


@compiled("void(f8[::1], f8[::1], f8[::1], f8, i8, f8[::1], f8[::1])")
def best_sends(
    value: FloatArray,
    received_w: FloatArray,
    least_step_w: FloatArray,
    cost_per_received_w: float,
    most: int,
    costs: FloatArray,
    packets: FloatArray,
) -> None:
    """For each q: the least w_P·P(n) + V(q − n) over n ≤ most, and the first n that gives it."""
    size = len(value)
    # V, after room for the queues below 0 that a group of choices may reach.
    padded, power_costs = np.full(_GROUP - 1 + size, np.inf), np.empty(_GROUP)
    for q in lanes(size):
        padded[_GROUP - 1 + q], costs[q], packets[q] = value[q], value[q], 0
    low = 0
    for n in range(1, most + 1, _GROUP):
        # A last packet pays only where V falls by more than its power costs. So the lowest queue
        # that is worth leaving rises with the least power that a packet from the nth on takes.
        extra = least_step_w[n] * cost_per_received_w
        while low < size - n and value[low + 1] - value[low] < extra:
            low += 1
        if low >= size - n:
            break
        for k in range(_GROUP):
            power_costs[k] = received_w[n + k] * cost_per_received_w if n + k <= most else np.inf
        left, least, chosen = padded[low:], costs[low + n :], packets[low + n :]
        for i in lanes(len(least)):
            best, best_n = least[i], chosen[i]
            for k in range(_GROUP):
                cost = power_costs[k] + left[i + _GROUP - 1 - k]
                best_n = where(cost < best, n + k, best_n)
                best = where(cost < best, cost, best)
            least[i], chosen[i] = best, best_n


@compiled(
    "void(i8, i8, f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], i8[:, ::1],"
    " f8[::1], f8[:, ::1], i2[:, :, ::1])"
)
def backward(
    first: int,
    last: int,
    prices: FloatArray,
    frame_cost: FloatArray,
    arrivals: FloatArray,
    received_w: FloatArray,
    chances: FloatArray,
    cost_per_received_w: FloatArray,
    most: IntArray,
    cost: FloatArray,
    values: FloatArray,
    sent: NDArray[np.int16],
) -> None:
    """From `cost`, which is J after frame `last`, to J at `first`. It fills `values` and `sent`."""
    size = len(cost)
    padded, costs, packets = np.empty(size + len(arrivals)), np.empty(size), np.empty(size)
    steps_w = least_steps_w(received_w, most[first : last + 1].max())
    for frame in range(last, first - 1, -1):
        value = values[frame]
        for q in lanes(len(padded)):
            padded[q] = cost[np.minimum(q, size - 1)]
        value[:] = 0
        for arrived in range(len(arrivals)):
            chance, after = arrivals[arrived], padded[arrived:]
            for q in lanes(size):
                value[q] += chance * after[q]
        for q in lanes(size):
            cost[q] = frame_cost[q] + value[q]
        for level in range(len(chances)):
            scale = cost_per_received_w[frame, level]
            best_sends(value, received_w, steps_w, scale, most[frame, level], costs, packets)
            price, chance, policy = prices[frame], chances[level], sent[frame, level]
            for q in lanes(size):
                surplus = np.maximum((value[q] - price) - costs[q], 0.0)
                cost[q] -= chance * surplus
                policy[q] = where(surplus > 0, packets[q], 0)


@compiled("void(i8, i8, f8[::1], f8[::1], i2[:, :, ::1], f8[::1], f8[::1])")
def forward(
    first: int,
    last: int,
    arrivals: FloatArray,
    chances: FloatArray,
    sent: NDArray[np.int16],
    queue: FloatArray,
    wanted: FloatArray,
) -> None:
    """Carry the distribution `queue` through these frames, and note the chance of wanting each."""
    size = len(queue)
    left, spread = np.empty(size), np.empty(size + len(arrivals))
    for frame in range(first, last + 1):
        left[:], spread[:], wants = 0, 0, 0.0
        for level in range(len(chances)):
            chance, policy = chances[level], sent[frame, level]
            for q in lanes(size):
                mass = chance * queue[q]
                add_at(left, q - policy[q], mass)
                wants = add_up(wants, where(policy[q] > 0, mass, 0.0))
        wanted[frame] = wants
        for arrived in range(len(arrivals)):
            chance, after = arrivals[arrived], spread[arrived:]
            for q in lanes(size):
                after[q] += chance * left[q]
        for q in lanes(size):
            queue[q] = spread[q]
        queue[size - 1] += spread[size:].sum()
