"""Small synthetic files, laid out like public ones that are easy to misread."""

from pathlib import Path

import numpy as np
import pytest

import yawcast
from common.errors import InputError
from common.recordings.channel import read_channel, read_traced_paths
from common.recordings.motion import read_motion
from common.recordings.options import ChannelFile, MotionFile, TrafficFile
from common.recordings.source import doubts
from common.recordings.traffic import read_traffic
from yawcast.reports.channel import describe_channel

CASES = Path(__file__).parents[1] / "data" / "cases"
LOOPED = {"sample_rate_hz": 30.0, "columns": [5, 6, 7], "kind": "euler", "up_axis": "y"}


def motion(name, **options):
    return read_motion(MotionFile(file=str(CASES / name), **options))


def traffic(name, **options):
    return read_traffic(TrafficFile(file=str(CASES / name), **options))


def channel(name, **options):
    return read_channel(ChannelFile(file=str(CASES / name), **options))


@pytest.mark.parametrize(
    ("name", "options", "duration_s", "span_deg", "is_doubted"),
    [
        ("leaning-Gyroscope.csv", {}, 6, 120, True),
        ("leaning-Gyroscope.csv", {"up_axis": "y"}, 6, 120, False),
        ("leaning-with-gravity.csv", {}, 6, 120, False),
        ("look-up.csv", {"up_axis": "y"}, 6, 0, False),
        ("heading-in-pitch.txt", {}, 6, 419, True),
        ("heading-in-pitch.txt", {"columns": ["pitch"]}, 6, 419, False),
        ("unity-euler.csv", {"columns": ["RotX", "RotY", "RotZ"]}, 6, 120, False),
        ("unity-euler.csv", {}, 6, 120, False),
        ("ros-two-clocks.csv", {}, 6, 120, False),
        ("ros-imu.csv", {}, 6, 109, False),
        ("head.json", {}, 2, 60, False),
        ("nodding-z-up.csv", {}, 10, 99, True),
        ("nodding-z-up.csv", {"up_axis": "z"}, 10, 18, False),
        ("witmotion.csv", {"columns": [5, 6, 7], "kind": "euler"}, 10, 120, False),
        ("ros-deg.csv", {}, 10, 4125, True),
        ("ros-deg.csv", {"angle_unit": "deg"}, 10, 72, False),
        ("looped-counter.csv", LOOPED, 8, 120, False),
    ],
)
def test_motion_has_its_true_length_and_turn(name, options, duration_s, span_deg, is_doubted):
    read = motion(name, **options)
    assert read.time_s[-1] == pytest.approx(duration_s, abs=0.05)
    assert np.degrees(np.ptp(read.yaw_rad)) == pytest.approx(span_deg, abs=1)
    assert bool(doubts(read.notes)) == is_doubted


def test_a_frame_count_that_starts_again_is_another_recording():
    options = {"sample_rate_hz": 10.0, "up_axis": "y"}
    with pytest.raises(InputError, match=r"3 recording.*3.9 s, 3.9 s, 3.9 s. Set `recording`"):
        motion("frame-restarts.csv", **options)
    assert motion("frame-restarts.csv", recording=3, **options).time_s[-1] == pytest.approx(3.9)


@pytest.mark.parametrize(
    ("name", "options", "rate_mbps"),
    [
        ("RxPacketTrace.txt", {"where": {"rnti": 1}}, 8),
        ("RxPacketTrace.txt", {"where": {"rnti": 1}, "time_column": 2, "size_column": 10}, 8),
        ("capture.pcap", {}, 1),
        ("wireshark.csv", {"where": {"Destination": "203.0.113.9"}}, 0.92),
        ("dates.csv", {}, 8),
        ("frame-sizes.csv", {"sample_rate_hz": 90.0}, 50),
        ("ffprobe-duration.csv", {}, 6),
        ("ffprobe-dts.csv", {}, 6),
        ("ffprobe-raw-h264.txt", {}, 6),
        ("ffprobe-raw-h264.txt", {"sample_rate_hz": 30.0}, 3),
        ("fragments.pcap", {"where": {"destination_port": 9944}}, 12.11),
        ("bridged.pcap", {"where": {"interface": 2}}, 5.792),
        ("retries.pcap", {}, 5.848),
        ("ppi.pcap", {"where": {"destination": "02:00:00:00:00:14"}}, 5.848),
        ("vtrace.csv", {"time_column": "pts"}, 6),
        ("sizes-with-spaces.csv", {}, 100),
    ],
)
def test_traffic_has_its_true_rate(name, options, rate_mbps):
    read = traffic(name, **options)
    assert read.size_bytes.sum() * 8e-6 / read.duration_s == pytest.approx(rate_mbps, rel=1e-3)
    assert not doubts(read.notes)


@pytest.mark.parametrize(
    ("read", "name", "options", "message"),
    [
        (traffic, "mahimahi.down", {"time_column": 1, "size_column": 1}, "both a time and a size"),
        (traffic, "RxPacketTrace.txt", {"time_column": 2, "size_column": 10}, "'rnti' = '1'"),
        (traffic, "wireshark.csv", {}, r"it holds '203.0.113.9' \(99.4%\)"),
        (channel, "room.doa.t001_01.r002.p2m", {"columns": [2, 3, 4]}, "InSite.*paths file"),
        (motion, "capture.pcap", {}, "is a packet capture"),
        (motion, "witmotion.csv", {"columns": ["AngX", "AngY", "AngZ"]}, "Set `kind` to euler"),
        (motion, "vicon.csv", {}, "rotation vector"),
        (motion, "vicon.csv", {"columns": [3, 4, 5], "sample_rate_hz": 20.0}, "rotation vector"),
        (traffic, "frame-sizes.csv", {}, "`sample_rate_hz`"),
        (traffic, "frame-sizes.csv", {"time_column": 1}, "counts rows.*`sample_rate_hz`"),
        (traffic, "vtrace.csv", {}, "Set `time_column` to 'pts'"),
        (traffic, "ppi.pcap", {}, r"'02:00:00:00:00:63' \(50.0%\)"),
    ],
)
def test_a_refusal_leads_to_the_answer(read, name, options, message):
    with pytest.raises(InputError, match=message):
        read(name, **options)


def test_qd_text_has_its_paths_at_every_step():
    clusters = channel("Tx0Rx1.txt", ue_heading_deg=180.0, bs_heading_deg=0.0).clusters
    assert 10 * np.log10([each.ray_variance for each in clusters]) == pytest.approx([-72, -85, -91])
    assert (clusters[0].aod_deg, clusters[0].aoa_deg) == (-10, -10)
    _, step = read_traced_paths(ChannelFile(file=str(CASES / "Tx0Rx1.txt"))).steps
    assert [values[1] for values in vars(step).values()] == [-85, 60, 95, 120, 85, 2e-8]


def test_qd_arrays_are_found_under_either_spelling():
    strongest = channel("qd-paaTx.json", tx=0, rx=1, tx_array=1).clusters[0]
    assert 10 * np.log10(strongest.ray_variance) == pytest.approx(-81)


@pytest.mark.parametrize("name", ["motive.csv", "units-row-mm.csv"])
def test_a_header_of_several_rows_names_the_pose_and_the_position(name):
    read = motion(name)
    assert np.degrees(np.ptp(read.yaw_rad)) == pytest.approx(120, abs=0.5)
    assert np.linalg.norm(read.position_m[-1]) == pytest.approx(1, abs=0.01)
    assert (doubts(read.notes), read.skipped_rows) == ([], 0)


def test_a_leaning_world_is_named_and_can_be_turned_upright():
    (warning,) = doubts(motion("tilted-world.csv").notes)
    assert "lean by 25°" in warning and "`level`" in warning
    assert not doubts(motion("tilted-world.csv", level=False).notes)
    read = motion("tilted-world.csv", level=True)
    poses = read.poses_at(read.time_s)
    assert np.degrees(np.abs([poses.pitch_rad, poses.roll_rad]).max()) < 0.1
    assert np.ptp(poses.position_m[:, 2]) < 0.01
    assert not doubts(read.notes)


@pytest.mark.parametrize("kind", ["yaw", "euler"])
def test_sensor_logger_s_angles_need_the_platform_and_its_quaternion_does_not(kind):
    assert "`handedness` to left" in doubts(motion("sensor-logger.csv", kind=kind).notes)[0]
    for options in ({}, {"kind": kind, "handedness": "left"}):
        read = motion("sensor-logger.csv", **options)
        assert np.degrees(read.yaw_rad[-1]) == pytest.approx(90, abs=0.1)
        assert not doubts(read.notes)


def test_a_recentring_is_named_by_its_line():
    (warning,) = doubts(motion("recentred.csv", up_axis="z").notes)
    assert "jumps at line 92" in warning


def test_packets_seen_on_two_of_linux_s_interfaces_are_doubted():
    assert "{ 'interface' = '2' }" in doubts(traffic("bridged.pcap").notes)[0]


def shown(scenario, frame=0, **changes):
    changes = {f"ue.a.{key.replace('__', '.')}": value for key, value in changes.items()}
    return describe_channel(yawcast.load_scenario(CASES / scenario, changes), "a", frame, 0)


def test_rows_from_before_tracking_began_are_named_with_the_start_that_leaves_them_out():
    (warning,) = shown("untracked.toml")["warnings"]
    assert "line 7" in warning and "`start_s` to 0.056" in warning
    after = shown("untracked.toml", 500, motion__start_s=0.056)
    assert abs(after["yaw_deg"] % 360 - 180) < 10
    assert not after["warnings"]


def test_a_table_s_zeniths_have_their_own_unit_and_range():
    with pytest.raises(InputError, match='`angles` = "azimuth"'):
        shown("paths.toml")
    for name in ("paths.csv", "paths-mixed-units.csv"):
        table = {"file": str(CASES / name), "angles": "azimuth"}
        snr_db = shown("paths.toml", channel=table)["link_budget"]["snr_db"]
        assert snr_db == pytest.approx(38.4, abs=0.1)
    with pytest.raises(InputError, match=r"a zenith is from 0° \(up\) to 180°"):
        shown("paths.toml", channel={"file": str(CASES / "paths-elevation.csv")})


def test_paths_traced_at_another_frequency_are_stronger_than_free_space():
    (warning,) = shown("traced.toml")["warnings"]
    assert "24.8 dB stronger than free space" in warning
    assert not shown("traced.toml", channel__path_loss_db=82)["warnings"]


def test_blocks_for_two_arrays_are_not_time_steps():
    assert "`tx_arrays`" in shown("two-arrays.toml")["warnings"][0]
    for array, gain_db in enumerate([-83, -77]):
        for frame in (0, 100):
            found = shown("two-arrays.toml", frame, channel__rx_arrays=2, channel__rx_array=array)
            assert found["paths"][0]["gain_db"] == pytest.approx(gain_db)
            assert not any("alternate" in warning for warning in found["warnings"])


@pytest.mark.parametrize(("mark", "size"), [(",", "125,000"), (" ", "125 000")])
def test_thousands_set_off_by_the_separator_of_the_columns_are_named(write, mark, size):
    file = write("\n".join([f"time_s{mark}size", *(f"0.0{n}{mark}{size}" for n in range(9))]))
    with pytest.raises(InputError, match="thousands separator"):
        read_traffic(TrafficFile(file=file))
