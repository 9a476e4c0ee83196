"""The number of UEs whose traffic would just fill every frame at the best rate."""

import math

import numpy as np

from bs_service.setup import RunOptions, bs_setup
from common.scenario.ue import MAX_UES
from yawcast.cell.station import Inputs


def airtime_limit(alone: Inputs, seed: int) -> int:
    """`alone` has one UE in its first table. Other tables' traffic takes its airtime first.

    The best rate is the ceiling. With none, it is that of the strongest link at full power.
    """
    scenario = alone.emulator.scenario
    link, bits_per_hz = scenario.link, scenario.radio.max_bits_per_hz
    if bits_per_hz is None:
        typical = alone.emulator.world(seed).typical_gains(scenario.timing.frames)
        gain = np.array(max(best for _, best in typical))
        bits_per_hz = float(link.bits_per_hz(link.max_power_w, gain))
    first, *others = bs_setup(scenario, alone.traffic, RunOptions(scheduler="", seed=seed)).sources
    spare = link.packets_per_bit_hz * bits_per_hz - sum(ue.arrival_rate for ue in others)
    return math.floor(min(max(spare, 0) / max(first.arrival_rate, 1e-9) + 1e-9, MAX_UES))
