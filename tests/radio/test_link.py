import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from common.poisson import poisson_pmf
from common.radio.link import LinkBudget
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
