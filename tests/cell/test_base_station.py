"""The BS's machine alone, with its peers played by hand."""

import json
from pathlib import Path

import numpy as np
import pytest

import yawcast
from bs_service.machine import BaseStation
from bs_service.schedulers import SCHEDULERS
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.files import load_traffic
from common.protocol import messages as wire
from common.protocol.events import DRIVER, FrameResult, Link, Timer
from common.protocol.room import Scene
from common.releases.edges import behind_edge
from common.rules import Rules
from tests.cell.slotted import watch
from tests.support.cells import small


def arena(**changes):
    keys = {"ue.count": 2, "timing.period_frames": 120, "timing.periods": 1}
    return yawcast.load_scenario("arena", keys | {"tracking.beams": "tracked"} | changes)


class Peers:
    """Each call gives the BS a message, and returns what it sent, by type."""

    def __init__(self, cell, scheduler="on-time", **options):
        options = RunOptions(scheduler=scheduler, seed=0, **options)
        self.bs = BaseStation(bs_setup(cell, load_traffic(cell), options), SCHEDULERS[scheduler])
        self.names, self.handle = cell.names, behind_edge(self.bs)
        self(DRIVER, Link(peer="emulator", up=True))
        rates = [100.0] * len(self.names)
        coverage = {"mean_packets": rates, "best_packets": rates}
        self("emulator", wire.Attached(run=0, files=[], newest=wire.NEWEST_PROTOCOL, **coverage))

    def __call__(self, peer, message):
        return {type(sent): sent for _, sent in self.handle(0.0, peer, message)}

    def start(self):
        for name in self.names:
            self(name, wire.Ready(run=0, ue_beam=0, bs_beam=0))
        for name in self.names:
            sent = self(name, wire.Planned(plan=0, ue_beam=0, bs_beam=0))
        return sent[wire.Sound]

    def report(self, ue, **fields):
        usual = {"bid": 0, "power_w": 0, "packets": 0, "gain": 1e-9, "ue_beam": 0, "bs_beam": 0}
        return self(self.names[ue], wire.Report(frame=self.bs.downlink.frame, **usual | fields))

    def tick(self):
        sent = self(DRIVER, Timer(name="tick"))
        self("emulator", wire.Pong(frame=0))
        return sent


def test_a_room_checks_beams_against_its_panels_and_passes_on_where_each_ue_listens():
    peers = Peers(arena())
    assert peers.start().listen_beams is None
    for beams in ({"ue_beam": 48}, {"bs_beam": 32}, {"listen_beam": 48}):
        peers.report(0, **beams)
    assert peers.bs.dropped == {"illegal": 3}
    peers.report(0, ue_beam=47)
    assert peers.report(1, listen_beam=47)[wire.TransmitSlots].ues == []
    sound = peers("emulator", wire.DeliveredSlots(frame=0, packets=[]))[wire.Sound]
    assert (sound.ue_beams, sound.listen_beams) == ([47, 0], [0, 47])


@pytest.mark.parametrize(
    "wrong",
    [
        {"packets": []},
        {"packets": [6]},
        {"packets": [5], "scene": Scene(beam_loss_db=[0], blockage_db=[0])},
    ],
)
def test_an_answer_that_does_not_fit_the_transmission_is_dropped(wrong):
    peers = Peers(arena(**{"ue.1.initial_queue": 5}))
    peers.start()
    peers.report(0)
    assert peers.report(1)[wire.TransmitSlots].packets == [5]
    assert FrameResult not in peers("emulator", wire.DeliveredSlots(frame=0, **wrong))
    assert peers("emulator", wire.DeliveredSlots(frame=0, packets=[3]))[FrameResult].delivered == 3
    assert peers.bs.downlink.queues.waiting()[0][0].packets == 2


@pytest.mark.parametrize("repeats", [True, False])
def test_a_transmission_is_repeated_once_a_pong_has_overtaken_its_answer(repeats):
    peers, kind = Peers(small(), "backpressure"), wire.TransmitSlots
    peers.bs.rules = Rules(repeats_requests=repeats)
    peers.start()
    peers.report(0)
    sent = peers.report(1)[kind]
    assert [peers.tick().get(kind) for _ in range(2)] == [None, sent if repeats else None]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (arena, "a room"),
        (lambda: small(radio__snr_gap_db=3), "radio.snr_gap_db"),
        (lambda: small(radio__max_bits_per_hz=6), "radio.max_bits_per_hz"),
        (lambda: small(radio__overhead=0.1), "radio.overhead"),
        (lambda: small(timing__slots=4), None),
    ],
)
def test_a_version_1_ue_is_refused_by_a_cell_that_it_would_misread(make, cause):
    peers = Peers(make())
    name = peers.names[0]
    answer = peers(name, wire.Hello(protocol=1, name=name))
    assert (wire.Welcome in answer) == (cause is None)
    assert cause is None or cause in answer[wire.Refuse].reason
    assert wire.Welcome in peers(name, wire.Hello(protocol=1, name=name, newest=2))


@pytest.mark.parametrize(
    ("options", "at_once"), [({}, True), ({"paced": True}, False), ({"realtime": True}, False)]
)
def test_only_in_lockstep_does_the_step_that_ends_a_frame_sound_the_next(options, at_once):
    peers = Peers(arena(), **options)
    for message in (
        wire.Ready(run=0, ue_beam=0, bs_beam=0),
        wire.Planned(plan=0, ue_beam=0, bs_beam=0),
    ):
        for name in peers.names:
            peers(name, message)
    if options:
        peers(DRIVER, Timer(name="frame"))
    peers.report(0)
    peers.report(1)
    sent = peers("emulator", wire.DeliveredSlots(frame=0, packets=[]))
    assert FrameResult in sent
    assert (wire.Sound in sent) == at_once


def test_a_cell_that_has_lost_every_ue_takes_one_frame_a_step_and_so_can_be_stopped():
    peers = Peers(small(timing__periods=0), "backpressure")
    peers.start()
    for name in peers.names:
        peers(name, wire.Hello(protocol=1, name=name))
    assert peers.bs.downlink.frame == 1
    peers(DRIVER, Timer(name="frame"))
    assert peers.bs.downlink.frame == 2


def test_the_bs_promises_to_start_without_the_rest_only_once_a_ue_has_joined():
    peers = Peers(small(), join_timeout_s=30)
    assert "30 s" not in peers.bs.waiting_for()
    peers("static1", wire.Ready(run=0, ue_beam=0, bs_beam=0))
    assert "rotating1 (it starts without them 30 s after" in peers.bs.waiting_for()


@pytest.mark.parametrize(
    ("advice", "fault"),
    [
        (lambda values: 1 / 0, "failed in frame 0: ZeroDivisionError.*test_base_station.py, line"),
        (lambda values: None, r"not \(topic, array of numbers\)"),
        (lambda values: ("schedule", [["a"]]), r"not \(topic, array of numbers\)"),
        (
            lambda values: ("schedule", values[0]),
            r"shape \(20,\), and \[UEs, frames\] is \(2, 20\)",
        ),
        (lambda values: (7, values), "the topic must be text"),
        (lambda values: ("x" * 201, values), "the topic must be text"),
        (lambda values: ("schedule", values * np.nan), "must be finite"),
        (lambda values: ("schedule", values + 1e31), "must be finite"),
    ],
)
def test_faulty_advice_fails_the_run_and_names_the_fault(advice, fault):
    class Faulty(yawcast.schedulers.Rollout):
        def advise(self, plan, step, estimates):
            return advice(estimates)

    with pytest.raises(yawcast.RunError, match=f"The scheduler Faulty .*{fault}"):
        yawcast.run(small(), Faulty)


def test_a_rooms_scenes_give_the_beam_loss_and_the_file_of_views():
    summary, frames = watch(arena(**{"tracking.beams": "swept"}), "on-time", out="out")
    loss_db = np.array([frame.scene.beam_loss_db for frame in frames])
    assert loss_db.max() > 10 and loss_db.min() < 3
    ues = summary["ues"].values()
    for fields, own in zip([*ues, summary], [*loss_db.T, loss_db], strict=True):
        assert fields["beam_loss_db"] == pytest.approx(
            {"mean": own.mean(), "within_3_db": (own <= 3).mean(), "over_10_db": (own > 10).mean()}
        )
    lines = list(map(json.loads, Path("out/views.jsonl").read_text().splitlines()))
    assert [line["frame"] for line in lines] == [0, 50, 100]
    true_m = frames[50].scene.views[1].position_m
    assert lines[1]["views"][1]["position_m"] == pytest.approx(true_m, abs=0.001)
