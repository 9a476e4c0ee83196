import pytest
from hypothesis import given
from hypothesis import strategies as st

from yawcast.notation import COUNT, FAIRNESS, MILLISECONDS, SHARE, WATTS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SHARE(50_468 / 50_474), "99.99%"),
        (SHARE(630 / 1_500_000), "0.04%"),
        (SHARE(0.99996), "99.996%"),
        (SHARE(1), "100.00%"),
        (SHARE(None), "–"),
        (SHARE(0.95, 0.01), "95.00% ± 1.00"),
        (SHARE(0.997, 0.012), "99.70% (98.50 to 100.00)"),
        (SHARE.of_difference(-0.002, 0.012), "−0.20% ± 1.20"),
        (SHARE.of_difference(-0.4471, 2.95), "−44.71% (−100.00 to 100.00)"),
        (COUNT.of_difference(1200.4, 5000), "1,200 ± 5,000"),
        (COUNT(1200.4, 5000), "1,200 (0 to 6,200)"),
        (WATTS(0.008123, 0.00004), "0.00812 ± 0.00004"),
        (WATTS(0.008123, 0.000003), "0.008123 ± 0.000003"),
        (WATTS(0.50119, 1e-17), "0.501 ± 0"),
        (MILLISECONDS(0.034), "0.034"),
        (FAIRNESS(0.99997, 0.0001), "1.000 ± 0"),
    ],
)
def test_each_kind_of_number_has_its_form(text, expected):
    assert text == expected


@given(st.integers(1, 10**8), st.integers(1, 10**8))
def test_a_share_is_near_its_value_and_never_reads_as_none_or_all(some, others):
    share = some / (some + others)
    percent = float(SHARE(share).removesuffix("%"))
    assert 0 < percent < 100
    assert percent == pytest.approx(100 * share, abs=0.00501)
