import numpy as np
import pytest

from common.errors import InputError
from common.recordings.channel import read_channel
from common.recordings.motion import read_motion
from common.recordings.options import ChannelFile, MotionFile, TrafficFile
from common.recordings.traffic import read_traffic

TIME_S = np.arange(401) / 100
YAW_RAD = 0.05 * np.sin(TIME_S)
RATE_RAD_S = 0.05 * np.cos(TIME_S)


def read(file, **options):
    return read_motion(MotionFile(file=file, **options))


def in_turn(*columns):
    return np.column_stack([np.broadcast_to(each, TIME_S.shape) for each in columns]).ravel()


@pytest.mark.parametrize("lag_s", [0, 0.001])
@pytest.mark.parametrize("name", ["sensor", "User ID", "stream"])
@pytest.mark.parametrize("labels", [("acc", "gyro"), ("1", "2")])
def test_devices_that_take_turns_are_offered_by_their_label(table, name, labels, lag_s):
    columns = in_turn(TIME_S - lag_s, TIME_S), in_turn(*labels), 0, 0, in_turn(9.8, RATE_RAD_S)
    file = table(f"time,{name},x,y,z", *columns)
    with pytest.raises(InputError, match=f"'{name}' holds '{labels[0]}', '{labels[1]}'.*`where`"):
        read(file)
    assert read(file, where={name: labels[1]}).yaw_rad == pytest.approx(YAW_RAD, abs=1e-6)


def test_rows_that_share_a_time_and_disagree_are_refused_with_no_label(table):
    with pytest.raises(InputError, match=r"share a time disagree.*`where`"):
        read(table("t,yaw_rad", in_turn(TIME_S, TIME_S), in_turn(YAW_RAD, -YAW_RAD)))


def test_a_sample_rate_does_not_hide_mixed_rows(table):
    file = table("id,yaw_rad", in_turn(7, 8), in_turn(YAW_RAD, -YAW_RAD))
    with pytest.raises(InputError, match="'id' holds '7', '8'"):
        read(file, sample_rate_hz=100.0)


@pytest.mark.parametrize("lag_s", [0, 0.004])
def test_a_row_for_each_eye_is_one_head(table, lag_s):
    w, z = np.cos(YAW_RAD / 2), np.sin(YAW_RAD / 2)
    columns = in_turn(TIME_S, TIME_S + lag_s), in_turn("L", "R"), in_turn(w, -w), in_turn(z, -z)
    motion = read(table("t,eye,qw,qz,qx,qy", *columns, 0, 0), up_axis="z")
    assert motion.yaw_rad[-1] == pytest.approx(YAW_RAD[-1])


@pytest.mark.parametrize("rows_per_time", [2, 4])
def test_a_noisy_gyroscope_with_a_coarse_clock_and_a_button_is_one_device(table, rows_per_time):
    rng = np.random.default_rng(0)
    times = TIME_S[np.arange(401) // rows_per_time * rows_per_time]
    motion = read(
        table("t,button,yaw_rate", times, rng.integers(0, 2, 401), rng.normal(1, 0.05, 401))
    )
    assert motion.yaw_rad[-1] == pytest.approx(4, abs=0.05)


def test_a_skipped_repeat_does_not_turn_a_gyroscope(table):
    times, rates = np.insert(TIME_S, 101, 1), np.insert(np.ones(401), 101, 9)
    motion = read(table("t,yaw_rate", times, rates))
    assert (motion.yaw_rad[-1], motion.skipped_rows) == pytest.approx((4, 1))


@pytest.mark.parametrize("name", ["ue", "User", "rx", "link_id", "step"])
def test_the_paths_of_several_links_are_not_merged(write, name):
    file = write(f"{name},cluster,aoa,aod,gain_db\n1,1,0,0,-100\n1,2,-70,25,-112\n2,1,50,0,-90\n")
    with pytest.raises(InputError, match=f"'{name}' holds '1', '2'.*`where`"):
        read_channel(ChannelFile(file=file))
    clusters = read_channel(ChannelFile(file=file, where={name: 1})).clusters
    assert [cluster.aoa_deg for cluster in clusters] == [0, -70]


def test_the_traffic_of_several_users_is_not_merged(write):
    text = "time_s,size,user\n0,1,ann\n1,2,ann\n2,4,"
    with pytest.raises(InputError, match=r"'user' holds 'ann', 'bo'.*`where`"):
        read_traffic(TrafficFile(file=write(text + "bo")))
    assert read_traffic(TrafficFile(file=write(text + "an"))).size_bytes.sum() == 7


def test_a_name_in_two_unicode_forms_is_one_user(write):
    file = write("time_s,size,user\n0,1,Zo\u00e9\n1,2,zoe\u0301\n")
    assert read_traffic(TrafficFile(file=file)).size_bytes.sum() == 3
