"""What the emulator says of a BS whose scenario is not its own."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.protocol.codec import decode, encode
from common.protocol.messages import Attach, Refuse
from common.scenario.fingerprint import difference
from common.scenario.ue import MAX_UES
from tests.support.cells import paper


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ue__count": 1}, "UEs is 8 at the BS (static1, static2, static3 and 5 more) and 2 at"),
        ({"ue__static__count": 3, "ue__rotating__count": 5}, "UE 4 is static4 at the BS and rot"),
        ({"ue__6__arrival_rate": 3}, "ue.rotating2.arrival_rate is [2.0, 6.0] at the BS and 3.0"),
        ({"ue__2__clusters__3__rays": 5}, "ue.static2.clusters is not the same at the BS and"),
        ({"ue__head": {}}, "ue.static1.angular_velocity_rad_s is 0.0 at the BS and not set at"),
        ({"ue__channel": {"file": "a"}}, "ue.static1.clusters is set at the BS and not set at"),
        ({"radio__ue_antennas": 8}, "radio.ue_antennas is 16 at the BS and 8 at the emulator"),
    ],
)
def test_the_real_difference_is_named(changes, words):
    assert words in difference(paper().fingerprint(), paper(**changes).fingerprint())


def test_another_order_is_named():
    swapped = paper().model_copy(update={"ue": paper().ue[::-1]})
    assert "another order, so UE 1 is" in difference(paper().fingerprint(), swapped.fingerprint())


def test_length_folders_and_the_grouping_into_tables_make_no_difference():
    one = paper(ue__motion={"file": "here/a.csv"})
    other = paper(ue__motion={"file": "a.csv"}, timing__periods=9, ue__1__arrival_rate=[2, 6])
    assert one.fingerprint() == other.fingerprint()


def test_the_largest_cell_fits_one_message():
    facts = paper(
        ue__count=MAX_UES // 2,
        ue__static__name="\U00020000" * 44,
        ue__rotating__name="\U00020001" * 44,
        ue__initial_queue=[199, 200],
        ue__arrival_rate=[1.123456789012, 2.123456789012],
        ue__angular_velocity_rad_s=[1.123456789012, 2.123456789012],
        ue__channel={"file": "a" * 20},
    ).fingerprint()
    attach = Attach(run=0, seed=0, frame=0, frames=1, scenario=facts)
    assert decode(encode(attach)) == attach


@given(st.dictionaries(st.sampled_from(["ue.1", "ue.1.name", "x" * 200]), st.text(max_size=200)))
def test_any_facts_from_a_peer_get_a_reason_that_can_be_sent(changes):
    ours = paper().fingerprint()
    for theirs in (changes, ours | changes):
        if theirs != ours:
            refusal = Refuse(reason=difference(theirs, ours))
            assert decode(encode(refusal)) == refusal
            assert "at the emulator" in refusal.reason
