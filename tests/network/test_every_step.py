"""Faults at each step of a run. Sockets cannot be timed so finely, so these run in memory."""

import contextlib
import json
from collections import deque
from dataclasses import replace
from itertools import count

import msgpack
import pytest

from bs_service.results.rows import FrameColumns
from channel_emulator.machine import Emulator
from common.names import BS, EMULATOR
from common.protocol.codec import PeerError, decode, encode, unpack
from common.protocol.events import DRIVER, FrameResult, Link, Start
from tests.support.cells import assert_conserved, small
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

EXTREMES = {float: [0.0, 5e-324, 1e-300, 1.0, 1e30, -1e30], int: [0, 10_000, 2**53]}


@contextlib.contextmanager
def short_cell(scheduler):
    scenario = small(timing__period_frames=2, timing__periods=2)
    columns = FrameColumns(scenario, 2)

    def write_rows(result):
        if type(result) is FrameResult:
            columns.add(result)
            columns.take()

    job = Job(scenario, find_scheduler(scheduler))
    with local_cell(job, Inputs.load(scenario), [write_rows]) as cell:
        yield cell


def advance(cell, steps=None):
    """Take that many steps, or all there are, and say whether the run can go on."""
    for _ in count() if steps is None else range(steps):
        if cell.in_flight:
            cell.deliver(*cell.in_flight.popleft())
        elif cell.timer_due_in_s() is not None:
            cell.fire_due_timer()
        else:
            break
    return not cell.nodes[BS].exited and bool(cell.in_flight or cell.timer_due_in_s() is not None)


def restart_emulator(cell, first_back):
    """What was on its way to or from the emulator is lost. Its peers connect one at a time."""
    emulator = cell.nodes[EMULATOR]
    emulator.machine = Emulator(emulator.machine.setup)
    kept = [step for step in cell.in_flight if step[0] is not emulator and step[1] != EMULATOR]
    cell.in_flight = deque([(emulator, DRIVER, Start()), *kept])
    peers = sorted(set(cell.nodes) - {EMULATOR}, key=lambda name: (name != first_back, name))
    for up in (False, True):
        for name in peers:
            cell.in_flight.append((cell.nodes[name], DRIVER, Link(peer=EMULATOR, up=up)))
            if up:
                advance(cell)


@pytest.mark.parametrize("first_back", [BS, "static1"])
def test_an_emulator_restarted_at_any_step_changes_no_decision(first_back):
    with short_cell("rollout") as unbroken:
        started = len(unbroken.in_flight)
        advance(unbroken)
    expected = unbroken.tally.summary()
    assert expected["packets"]["delivered"] > 0
    interrupted = set()
    for steps in count(started):
        with short_cell("rollout") as cell:
            if not advance(cell, steps):
                break
            interrupted.add(cell.in_flight[0][2].type if cell.in_flight else "timer")
            restart_emulator(cell, first_back)
        summary = cell.tally.summary()
        assert (summary["complete"], summary["cost"]) == (True, expected["cost"]), steps
        assert summary["decisions_sha256"] == expected["decisions_sha256"]
    assert interrupted >= {
        "attach",
        "plan",
        "sound",
        "measurement",
        "report",
        "transmit_slots",
        "delivered_slots",
    }


def extremes_of(value):
    """Copies of a value, with one number or list of numbers at an extreme."""
    if isinstance(value, dict):
        return [value | {key: new} for key in value for new in extremes_of(value[key])]
    if isinstance(value, list) and value:
        return [[], *([new] * len(value) for new in extremes_of(value[0]))]
    return EXTREMES.get(type(value), [])


def valid_changes(message):
    """Changes that put one of a message's fields at an extreme, and pass the wire's checks."""
    fields = unpack(encode(message))
    for key in sorted(fields.keys() - {"cell"}):
        for extreme in extremes_of(fields[key]):
            with contextlib.suppress(PeerError):
                yield {key: getattr(decode(msgpack.packb(fields | {key: extreme})), key)}


@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
def test_no_extreme_but_valid_number_from_a_peer_breaks_a_service(scheduler):
    with short_cell(scheduler) as cell:
        firsts = {}
        for steps in count():
            _, sender, message = cell.in_flight[0] if cell.in_flight else (None, DRIVER, None)
            if sender != DRIVER:
                firsts.setdefault((message.type, getattr(message, "topic", "")), (steps, message))
            advance(cell, 1)
            if cell.nodes[BS].exited:
                break
    assert {"scsi", "ready", "measurement", "report"} <= {kind for kind, _ in firsts}
    for steps, message in firsts.values():
        for change in valid_changes(message):
            with short_cell(scheduler) as cell:
                advance(cell, steps)
                node, sender, original = cell.in_flight.popleft()
                cell.deliver(node, sender, replace(original, **change))
                advance(cell)
            assert_conserved(json.loads(json.dumps(cell.tally.summary(), allow_nan=False)))
