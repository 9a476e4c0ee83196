"""A node's sockets, as the event loop sees them."""

import struct
import sys
import time
from collections.abc import Callable, Iterable, Iterator

import zmq
import zmq.backend

from common.driver import Arrival, Node
from common.protocol.codec import MAX_MESSAGE_BYTES, PeerError, open_envelope, peer_message
from common.protocol.messages import Message

DEAD_AFTER_S = 3
# Together these bound the memory that one connection can fill.
QUEUED_MESSAGES = 512
_CUT_OFF_BYTES = 4 * MAX_MESSAGE_BYTES
_QUIET_S = 10.0
_LINES_PER_QUIET = 8
# pyzmq's enums are slow to combine, and these are on every frame's path.
DONTWAIT, SNDMORE, POLLIN = int(zmq.DONTWAIT), int(zmq.SNDMORE), int(zmq.POLLIN)

# `zmq.Socket.send` wraps this in Python for options that we do not use, at twice its cost.
send_part: Callable[[zmq.Socket[bytes], bytes, int], object] = zmq.backend.Socket.send


class Port:
    """One socket of a node. It counts what it drops, and tells the user through that node."""

    def __init__(self, node: Node, socket: zmq.Socket[bytes]) -> None:
        self.node = node
        self.socket = socket
        self._said: set[str] = set()
        self._quiet_until_s = 0.0

    def readable(self) -> bool:
        return bool(self.socket.get(zmq.EVENTS) & POLLIN)  # type: ignore[operator]

    def receive(self) -> Iterable[Arrival]:
        """Read once from a readable socket. Return what the machines should hear of it."""
        raise NotImplementedError

    def tick(self) -> None:
        """Called a few times a second."""

    def close(self) -> None:
        self.socket.close()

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


class MessagePort(Port):
    """A port that carries the protocol's messages. Its methods run for every one of them."""

    def send(self, peer: str, message: Message) -> "MessagePort":
        """Send a message, or hold it for an envelope. Return the port that carries it."""
        raise NotImplementedError

    def send_held(self) -> None:
        raise NotImplementedError

    def letters(self, part: zmq.Frame) -> Iterator[tuple[str | None, Message]]:
        """Yield each valid message in `part`, with its name if it came in an envelope."""
        try:
            if part.more:
                while self.socket.recv(copy=False).more:
                    pass
                raise PeerError("malformed")
            contents = open_envelope(part.bytes)
        except PeerError as error:
            self.drop(str(error))
            return
        for name, fields in contents:
            try:
                yield name, peer_message(fields)
            except PeerError as error:
                self.drop(str(error))


class EventPort(Port):
    """A port on which ZeroMQ reports the connections and handshakes of a `MessagePort`."""

    def receive(self) -> Iterable[Arrival]:
        return self.on_event(struct.unpack_from("=H", self.socket.recv_multipart()[0])[0])

    def on_event(self, event: int) -> Iterable[Arrival]:
        raise NotImplementedError


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int) -> zmq.Socket[bytes]:
    socket = context.socket(kind)
    socket.linger = 1000  # Long enough for `finish` to leave.
    socket.rcvhwm = socket.sndhwm = QUEUED_MESSAGES
    socket.maxmsgsize = _CUT_OFF_BYTES
    # Not ZMTP heartbeats: libzmq 4.3.5 aborts if it meets one on a full, closed connection.
    socket.tcp_keepalive = socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_cnt = DEAD_AFTER_S  # Windows always sends ten probes.
    if sys.platform == "linux":  # macOS ignores this option, and under Wine no peer connects.
        socket.tcp_maxrt = 1000 * DEAD_AFTER_S
    socket.handshake_ivl = 5000
    return socket
