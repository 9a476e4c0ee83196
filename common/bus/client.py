"""A DEALER to the BS or the emulator, and the monitor that tells how its connection fares."""

import contextlib
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import zmq

from common.bus.endpoints import host_of, resolve, zeromq_answers
from common.bus.keys import Keyring
from common.bus.port import (
    DONTWAIT,
    QUEUED_MESSAGES,
    EventPort,
    MessagePort,
    open_socket,
    send_part,
)
from common.driver import Arrival, Node
from common.errors import InputError
from common.names import BS, EMULATOR, title
from common.protocol.codec import Letter, encode, encode_envelopes
from common.protocol.events import DRIVER, Link
from common.protocol.messages import Hello, Message, Scsi, Welcome

_QUIET_START_S = 2.0
_RETRY_WITHIN_S = 0.5
_HANDSHAKES_PER_PROBE = 8
_RESOLVE_EVERY_S = 2
# Each server answers a UE's `hello` in its own way. This is the other server's answer.
_WRONG_ANSWER = {BS: Scsi, EMULATOR: Welcome}
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
)


@dataclass
class Neighbours:
    """A process's connections to one server, and the secret by which it knows them for that."""

    clients: dict[str, "Client"] = field(default_factory=dict)
    secret: str = field(default_factory=lambda: secrets.token_hex(16))


class Client(MessagePort):
    """A node's connection to one server. Its `Monitor` keeps `up` true while that is open.

    Once the server has sent the node a message in an envelope, the node's own messages go back in
    envelopes too, by the same connection. That may be a neighbour's.
    """

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        node: Node,
        peer: str,
        endpoint: str,
        keys: Keyring | None,
        neighbours: Neighbours,
    ) -> None:
        super().__init__(node, open_socket(context, zmq.DEALER))
        self._name = node.machine.name
        self._neighbours = neighbours
        neighbours.clients[self._name] = self
        self._carrier: Client | None = None
        self._held: list[Letter] = []
        self.peer, self.endpoint, self.keys = peer, endpoint, keys
        # ZMQ_IMMEDIATE would do this flag's work, but it discards unread input, such as `finish`.
        self.up = False
        self.unknown_host = host_of(endpoint)  # until its name has resolved
        self._wrong_answer = _WRONG_ANSWER[peer]
        self.socket.connect_timeout = 2000
        self.switch_to_ipv6_if_needed()
        if keys:
            self.socket.curve_secretkey = secret = keys.secret(self._name)
            self.socket.curve_publickey = zmq.curve_public(secret)
            self.socket.curve_serverkey = keys.public(peer)
        self.monitor = Monitor(self)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"Cannot connect to {endpoint}: {error.strerror}.") from None

    def send(self, peer: str, message: Message) -> MessagePort:
        if type(message) is Hello:
            self._carrier = None
            if len(self._neighbours.clients) > 1:
                message = replace(message, process=self._neighbours.secret)
        if self.up and self._carrier and self._carrier.up:
            self._carrier._held.append((self._name, message))
            return self._carrier
        self._send(encode(message))
        return self

    def send_held(self) -> None:
        if self._held:
            letters, self._held = self._held, []
            for envelope in encode_envelopes(letters):
                self._send(envelope)

    def _send(self, data: bytes) -> None:
        if self.up:  # Nothing queues for a peer that is not there: a new one hears `hello` first.
            try:
                send_part(self.socket, data, DONTWAIT)
            except zmq.Again:
                return  # The machines cope with a lost message.

    def receive(self) -> Iterator[Arrival]:
        for name, message in self.letters(self.socket.recv(copy=False)):
            if type(message) is self._wrong_answer:
                other = EMULATOR if self.peer == BS else BS
                raise InputError(
                    f"--{self.peer} {self.endpoint} is the address of {title(other)}."
                    " Are --bs and --emulator swapped?"
                )
            if name is None:
                yield self.node, self.peer, message
            elif addressee := self._neighbours.clients.get(name):
                addressee._carrier = self
                yield addressee.node, self.peer, message
            else:
                self.drop("unexpected")

    def last_words(self) -> Iterator[Arrival]:
        """Yield what the server sent before the connection ended."""
        for client in (self, self._carrier or self):
            for _ in range(QUEUED_MESSAGES):
                if not client.readable():
                    break
                yield from client.receive()

    def switch_to_ipv6_if_needed(self) -> bool:
        """Say whether the server's name has just turned out to have only an IPv6 address.

        With IPv6 on, ZeroMQ would never try the IPv4 address of a name that has both.
        """
        if self.unknown_host is None:
            return False
        address = _resolve_once(self.unknown_host, time.monotonic() // _RESOLVE_EVERY_S)
        if address is None:
            return False
        self.unknown_host = None
        self.socket.ipv6 = ipv6 = address.startswith("[")
        return ipv6

    def connect_again(self) -> None:
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(self.endpoint)
        self.socket.connect(self.endpoint)


@lru_cache(maxsize=2)
def _resolve_once(host: str, interval: float) -> str | None:
    """The UEs of a process share one look-up of each server in each interval of time."""
    return resolve(host)


class Monitor(EventPort):
    """Tells a machine when its `Client`'s connection comes and goes, and the user why it fails."""

    def __init__(self, client: Client) -> None:
        super().__init__(client.node, client.socket.get_monitor_socket(_EVENTS))
        self._client = client
        self._where = f"{title(client.peer)} at {client.endpoint}"
        self._down_since_s = time.monotonic()
        self._retry_due_s: float | None = None
        self._broken_handshakes = 0
        self._zeromq_answered = False

    def on_event(self, event: int) -> Iterator[Arrival]:
        client = self._client
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            client.up, self._broken_handshakes, self._zeromq_answered = True, 0, False
            client.unknown_host = None
            yield self.node, DRIVER, Link(peer=client.peer, up=True)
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
            yield self.node, DRIVER, Link(peer=client.peer, up=False)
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
            swapped = "" if self.node.machine.name == BS else " --bs and --emulator are swapped, or"
            return (
                f"Either {keys.folder / self._client.peer}.key is not its key, or it runs without"
                f" --keys, or{swapped} the address is another program's."
            )
        return "Either it needs --keys, or the address is another program's."

    def tick(self) -> None:
        if self._client.switch_to_ipv6_if_needed():
            self._client.connect_again()
        now_s = time.monotonic()
        if self._retry_due_s and now_s > self._retry_due_s:
            # libzmq gives up for good on a server that sends too much, or breaks the framing.
            self._retry_due_s = None
            self.drop("malformed" if self._broken_handshakes else "oversized")
            self._client.connect_again()
        if not self._client.up and now_s > self._down_since_s + _QUIET_START_S:
            self.say(f"Waiting for {self._where}.{self._hint()}")

    def _hint(self) -> str:
        if self._client.unknown_host:
            return f" So far, no host is named {self._client.unknown_host}."
        if self._broken_handshakes >= _HANDSHAKES_PER_PROBE and not self._zeromq_answered:
            return (
                " Something there takes the connection, but does not answer as a Yawcast service."
            )
        return ""

    def close(self) -> None:
        self._client.socket.disable_monitor()
        super().close()
