"""The ROUTER of the BS or the emulator. It ties each connection to one name."""

import errno
from collections.abc import Callable
from typing import Any

import zmq

from common.bus.keys import Keyring
from common.bus.port import DONTWAIT, SNDMORE, Port, Received, open_socket
from common.errors import InputError
from common.names import listing, title
from common.protocol.codec import PeerError, decode, encode
from common.protocol.driver import Node
from common.protocol.messages import PROTOCOL_VERSION, Hello, Message, Ping, Refuse

_BIND_ADVICE = {
    errno.EADDRINUSE: "the port is in use. Stop what uses it, or choose another port",
    errno.EADDRNOTAVAIL: "this host does not have that address. Use one of its own, or *",
}


class Server(Port):
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        node: Node,
        endpoint: str,
        names: list[str],
        keys: Keyring | None,
    ) -> None:
        super().__init__(node, open_socket(context, zmq.ROUTER, endpoint))
        self._names = names
        self._routes: dict[str, bytes] = {}
        self._peers: dict[bytes, str] = {}
        self._stop_gate: Callable[[], None] | None = None
        self.socket.router_mandatory = True
        self.socket.backlog = 4096
        try:
            if keys:
                self._admit_only(keys)
            self.socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            cause = _BIND_ADVICE.get(error.errno or 0, error.strerror)
            raise InputError(f"Cannot bind {endpoint}: {cause}.") from None

    def _admit_only(self, keys: Keyring) -> None:
        from zmq.auth.thread import ThreadAuthenticator
        from zmq.utils import z85

        owners = {keys.public(name): name for name in self._names}
        self.socket.curve_secretkey = keys.secret(self.node.machine.name)
        self.socket.curve_server = True
        say = self.say

        class Gate(ThreadAuthenticator):
            def callback(self, domain: str, key: bytes) -> bool:
                if key not in owners:
                    say("key", f"Refused a peer whose key is not one of those in {keys.folder}.")
                return key in owners

            def curve_user_id(self, client_public_key: bytes) -> str:
                return owners[z85.encode(client_public_key)]

        gate: Any = Gate(self.socket.context)
        gate.start()
        gate.configure_curve_callback("*", gate)
        self._stop_gate = gate.stop

    def send(self, peer: str, message: Message) -> None:
        if route := self._routes.get(peer):
            self._send_to(route, message)

    def _send_to(self, route: bytes, message: Message) -> bool:
        """Say whether the connection still exists. The machines cope with a lost message."""
        try:
            self.socket.send(route, DONTWAIT | SNDMORE)
            self.socket.send(encode(message), DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    def receive(self) -> Received:
        route = self.socket.recv()
        part = self.last_part()
        if part is None:
            return
        try:
            message = decode(part.bytes)
        except PeerError as error:
            self.drop(str(error))
            return
        key_owner = str(part.get("User-Id")) if self._stop_gate else None
        if type(message) is Hello and (refusal := self._admit(route, message, key_owner)):
            self.node.machine.dropped["refused"] += 1
            self.say("refusal", f"Refused a peer: {refusal.reason}")
            self._send_to(route, refusal)
            return
        peer = self._peers.get(route)
        if peer is None or key_owner not in (None, peer):
            self.drop("unknown sender")
        else:
            yield peer, message

    def _admit(self, route: bytes, hello: Hello, key_owner: str | None) -> Refuse | None:
        name, us = hello.name, title(self.node.machine.name)
        if hello.protocol != PROTOCOL_VERSION:
            return Refuse(
                reason=f"{name!r:.60} speaks protocol version {hello.protocol}, and {us} version"
                f" {PROTOCOL_VERSION}. Install the same Yawcast release on both hosts."
            )
        if name not in self._names:
            return Refuse(
                reason=f"The name {name!r:.60} is unknown to {us}, which expects"
                f" {listing(self._names, 12)}. Check --name, the scenario and the addresses."
            )
        if key_owner not in (None, name):
            return Refuse(reason=f"The key of {key_owner} cannot be used under the name {name}.")
        if self._peers.get(route, name) != name:
            return Refuse(reason="One connection cannot carry two names.")
        old = self._routes.get(name, route)
        if old != route and self._send_to(old, Ping(frame=0)):
            return Refuse(
                reason=f"The name {name} is a duplicate: another process is already connected to"
                f" {us} under it.",
                retry=True,
            )
        self._peers.pop(old, None)
        self._routes[name], self._peers[route] = route, name
        return None

    def close(self) -> None:
        super().close()
        if self._stop_gate:
            self._stop_gate()
