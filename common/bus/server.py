"""The ROUTER of the BS or the emulator. It ties each connection to one name."""

import errno
import time

import zmq

from common.bus.endpoints import host_of, refuse_taken_path
from common.bus.gate import Gate
from common.bus.keys import Keyring
from common.bus.port import (
    DEAD_AFTER_S,
    DONTWAIT,
    SNDMORE,
    Delivery,
    MessagePort,
    open_socket,
    send_part,
)
from common.driver import Node
from common.errors import InputError
from common.names import listing, title
from common.protocol.codec import encode
from common.protocol.messages import PROTOCOL_VERSION, Hello, Message, Ping, Refuse

# Any peer may flood a server, and a peer that keeps to the protocol is never this far ahead.
_UNREAD_PER_PEER = 16
_BIND_ADVICE = {
    errno.EADDRINUSE: "the port is in use. Stop what uses it, or choose another port",
    errno.EADDRNOTAVAIL: "this host does not have that address. Use one of its own, or *",
}


class Server(MessagePort):
    """Listens for the peers in `names`, and turns ZeroMQ's routing ids into those names.

    A connection gets its name from a `hello` that the server accepts. Until then, the machine
    hears nothing from it.
    """

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        node: Node,
        endpoint: str,
        names: list[str],
        keys: Keyring | None,
    ) -> None:
        refuse_taken_path(endpoint)
        super().__init__(node, open_socket(context, zmq.ROUTER))
        self._names = names
        self._routes: dict[str, bytes] = {}
        self._peers: dict[bytes, str] = {}
        self._pinged_at_s: dict[str, float] = {}
        self._keyed = keys is not None
        self.socket.rcvhwm = _UNREAD_PER_PEER
        self.socket.router_mandatory = True
        self.socket.backlog = 4096
        # `*` then takes IPv4 and IPv6 both, or IPv4 alone on a host that has no IPv6.
        self.socket.ipv6 = (host_of(endpoint) or "").startswith(("*", "["))
        self.gate = Gate(self, names, keys)
        try:
            self.socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.gate.close()
            cause = _BIND_ADVICE.get(error.errno or 0, error.strerror)
            raise InputError(f"Cannot bind {endpoint}: {cause}.") from None

    def send(self, peer: str, message: Message) -> None:
        if route := self._routes.get(peer):
            self._send_to(route, message)

    def _send_to(self, route: bytes, message: Message) -> bool:
        """Say whether the connection still exists. The machines cope with a lost message."""
        try:
            send_part(self.socket, route, DONTWAIT | SNDMORE)
            send_part(self.socket, encode(message), DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    def receive(self) -> Delivery | None:
        route = self.socket.recv()
        part = self.socket.recv(copy=False)
        if (message := self.decoded(part)) is None:
            return None
        key_owner = str(part.get("User-Id")) if self._keyed else None
        if type(message) is Hello and (refusal := self._admit(route, message, key_owner)):
            self.node.machine.dropped["refused"] += 1
            self.say(f"Refused a peer: {refusal.reason}")
            self._send_to(route, refusal)
            return None
        peer = self._peers.get(route)
        if peer is None or key_owner not in (None, peer):
            self.drop("unknown sender")
            return None
        if self._pinged_at_s:
            self._pinged_at_s.pop(peer, None)
        return self.node, peer, message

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
        if old != route and self._still_holds(name):
            return Refuse(
                reason=f"The name {name} is a duplicate: another process is already connected to"
                f" {us} under it.",
                retry=True,
            )
        self._peers.pop(old, None)
        self._routes[name], self._peers[route] = route, name
        return None

    def _still_holds(self, name: str) -> bool:
        """A connection keeps its name against a newcomer for as long as it answers pings."""
        route, now_s = self._routes[name], time.monotonic()
        if now_s < self._pinged_at_s.setdefault(name, now_s) + DEAD_AFTER_S:
            return self._send_to(route, Ping(frame=0))
        reason = f"This process fell silent, and a duplicate has taken the name {name}."
        self._send_to(route, Refuse(reason=reason))
        return False
