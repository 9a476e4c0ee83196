"""A link with a table of rates, whose blocks can fail: NR's, or 802.11ad's."""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import FloatArray, IntArray
from common.link.budget import NO_CEILING, ROUNDING_PACKETS, LinkBudget

# 3GPP TS 38.214, table 5.1.3.1-2: by modulation order, the code rates in 1024ths.
_NR_CODE_RATES = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
# 802.11ad's single-carrier MCS 1 to 12: the sensitivity in dBm, by the rate in Mb/s.
_AD_SENSITIVITIES_DBM = {
    385: -68, 770: -66, 962.5: -65, 1155: -64, 1251.25: -62, 1540: -63,
    1925: -62, 2310: -61, 2502.5: -59, 3080: -55, 3850: -54, 4620: -53,
}  # fmt: skip
AD_BANDWIDTH_MHZ = 1760
# The sensitivities allow for thermal noise, a noise figure of 10 dB and losses of 5 dB.
_AD_NOISE_DBM = -66.5
# At exactly the power that a rate needs, rounding can leave the SNR a hair under it.
_HAIR = 1 - 1e-9


class Rate(NamedTuple):
    bits_per_hz: float
    needed_snr: float  # linear, before the gap; one block in ten fails there


def rate_table(link: str, max_bits_per_hz: float | None) -> tuple[Rate, ...]:
    """Return the rates of "nr" or "802.11ad" up to the ceiling. Each needs more than the last."""
    if link == "nr":
        bits = [order * code / 1024 for order, codes in _NR_CODE_RATES.items() for code in codes]
        rates = [Rate(one, 2**one - 1) for one in bits]
    else:
        rates = [
            Rate(mbps / AD_BANDWIDTH_MHZ, 10 ** ((dbm - _AD_NOISE_DBM) / 10))
            for mbps, dbm in _AD_SENSITIVITIES_DBM.items()
        ]
    rates = [rate for rate in rates if rate.bits_per_hz <= (max_bits_per_hz or math.inf)]
    # 802.11ad's MCS 5 needs more than the faster MCS 6, so it is never chosen.
    return tuple(
        rate
        for index, rate in enumerate(rates)
        if all(rate.needed_snr < faster.needed_snr for faster in rates[index + 1 :])
    )


@dataclass(frozen=True)
class RatedLink(LinkBudget):
    """R is the highest of `rates` that P·Y / (Γ·N0·W) allows. With any signal, the lowest is.

    This is what a scheduler and a bid expect. What gets through is less, by the blocks that fail.
    """

    rates: tuple[Rate, ...] = ()

    @property
    def least_received_w(self) -> float:
        """What the lowest rate needs. That is still tried below it, and its blocks fail."""
        return self._thresholds_w[0]

    def rate_of(self, power_w: float, gain: float) -> int:
        """Return the index of the rate that this power and gain allow."""
        return max(bisect.bisect(self._thresholds_w, power_w * gain) - 1, 0)

    def bits_per_hz(self, power_w: float, gain: FloatArray) -> FloatArray:
        steps = np.searchsorted(self._steps_w, power_w * gain)
        return self._bits_per_hz[steps]

    def bits_per_hz_at(self, received_w: float) -> float:
        return self.rates[self.rate_of(received_w, 1)].bits_per_hz if received_w else 0.0

    def received_power_w(self, packets: IntArray) -> FloatArray:
        """The P·Y that the lowest rate which carries `packets` in a frame needs."""
        carried = self._bits_per_hz * self.packets_per_bit_hz + ROUNDING_PACKETS
        needed_snr = np.array([0, *(rate.needed_snr for rate in self.rates), 2**NO_CEILING])
        needed_w: FloatArray = needed_snr[carried.searchsorted(packets)]
        return needed_w * (self.noise_w * self.snr_gap)

    def failure_chance(self, rate: int, sinr: float) -> float:
        """1 / (1 + 9·10^(2m)), for a block with m dB more SINR than its rate needs."""
        margin = min(sinr / (self.snr_gap * self.rates[rate].needed_snr), 1e6)
        return 1 / (1 + 9 * margin**20)

    @cached_property
    def _thresholds_w(self) -> list[float]:
        return [rate.needed_snr * self.noise_w * self.snr_gap * _HAIR for rate in self.rates]

    @cached_property
    def _steps_w(self) -> FloatArray:
        """The received powers past which R steps up."""
        return np.array([0, *self._thresholds_w[1:]])

    @cached_property
    def _bits_per_hz(self) -> FloatArray:
        return np.array([0, *(rate.bits_per_hz for rate in self.rates)])
