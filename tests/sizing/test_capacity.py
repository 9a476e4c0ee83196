import json
import shutil
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import DATA, command, save
from yawcast.batches.journal import journal_rows
from yawcast.reports.answers.capacity import capacity_answer
from yawcast.sizing.result import judged
from yawcast.sizing.summary import CapacitySummary

pytestmark = pytest.mark.filterwarnings("ignore:The runs are too short", "ignore:Every UE of")
RELEASED = DATA / "release-0.2.0" / "capacity"

# Every link is far above the ceiling, so a slot always carries
# 0.8 × 100 MHz × 5 bit/s/Hz × 0.25 ms = 12,500 bytes: ten packets.
CELL = """
version = 1
timing = { frame_ms = 1, slots = 4, period_frames = 100, periods = 2 }
radio = { bandwidth_mhz = 100, max_bits_per_hz = 5, overhead = 0.2, max_power_dbm = 40, base_power_dbm = 40 }
queue = { packet_bytes = 1250, capacity_packets = 500 }
room = { size_m = [6, 6, 3], blockage = false, rician_k_db = 40, bs = { position_m = [0.1, 3, 2] } }
tracking = { beams = "tracked" }

[[ue]]
name = "player"
position_m = [[2, 5], [1, 5], 1.6]
yaw_deg = 180
traffic = { file = "bursts.csv", deadline_ms = DEADLINE }
"""  # noqa: E501


def cell(deadline_ms, packets=50):
    """Every UE gets a video frame at the same moments, 10 ms apart."""
    rows = "".join(f"{n / 100},{packets * 1250}\n" for n in range(30))
    Path("bursts.csv").write_text("time_s,size_bytes\n" + rows)
    Path("cell.toml").write_text(CELL.replace("DEADLINE", str(deadline_ms)))
    return "cell.toml"


@pytest.mark.parametrize(("deadline_ms", "by_hand"), [(5, 3), (6, 4), (11, 8)])
def test_a_cell_with_constant_rates_has_the_capacity_worked_out_by_hand(deadline_ms, by_hand):
    # A video frame takes 5 slots, and can be sent from the next frame on. So 4 × (deadline − 1)
    # slots come in time, for a fifth as many UEs. The 40 slots between video frames allow 8.
    found = yawcast.capacity(cell(deadline_ms), ["on-time", "earliest-deadline"], runs=1, jobs=1)
    assert found.ues == {"on-time": by_hand, "earliest-deadline": by_hand}
    assert found.airtime_limit == 8


def test_the_command_gives_the_documented_json_and_a_report_and_resumes():
    words = "capacity", cell(5), "--runs=2", "--jobs=1", "--out=out", "--no-remedies"
    done = command(*words, "--json")
    document = json.loads(done.stdout)
    assert document == json.loads(Path("out/capacity.json").read_text())
    assert (document["format"], document["airtime_limit"]) == (1, 8)
    found = document["schedulers"]["on-time"]
    assert (found["capacity"], found["range"]) == (3, None)
    shares = {point["ues"]: point["satisfied"] for point in found["points"]}
    assert shares[3] == {"mean": 1, "ci95": 0}
    assert shares[4]["mean"] < 0.9
    assert "too short to judge 99%: a UE had only 20 video frames" in done.stderr
    assert "the same video frames at the same moments" in done.stderr
    assert "busy cell (100%)" in Path("out/report.html").read_text()
    assert Path("out/figures/satisfied.png").exists()
    journal = Path("out/journal.jsonl").read_text()
    assert "airtime allows" in command(*words, "--no-report").stdout
    assert Path("out/journal.jsonl").read_text() == journal


def test_runs_that_are_long_enough_give_a_range_that_more_runs_narrow(monkeypatch):
    monkeypatch.setattr("yawcast.comparison.caveats.ENOUGH_VIDEO_FRAMES", 1)
    short = yawcast.load_scenario(cell(5), {"timing.period_frames": 5})
    one, many = (yawcast.capacity(short, runs=runs, jobs=1).summary for runs in (1, 13))
    (low, high), narrow = (found["schedulers"]["on-time"]["range"] for found in (one, many))
    assert low < narrow[0] <= 3 <= narrow[1] < high
    assert not any("too short" in warning for warning in one["warnings"])
    assert "More --runs" in one["notes"][-1]


def test_idle_workers_run_ahead_and_leave_the_answer_as_it_is():
    alone = yawcast.capacity(cell(5), runs=1, jobs=1, out="alone", remedies=False)
    assert yawcast.capacity(cell(5), runs=1, jobs=2, out="two", remedies=False) == alone
    assert journal_rows(Path("two")).keys() > journal_rows(Path("alone")).keys()


def streaming(count, **changes):
    xr = {"ue.xr": {"rate_mbps": 50, "fps": 100, "deadline_ms": 10}, "ue.count": count}
    return yawcast.load_scenario(cell(5), xr | changes)


def test_the_rate_that_is_found_satisfies_and_one_a_twentieth_higher_does_not():
    def satisfied_at(rate_mbps):
        runs = yawcast.compare(streaming(4, **{"ue.xr.rate_mbps": rate_mbps}), ["on-time"], runs=2)
        return runs.values("on-time", "ues_satisfied").mean()

    found = yawcast.capacity(streaming(4), find="rate", runs=2, jobs=1)
    rate_mbps = found.rate_mbps["on-time"]
    assert satisfied_at(rate_mbps) >= 0.9 > satisfied_at(1.05 * rate_mbps)
    # The cell carries 400 Mb/s, and each video frame wastes half a slot: 5 Mb/s of a stream.
    assert found.summary["airtime_limit_mbps"] == 94
    assert not hasattr(found, "ues")


def test_a_rate_that_the_buffer_caps_says_so():
    capped = streaming(1, **{"queue.capacity_packets": 50, "ue.xr.deadline_ms": 3.9})
    with pytest.warns(UserWarning, match=r"Buffer too small"):
        found = yawcast.capacity(capped, find="rate", runs=1, jobs=1)
    assert found.rate_mbps["on-time"] < 50  # at which a mean video frame just fills it
    assert any(text.startswith("At ") for text in found.summary["warnings"])


def test_the_command_finds_a_rate_with_a_report_and_resumes():
    words = (
        "capacity",
        save(streaming(4), "xr.toml"),
        "--runs=1",
        "--jobs=1",
        "--out=out",
        "--no-remedies",
    )
    document = json.loads(command(*words, "--find=rate", "--json").stdout)
    assert (document["format"], document["find"], document["ues"]) == (2, "rate", 4)
    answer = f"{document['schedulers']['on-time']['rate_mbps']:g} Mb/s"
    assert answer in Path("out/report.html").read_text()
    journal = Path("out/journal.jsonl").read_text()
    assert answer in command(*words, "--find=rate", "--no-report").stdout
    assert Path("out/journal.jsonl").read_text() == journal
    assert "another scenario" in command(*words, status=2).stderr


def numbered_tables(count):
    tables = streaming(count, **{"ue.name": "p", "ue.xr.rate_mbps": 10}).tables()
    return yawcast.load_scenario(cell(5), {"ue": [t.model_dump(exclude_none=True) for t in tables]})


def test_copies_of_p1_do_not_take_the_name_of_p11():
    found = yawcast.capacity(numbered_tables(16), runs=1, jobs=1)
    assert found.ues["on-time"] >= 2
    assert found.summary["other_ues"] == 15
    assert "beside 15 of other tables" in capacity_answer(CapacitySummary(**found.summary))


def test_a_rate_is_found_for_all_the_tables_that_stream_alike():
    tables = yawcast.capacity(numbered_tables(4), find="rate", runs=1, jobs=1)
    one = yawcast.capacity(streaming(4, **{"ue.name": "p"}), find="rate", runs=1, jobs=1)
    assert tables.rate_mbps == one.rate_mbps
    assert tables.summary["other_ues"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"find": "speed"}, "count or rate, not 'speed'"),
        ({"find": "rate"}, r"ue\.player has no `xr` traffic"),
        ({"schedulers": ["on-time[window=3]"]}, "on-time has no setting window"),
    ],
)
def test_what_cannot_be_searched_is_refused_at_once(options, message):
    with pytest.raises(yawcast.InputError, match=message):
        yawcast.capacity(cell(5), **options, out="out", remedies=False)
    assert not Path("out").exists()


def test_the_scenarios_default_scheduler_is_used_where_none_is_named():
    scenario = yawcast.load_scenario(cell(5), {"default_scheduler": "m-lwdf"})
    assert list(yawcast.capacity(scenario, runs=1, jobs=1).ues) == ["m-lwdf"]


def resume_released(changes=None, out="out", remedies=False):
    scenario = yawcast.load_scenario(RELEASED / "scenario.toml", changes)
    return yawcast.capacity(
        scenario, ["earliest-deadline"], runs=3, jobs=1, out=out, remedies=False
    )


def test_a_search_of_0_2_0_resumes_under_its_own_scenario_alone_and_says_so():
    shutil.copytree(RELEASED, "out")
    with pytest.raises(yawcast.InputError, match="another scenario, seed"):
        resume_released({"tracking.sensor_delay_ms": 1e-6})
    resumed = resume_released()
    assert resumed.ues == resume_released(out=None).ues
    assert "made by another release" in resumed.summary["notes"][-1]


def test_a_search_of_0_2_0_is_not_mixed_with_runs_that_are_judged_otherwise(monkeypatch):
    shutil.copytree(RELEASED, "out")
    monkeypatch.setattr("common.scenario.cell.Cell.warmup_s", 0.02)
    with pytest.raises(yawcast.InputError, match="this release of Yawcast has corrected"):
        resume_released()
    for file in RELEASED.iterdir():
        assert file.read_bytes() == Path("out", file.name).read_bytes()


def test_ues_that_start_a_shared_file_at_different_moments_do_not_collide():
    spread = yawcast.load_scenario(cell(5), {"ue.traffic.start_spread_s": 0.05, "ue.count": 9})
    assert yawcast.capacity(spread, runs=1, jobs=1).ues["on-time"] > 3


def test_copies_of_a_player_in_one_place_are_refused():
    fixed = yawcast.load_scenario("arena", {"ue.position_m": [4, 4, 1.6]})
    with pytest.raises(yawcast.InputError, match="would all stand in one place"):
        yawcast.capacity(fixed)


def test_packets_given_a_video_frames_deadline_get_a_warning():
    Path("packets.csv").write_text(
        "time_s,size_bytes\n" + "".join(f"{n / 1e3},1400\n" for n in range(99))
    )
    shown = json.loads(command("traffic", "packets.csv", "--deadline-ms=10", "--json").stdout)
    assert "there are 1,000 a second" in shown["warnings"][0]


def test_a_folder_of_other_results_is_refused():
    yawcast.capacity(cell(3), ["on-time", "m-lwdf"], runs=1, jobs=1, out="out", remedies=False)
    with pytest.raises(yawcast.InputError, match="would drop"):
        yawcast.capacity(cell(3), runs=1, jobs=1, out="out", remedies=False)
    with pytest.raises(yawcast.InputError, match="another scenario"):
        yawcast.capacity(cell(4), ["on-time", "m-lwdf"], runs=1, jobs=1, out="out", remedies=False)
    with pytest.raises(yawcast.InputError, match="another scenario"):
        yawcast.compare(cell(3), ["on-time", "m-lwdf"], runs=1, jobs=1, out="out")


def test_a_search_says_when_the_room_fills_before_the_cell_does():
    tight = yawcast.load_scenario(cell(10, packets=1), {"ue.position_m": [[2, 3], 3, 1.6]})
    with pytest.warns(UserWarning, match="The capacity may be higher"):
        assert 1 <= yawcast.capacity(tight, runs=1, jobs=1).ues["on-time"] <= 3


def test_traffic_with_no_deadline_is_refused():
    with pytest.raises(yawcast.InputError, match=r"ue\.headset has none.*xr"):
        yawcast.capacity("vr-room")


def row_of(**satisfied):
    video = {"video_frames": {"on_time": 1, "late": 0}, "late_causes": {}}
    ues = {name: video | {"satisfied": one} for name, one in satisfied.items()}
    return {"ues": ues | {"no deadline": {}}}


@pytest.mark.parametrize(
    ("row", "share"),
    [
        (row_of(a=True, b=False, other=True, more=True), 1 / 2),
        (row_of(a=True, b=True, other=False, more=True), 3 / 4),
        (row_of(a=True, b=None, other=None), 1),
    ],
)
def test_other_tables_can_only_lower_the_share_and_undecided_ues_are_left_out(row, share):
    assert judged([row], {"a", "b"})[0].mean == share


def test_runs_in_which_no_video_frame_ends_give_no_capacity():
    with pytest.raises(yawcast.InputError, match="No video frame ended"):
        judged([row_of(a=None, other=True)], {"a"})
