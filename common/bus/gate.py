"""Which keys a server accepts, and telling the user about the peers that it refuses."""

import threading
from collections.abc import Iterable

import zmq
from zmq.utils import z85

from common.bus.keys import Keyring
from common.bus.port import EventPort, Port
from common.driver import Arrival

_EVENTS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_ZAP = "inproc://zeromq.zap.01"


class Gate(EventPort):
    """Checks the key of each peer that connects to a `Server`, and reports failed handshakes.

    With keys, each message that gets through has its key's owner as its User-Id.
    """

    def __init__(self, server: Port, names: list[str], keys: Keyring | None) -> None:
        self._server, self._keys = server, keys
        self._authenticator = _Authenticator(server, names, keys) if keys else None
        super().__init__(server.node, server.socket.get_monitor_socket(_EVENTS))

    def on_event(self, event: int) -> Iterable[Arrival]:
        if not self._keys:
            cause = "it uses --keys, and this service does not"
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            cause = f"its key is not one of those in {self._keys.folder}"
        else:
            cause = f"it runs without --keys, or its {self.node.machine.name}.key is not ours"
        self.node.machine.dropped["refused"] += 1
        self.say(f"Refused a peer: {cause}.")
        return ()

    def close(self) -> None:
        self._server.socket.disable_monitor()
        super().close()
        if self._authenticator:
            self._authenticator.stop()


class _Authenticator:
    """Answers ZeroMQ's question "may this key connect?", which it asks by ZAP (ZeroMQ RFC 27).

    It has a thread, so that peers can connect while the service is busy. pyzmq's own authenticator
    runs on asyncio, whose default loop on Windows cannot watch a ZeroMQ socket.
    """

    def __init__(self, server: Port, names: list[str], keys: Keyring) -> None:
        self._owners = {z85.decode(keys.public(name)): name.encode() for name in names}
        server.socket.curve_secretkey = keys.secret(server.node.machine.name)
        server.socket.curve_server = True
        # Where ZMQ_ZAP_ENFORCE_DOMAIN is on, a socket with no domain lets every key in unasked.
        server.socket.zap_domain = b"yawcast"
        self._socket = server.socket.context.socket(zmq.REP)
        self._socket.bind(_ZAP)
        self._thread = threading.Thread(target=self._answer, daemon=True)
        self._thread.start()

    def _answer(self) -> None:
        with self._socket as socket:
            while (request := socket.recv_multipart()) != [b"stop"]:
                version, number, *_, key = request
                owner = self._owners.get(key, b"")
                socket.send_multipart(
                    [version, number, b"200" if owner else b"400", b"", owner, b""]
                )

    def stop(self) -> None:
        with self._socket.context.socket(zmq.REQ) as caller:
            caller.connect(_ZAP)
            caller.send(b"stop")
            self._thread.join()
