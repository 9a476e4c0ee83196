"""A run that fails is called failed, with the reason, wherever the scheduler raised."""

import html
import json
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import command, save, small

SCHEDULERS = """
from yawcast.schedulers import RoundRobin, Rollout

class AtBs(RoundRobin):
    def choose(self, frame):
        if frame.number == 30:
            raise ValueError("<b>no luck</b>")
        return super().choose(frame)

class AtUe(Rollout):
    plans = 0

    def values(self, outlook):
        self.plans += 1
        if self.plans == 2:
            raise ValueError("<b>no luck</b>")
        return (yield from super().values(outlook))
"""


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("AtBs", ["--in-process"]),
        ("AtUe", ["--in-process"]),
        pytest.param("AtBs", [], marks=pytest.mark.slow),
        pytest.param("AtUe", [], marks=pytest.mark.slow),
    ],
)
def test_the_summary_and_the_report_say_that_it_failed_and_why(name, options):
    Path("mine.py").write_text(SCHEDULERS)
    cell = save(small(timing__periods=3))
    done = command("run", cell, f"--scheduler=mine.py:{name}", "--out=out", *options, status=1)
    assert done.stderr.endswith("yawcast report out\n")
    summary = json.loads(Path("out/summary.json").read_text())
    assert "ValueError: <b>no luck</b>" in summary["error"]
    page = yawcast.write_report("out").read_text(encoding="utf-8")
    assert f"The run failed after {summary['frames']} frames." in page
    assert html.escape("ValueError: <b>no luck</b>") in page
    assert "stopped" not in page
