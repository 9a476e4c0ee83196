from pathlib import Path

import numpy as np
import pytest

import yawcast
from channel_emulator.motion import constant_yaw, head_yaw, level, recorded_yaw
from channel_emulator.sensor import Sensor, Sensors
from common.protocol.messages import Scsi
from common.scenario.ue import Head
from tests.support.cells import paper, small
from ue_agent.prediction import OrientationTracker
from yawcast.cell.station import Inputs


def write_yaw(name, yaw_deg, step_s=0.01):
    rows = (f"{i * step_s:.3f},{yaw:.4f}" for i, yaw in enumerate(yaw_deg))
    Path(name).write_text("time_s,yaw_deg\n" + "\n".join(rows) + "\n")
    return {"file": name}


@pytest.mark.parametrize(
    ("predictor", "turn_rad"),
    [("constant", 2.0), ("damped", 0.7 * (1 - np.exp(-1 / 0.35))), ("hold", 0)],
)
def test_each_predictor_one_second_ahead(predictor, turn_rad):
    tracker = OrientationTracker(predictor, 0.01)
    reading = {"yaw_rad": 0.5, "yaw_rate_rad_s": 2.0, "tilt": [0.1, 0.2, -1.0, 0.5]}
    tracker.observe(Scsi(run=0, clusters=[], sensor_frame=10, **reading))
    now, later = (0.5, 0.1, 0.2), (0.5 + turn_rad, 0.1 - turn_rad / 2, 0.2 + turn_rad / 4)
    assert tracker.orientation(110) == pytest.approx(later)
    assert tracker.angles_rad(10, 101)[[0, -1]] == pytest.approx(np.array([now, later]))


@pytest.mark.parametrize("scheduler", ["priced", "rollout", "backpressure"])
@pytest.mark.parametrize("beams", ["planned", "tracked"])
def test_changing_a_recordings_future_changes_no_earlier_decision(scheduler, beams):
    yaw_deg = 60 * np.sin(np.arange(100) / 15)
    changed = np.where(np.arange(100) > 40, yaw_deg[40] - 3.0 * (np.arange(100) - 40), yaw_deg)
    runs = []
    for name, recording in (("a.csv", yaw_deg), ("b.csv", changed)):
        cell = small(
            ue__motion=write_yaw(name, recording),
            timing__periods=4,
            tracking__beams=beams,
            tracking__replan_frames=10,
            tracking__sensor_noise_deg=1,
        )
        runs.append(yawcast.run(cell, scheduler).frames)
    for column in runs[0]:
        assert np.array_equal(runs[0][column][:41], runs[1][column][:41], equal_nan=True)
    assert not np.array_equal(runs[0]["yaw_deg"][41], runs[1]["yaw_deg"][41])
    assert not np.array_equal(runs[0]["delivered"], runs[1]["delivered"])


def test_the_sensor_adds_the_delay_and_the_noise_it_is_given():
    frames = np.arange(200, 5200)
    cell = paper(
        tracking__sensor_delay_ms=40,
        tracking__sensor_noise_deg=2,
        tracking__sensor_rate_noise_deg_s=9,
    )
    sensors = Sensors([Sensor(level(constant_yaw(2.0, 0.01)), cell, 0, "ue")])
    true = [sensors.true_yaws_rad(range(1), frame, 1).item() for frame in frames]
    read_at, yaw, rate = np.array([sensors.at(frame).of(0)[:3] for frame in frames]).T
    assert true == pytest.approx(0.02 * frames)
    assert read_at == pytest.approx(frames - 4)
    for error, size in ((yaw - 0.02 * read_at, 2), (rate - 2, 9)):
        assert np.degrees(error).std() == pytest.approx(size, rel=0.05)
        assert abs(np.degrees(error).mean()) < 0.05 * size


def test_no_later_frame_works_out_the_sensors_of_two_ues():
    asked_in = []

    def motion(frames):
        if len(frames) > 1:
            asked_in.append(frame)
        return level(constant_yaw(2.0, 0.01))(frames)

    sensors = Sensors([Sensor(motion, paper(), 0, f"ue{n}", tilts=True) for n in range(12)])
    for frame in range(3000):
        assert sensors.at(frame).yaws_rad == pytest.approx([0.02 * frame] * 12)
    later = [frame for frame in asked_in if frame]
    assert len(later) == len(set(later)) == 3 * 12


def test_prediction_error_is_reported_for_each_ue():
    ues = yawcast.run(small(tracking__predictor="hold")).summary["ues"]
    assert ues["static1"]["prediction_error_deg"] == 0
    assert ues["rotating1"]["prediction_error_deg"] == pytest.approx(np.degrees(0.02 * 9.5))


def test_prediction_error_counts_readings_that_arrive_after_their_plan():
    cell = small(
        tracking__predictor="hold", tracking__replan_frames=1, tracking__sensor_delay_ms=90
    )
    error_deg = yawcast.run(cell, periods=3).summary["ues"]["rotating1"]["prediction_error_deg"]
    # Frames 0 to 50 are read, and each was planned from a reading up to ten frames older.
    assert error_deg == pytest.approx(np.degrees(0.02 * np.minimum(np.arange(51), 10).mean()))


def test_a_delayed_reading_is_predicted_forward():
    late, fresh = (
        yawcast.run(small(tracking__beams="tracked", tracking__sensor_delay_ms=delay_ms), periods=3)
        for delay_ms in (100, 0)
    )
    assert np.array_equal(late.frames["ue_beam"], fresh.frames["ue_beam"])


def test_tracked_beams_keep_a_link_that_planned_beams_lose():
    def snr_db(beams):
        cell = yawcast.load_scenario(
            "vr-room", {"tracking.beams": beams, "tracking.replan_frames": 100}
        )
        return np.median(yawcast.run(cell, "backpressure", periods=3).frames["snr_db"])

    assert snr_db("tracked") > snr_db("planned") + 3


def test_a_short_recording_is_refused_up_front_unless_it_loops():
    motion = write_yaw("short.csv", np.arange(31) * 1.5)
    with pytest.raises(yawcast.InputError, match=r"short\.csv has 0\.21 s.*0\.4 s.*loop = true"):
        yawcast.run(small(ue__motion=motion | {"start_s": 0.1}), periods=2, out="out")
    assert not Path("out").exists()
    result = yawcast.run(small(ue__motion=motion | {"start_s": 0.1, "loop": True}), periods=3)
    assert result.frames["yaw_deg"][:, 0] == pytest.approx(np.arange(60) * 1.5)


@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
@pytest.mark.parametrize("start_s", [0, 0.02, 0.5])
def test_a_turn_in_a_file_gives_the_run_of_the_same_turn_as_a_rate(scheduler, start_s):
    rows = (f"{i / 100},{2 * i / 100}" for i in range(161))
    Path("turn.csv").write_text("time_s,yaw_rad\n" + "\n".join(rows) + "\n")
    filed = paper(ue__rotating__motion={"file": "turn.csv", "start_s": start_s})
    from_file, from_rate = yawcast.run(filed, scheduler), yawcast.run("paper", scheduler)
    assert from_file.summary["decisions_sha256"] == from_rate.summary["decisions_sha256"]
    assert from_file.cost == pytest.approx(from_rate.cost)


def test_the_first_rate_comes_from_before_start_s_and_not_from_after_it():
    stops = write_yaw("stops.csv", np.minimum(np.arange(100), 30) * 1.0) | {"start_s": 0.3}
    cell = small(ue__motion=stops)
    assert Inputs.load(cell).emulator.world(0).readings(0).rates_rad_s[0] == pytest.approx(
        np.radians(100)
    )


def test_a_looped_recording_turns_on_from_where_it_ended():
    assert recorded_yaw(np.array([0.0, 3, 1]), np.empty(0))(np.arange(6)).tolist() == [
        0,
        3,
        1,
        4,
        2,
        5,
    ]


def test_synthetic_heads_turn_at_the_rates_of_recorded_ones():
    motion = head_yaw(Head(), 0.01, 0, "ue")
    yaw_deg = np.degrees(motion(np.arange(60_000)))
    speed = np.abs(yaw_deg[5:] - yaw_deg[:-5]) / 0.05
    # Four public headset recordings have means of 28 to 33°/s, and 95th percentiles of 70 to 146.
    assert 26 < speed.mean() < 35
    assert 70 < np.percentile(speed, 95) < 146
    assert yaw_deg[0] == 0
    assert np.abs(np.diff(yaw_deg)).max() < 12
    assert np.degrees(motion(np.array([45_678]))) == yaw_deg[45_678]
