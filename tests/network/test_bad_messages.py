"""Messages that no service would send, over real sockets."""

import math
from pathlib import Path

import msgpack
import pytest

from common.protocol.codec import MAX_LETTERS, MAX_MESSAGE_BYTES
from tests.network.peer import dial, listen
from tests.network.testbed import UES

MALFORMED = [
    [b""],
    [b"\xc1"],
    [b"\x91" * 100_000],
    [b"\xdd\xff\xff\xff\xff"],
    [b"two", b"parts"],
    [msgpack.packb(["report"])],
    [msgpack.packb([])],
    [msgpack.packb([["static1", {"type": "pong", "frame": 0}]] * (MAX_LETTERS + 1))],
    [msgpack.packb({"type": ["report"]})],
    [msgpack.packb({"type": "stop"})],  # the driver's own events never cross the wire
    [msgpack.packb({"type": "pong", "frame": -1})],
    [msgpack.packb({"type": "pong", "frame": msgpack.ExtType(1, b"x")})],
]
OVERSIZED = bytes(MAX_MESSAGE_BYTES + 1)
PAST_THE_CUT_OFF = bytes(5 * MAX_MESSAGE_BYTES)
# It thinks for longer than the timeout.
SLOW_SCHEDULER = """
import time
import yawcast

class Slow(yawcast.Scheduler):
    def choose(self, frame):
        if frame.number == 0:
            print("thinking", flush=True)
            time.sleep(4)
"""


def test_bad_reports_are_counted_and_a_good_one_after_them_is_served(cell, stack):
    bs = cell.bs("--scheduler=drift-plus-penalty", "--timeout=60")
    cell.emulator()
    cell.ue("rotating1")
    uplink, air = dial(stack, cell.bs_at), dial(stack, cell.emulator_at)
    beams = {"ue_beam": 0, "bs_beam": 0}
    uplink.send("pong", frame=0)
    uplink.hello("static1")
    air.hello("static1")
    uplink.send("ready", run=uplink.expect("welcome")["run"], **beams)
    uplink.send("planned", plan=uplink.expect("plan")["plan"], **beams)
    queue = air.expect("measurement")["queue"]

    good = {"frame": 0, "bid": -1e9, "power_w": 0.25, "packets": 1, "gain": 1e-9, **beams}
    not_finite = [{"bid": -math.inf}, {"bid": math.nan}, {"power_w": math.nan}, {"gain": math.inf}]
    illegal = [{"power_w": 1.01}, {"packets": queue + 1}, {"ue_beam": 16}, {"bs_beam": 32}]
    for parts in [*MALFORMED, [OVERSIZED]]:
        uplink.send_raw(*parts)
    uplink.send("delivered", frame=0, packets=1)
    for change in [*not_finite, *illegal, {"frame": 7}, {}, {"power_w": 0.5}]:
        uplink.send("report", **good | change)
    assert air.expect("measurement")["frame"] == 1
    uplink.hello("nobody")  # Its refusal shows that all before it was read.
    uplink.expect("refuse")

    assert "Dropped an illegal report from UE static1" in bs.stop()
    result = cell.check()
    assert result.frames["power_w"][0].tolist() == [0.25, 0]
    assert result.summary["dropped_messages"] == {
        "illegal": len(illegal),
        "malformed": len(MALFORMED) + len(not_finite),
        "oversized": 1,
        "refused": 1,
        "repeated": 1,
        "stale": 1,
        "unexpected": 1,
        "unknown sender": 1,
    }


def test_a_ue_counts_bad_messages_and_connects_again_after_a_huge_one(cell, stack):
    bs, ue = listen(stack, cell.bs_at), cell.ue("static1")
    bs.expect("hello")
    bs.send_raw(PAST_THE_CUT_OFF)
    bs.expect("hello")
    for parts in [*MALFORMED, [OVERSIZED]]:
        bs.send_raw(*parts)
    bs.send("plan", plan=0, first_frame=0, frames=1, queue=0)
    bs.send("finish", frame=0)
    assert f"Dropped messages: {len(MALFORMED)} malformed, 2 oversized, 1 stale." in ue.exits()


def test_a_flood_changes_no_decision_and_fills_neither_memory_nor_the_log(cell, stack):
    servers = {cell.bs_at: cell.bs("--timeout=60"), cell.emulator_at: cell.emulator()}
    cell.ue(*UES)
    cell.runs_on()
    bad_items = msgpack.packb({"type": "attached", "files": [{}] * 1_000_000})
    for endpoint, server in servers.items():
        flooder, before = dial(stack, endpoint), peak_bytes(server)
        flooder.socket.sndhwm = 16
        for data in [OVERSIZED] * 400 + [b"\xc1"] * 5000 + [bad_items]:
            flooder.send_raw(data)
        flooder.hello("nobody")
        flooder.expect("refuse")
        assert peak_bytes(server) < before + 200 * 2**20
        dial(stack, endpoint).send_raw(PAST_THE_CUT_OFF)
    cell.runs_on()
    servers[cell.bs_at].stop()
    for server in servers.values():
        assert "5,001 malformed, 400 oversized" in server.exits()
        assert server.log.count("Dropped") < 20
    cell.assert_decided_as_in_process(cell.check())


def peak_bytes(service):
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


@pytest.mark.slow
def test_a_busy_bs_blames_no_ue_and_outlives_a_flooder_that_has_gone(cell, stack):
    Path("slow.py").write_text(SLOW_SCHEDULER)
    bs, *_ = cell.bs("--scheduler=slow.py:Slow", "--periods=1"), cell.emulator(), cell.ue(*UES)
    flooder = dial(stack, cell.bs_at)
    bs.says("thinking")
    flooder.socket.linger = 1000
    for _ in range(100):
        flooder.send_raw(bytes(1000))
    flooder.socket.close()
    assert "is silent" not in bs.exits()
    assert cell.summary()["complete"]
