"""The link budget: what a power and a channel gain carry in one frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.arrays import FloatArray, IntArray

# At exactly P(n), rounding can leave the capacity a hair under n packets.
ROUNDING_PACKETS = 1e-7
# No gain gives an SNR near 2^600, so this stands for "out of reach" and keeps powers finite.
NO_CEILING = 600.0
_LOG_2 = math.log(2)


def watts(dbm: float) -> float:
    return float(10 ** ((dbm - 30) / 10))


@dataclass(frozen=True)
class LinkBudget:
    """R = min(log2(1 + P·Y / (Γ·N0·W)), R_max) bit/s/Hz, at power P and power gain Y.

    The paper has no gap Γ, ceiling R_max or overhead, and that is the default.
    """

    noise_w: float  # N0·W
    packets_per_bit_hz: float  # (1 − overhead)·W·T_F / B
    max_power_w: float
    base_power_w: float
    snr_gap: float = 1.0  # Γ, linear
    max_bits_per_hz: float = NO_CEILING

    @classmethod
    def of(cls, cell: Any) -> "LinkBudget":
        """Return the link of a scenario or a cell, which is `cell.link`."""
        link: LinkBudget = cell.link
        return link

    @property
    def least_received_w(self) -> float:
        """The P·Y below which next to nothing gets through: here, not one packet in a frame."""
        return float(self.received_power_w(np.array([1]))[0])

    def bits_per_hz(self, power_w: float, gain: FloatArray) -> FloatArray:
        """The spectral efficiency R."""
        snr = gain * (power_w / (self.noise_w * self.snr_gap))
        bits_per_hz: FloatArray = np.log2(1.0 + snr)
        if self.max_bits_per_hz == NO_CEILING:
            return bits_per_hz
        return np.minimum(bits_per_hz, self.max_bits_per_hz)

    def bits_per_hz_at(self, received_w: float) -> float:
        """R for one P·Y. For a few numbers, this is quicker than an array."""
        bits_per_hz = math.log1p(received_w / (self.noise_w * self.snr_gap)) / _LOG_2
        return bits_per_hz if bits_per_hz < self.max_bits_per_hz else self.max_bits_per_hz

    def packets_carried(self, power_w: float, gain: float, share: float = 1.0) -> int:
        """D = floor(W·R·T_F / B): the whole packets that fit in `share` of a frame."""
        bits_per_hz = self.bits_per_hz_at(power_w * gain)
        return int(self.packets_per_bit_hz * bits_per_hz * share + ROUNDING_PACKETS)

    def received_power_w(self, packets: IntArray) -> FloatArray:
        """Least P·Y that carries `packets` in one frame. Divided by Y it is P(n) in Lemma 4.

        Past the ceiling it is finite, but far beyond any power and gain.
        """
        possible = packets <= self.packets_per_bit_hz * self.max_bits_per_hz + ROUNDING_PACKETS
        bits_per_hz = np.where(possible, packets / self.packets_per_bit_hz, NO_CEILING)
        return np.expm1(bits_per_hz * _LOG_2) * (self.noise_w * self.snr_gap)
