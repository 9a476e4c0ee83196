"""A DEALER to the BS or the emulator, and the monitor that tells how its connection fares."""

import contextlib
import struct
import time

import zmq

from common.bus.keys import Keyring
from common.bus.port import DONTWAIT, Port, Received, open_socket
from common.errors import InputError
from common.names import title
from common.protocol.codec import PeerError, decode, encode
from common.protocol.driver import Node
from common.protocol.events import DRIVER, Link
from common.protocol.messages import Message

_QUIET_START_S = 2.0
# A server that is shutting down, or a tunnel with nothing behind it, breaks a few handshakes too.
_BROKEN_HANDSHAKES = 20
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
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
        # Nothing queues for a peer that is not there: a new peer must hear `hello` first.
        self.socket.immediate = True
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
        with contextlib.suppress(zmq.Again):  # The machines cope with a lost message.
            self.socket.send(encode(message), DONTWAIT)

    def receive(self) -> Received:
        if (part := self.last_part()) is None:
            return
        try:
            message = decode(part.bytes)
        except PeerError as error:
            self.drop(str(error))
        else:
            yield self.peer, message


class Monitor(Port):
    def __init__(self, client: Client) -> None:
        super().__init__(client.node, client.socket.get_monitor_socket(_EVENTS))
        self._client = client
        self._where = f"{title(client.peer)} at {client.endpoint}"
        self._down_since_s: float | None = time.monotonic()
        self._broken_handshakes = 0

    def receive(self) -> Received:
        (event,) = struct.unpack_from("=H", self.socket.recv_multipart()[0])
        client = self._client
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._down_since_s, self._broken_handshakes = None, 0
            client.socket.poll(100, zmq.POLLOUT)  # The event can come just before the pipe.
            yield DRIVER, Link(peer=client.peer, up=True)
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise InputError(
                f"The key of {self.node.machine.name} was refused by {self._where}. Both hosts"
                " need keys from the same `yawcast keys` folder."
            )
        elif self._down_since_s is None:
            self._down_since_s = time.monotonic()
            yield DRIVER, Link(peer=client.peer, up=False)
        else:
            self._broken_handshakes += 1
            if event != zmq.EVENT_DISCONNECTED or self._broken_handshakes >= _BROKEN_HANDSHAKES:
                raise InputError(f"The handshake with {self._where} fails. {self._key_advice()}")

    def _key_advice(self) -> str:
        if keys := self._client.keys:
            return (
                f"Either {keys.folder / self._client.peer}.key is not its key, or it runs without"
                " --keys, or the address is another program's."
            )
        return "Either it needs --keys, or the address is another program's."

    def remind(self) -> None:
        if self._down_since_s and time.monotonic() > self._down_since_s + _QUIET_START_S:
            self.say("waiting", f"Waiting for {self._where}.")

    def close(self) -> None:
        self._client.socket.disable_monitor()
        super().close()
