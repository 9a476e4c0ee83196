import json
import struct
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import yawcast
from bs_service.warnings.opening import file_warnings
from channel_emulator.setup import load_emulator_setup
from common.errors import InputError
from common.recordings.motion import read_motion
from common.recordings.options import MotionFile, TrafficFile
from common.recordings.source import PROGRESS
from common.recordings.traffic import read_traffic
from tests.support.cells import DATA
from yawcast.cli import console
from yawcast.cli.inputs.motion import motion
from yawcast.cli.inputs.traffic import traffic

TIME_S = np.arange(301) / 100


def run(*arguments, command=motion):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_steady_turn_has_its_rate_and_only_constant_predicts_it(table):
    summary = json.loads(run(table("t,yaw_deg", TIME_S, -30 * TIME_S), "--json"))
    assert (summary["samples"], summary["duration_s"]) == (301, 3)
    assert (summary["yaw_span_deg"], summary["net_yaw_deg"]) == pytest.approx((90, -90))
    assert summary["yaw_speed_deg_s"]["median"] == pytest.approx(30)
    errors, ahead_s = summary["prediction_error_deg"], np.array(summary["prediction_ahead_s"])
    assert errors["constant"] == pytest.approx(0 * ahead_s, abs=1e-9)
    assert errors["hold"] == pytest.approx(30 * ahead_s)
    assert 0 < errors["damped"][-1] < errors["hold"][-1]


def test_the_printed_scenario_line_reads_the_file_the_same_way(table):
    file = table("a,[red]b,the user", TIME_S, TIME_S, "Ann")
    flags = ["--time-column", "a", "--columns", "2", "--angle-unit", "rad", "--handedness", "left"]
    text = run(file, *flags, "--where", "the user=Ann")
    assert "'[red]b'" in text
    assert "--plot" in text
    [line] = [line for line in text.splitlines() if line.startswith("In a scenario: ")]
    options = tomllib.loads(line.removeprefix("In a scenario: "))["motion"]
    assert read_motion(MotionFile(**options)).yaw_rad[-1] == pytest.approx(-3)


def test_the_plot_shows_the_file_name_as_text(table, tmp_path):
    run(table("t,yaw_deg", TIME_S, TIME_S, name="$^$.csv"), "--plot", tmp_path / "new/yaw.svg")
    assert "$^$.csv" in (tmp_path / "new/yaw.svg").read_text(encoding="utf-8")


def test_a_recording_too_short_to_predict_is_still_shown(write):
    summary = json.loads(run(write("t,yaw_deg\n0,0\n0.02,1\n"), "--json"))
    assert summary["yaw_speed_deg_s"]["max"] == pytest.approx(50)
    assert summary["prediction_ahead_s"] == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Set --angle-unit to deg or rad"),
        (["--sample-rate-hz", "0"], "--sample-rate-hz: "),
        (["--where", "user"], "COLUMN=VALUE"),
        (["--plot", "yaw.csv"], "must end in .png"),
    ],
)
def test_an_error_names_the_flag(table, flags, message):
    with pytest.raises(InputError, match=message):
        run(table("t,yaw", TIME_S, TIME_S), *flags)


def test_the_choice_of_rows_is_offered_as_a_flag(table):
    with pytest.raises(InputError, match="--where 'user id=0'"):
        run(table("t,user id,yaw_deg", TIME_S, np.arange(301) % 2, 0))


def test_a_doubtful_guess_is_a_warning_here_and_in_a_run(table):
    file = table("t,wx,wy,wz", TIME_S, 0, 1, 0, name="upright.csv")
    assert "\n\nWarning: The yaw is read about z" in run(file)
    assert "--up-axis to y" in json.loads(run(file, "--json"))["warnings"][0]
    scenario = Path(file).with_name("upright.toml")
    scenario.write_text(
        'version = 1\n[[ue]]\nname = "a"\ncount = 2\narrival_rate = 1\n'
        'motion = { file = "upright.csv", loop = true }\n'
        "clusters = [{ aoa_deg = 0, aod_deg = 0, ray_variance = 1e-13 }]\n"
    )
    with pytest.warns(UserWarning, match="upright.csv: The yaw is read about z"):
        assert len(yawcast.run(scenario).summary["warnings"]) == 1


def test_a_doubt_is_heard_behind_a_hundred_plain_files(table):
    plain = table("t,yaw_deg", TIME_S, 0, name="plain.csv")
    upright = table("t,wx,wy,wz", TIME_S, 0, 1, 0, name="upright.csv")
    changes = {"ue.count": 51, "ue.motion.file": str(plain), "ue.102.motion.file": str(upright)}
    files = load_emulator_setup(yawcast.load_scenario("paper", changes)).files
    assert sum(bool(file.notes) for file in files) == 100
    assert "upright.csv: The yaw is read about z" in file_warnings(files)[0]


def test_the_pitch_the_roll_and_the_walk_are_shown(table, tmp_path):
    header = "t,yaw_deg,pitch_deg,roll_deg,pos_x,pos_y,pos_z"
    file = table(header, TIME_S, 0, 10 * TIME_S, -TIME_S, 0.3 * TIME_S, 0.4 * TIME_S, 1.6)
    summary = json.loads(run(file, "--json"))
    assert (summary["pitch_deg"]["max"], summary["roll_deg"]["min"]) == pytest.approx((30, -3))
    expected = {"distance_m": 1.5, "speed_m_s": 0.5, "span_m": 1.5, "height_span_m": 0}
    assert summary["walk"] == pytest.approx(expected, abs=1e-3)
    assert "The walk is 1.00 m long" in run(file, "--start-s", 1, "--plot", tmp_path / "walk.svg")
    assert "Walk" in (tmp_path / "walk.svg").read_text(encoding="utf-8")
    assert json.loads(run(file, "--json", "--position-columns", ""))["walk"] is None


def test_traffic_shows_its_rate_and_the_line_for_a_scenario(table):
    file = table("a,size (kb)", TIME_S[:300], np.where(TIME_S[:300] < 1, 30, 10))
    flags = [file, "--time-column", "a", "--time-unit", "s", "--deadline-ms", 10]
    summary = json.loads(run(*flags, "--json", command=traffic))
    figures = [summary[key] for key in ("duration_s", "rate_mbps", "peak_rate_mbps")]
    assert figures == pytest.approx([3, 40 / 3, 24])
    assert "--size-unit to kbit" in summary["warnings"][0]
    text = run(*flags, "--size-unit", "kbit", "--start-s", 1, command=traffic)
    assert "Rate: 1 Mb/s" in text
    options = tomllib.loads(text.rpartition("In a scenario: ")[2])["traffic"]
    assert TrafficFile(**options).deadline_ms == 10
    with pytest.raises(InputError, match="lasts only"):
        run(*flags, "--start-s", 5, command=traffic)


@pytest.fixture
def shown_progress(monkeypatch):
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(PROGRESS, name, getattr(PROGRESS, name))
    console.show_slow_reads()


def long_file(kind):
    """Return a traffic file that is long enough for one report of progress, half way."""
    if kind == "table":
        return "time_s,size\n" + "".join(f"{row / 90},9000\n" for row in range(1024))
    if kind == "ffprobe":
        return "".join(f"packet,{row / 90:.6f},9000\n" for row in range(20_000))
    packets = (struct.pack("<4I", *divmod(row * 100, 10**6), 0, 1500) for row in range(19_999))
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 96, 1) + b"".join(packets)


@pytest.mark.usefixtures("shown_progress")
@pytest.mark.parametrize("kind", ["table", "ffprobe", "capture"])
def test_a_slow_read_says_how_far_it_is_and_a_quick_one_is_silent(kind, write, capsys, monkeypatch):
    spec = TrafficFile(file=write(long_file(kind), "long"))
    for patience_s, said in ((1e6, ""), (-1, "Reading long: 50%\n")):
        monkeypatch.setattr(console, "_SLOW_READ_S", patience_s)
        read_traffic(spec)
        assert capsys.readouterr().err == said


@pytest.mark.usefixtures("shown_progress")
def test_a_short_capture_says_nothing_of_its_progress(capsys):
    read_traffic(TrafficFile(file=str(DATA / "cases" / "retries.pcap")))
    assert not capsys.readouterr().err
