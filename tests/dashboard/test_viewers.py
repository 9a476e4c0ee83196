from dataclasses import replace

import psutil
import pytest

from common.protocol.events import Joined
from yawcast.dashboard.feed import RECENT_FRAMES, Feed
from yawcast.dashboard.routes import MAX_STREAMS
from yawcast.dashboard.server import MAX_CONNECTIONS

STREAM = b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n"


@pytest.mark.slow
def test_frames_go_on_past_stuck_viewers_who_are_dropped_and_do_not_hold_up_the_end(start_run):
    cell = start_run("vr-room", "--in-process", "--set=ue.count=40")
    frames = cell.state_when(lambda state: state["frames"])["frames"]
    never_reads, never_finishes = cell.connect(STREAM), cell.connect(b"GET /state HT")
    cell.state_when(lambda state: state["frames"] > frames + 20)

    def is_served(viewer):
        sockets = psutil.Process(cell.process.pid).net_connections()
        return viewer.getsockname() in [tuple(socket.raddr) for socket in sockets]

    assert never_finishes.recv(1) == b""
    cell.state_when(lambda _: not is_served(never_reads))
    assert cell.connect(STREAM).recv(12) == b"HTTP/1.1 200"
    cell.connect()
    cell.stop()
    assert cell.summary()["frames"] > frames + 20


def test_a_crowd_is_bounded_and_cannot_fail_the_health_check(lonely_bs):
    answers = [lonely_bs.connect(STREAM).recv(12) for _ in range(MAX_STREAMS + 1)]
    assert answers == [b"HTTP/1.1 200"] * MAX_STREAMS + [b"HTTP/1.1 503"]
    for _ in range(MAX_CONNECTIONS + 10):
        lonely_bs.connect()
    assert lonely_bs.json("/health")["status"] == "waiting"
    sockets = psutil.Process(lonely_bs.process.pid).net_connections()
    assert sum(bool(socket.raddr) for socket in sockets) <= MAX_CONNECTIONS


def test_later_frames_leave_a_snapshot_alone_and_history_is_bounded(tally, odd_frame):
    feed = Feed(tally)
    snapshot = feed.latest
    as_taken = repr(snapshot)
    busy_frame = replace(odd_frame, arrived=[1, 1])
    for result in [Joined(ue=0, clusters=[]), *[busy_frame] * 2 * RECENT_FRAMES]:
        tally.add(result)
        feed.add(result)
    assert repr(snapshot) == as_taken
    assert (feed.latest.frames, len(feed.latest.recent)) == (2 * RECENT_FRAMES, RECENT_FRAMES)
