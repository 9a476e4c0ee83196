"""A link that can fail: its rates, its errors, and what the BS makes of them."""

import math

import numpy as np
import pytest

import yawcast
from common.link.rates import rate_table
from tests.cell.slotted import bursts, ended, slotted, watch
from tests.support.cells import assert_conserved, paper
from tests.support.rooms import room

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Bits delivered a symbol by Sionna SYS 2.2.0's PHYAbstraction and its outer loop, by SNR in dB.
SIONNA = {8: 2.04, 10: 2.48, 12: 3.03, 15: 3.75, 18: 4.56, 20: 5.08, 22: 5.60, 25: 7.05}
NR = {"radio__link": "nr", "radio__snr_gap_db": 2.5}


def steady(snr_db, frames=600, **changes):
    """One UE that stands still with a full queue, at this SNR with no fading."""
    ue = {"name": "a", "position_m": [5, 4, 1.6], "yaw_deg": 180, "arrival_rate": 400}
    keys = {
        "ue": [ue],
        "tracking__beams": "tracked",
        "room__rician_k_db": 100,
        "timing": {"frame_ms": 1, "slots": 8, "period_frames": frames},
        "radio": {"max_power_dbm": 10, "base_power_dbm": 10},
    }
    usual_db = yawcast.run(room(**keys, timing__period_frames=1), "base").frames["snr_db"].item()
    return room(**keys | NR | {"radio__noise_dbm_per_hz": -174 + usual_db - snr_db} | changes)


def test_the_tables_hold_the_standards_rates():
    nr = [rate.bits_per_hz for rate in rate_table("nr", None)]
    assert (len(nr), round(nr[0], 4), round(nr[15], 4), nr[-1]) == (28, 0.2344, 3.9023, 7.40625)
    assert rate_table("nr", 5.6)[-1].bits_per_hz == 8 * 711 / 1024
    # Each is 1,540 million symbols a second, times its bits and its code rate. MCS 5 is never best.
    coded = [1 / 4, 1 / 2, 5 / 8, 3 / 4, 1, 5 / 4, 3 / 2, 13 / 8, 2, 5 / 2, 3]
    ad = rate_table("802.11ad", None)
    assert [1760 * rate.bits_per_hz for rate in ad] == pytest.approx([1540 * c for c in coded])
    assert [10 * math.log10(ad[i].needed_snr) for i in (0, -1)] == pytest.approx([-1.5, 13.5])


@pytest.mark.parametrize("radio", [NR, {"radio__link": "802.11ad", "radio__bandwidth_mhz": 1760}])
def test_the_rate_is_the_highest_that_the_gain_allows_and_a_bid_pays_just_for_it(radio):
    link = paper(**radio).link
    gains = np.append(0, link.noise_w * np.logspace(-2, 4, 300))
    for gain, bits in zip(gains, link.bits_per_hz(1.0, gains), strict=True):
        snr = gain / link.noise_w / link.snr_gap
        allowed = [rate.bits_per_hz for rate in link.rates if rate.needed_snr <= snr]
        assert bits == (max(allowed, default=link.rates[0].bits_per_hz) if gain else 0)
        assert link.packets_carried(1.0, gain) == int(bits * link.packets_per_bit_hz + 1e-9)
    lowest, most = link.packets_carried(1, 1e-30), link.packets_carried(1, 1)
    packets = np.arange(lowest + 1, most + 1)
    for n, power_w in zip(packets, link.received_power_w(packets) / 1e-9, strict=True):
        assert (
            link.packets_carried(0.999 * power_w, 1e-9) < n <= link.packets_carried(power_w, 1e-9)
        )
    assert link.received_power_w(np.array([most + 1])) > 1e100


@pytest.mark.parametrize("margin_db", [-1, -0.3, 0, 0.4, 3])
def test_a_block_fails_as_its_margin_says(margin_db):
    link = paper(**NR).link
    needed_db = 10 * math.log10(2 ** (4 * 553 / 1024) - 1) + 2.5
    chance = link.failure_chance(8, 10 ** ((needed_db + margin_db) / 10))
    assert chance == pytest.approx(1 / (1 + 9 * 10 ** (2 * margin_db)))


@pytest.mark.parametrize("snr_db", SIONNA)
def test_goodput_is_within_a_tenth_of_sionna_s(snr_db):
    """Sionna adapts the rate after each block, so a frame here has one slot."""
    summary = yawcast.run(steady(snr_db, timing__slots=1), "longest-queue").summary
    assert summary["throughput_mbps"] / 400 == pytest.approx(SIONNA[snr_db], rel=0.1)
    assert_conserved(summary)


@pytest.mark.parametrize("target", [0.02, 0.1, 0.3])
def test_link_adaptation_holds_the_share_of_failed_blocks_at_its_target(target):
    summary = yawcast.run(steady(15, radio__bler_target=target), "longest-queue").summary
    assert summary["block_error_rate"] == pytest.approx(target, abs=0.005)
    assert summary["ues"]["a"]["block_error_rate"] == summary["block_error_rate"]


@pytest.mark.parametrize("scheduler", ["longest-queue", "round-robin"])
def test_the_bits_of_good_blocks_add_up_across_slots_and_frames(scheduler):
    """The lowest rate is the only one, and a block holds half a packet."""
    cell = steady(-10.7, frames=200, radio__snr_gap_db=0, radio__max_bits_per_hz=0.3)
    summary, frames = watch(yawcast.load_scenario(cell, {"radio.bandwidth_mhz": 200}), scheduler)
    good = sum(share.blocks - share.failed_blocks for frame in frames for share in frame.shares)
    assert summary["packets"]["delivered"] == int(good * 200e6 * 0.125e-3 * 120 / 512 / 12_000) > 0
    assert summary["block_error_rate"] > 0.1


def test_what_failed_waits_for_a_later_frame_though_the_grant_had_slots_to_spare():
    stream = bursts(8, *[(ms + 0.5, 20) for ms in range(0, 400, 10)])
    cell = steady(15, frames=400, radio__bler_target=0.5, ue__traffic=stream["traffic"])
    summary, frames = watch(cell, "longest-queue")
    failed = [frame for frame in frames if frame.shares and frame.shares[0].failed_blocks]
    assert len(failed) > 10 and not any(end.latency_ms for end in ended(failed))
    assert summary["video_frames"]["on_time"] > 30
    assert_conserved(summary)


@pytest.mark.parametrize("delay_ms", [None, 0, 3])
def test_a_ue_is_given_the_gain_of_so_long_ago(delay_ms):
    keys = {"ue": [{"name": "a", "position_m": [5, 4, 1.6], "yaw_deg": 180}]}
    keys |= {"tracking__beams": "tracked", "timing__periods": 1, "timing__period_frames": 40}
    true_db = yawcast.run(room(**keys), "base").frames["snr_db"][:, 0]
    late = NR | ({} if delay_ms is None else {"radio__report_delay_ms": delay_ms})
    given_db = yawcast.run(room(**keys | late), "base").frames["snr_db"][:, 0]
    lag = 1 if delay_ms is None else delay_ms
    assert given_db[lag:] == pytest.approx(true_db[: 40 - lag]) and true_db.std() > 1


def test_no_scheduler_gains_from_fading_that_it_could_not_yet_know():
    def snr_and_served(**radio):
        cell = slotted([{"count": 6, "arrival_rate": 300}], 1000, 1, 3e-15, radio=radio)
        frames = yawcast.run(cell, "largest-rate").frames
        return frames["snr_db"], frames["served"] == 1

    true_db, _ = snr_and_served()
    knowing, late = (snr_and_served(link="nr", report_delay_ms=ms)[1] for ms in (0, 1))
    assert true_db[knowing].mean() > true_db.mean() + 4
    assert true_db[late].mean() == pytest.approx(true_db.mean(), abs=0.6)


@pytest.mark.parametrize("scheduler", ["rollout", "priced", "drift-plus-penalty"])
def test_a_bid_s_power_buys_the_packets_that_it_was_made_for(scheduler):
    cell = paper(radio__link="nr", radio__report_delay_ms=0, ue__count=2, timing__period_frames=60)
    summary = yawcast.run(cell, scheduler, out="run").summary
    assert summary["packets"]["delivered"] > 0.8 * summary["packets"]["arrived"]
    assert 0 < summary["block_error_rate"] < 0.25
    assert_conserved(summary)
    assert yawcast.replay("run", strict=True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"radio__report_delay_ms": 2}, "need a link that can fail"),
        ({"radio__bler_target": 0.2}, "need a link that can fail"),
        ({"radio__link": "802.11ad"}, "bandwidth_mhz = 1760"),
        ({"radio__link": "NR", "radio__max_bits_per_hz": 0.2}, "leaves none of the rates"),
        ({"radio__link": "lte"}, "one of ideal, nr, 802.11ad"),
    ],
)
def test_keys_that_do_not_suit_the_link_are_refused(keys, cause):
    with pytest.raises(yawcast.InputError, match=cause):
        paper(**keys)
