"""The live path with no TUN device: a pair of sockets stands for each."""

import contextlib
import random
import socket
import struct
from pathlib import Path

import pytest

import yawcast
from bs_service.schedulers import SCHEDULERS
from common.names import BS
from common.protocol.events import FrameResult
from common.protocol.messages import Payloads
from tests.cell.slotted import slotted
from tests.support.cells import assert_conserved
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.live.addresses import SUBNET, Addresses
from yawcast.live.backlog import Backlog
from yawcast.live.clock import Lag
from yawcast.live.gateway import UPLINK_BUFFER_BYTES, Gateway
from yawcast.live.terminal import Terminal
from yawcast.live.tun import Tun
from yawcast.own_schedulers import find_scheduler

SECRET = b"a payload that is nobody's business"


def packet(number, size=1000, source="10.77.0.1", to="10.77.0.2"):
    header = b"\x45" + bytes(11) + socket.inet_aton(source) + socket.inet_aton(to)
    return (header + struct.pack("I", number) + SECRET).ljust(size, b".")


class Device(Tun):
    """What the cell reads is `waiting`, and what it writes is kept with the frame's number."""

    def __init__(self, descriptor, frame):
        super().__init__(descriptor)
        self.waiting, self.written, self._frame = [], [], frame

    def read(self, most):
        taken, self.waiting = self.waiting[:most], self.waiting[most:]
        return taken

    def write(self, packets):
        self.written += [(self._frame(), one) for one in packets]


def run_live(downlink, scheduler="on-time", frames=30, uplink=None, live=None, **changes):
    """`downlink` and `uplink` hold the packets that come during each frame, by its number."""
    ues = [{"live": live or {}}, {"arrival_rate": 0}]
    cell = slotted(ues, frames, **changes)
    job = Job(cell, find_scheduler(scheduler), folder=Path("run"), paced=True, subnet=SUBNET)

    def feed(result):
        if type(result) is FrameResult:
            at_bs.waiting += downlink.get(result.frame + 1, [])
            for sender, packets in (uplink or {}).get(result.frame + 1, {}).items():
                local.transmit(local.nodes[sender], BS, Payloads(packets=packets))

    with contextlib.ExitStack() as stack:
        local = stack.enter_context(local_cell(job, Inputs.load(cell), [feed]))
        idle, _ = map(stack.enter_context, socket.socketpair())
        downlink_of = local.nodes[BS].machine.downlink
        at_bs, at_ue = (Device(idle.fileno(), lambda: downlink_of.frame - 1) for _ in range(2))
        Gateway(local, local.nodes[BS], local.tally, at_bs)
        addresses = []
        Terminal(local, local.nodes["u0"], at_ue, addresses.append)
        local.run()
    summary = local.tally.summary()
    assert list(map(str, addresses)) == ["10.77.0.2/16"]
    assert_conserved(summary)
    for key, device in ("downlink_bytes", at_ue), ("uplink_bytes", at_bs):
        books = summary["live"]["ues"]["u0"][key]
        assert books["arrived"] == books["delivered"] + books["dropped"] + books["queued"]
        assert books["delivered"] == sum(len(one) for _, one in device.written)
    return summary, at_ue.written, at_bs.written


def test_a_packet_goes_to_the_ue_in_the_frame_that_delivers_its_last_byte():
    sent = [packet(number) for number in range(500)]  # A frame carries 240,000 bytes.
    _, written, _ = run_live({3: sent})
    assert written == [(4 + number // 240, one) for number, one in enumerate(sent)]


def test_a_full_buffer_drops_whole_packets_at_the_tail():
    sent = [packet(number, 1400) for number in range(30)]
    summary, written, _ = run_live({3: sent}, queue__capacity_packets=10)
    assert [one for _, one in written] == sent[:10]
    assert summary["live"]["ues"]["u0"]["downlink_bytes"]["dropped"] == 20 * 1400
    assert summary["packets"]["dropped"] == 19  # of 1,500 bytes


def test_with_a_deadline_a_frame_s_bytes_are_a_video_frame_and_are_discarded_when_late():
    large, small = [packet(number) for number in range(900)], [packet(900)]
    summary, written, _ = run_live({3: large, 4: small}, live={"deadline_ms": 3})
    assert summary["video_frames"] == {"on_time": 1, "late": 1}
    got = [one for _, one in written]
    assert got[-1:] == small and got[:-1] == large[: len(got) - 1] and len(got) < 500


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_every_scheduler_carries_packets_in_order_and_the_run_replays_with_no_payload(scheduler):
    draw = random.Random(0)
    sent = {n: [packet(n, draw.randint(60, 1500)) for _ in range(9)] for n in range(1, 40)}
    keys = {"queue__capacity_packets": 200, "timing__periods": 3}
    _, written, _ = run_live(sent, scheduler, frames=20, **keys)
    assert [one for _, one in written] == [one for burst in sent.values() for one in burst]
    assert yawcast.replay("run", scheduler=None, strict=True)
    assert SECRET.decode() not in repr(list(yawcast.read_trace("run")))
    assert "payloads" not in {message["type"] for message in yawcast.read_trace("run")}
    assert not any(SECRET in file.read_bytes() for file in Path("run").iterdir())


def test_a_planner_is_told_a_running_mean_of_the_arrivals():
    sent = {number: [packet(number, 1500)] * 8 for number in range(1, 1000)}
    run_live(sent, "drift-plus-penalty", frames=250, timing__periods=4, timing__frame_ms=1)
    plans = yawcast.read_trace("run/ue-u0.mcap", types=["plan"])
    told = [message["arrival_rate"] for message in plans]
    assert told == pytest.approx([8 * (1 - 2.718**-lap) for lap in range(4)], abs=0.05)


def test_the_uplink_passes_only_a_live_ue_s_own_ip_packets():
    good = packet(1, source="10.77.0.2", to="10.77.0.1")
    bad = [packet(2, source="10.77.0.3"), b"\x60" + bytes(60), b"", b"\x45"]
    uplink = {2: {"u0": [*bad, good], "u1": [packet(3, source="10.77.0.3")]}}
    summary, _, written = run_live({2: [packet(4, to="10.77.0.3")]}, uplink=uplink)
    assert [one for _, one in written] == [good]
    assert summary["live"]["refused_packets"] == {"not_ipv4": 3, "not_live": 2, "wrong_source": 1}


def test_the_uplink_holds_packets_for_its_delay_in_a_buffer_with_a_limit():
    flood = [packet(number, 1024, source="10.77.0.2") for number in range(1500)]
    summary, _, written = run_live(
        {}, frames=3, uplink={1: {"u0": flood}}, live={"uplink_ms": 1000}
    )
    books = summary["live"]["ues"]["u0"]["uplink_bytes"]
    assert books["dropped"] == 1500 * 1024 - UPLINK_BUFFER_BYTES
    assert not written or summary["timing"]["wall_s"] > 1


@pytest.mark.parametrize("seed", range(20))
def test_a_backlog_lets_packets_go_in_order_whichever_burst_is_served_or_discarded(seed):
    draw, backlog = random.Random(seed), Backlog(0, packet_bytes=100)
    left, sent, got = {}, [], []
    for burst in range(60):
        payloads = [packet(len(sent) + n, draw.randint(60, 400)) for n in range(draw.randint(1, 5))]
        sent += payloads
        if packets := backlog.admit(burst, payloads, 30 - sum(left.values())).packets:
            left[burst] = packets
        for chosen in draw.sample(list(left), min(len(left), 2 if burst < 59 else 99)):
            packets = draw.randint(0, left[chosen])
            backlog.deliver(chosen, packets)
            left[chosen] -= packets
            if left[chosen] and (draw.random() < 0.2 or burst == 59):
                backlog.discard(chosen)
                left[chosen] = 0
        left = {burst: packets for burst, packets in left.items() if packets}
        got += backlog.release()
        books = backlog.books
        assert books.arrived == books.delivered + books.dropped + backlog.queued_bytes
    assert backlog.queued_bytes == 0 and len(got) > 20
    assert got == [one for one in sent if one in got]


@pytest.mark.parametrize(
    ("behind_ms", "lost_ms", "warns"), [(0.4, 0, False), (8, 0, True), (0.4, 0.1, True)]
)
def test_a_host_that_falls_behind_the_clock_is_warned_of(behind_ms, lost_ms, warns):
    class Ended:
        def __init__(self, frame):
            self.frame, self.behind_s = frame, behind_ms / 1000
            self.elapsed_s = 5 + frame * (1 + lost_ms) / 1000 + self.behind_s

    lag = Lag(frame_s=0.001)
    for frame in range(1000):
        lag.add(Ended(frame))
    assert lag.summary()["behind_ms_p99"] == behind_ms
    assert lag.summary()["speed"] == pytest.approx(1 / (1 + lost_ms), abs=0.001)
    assert bool(lag.warning()) is warns


@pytest.mark.parametrize("subnet", ["10.77.0.1/16", "10.0.0.0/30", "fe80::/64", "127.0.0.0/8", "x"])
def test_a_range_that_cannot_hold_the_cell_is_refused(subnet):
    with pytest.raises(yawcast.InputError, match="--subnet"):
        Addresses(subnet, ues=2)


def test_a_live_ue_in_a_run_with_no_device_is_refused():
    with pytest.raises(yawcast.InputError, match="yawcast shell"):
        yawcast.run(slotted([{"live": {}}]))
