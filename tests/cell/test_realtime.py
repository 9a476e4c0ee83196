"""Paced and real-time runs on a simulated clock, so that the host's speed does not matter."""

import json
import time

import numpy as np
import pytest

import yawcast
from common.protocol.events import FrameResult
from common.protocol.messages import Estimate, Plan, Planned, Report, Sound, TransmitSlots
from tests.support.cells import assert_conserved, command, save, small
from yawcast.cell.in_process import LocalCell, local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler


class Clock:
    """Every sleep runs a little long, and every step of a machine takes a little time."""

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        monkeypatch.setattr(time, "perf_counter_ns", self.read_ns)
        monkeypatch.setattr(time, "sleep", self.sleep)

    def read_ns(self):
        self.now_s += 30e-6
        return round(self.now_s * 1e9)

    def sleep(self, seconds):
        self.now_s += seconds + 0.0004


@pytest.fixture
def realtime(monkeypatch):
    clock = Clock(monkeypatch)

    def run(cell, scheduler, tamper=lambda clock, node, message: True, paced=False):
        """Returns the summary, the frames, and (time, message) for all that was sent."""
        results, sent = [], []
        job = Job(cell, find_scheduler(scheduler), realtime=not paced, paced=paced)
        with local_cell(job, Inputs.load(cell), [results.append]) as local:
            transmit = local.transmit

            def tapped(node, peer, message):
                sent.append((clock.now_s, message))
                if tamper(clock, node.machine.name, message):
                    transmit(node, peer, message)

            local.transmit = tapped
            local.nodes["bs"].on_notice = lambda text: sent.append((clock.now_s, text))
            local.run()
        return local.tally.summary(), [r for r in results if type(r) is FrameResult], sent

    return run


def times_of(kind, sent):
    return np.array([at_s for at_s, message in sent if type(message) is kind])


def test_frames_keep_the_wall_clock_without_drift(realtime):
    summary, _, sent = realtime(small(timing__periods=30), "backpressure")
    sounded_s = times_of(Sound, sent)
    assert sounded_s - sounded_s[0] == pytest.approx(0.01 * np.arange(600), abs=0.001)
    assert summary["timing"]["late_frames"] == 0


def test_a_slow_frame_is_counted_and_the_clock_catches_up(realtime):
    def stall(clock, node, message):
        clock.now_s += 0.025 * (type(message) is TransmitSlots and message.frame == 5)
        return True

    summary, frames, sent = realtime(small(), "backpressure", stall)
    assert [frame.frame for frame in frames if frame.late] == [5, 6]
    assert summary["timing"]["late_frames"] == 2
    assert np.ptp(times_of(Sound, sent)) == pytest.approx(0.19, abs=0.001)


def test_a_ue_that_misses_the_deadline_sits_that_frame_out(realtime):
    def lose(clock, node, message):
        return not (type(message) is Report and node == "static1" and 5 <= message.frame < 15)

    summary, frames, _ = realtime(small(), "round-robin", lose)
    assert [frame.served for frame in frames[4:16]] == [0, *[1] * 10, 0]
    assert [ue["missed_reports"] for ue in summary["ues"].values()] == [10, 0]
    assert summary["timing"]["late_frames"] == 0
    assert_conserved(summary)


@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
@pytest.mark.parametrize("replan_frames", [25, 100])
def test_the_next_plan_is_made_while_frames_go_on(realtime, scheduler, replan_frames):
    cell = small(
        timing__period_frames=100, timing__periods=3, tracking__replan_frames=replan_frames
    )
    summary, _, sent = realtime(cell, scheduler)
    plans = [message for _, message in sent if type(message) is Plan][2::2]
    starts = range(replan_frames, 300, replan_frames)
    assert [(plan.first_frame, plan.frames) for plan in plans] == [
        (s - 20, max(100, replan_frames + 20)) for s in starts
    ]
    ready_s, sounded_s = times_of(Planned, sent).reshape(-1, 2).max(axis=1), times_of(Sound, sent)
    assert ready_s[0] < sounded_s[0]
    assert (ready_s[1:] < sounded_s[list(starts)]).all()
    assert np.diff(sounded_s).max() < 0.012
    assert summary["timing"]["late_frames"] == 0


@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
def test_plans_still_get_made_when_every_frame_is_late(realtime, scheduler):
    def crawl(clock, node, message):
        clock.now_s += 0.011 * (type(message) is Sound)
        return True

    cell = small(timing__period_frames=100, timing__periods=4, tracking__replan_frames=25)
    summary, _, _ = realtime(cell, scheduler, crawl)
    assert summary["timing"]["late_frames"] == 400
    assert summary["timing"]["plans"] > 2  # The second one was finished.
    assert summary["cost"] < 2 * yawcast.run(cell, scheduler).cost


def test_a_ue_that_reports_but_never_answers_a_plan_does_not_end_all_planning(
    realtime, monkeypatch
):
    def lose(clock, node, message):
        return not (type(message) is Estimate and message.plan == 1 and node == "static1")

    monkeypatch.delattr(LocalCell, "set_timer")  # Let it tick, as on sockets.
    summary, frames, _ = realtime(small(timing__periods=30), "rollout", lose)
    assert summary["timing"]["plans"] > 10
    assert 0 in [frame.served for frame in frames[-50:]]


@pytest.mark.parametrize(
    ("lost_frames", "warned"), [(range(0, 300, 75), False), (range(50, 60), True)]
)
def test_over_1_percent_of_missed_reports_is_said_at_once_and_in_the_summary(
    realtime, lost_frames, warned
):
    def lose(clock, node, message):
        return not (type(message) is Report and node == "static1" and message.frame in lost_frames)

    summary, _, sent = realtime(small(timing__periods=15), "backpressure", lose)
    said = [text for _, text in sent if type(text) is str]
    for texts in (said, summary["warnings"]):
        assert ["--paced" in text and "the host" in text for text in texts] == [True] * warned
    if warned:
        assert times_of(str, sent)[0] < times_of(Sound, sent)[60]


@pytest.mark.parametrize("scheduler", ["backpressure", "priced"])
def test_a_paced_run_decides_as_lockstep_and_catches_up_after_each_pause(realtime, scheduler):
    def dawdle(clock, node, message):
        clock.now_s += 0.2 * (type(message) is Planned and node == "static1")
        clock.now_s += 0.05 * (type(message) is Report and message.frame == 30)
        return True

    cell = small(timing__period_frames=100, timing__periods=3)
    summary, _, sent = realtime(cell, scheduler, dawdle, paced=True)
    behind_s = times_of(Sound, sent) - times_of(Sound, sent)[0] - 0.01 * np.arange(300)
    assert behind_s.min() > -0.001
    assert (behind_s[[100, 200]] > 0.18).all()
    assert behind_s[[99, 199, 299]] == pytest.approx(0, abs=0.001)
    lockstep = yawcast.run(cell, scheduler).summary
    assert summary | {"timing": None} == lockstep | {"timing": None}
    assert summary["timing"]["paced"]


def test_a_paced_run_makes_up_at_most_3_s_of_a_long_stall(realtime):
    def stall(clock, node, message):
        clock.now_s += 60 * (type(message) is TransmitSlots and message.frame == 5)
        return True

    _, _, sent = realtime(small(timing__periods=25), "backpressure", stall, paced=True)
    assert np.ptp(times_of(Sound, sent)) == pytest.approx(60 + 5 - 3, abs=0.05)


def test_a_run_cannot_be_both_paced_and_in_real_time():
    with pytest.raises(yawcast.InputError, match="Choose one"):
        yawcast.run(small(), paced=True, realtime=True)


def test_a_real_time_run_over_sockets_completes_and_replays():
    cell = save(small(timing__periods=3, tracking__replan_frames=10))
    options = "--realtime", "--scheduler=priced", "--json", "--no-report", "--out=out"
    summary = json.loads(command("run", cell, *options).stdout)
    assert summary["complete"] and summary["timing"]["realtime"]
    assert_conserved(summary)
    assert yawcast.replay("out")
