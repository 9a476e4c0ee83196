"""A rough forecast of what each link can carry, from which the BS warns of hopeless cells."""

import numpy as np

from channel_emulator.rays import World
from common.radio.link import LinkBudget
from common.radio.statistics import ChannelStatistics
from common.scenario.cell import Cell

_SAMPLES = 60
_FRAMES_OF_AN_ENDLESS_RUN = 6000


def coverage(world: World, cell: Cell, frames: int) -> tuple[list[float], list[float]]:
    """Each UE's packets a frame at full power and mean gain: over the run, and at its best yaw."""
    link = LinkBudget.of(cell)
    moments = np.linspace(0, (frames or _FRAMES_OF_AN_ENDLESS_RUN) - 1, _SAMPLES).astype(int)
    means, bests = [], []
    for body in world.bodies:
        path = body.motion(moments)
        swept = np.linspace(path.min(), min(path.max(), path.min() + 2 * np.pi), _SAMPLES)
        steering = ChannelStatistics(body.clusters, cell.radio).steer(np.append(path, swept))
        packets = link.packets_per_bit_hz * link.bits_per_hz(link.max_power_w, steering.mean_gain)
        means.append(float(packets[:_SAMPLES].mean()))
        bests.append(float(packets.max()))
    return means, bests
