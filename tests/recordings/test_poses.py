"""One known movement, written as each kind of device and tool would, must come back the same."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from common.errors import InputError
from common.recordings.motion import read_motion
from common.recordings.options import MotionFile
from common.recordings.source import doubts

TIME_S = np.arange(801) / 100
ANGLES = np.column_stack(
    [2 * np.sin(TIME_S), 0.5 * np.sin(1.7 * TIME_S), 0.2 * np.sin(2.3 * TIME_S)]
)
WALK_M = np.column_stack([0.3 * TIME_S, np.sin(TIME_S / 2), 0.05 * np.sin(TIME_S)])
HEAD = Rotation.from_euler("ZYX", ANGLES)
# The file starts elsewhere, and facing another way.
AWAY = Rotation.from_euler("z", 0.7)
# Each row is one of a tool's axes x, y and z, in terms of forward, left and up.
ROS = np.eye(3)
OPENXR = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])
UNITY = np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]])
UNREAL = np.diag([1, -1, 1])
CAMERA = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
NED = np.diag([1, -1, -1])
FLAT_PHONE = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
X_UP = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])


def read(file, **options):
    return read_motion(MotionFile(file=file, **options))


def written(axes, device=None):
    """The orientation and the position in a tool's world axes, of a device with those or others."""
    matrices = axes @ (AWAY * HEAD).as_matrix() @ (axes if device is None else device).T
    return Rotation.from_matrix(matrices), (AWAY.apply(WALK_M) + np.array([1, 2, 1.6])) @ axes.T


def sensed(device, head=HEAD, time_s=TIME_S):
    """A gyroscope's rates and an accelerometer's push, in the device's axes."""
    steps = (head[:-1].inv() * head[1:]).as_rotvec() / np.diff(time_s)[:, None]
    rates = np.vstack([steps[0], (steps[1:] + steps[:-1]) / 2, steps[-1]])
    return rates @ device.T, head.apply([0, 0, 9.81], inverse=True) @ device.T


def assert_is_the_movement(motion, walk_m=WALK_M, atol=1e-4):
    poses = motion.poses_at(TIME_S)
    np.testing.assert_allclose(motion.time_s, TIME_S, atol=1e-5)
    np.testing.assert_allclose(np.column_stack(poses[:3]), ANGLES, atol=atol)
    np.testing.assert_allclose(poses.position_m, walk_m, atol=atol)


@pytest.mark.parametrize("kind", ["quaternion", "matrix", "row vectors", "euler"])
@pytest.mark.parametrize(
    ("axes", "order", "options"),
    [
        (ROS, "ZYX", {}),
        (OPENXR, "YXZ", {}),
        (UNITY, "YXZ", {"handedness": "left"}),
        (UNREAL, "ZYX", {"handedness": "left"}),
        (NED, "ZYX", {"up_axis": "-z"}),
        (CAMERA, "YXZ", {"up_axis": "-y"}),
    ],
)
def test_every_kind_of_orientation_in_any_axes_gives_the_same_pose(
    table, kind, axes, order, options
):
    device, position = written(axes)
    if kind == "quaternion":
        header, values = "qx,qy,qz,qw,pos_x,pos_y,pos_z", np.hstack([device.as_quat(), position])
    elif kind == "euler":
        header = ",".join(f"rot{axis} (rad)" for axis in order) + ",PosX,PosY,PosZ"
        values = np.hstack([device.as_euler(order), position])
    else:
        header = ",".join(f"m{row}{column}" for row in range(4) for column in range(4))
        full = np.tile(np.eye(4), (len(TIME_S), 1, 1))
        full[:, :3, :3], full[:, :3, 3] = device.as_matrix(), position
        values = (full if kind == "matrix" else full.mT).reshape(-1, 16)
    motion = read(table(f"t,{header}", TIME_S, *values.T), **options)
    assert_is_the_movement(motion)
    np.testing.assert_allclose(motion.yaw_rad, ANGLES[:, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("axes", "order", "options"),
    [
        (ROS, "ZYX", {}),
        (OPENXR, "YXZ", {}),
        (UNITY, "YXZ", {"handedness": "left"}),
        (NED, "ZYX", {"up_axis": "-z"}),
        (CAMERA, "YXZ", {"up_axis": "-y"}),
    ],
)
def test_yaw_pitch_and_roll_follow_their_tool_s_axes(table, axes, order, options):
    device, position = written(axes)
    angles = device.as_euler(order, degrees=True)
    file = table("t,yaw,pitch,roll,x [cm],y [cm],z [cm]", TIME_S, *angles.T, *(100 * position.T))
    assert_is_the_movement(read(file, **options))
    assert_is_the_movement(read(file, columns=["roll", "pitch", "yaw"], **options))


def test_euler_angles_take_a_stated_order(table):
    file = table("t,euler_x,euler_y,euler_z", TIME_S, *HEAD.as_euler("ZXY")[:, [1, 2, 0]].T)
    assert_is_the_movement(read(file, euler_order="zxy", angle_unit="rad"), 0 * WALK_M)


def test_a_row_keeps_its_yaw_when_its_pitch_or_position_is_missing(table):
    others = np.hstack([ANGLES[:, 1:], WALK_M + 1])
    others[100], others[200, 2:] = np.nan, 0
    motion = read(table("t,yaw_rad,pitch,roll,pos_x,pos_y,pos_z", TIME_S, ANGLES[:, 0], *others.T))
    assert_is_the_movement(motion, atol=1e-3)


def test_a_position_needs_its_unit_and_takes_a_scale(table):
    file = table("t,qx,qy,qz,qw,px,py,pz", TIME_S, *HEAD.as_quat().T, *(500 * WALK_M.T))
    assert "`position_unit`" in doubts(read(file).notes)[0]
    assert_is_the_movement(read(file, position_unit="mm", position_scale=2.0))
    assert read(file, position_columns=[]).position_m is None


@pytest.mark.parametrize("lag_s", [0, 0.004])
def test_the_position_is_between_the_eyes(table, lag_s):
    side_m = HEAD.apply([0, 0.032, 0])
    eyes = [np.column_stack([TIME_S, HEAD.as_quat(), WALK_M + sign * side_m]) for sign in (1, -1)]
    eyes[1][:, 0] += lag_s
    rows = np.stack(eyes, axis=1).reshape(-1, 8)
    motion = read(table("t,qx,qy,qz,qw,pos_x,pos_y,pos_z", *rows.T))
    np.testing.assert_allclose(motion.poses_at(TIME_S).position_m, WALK_M, atol=2e-3)
    assert any("64 mm apart" in note for note in motion.notes)


@pytest.mark.parametrize("peak_deg", [85, 90, 100, 170])
@pytest.mark.parametrize("turn_rad", [0, 3])
def test_the_yaw_keeps_to_the_body_s_turn_while_the_head_looks_straight_up(
    table, peak_deg, turn_rad
):
    body_rad = turn_rad * TIME_S / 8
    nod_rad = -np.radians(peak_deg) * np.sin(np.pi * TIME_S / 8) ** 2
    head = Rotation.from_euler("ZXY", np.column_stack([body_rad, 0.03 + 0 * TIME_S, nod_rad]))
    motion = read(table("t,qx,qy,qz,qw", TIME_S, *head.as_quat().T), up_axis="z")
    np.testing.assert_allclose(motion.yaw_rad, body_rad, atol=0.07)
    rebuilt = Rotation.from_euler("ZYX", np.column_stack(motion.poses_at(TIME_S)[:3]))
    assert (rebuilt.inv() * head).magnitude().max() < 1e-6


def test_poses_between_samples_turn_evenly_and_are_held_outside(write):
    poses = read(write("t,yaw_deg\n0,170\n1,-100\n")).poses_at(np.array([-1, 0.5, 2]))
    assert np.degrees(poses.yaw_rad) == pytest.approx([0, 45, 90])
    assert not np.any([poses.pitch_rad, poses.roll_rad])


def test_a_gyroscope_alone_is_integrated_in_three_dimensions(table):
    motion = read(table("t,wx,wy,wz", TIME_S, *sensed(ROS)[0].T), angle_unit="rad")
    assert_is_the_movement(motion, 0 * WALK_M, atol=1e-3)


@pytest.mark.parametrize(
    ("device", "sign", "options"),
    [
        (ROS, 1, {}),
        (OPENXR, 1, {}),
        (X_UP, 1, {}),
        (NED, 1, {"up_axis": "-z"}),
        (ROS, -1, {"up_axis": "z"}),
    ],
)
def test_an_accelerometer_gives_the_vertical_however_the_device_is_worn(
    table, device, sign, options
):
    rates, push = sensed(device)
    push = sign * push + np.random.default_rng(0).normal(0, 0.3, push.shape)
    file = table("t,gx,gy,gz,ax,ay,az", TIME_S, *rates.T, *push.T)
    motion = read(file, angle_unit="rad", **options)
    assert_is_the_movement(motion, 0 * WALK_M, atol=0.02)
    assert not doubts(motion.notes)


def test_gravity_that_reads_downwards_is_doubted_and_linear_acceleration_is_ignored(table):
    rates, push = sensed(ROS)
    header, noise = "t,gx,gy,gz,ax,ay,az", np.random.default_rng(0).normal(0, 2, push.shape)
    assert "iPhone" in doubts(read(table(header, TIME_S, *rates.T, *-push.T)).notes)[0]
    assert_is_the_movement(read(table(header, TIME_S, *rates.T, *noise.T)), 0 * WALK_M, atol=1e-3)


def test_a_bias_seen_at_rest_is_removed(table):
    time_s = np.arange(3001) / 100
    yaw_rad = 1 - np.cos(np.maximum(time_s - 3, 0))
    rates = sensed(ROS, Rotation.from_euler("z", yaw_rad[:, None]), time_s)[0]
    rates += np.random.default_rng(0).normal([0.01, -0.02, 0.03], 0.003, rates.shape)
    file = table("t,wx,wy,wz", time_s, *rates.T)
    np.testing.assert_allclose(read(file).yaw_rad, yaw_rad, atol=0.02)
    assert read(file, remove_bias=False, up_axis="z").yaw_rad[-1] > yaw_rad[-1] + 0.5


def test_drift_does_not_tip_a_long_recording_over(table):
    time_s = np.arange(12_001) / 20
    motion = read(table("t,wx,wy,wz", time_s, 0.003, 0, np.cos(time_s)))
    np.testing.assert_allclose(motion.yaw_rad, np.sin(time_s), atol=0.04)
    assert np.abs(motion.poses_at(time_s).roll_rad).max() < 0.1


def lines(header, separator, *columns):
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns)), strict=True)
    return header + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def known_files():
    count = np.arange(len(TIME_S))
    ns = count * 10**7 + 1_400_000_000 * 10**9
    (camera, position), (body, _) = written(ROS, CAMERA), written(ROS)
    xyzw, still = body.as_quat().T, 0 * WALK_M
    tum = lines("", " ", TIME_S + 1.3e9, *position.T, *camera.as_quat().T)
    yield "TUM", "# ground truth trajectory\n# timestamp tx ty tz qx qy qz qw\n" + tum, WALK_M
    yield "TUM", tum, WALK_M
    header = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y []"
    header += ", q_RS_z [], b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_w_RS_S_z [rad s^-1]\n"
    wxyz = np.roll(written(ROS, X_UP)[0].as_quat(), 1, axis=1).T
    yield "EuRoC", lines(header, ",", ns, *position.T, *wxyz, 0.01, 0.02, 0.07), WALK_M
    names = [
        f"{name}_RS_S_{axis} [{unit}]"
        for name, unit in (("w", "rad s^-1"), ("a", "m s^-2"))
        for axis in "xyz"
    ]
    yield (
        "EuRoC",
        lines(f"#timestamp [ns],{','.join(names)}\n", ",", ns, *np.hstack(sensed(X_UP)).T),
        still,
    )
    fields = [f"position.{x}" for x in "xyz"] + [f"orientation.{x}" for x in "xyzw"]
    header = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    header += ",".join(f"field.pose.{field}" for field in fields) + "\n"
    yield (
        "rostopic",
        lines(header, ",", ns + count * 10**7, count, ns, "map", *position.T, *xyzw),
        WALK_M,
    )
    yield "rostopic", lines(header, ",", ns, count, 0, "", *position.T, *xyzw), WALK_M
    header = "// Start Time: Unknown\n// Update Rate: 100.0Hz\nPacketCounter\tSampleTimeFine\t"
    matrix = "\t".join(f"Mat[{row}][{column}]" for column in "123" for row in "123") + "\n"
    counter = (count + 65_000) % 2**16
    yield (
        "Xsens",
        lines(header + matrix, "\t", counter, "", *body.as_matrix().mT.reshape(-1, 9).T),
        still,
    )
    ticks, angles = (count * 100 - 5000) % 2**32, body.as_euler("xyz", degrees=True).T
    yield "Xsens", lines(header + "Roll\tPitch\tYaw\n", "\t", counter, ticks, *angles), still
    header = "PacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z\n"
    yield "Xsens DOT", lines(header, ", ", count, count * 10_000, *angles), still
    rates = sensed(FLAT_PHONE)[0]
    yield (
        "Sensor Logger",
        lines("time,seconds_elapsed,z,y,x\n", ",", ns, TIME_S, *rates.T[::-1]),
        still,
    )
    names = ";".join(f'"Gyroscope {axis} (rad/s)"' for axis in "xyz")
    yield "phyphox", lines(f'"Time (s)";{names}\n', ";", TIME_S, *rates.T).replace(".", ","), still


KNOWN = list(known_files())


@pytest.mark.parametrize(("name", "text", "walk_m"), KNOWN, ids=[each[0] for each in KNOWN])
def test_a_known_format_needs_no_options(write, name, text, walk_m):
    motion = read(write(text))
    assert any(f"The format is {name}" in note for note in motion.notes)
    assert_is_the_movement(motion, walk_m, atol=2e-3)
    assert not doubts(motion.notes)


def test_a_known_format_that_turns_about_y_is_doubted_and_a_nod_is_still_no_turn(table):
    header = "timestamp,q_RS_x,q_RS_y,q_RS_z,q_RS_w"
    turn = read(table(header, TIME_S, *written(OPENXR)[0].as_quat().T))
    assert_is_the_movement(turn, 0 * WALK_M)
    nod = read(table(header, TIME_S, *Rotation.from_euler("y", ANGLES[:, 1:2]).as_quat().T))
    assert np.ptp(nod.yaw_rad) < 1e-6
    assert all("`up_axis`" in doubts(motion.notes)[0] for motion in (turn, nod))


def test_sensor_logger_is_in_radians_however_hard_it_is_shaken(table):
    file = table("time,seconds_elapsed,z,y,x", 0, TIME_S, 20 * np.cos(20 * TIME_S), 0, 0)
    assert np.ptp(read(file).yaw_rad) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("layout", ["list", "lines", "nested", "columns"])
def test_json_samples_are_read_in_any_layout(write, layout):
    device, position = written(OPENXR)
    samples = [
        {
            "t": t,
            "rotation": dict(zip("xyzw", q, strict=True)),
            "position": p,
            "hands": [{"t": 0}] * 2,
        }
        for t, q, p in zip(
            TIME_S.tolist(), device.as_quat().tolist(), position.tolist(), strict=True
        )
    ]
    columns = {"t": TIME_S, "position": position} | dict(
        zip(["qx", "qy", "qz", "qw"], device.as_quat().T, strict=True)
    )
    text = {
        "list": json.dumps(samples),
        "lines": "\n".join(map(json.dumps, samples)),
        "nested": json.dumps({"start_time": 17, "session": {"name": "a#1", "frames": samples}}),
        "columns": json.dumps({key: values.tolist() for key, values in columns.items()}),
    }[layout]
    assert_is_the_movement(read(write(text, "head.json")))


def test_the_lists_of_one_json_file_are_not_joined(write):
    def video(name, step):
        return {
            "filename": name,
            "samples": [{"sec": i / 10, "yaw_deg": step * i} for i in range(30)],
        }

    file = write(json.dumps({"data": [video("a.mp4", 1), video("b.mp4", 2)]}), "head.json")
    with pytest.raises(InputError, match=r"'filename' holds 'a.mp4', 'b.mp4'"):
        read(file)
    for options in ({"recording": 2}, {"where": {"filename": "b.mp4"}}):
        assert np.degrees(read(file, **options).yaw_rad[-1]) == pytest.approx(58)


def test_a_clock_that_starts_again_is_another_recording(table):
    file = table("t,yaw_deg", np.tile(TIME_S, 2), np.concatenate([TIME_S, -TIME_S]))
    with pytest.raises(InputError, match=r"line 803: time goes back.*8 s, 8 s. Set `recording`"):
        read(file)
    assert np.degrees(read(file, recording=2).yaw_rad[-1]) == pytest.approx(-8)


def test_a_delta_that_only_grows_is_the_time(table):
    assert read(table("deltaTime,yaw_deg", TIME_S, 0)).time_s[-1] == 8


def test_two_clocks_that_disagree_are_doubted(table):
    assert not doubts(read(table("time,device_time,yaw_deg", TIME_S, TIME_S * 1e3, 0)).notes)
    motion = read(table("time,device_time,yaw_deg", TIME_S * 1.8, TIME_S * 1e3, 0))
    assert "`time_column`" in doubts(motion.notes)[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["t"]}, "both the time and the pose"),
        ({"columns": ["PosX", "PosY", "PosZ"]}, "are not angles or a gyroscope's"),
        ({"time_column": "Frame"}, "counts rows.*`sample_rate_hz`"),
        ({"remove_bias": True}, "`remove_bias` does not apply"),
        ({"recording": 2}, "1 recording"),
    ],
)
def test_an_option_that_would_mislead_is_refused(table, options, message):
    file = table("t,Frame,yaw_deg,PosX,PosY,PosZ", TIME_S, np.arange(801), 0, *WALK_M.T)
    with pytest.raises(InputError, match=message):
        read(file, **options)


def test_three_unnamed_columns_that_wrap_are_angles_and_others_are_doubted_rates(table):
    angles = HEAD.as_euler("xyz", degrees=True) % 360
    file = table("t,a,b,c", TIME_S, *angles.T)
    assert_is_the_movement(read(file, columns=[2, 3, 4]), 0 * WALK_M)
    rates = read(table("t,a,b,c", TIME_S, 0, 0, np.cos(TIME_S)), columns=[2, 3, 4])
    assert "`kind`" in doubts(rates.notes)[0]


def test_a_cell_with_no_motion_file_or_capture_loads_none_of_their_libraries(write):
    script = (
        "import sys, channel_emulator.setup; from common.recordings import options, traffic;"
        "traffic.read_traffic(options.TrafficFile(file=sys.argv[1]));"
        "print(sorted({'scipy.spatial', 'dpkt'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, write("time_s,size\n0,1\n1,1\n")]
    assert subprocess.check_output(command, text=True).strip() == "[]"


@pytest.mark.parametrize(("handedness", "sign"), [("right", 1), ("left", -1)])
def test_sensor_logger_s_angles_on_ios_and_on_android(table, handedness, sign):
    # iOS turns about z, x and y, each counter-clockwise. Android negates the first two.
    angles = written(FLAT_PHONE)[0].as_euler("ZXY") * [sign, sign, 1]
    file = table("time,seconds_elapsed,yaw,pitch,roll", 0, TIME_S, *angles.T)
    assert_is_the_movement(read(file, handedness=handedness), 0 * WALK_M)


def test_motive_s_bodies_are_chosen_by_name_and_its_lengths_have_their_unit(write):
    device, position = written(OPENXR)
    header = (
        "Format Version,1.23,Rotation Type,Quaternion,Length Units,Millimeters\n\n"
        f",Type{',Rigid Body' * 14}\n,Name{',wand' * 7}{',hat' * 7}\n,ID{',1' * 7}{',2' * 7}\n"
        f",{(',Rotation' * 4 + ',Position' * 3) * 2}\nFrame,Time (Seconds){',X,Y,Z,W,X,Y,Z' * 2}\n"
    )
    wand = *device.inv().as_quat().T, 1, 2, 3
    text = lines(header, ",", np.arange(801), TIME_S, *wand, *device.as_quat().T, *1e3 * position.T)
    with pytest.raises(InputError, match="several poses"):
        read(write(text))
    assert_is_the_movement(read(write(text), pose="hat"))
    with pytest.raises(InputError, match="with quaternions"):
        read(write(text.replace("Quaternion", "XYZ")))
