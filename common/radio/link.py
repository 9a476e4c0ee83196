"""The link budget: what a power and a channel gain carry in one frame."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.arrays import FloatArray, IntArray
from common.scenario.cell import Cell

# At exactly P(n), rounding can leave the capacity a hair under n packets.
_ROUNDING_PACKETS = 1e-7
# No gain gives an SNR near 2^600, and the cap keeps powers finite.
_MAX_BITS_PER_HZ = 600.0


def watts(dbm: float) -> float:
    return float(10 ** ((dbm - 30) / 10))


@dataclass(frozen=True)
class LinkBudget:
    noise_w: float  # N0·W
    packets_per_bit_hz: float  # W·T_F / B
    max_power_w: float
    base_power_w: float

    @classmethod
    def of(cls, cell: Cell) -> Self:
        bandwidth_hz = cell.radio.bandwidth_mhz * 1e6
        return cls(
            noise_w=watts(cell.radio.noise_dbm_per_hz) * bandwidth_hz,
            packets_per_bit_hz=bandwidth_hz * cell.timing.frame_s / (8 * cell.queue.packet_bytes),
            max_power_w=watts(cell.radio.max_power_dbm),
            base_power_w=watts(cell.radio.base_power_dbm),
        )

    def bits_per_hz(self, power_w: float, gain: FloatArray) -> FloatArray:
        """R = log2(1 + P·Y / (N0·W))."""
        return np.log2(1 + gain * (power_w / self.noise_w))

    def packets_carried(self, power_w: float, gain: float) -> int:
        """D = floor(W·R·T_F / B)."""
        bits_per_hz = math.log1p(power_w * gain / self.noise_w) / math.log(2)
        return int(self.packets_per_bit_hz * bits_per_hz + _ROUNDING_PACKETS)

    def received_power_w(self, packets: IntArray) -> FloatArray:
        """Least P·Y that carries `packets` in one frame. Over Y it is P(n) in Lemma 4."""
        bits_per_hz = np.minimum(packets / self.packets_per_bit_hz, _MAX_BITS_PER_HZ)
        return np.expm1(bits_per_hz * math.log(2)) * self.noise_w
