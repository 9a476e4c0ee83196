"""What limits a capacity, and what would raise it."""

import json
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import command, save
from yawcast.sizing.dials import CountDial, RateDial
from yawcast.sizing.remedies import remedies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# At the ceiling a slot carries ten packets, and a video frame of 75 takes 8 or 9 of every 40.
STRONG = {
    "timing": {"frame_ms": 1, "slots": 4, "period_frames": 150},
    "radio": {"bandwidth_mhz": 100, "max_bits_per_hz": 5, "overhead": 0.2},
    "queue": {"packet_bytes": 1250, "capacity_packets": 500},
    "room": {"size_m": [6, 6, 3], "blockage": False, "bs": {"position_m": [0.1, 3, 2]}},
    "tracking": {"beams": "tracked"},
    "ue": [
        {
            "name": "player",
            "position_m": [[2, 4], [2, 4], 1.6],
            "yaw_deg": 180,
            "panels": [{"yaw_deg": 0}, {"yaw_deg": 180}],
            "xr": {"rate_mbps": 75, "fps": 100, "deadline_ms": 12},
        }
    ],
}


def strong(changes=None):
    return yawcast.load_scenario(yawcast.load_scenario("arena", STRONG), changes)


def answers(limits):
    """By the second word of each change: access, panel, channel and lower."""
    return {one["change"].split()[1].rstrip(","): one["answer"] for one in limits["remedies"]}


def test_more_airtime_raises_a_busy_cell_and_a_panel_does_not_and_the_report_ends_with_that():
    words = "capacity", save(strong()), "--runs=1", "--jobs=1", "--out=out"
    done = command(*words, "--json")
    summary = json.loads(done.stdout)
    assert f"satisfies {summary['schedulers']['on-time']['capacity']} UEs" in done.stderr
    limits = summary["limits"]
    found = answers(limits)
    assert found["panel"] == limits["as_it_is"] < found["lower"] < found["channel"]
    assert found["access"] > found["lower"]
    assert limits["airtime_used"] > 0.9
    best = f"What raises the answer most is {limits['remedies'][0]['change']}"
    assert best in Path("out/report.html").read_text()
    journal = Path("out/journal.jsonl").read_text()
    assert best in " ".join(command(*words, "--no-report", "--remedies").stdout.split())
    assert Path("out/journal.jsonl").read_text() == journal


def test_a_panel_raises_a_cell_whose_headsets_face_away_and_more_airtime_does_not():
    away = strong(
        {
            "ue.panels": [{"yaw_deg": 180}],
            "room.reflections": 0,
            "radio.max_power_dbm": -27,
            "radio.base_power_dbm": -27,
        }
    )
    limits = yawcast.capacity(away, runs=1, jobs=1, remedies=True).summary["limits"]
    found = answers(limits)
    assert found["panel"] > found["channel"] == limits["as_it_is"] == 0


def test_a_scheduler_that_fails_in_a_changed_cell_still_gets_its_answer():
    class Narrow(yawcast.schedulers.OnTime):
        def choose(self, frame):
            assert self.cell.radio.bandwidth_mhz == 100
            return super().choose(frame)

    summary = yawcast.capacity(strong(), [Narrow], runs=1, jobs=1, remedies=True).summary
    assert summary["schedulers"]["Narrow"]["capacity"] > 0
    assert summary["limits"] is None
    assert "What would raise the capacity was not found" in summary["warnings"][-1]


def test_the_added_access_point_faces_the_first_and_keeps_out_of_obstacles():
    def added(changes):
        changed, *_ = remedies(CountDial(strong(changes), seed=0)).values()
        return changed.room.access_points[1]

    assert (added({}).position_m, added({}).yaw_deg) == ([5.9, 3, 2], 180)
    in_the_way = {"room.obstacle": [{"x_m": [5, 6], "y_m": [2, 4]}]}
    assert added(in_the_way).position_m == [5.9, 0.1, 2]


def test_access_points_that_share_a_channel_get_one_more_and_each_adds_its_airtime():
    mounts = [{"position_m": [x_m, 3, 2], "channel": 1} for x_m in (0.1, 3, 5.9)]
    three = strong({"room": {"size_m": [6, 6, 3], "ap": mounts}, "radio.link": "nr"})
    changed = remedies(RateDial(three, seed=0))
    assert [one.channel for one in changed["another channel for ap3"].room.access_points] == [
        1,
        1,
        2,
    ]
    assert not any("lower rate" in words for words in changed)
    # NR's highest rate under 5 bits is 4.82, so a slot carries 9.63 packets, and 75.5 take 8.33.
    assert CountDial(three, seed=0).limit == int(3 * 40 / 8.33)
