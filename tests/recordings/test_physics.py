"""The stage after reading warns of what cannot be, and is silent about what can."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from common.errors import InputError
from common.recordings.channel import read_traced_paths
from common.recordings.motion import read_motion
from common.recordings.options import ChannelFile, MotionFile, TrafficFile
from common.recordings.source import doubts
from common.recordings.traffic import read_traffic

TIME_S = np.arange(601) / 20
ANGLES = np.column_stack(
    [2 * np.sin(TIME_S / 2), 0.2 + 0.3 * np.sin(1.7 * TIME_S), 0.05 * np.sin(2.3 * TIME_S)]
)
HEAD = Rotation.from_euler("ZYX", ANGLES)
WALK_M = np.column_stack([0.1 * TIME_S, np.sin(TIME_S / 4), 0 * TIME_S])
POSE = "t,qx,qy,qz,qw,px,py,pz"


def motion(file, **options):
    return read_motion(MotionFile(file=file, **options))


def traffic_doubts(file, **options):
    return doubts(read_traffic(TrafficFile(file=file, **options)).notes)


@pytest.mark.parametrize("axis", [(1, 0, 0), (0.6, -0.8, 0)])
@pytest.mark.parametrize("lean_deg", [12, 50, 89])
def test_a_leaning_world_is_found_and_turned_upright(table, axis, lean_deg):
    lean = Rotation.from_rotvec(lean_deg * np.array(axis), degrees=True)
    file = table(POSE, TIME_S, *(lean * HEAD).as_quat().T, *lean.apply(WALK_M).T)
    if lean_deg < 60:
        assert f"lean by {lean_deg}°" in doubts(motion(file, up_axis="z").notes)[0]
    poses = motion(file, up_axis="z", level=True).poses_at(TIME_S)
    np.testing.assert_allclose(np.column_stack(poses[:3]), ANGLES, atol=0.01)
    np.testing.assert_allclose(poses.position_m, WALK_M, atol=0.03)


@pytest.mark.parametrize("axis", "xy")
def test_a_device_worn_askew_is_no_leaning_world(table, axis):
    device = HEAD * Rotation.from_euler(axis, 20, degrees=True)
    assert not doubts(motion(table(POSE, TIME_S, *device.as_quat().T, 0, 0, 0), up_axis="z").notes)


def test_a_head_that_hardly_turns_cannot_be_levelled(table):
    file = table("t,yaw_rad,pitch_rad", TIME_S, ANGLES[:, 0] / 20, ANGLES[:, 1])
    with pytest.raises(InputError, match="turns too little"):
        motion(file, level=True)


@pytest.mark.parametrize(("rate_deg_s", "is_doubted"), [(150, False), (200, True)])
def test_no_head_keeps_spinning(table, rate_deg_s, is_doubted):
    notes = motion(table("t,yaw_deg", TIME_S, rate_deg_s * TIME_S)).notes
    assert any("no head turns so fast" in doubt for doubt in doubts(notes)) == is_doubted


def test_a_quick_glance_and_a_noisy_sensor_are_possible(table):
    time_s = np.arange(20_000) / 1000
    yaw_deg = 700 * np.clip(time_s - 5, 0, 0.2) + np.random.default_rng(0).normal(0, 0.5, 20_000)
    assert not doubts(motion(table("t,yaw_deg", time_s, yaw_deg)).notes)


@pytest.mark.parametrize(("turn_deg", "step_m"), [(90, 0), (25, 0), (0, 1.5), (0, 0.4)])
def test_a_jump_is_named_unless_playing_starts_after_it(table, turn_deg, step_m):
    after = TIME_S >= 2
    file = table("t,yaw_deg,px,py,pz", TIME_S, turn_deg * after, step_m * after, 1, 1.6)
    (warning,) = doubts(motion(file).notes)
    assert "jumps at line 42" in warning and warning.endswith("`start_s` to 2.")
    assert not doubts(motion(file, start_s=2.0).notes)


@pytest.mark.parametrize("rate_hz", [5, 30, 500])
@pytest.mark.parametrize("axis", "xyz")
def test_rows_from_before_tracking_began_are_a_jump_at_any_rate_and_about_any_axis(
    table, rate_hz, axis
):
    time_s = np.arange(100) / rate_hz
    angles_deg = np.where(np.arange(100) < 5, 0, 30 + np.sin(time_s))
    head = Rotation.from_euler(axis, angles_deg[:, None], degrees=True)
    (warning,) = doubts(motion(table(POSE, time_s, *head.as_quat().T, 0, 0, 0), up_axis="z").notes)
    assert "jumps at line 7" in warning


def test_a_turn_across_a_gap_is_no_jump(table):
    after = TIME_S >= 2
    assert not doubts(motion(table("t,yaw_deg", TIME_S + after, 90 * after)).notes)


@pytest.mark.parametrize(("name", "scale", "unit"), [("time_s", 1000, "ms"), ("time_ms", 1, "s")])
def test_a_clock_that_no_tracker_has_asks_for_its_unit(table, name, scale, unit):
    file = table(f"{name},yaw_deg", scale * TIME_S, TIME_S)
    assert "`time_unit`" in doubts(motion(file).notes)[0]
    assert not doubts(motion(file, time_unit=unit).notes)


@pytest.mark.parametrize(
    ("name", "times"),
    [("time_s", np.append(TIME_S[:-1], 629.95)), ("gap_s", np.append(np.diff(TIME_S), 600))],
)
def test_a_gap_at_the_end_is_named_by_its_row(table, name, times):
    (warning,) = traffic_doubts(table(f"{name},size", times, 100_000))
    assert "gap of 600 s at the end, by line 602" in warning


def test_a_stray_row_before_a_gap_is_named_unless_playing_starts_after_it(table):
    file = table("time_s,size", np.append(0, 600 + TIME_S), 100_000)
    (warning,) = traffic_doubts(file)
    assert "gap of 600 s before line 3" in warning and warning.endswith("`start_s` to 600.")
    assert not traffic_doubts(file, start_s=600.0)


def test_the_regular_pauses_of_a_segmented_stream_are_no_gap(table):
    assert not traffic_doubts(table("time_s,size", TIME_S + 4 * (TIME_S // 1), 100_000))


@pytest.mark.parametrize(("size", "unit"), [(125, "kB"), (10**9, "bits")])
def test_a_rate_that_no_stream_has_asks_for_the_unit(table, size, unit):
    file = table("time_s,size", TIME_S, size)
    assert "`size_unit`" in traffic_doubts(file)[0]
    assert not traffic_doubts(file, size_unit=unit)


@pytest.mark.parametrize(("carrier_ghz", "is_doubted"), [(28, False), (20, False), (60, True)])
def test_a_path_may_be_as_strong_as_free_space(table, carrier_ghz, is_doubted):
    friis = (299_792_458 / 28e9 / (4 * np.pi * 5)) ** 2
    header = "step,gain,tau,theta_t,phi_t,theta_r,phi_r"
    file = table(header, np.arange(2), friis, 5 / 299_792_458, 1.8, 0, 1.3, 3.1)
    notes = read_traced_paths(ChannelFile(file=file), carrier_ghz).notes
    assert any("6.6 dB stronger" in doubt for doubt in doubts(notes)) == is_doubted


@pytest.mark.parametrize(
    ("name", "delay"), [("delay", 1e-8), ("delay_ns", 10), ("tau (ns)", 10), ("toa_us", 0.01)]
)
def test_a_table_s_delays_are_read_in_their_own_unit(write, name, delay):
    file = write(f"aoa_az_deg,aod_az_deg,zoa,zod,gain_db,{name}\n180,0,76,104,-57.5,{delay}\n")
    notes = read_traced_paths(ChannelFile(file=file), 60).notes
    assert "20.0 dB stronger" in doubts(notes)[0]


@pytest.mark.parametrize(("zeniths", "cause"), [("1.33,1.81", "_rad"), ("20,20", "elevations")])
def test_zeniths_that_all_point_up_are_doubted(write, zeniths, cause):
    file = write(f"aoa_az_deg,aod_az_deg,zoa,zod,gain_db\n180,0,{zeniths},-82\n")
    assert cause in doubts(read_traced_paths(ChannelFile(file=file)).notes)[0]
