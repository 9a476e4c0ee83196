import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from common.link.budget import LinkBudget
from common.poisson import poisson_pmf
from tests.support import literal
from tests.support.cells import paper

CELL = paper()


@given(st.integers(1, 200), st.floats(1e-16, 1e-6))
def test_the_power_for_n_packets_carries_exactly_n(packets, gain):
    link = LinkBudget.of(CELL)
    power_w = link.received_power_w(np.array(packets)) / gain
    assert power_w == pytest.approx(literal.power_w(CELL, packets, gain))
    assert link.packets_carried(power_w, gain) == packets
    assert link.packets_carried(power_w * (1 - 1e-5), gain) == packets - 1


def test_a_gain_of_zero_carries_nothing():
    assert LinkBudget.of(CELL).packets_carried(1.0, 0.0) == 0


@pytest.mark.parametrize("rate", [0, 1e-3, 4, 300, 10_000])
def test_the_poisson_law_matches_scipy(rate):
    pmf = poisson_pmf(rate)
    assert pmf == pytest.approx(stats.poisson.pmf(np.arange(len(pmf)), rate), abs=1e-10)
    assert stats.poisson.sf(len(pmf) - 1, rate) < 1e-14


def test_a_gap_a_ceiling_and_an_overhead_follow_their_formula():
    radio = {"radio__snr_gap_db": 3, "radio__max_bits_per_hz": 7.4, "radio__overhead": 0.2}
    link, noise_w = LinkBudget.of(paper(**radio)), 10**-20.4 * 400e6
    for gain in np.logspace(-13, -7, 61):
        bits_per_hz = min(np.log2(1 + 0.5 * gain / noise_w / 10**0.3), 7.4)
        packets = 0.8 * 400e6 * bits_per_hz * 0.01 / 240_000
        assert link.bits_per_hz(0.5, np.array(gain)) == pytest.approx(bits_per_hz)
        assert link.packets_carried(0.5, gain) == int(packets)
        assert link.packets_carried(0.5, gain, share=3 / 8) == int(packets * 3 / 8)
        affordable = link.received_power_w(np.arange(200)) <= 0.5 * gain
        assert affordable.sum() - 1 == int(packets)
