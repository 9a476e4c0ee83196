"""One of a node's sockets, as the event loop sees it."""

import struct
import time
from collections.abc import Iterator

import zmq

from common.protocol.codec import MAX_MESSAGE_BYTES
from common.protocol.driver import Node
from common.protocol.messages import Message

DEAD_AFTER_S = 3
# Together these bound the memory that one connection can fill.
QUEUED_MESSAGES = 512
_CUT_OFF_BYTES = 4 * MAX_MESSAGE_BYTES
_QUIET_S = 10.0
_LINES_PER_QUIET = 8
# pyzmq's enums are slow to combine, and these are on every frame's path.
DONTWAIT, SNDMORE, POLLIN = int(zmq.DONTWAIT), int(zmq.SNDMORE), int(zmq.POLLIN)

Received = Iterator[tuple[str, Message]]


class Port:
    def __init__(self, node: Node, socket: zmq.Socket[bytes]) -> None:
        self.node = node
        self.socket = socket
        self._said: set[str] = set()
        self._quiet_until_s = 0.0

    def readable(self) -> bool:
        return bool(self.socket.get(zmq.EVENTS) & POLLIN)  # type: ignore[operator]

    def receive(self) -> Received:
        """Read one message, and yield what the machine should hear of it."""
        raise NotImplementedError

    def close(self) -> None:
        self.socket.close()

    def last_part(self) -> zmq.Frame | None:
        """The next part, if it ends its message."""
        part = self.socket.recv(copy=False)
        if not part.more:
            return part
        while self.socket.recv(copy=False).more:
            pass
        self.drop("malformed")
        return None

    def monitor_event(self) -> int:
        event: int = struct.unpack_from("=H", self.socket.recv_multipart()[0])[0]
        return event

    def drop(self, reason: str) -> None:
        self.node.machine.dropped[reason] += 1
        self.say(f"Dropped a message: {reason}. More of them are counted.")

    def say(self, text: str) -> None:
        """Tell the user, but seldom, so that a flood of faults makes no flood of lines."""
        now_s = time.monotonic()
        if now_s > self._quiet_until_s:
            self._said, self._quiet_until_s = set(), now_s + _QUIET_S
        if text not in self._said and len(self._said) < _LINES_PER_QUIET:
            self._said.add(text)
            self.node.on_notice(text)


def open_socket(
    context: zmq.Context[zmq.Socket[bytes]], kind: int, endpoint: str
) -> zmq.Socket[bytes]:
    socket = context.socket(kind)
    socket.linger = 1000  # Long enough for `finish` to leave.
    socket.ipv6 = "[" in endpoint
    socket.rcvhwm = socket.sndhwm = QUEUED_MESSAGES
    socket.maxmsgsize = _CUT_OFF_BYTES
    # Not ZMTP heartbeats: libzmq 4.3.5 aborts if it meets one on a full, closed connection.
    socket.tcp_keepalive = socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_cnt = DEAD_AFTER_S
    socket.tcp_maxrt = 1000 * DEAD_AFTER_S
    socket.handshake_ivl = 5000
    return socket
