"""A UE's link as a trace for other emulators."""

import json
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.cell.slotted import scripted, slotted
from tests.support.cells import command, save
from yawcast.cell.link_trace import opportunities_ms


@pytest.mark.parametrize("frame_ms", [0.125, 1, 2.5, 10])
def test_each_line_is_the_ms_by_which_another_1500_bytes_are_in(frame_ms):
    frame_bytes = np.random.default_rng(0).choice([0, 0, 700, 9000], size=200)
    frame_bytes[-30:] = 0
    # Each byte's time, at an even pace through its frame.
    times_ms = [
        (n + (k + 1) / size) * frame_ms for n, size in enumerate(frame_bytes) for k in range(size)
    ]
    *lines, last = opportunities_ms(frame_bytes, frame_ms)
    assert lines == np.ceil(np.array(times_ms[1499::1500]) - 1e-9)[:-1].tolist()
    assert last == 200 * frame_ms


def test_the_command_writes_the_whole_link_less_what_the_other_ues_take():
    cell = save(slotted([{"xr": {"rate_mbps": 400, "fps": 100}}, {}], frames=200, slots=16))
    printed = command("mahimahi", cell, "--ue=U1", "--out=u1.down", "--json")
    lines = list(map(int, Path("u1.down").read_text().splitlines()))
    assert lines == sorted(lines) and lines[0] >= 1 and lines[-1] == 200
    about = json.loads(printed.stdout)
    assert (about["ue"], about["lines"], printed.stderr) == ("u1", len(lines), "")
    assert about["mean_mbps"] == len(lines) * 12 / 200 == pytest.approx(1920 - 400, rel=0.03)
    assert "exists" in command("mahimahi", cell, "--out=u1.down", status=2).stderr
    assert "u0, u1" in command("mahimahi", cell, "--ue=u2", "--out=u2", status=2).stderr


def test_a_ue_that_gets_nothing_has_no_trace():
    with pytest.raises(yawcast.RunError, match="nothing to u0"), pytest.warns(UserWarning):
        yawcast.mahimahi(slotted([{}]), scripted(lambda frame: None), out="trace")
    assert not Path("trace").exists()


def test_a_buffer_that_limits_the_trace_is_warned_of():
    with pytest.warns(UserWarning, match="queue.capacity_packets"):
        yawcast.mahimahi(slotted([{}], queue__capacity_packets=100), out="new/trace")
    assert Path("new/trace").exists()
