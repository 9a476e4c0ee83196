"""A DEALER to the BS or the emulator, and the monitor that tells how its connection fares."""

import contextlib
import time

import zmq

from common.bus.endpoints import zeromq_answers
from common.bus.keys import Keyring
from common.bus.port import DONTWAIT, QUEUED_MESSAGES, Port, Received, open_socket
from common.errors import InputError
from common.names import title
from common.protocol.codec import PeerError, decode, encode
from common.protocol.driver import Node
from common.protocol.events import DRIVER, Link
from common.protocol.messages import Message

_QUIET_START_S = 2.0
_RETRY_WITHIN_S = 0.5
_HANDSHAKES_PER_PROBE = 8
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
)


class Client(Port):
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        node: Node,
        peer: str,
        endpoint: str,
        keys: Keyring | None,
    ) -> None:
        super().__init__(node, open_socket(context, zmq.DEALER, endpoint))
        self.peer, self.endpoint, self.keys = peer, endpoint, keys
        # ZMQ_IMMEDIATE would do this flag's work, but it discards unread input, such as `finish`.
        self.up = False
        self.socket.connect_timeout = 2000
        if keys:
            self.socket.curve_secretkey = secret = keys.secret(node.machine.name)
            self.socket.curve_publickey = zmq.curve_public(secret)
            self.socket.curve_serverkey = keys.public(peer)
        self.monitor = Monitor(self)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"Cannot connect to {endpoint}: {error.strerror}.") from None

    def send(self, peer: str, message: Message) -> None:
        if self.up:  # Nothing queues for a peer that is not there: a new one hears `hello` first.
            try:
                self.socket.send(encode(message), DONTWAIT)
            except zmq.Again:
                return  # The machines cope with a lost message.

    def receive(self) -> Received:
        if (part := self.last_part()) is None:
            return
        try:
            message = decode(part.bytes)
        except PeerError as error:
            self.drop(str(error))
        else:
            yield self.peer, message

    def last_words(self) -> Received:
        """What the server sent before its connection ended."""
        for _ in range(QUEUED_MESSAGES):
            if not self.readable():
                return
            yield from self.receive()

    def connect_again(self) -> None:
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(self.endpoint)
        self.socket.connect(self.endpoint)


class Monitor(Port):
    def __init__(self, client: Client) -> None:
        super().__init__(client.node, client.socket.get_monitor_socket(_EVENTS))
        self._client = client
        self._where = f"{title(client.peer)} at {client.endpoint}"
        self._down_since_s = time.monotonic()
        self._retry_due_s: float | None = None
        self._broken_handshakes = 0
        self._zeromq_answered = False

    def receive(self) -> Received:
        event, client = self.monitor_event(), self._client
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            client.up, self._broken_handshakes, self._zeromq_answered = True, 0, False
            yield DRIVER, Link(peer=client.peer, up=True)
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._retry_due_s = None
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise InputError(
                f"The key of {self.node.machine.name} was refused by {self._where}. Both hosts"
                " need keys from the same `yawcast keys` folder."
            )
        elif client.up:
            client.up, self._down_since_s = False, time.monotonic()
            self._retry_due_s = self._down_since_s + _RETRY_WITHIN_S
            yield from client.last_words()
            yield DRIVER, Link(peer=client.peer, up=False)
        elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL or self._server_keeps_hanging_up():
            raise InputError(f"The handshake with {self._where} fails. {self._key_advice()}")

    def _server_keeps_hanging_up(self) -> bool:
        """A server hangs up on a wrong key. So does a tunnel whose server is yet to start."""
        self._retry_due_s = time.monotonic() + _RETRY_WITHIN_S
        self._broken_handshakes += 1
        if self._broken_handshakes % _HANDSHAKES_PER_PROBE:
            return False
        before, self._zeromq_answered = self._zeromq_answered, zeromq_answers(self._client.endpoint)
        return before and self._zeromq_answered

    def _key_advice(self) -> str:
        if keys := self._client.keys:
            return (
                f"Either {keys.folder / self._client.peer}.key is not its key, or it runs without"
                " --keys, or the address is another program's."
            )
        return "Either it needs --keys, or the address is another program's."

    def remind(self) -> None:
        now_s = time.monotonic()
        if self._retry_due_s and now_s > self._retry_due_s:
            # libzmq gives up for good on a server that sends too much, or breaks the framing.
            self._retry_due_s = None
            self.drop("malformed" if self._broken_handshakes else "oversized")
            self._client.connect_again()
        if not self._client.up and now_s > self._down_since_s + _QUIET_START_S:
            hint = (
                " Something there takes the connection, but does not answer as a Yawcast service."
            )
            stuck = self._broken_handshakes >= _HANDSHAKES_PER_PROBE and not self._zeromq_answered
            self.say(f"Waiting for {self._where}.{hint if stuck else ''}")

    def close(self) -> None:
        self._client.socket.disable_monitor()
        super().close()
