"""The ROUTER of the BS or the emulator. It ties each connection to one name."""

import errno
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import zmq

from common.bus.endpoints import host_of, refuse_taken_path
from common.bus.gate import Gate
from common.bus.keys import Keyring
from common.bus.port import (
    DEAD_AFTER_S,
    DONTWAIT,
    SNDMORE,
    MessagePort,
    open_socket,
    send_part,
)
from common.driver import Arrival, Node
from common.errors import InputError
from common.names import folded, listing, title
from common.protocol.codec import Letter, encode, encode_envelopes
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

    UEs whose hellos hold the same `process` secret share a process. Their messages go in envelopes,
    by the newest of their connections, and each of those may speak for them all.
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
        self._routes: dict[str, bytes] = {}  # each name's own connection
        self._peers: dict[bytes, str] = {}
        self._processes: dict[str, str | None] = {}  # each name's secret
        self._carriers: dict[str, bytes] = {}  # the connection that takes a name's envelopes
        self._held: defaultdict[bytes, list[Letter]] = defaultdict(list)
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

    def send(self, peer: str, message: Message) -> MessagePort:
        if carrier := self._carriers.get(peer):
            self._held[carrier].append((peer, message))
        elif route := self._routes.get(peer):
            self._send_to(route, encode(message))
        return self

    def send_held(self) -> None:
        while self._held:
            route, letters = self._held.popitem()
            for envelope in encode_envelopes(letters):
                self._send_to(route, envelope)

    def _send_to(self, route: bytes, data: bytes) -> bool:
        """Say whether the connection still exists. The machines cope with a lost message."""
        try:
            send_part(self.socket, route, DONTWAIT | SNDMORE)
            send_part(self.socket, data, DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    def receive(self) -> Iterator[Arrival]:
        route = self.socket.recv()
        part = self.socket.recv(copy=False)
        key_owner = str(part.get("User-Id")) if self._keyed else None
        for name, message in self.letters(part):
            if type(message) is Hello:
                if name is not None:
                    self.drop("unexpected")
                elif self._greeted(route, message, key_owner):
                    yield self.node, message.name, replace(message, process=None)
            elif sender := self._sender(route, name, key_owner):
                self._pinged_at_s.pop(sender, None)
                yield self.node, sender, message
            else:
                self.drop("unknown sender")

    def _sender(self, route: bytes, name: str | None, key_owner: str | None) -> str | None:
        """Return who sent a message, or None if its connection may not speak for that `name`."""
        owner = self._peers.get(route)
        if owner is None or key_owner not in (None, owner):
            return None
        if name is None:
            return owner
        process = self._processes[owner]
        return name if process and self._processes.get(name) == process else None

    def _greeted(self, route: bytes, hello: Hello, key_owner: str | None) -> bool:
        """Give the connection the name that it asks for, or refuse it. Say which."""
        if refusal := self._refusal(route, hello, key_owner):
            self.node.machine.dropped["refused"] += 1
            self.say(f"Refused a peer: {refusal.reason}")
            self._send_to(route, encode(refusal))
            return False
        name, process = hello.name, hello.process
        self._pinged_at_s.pop(name, None)
        if route not in self._peers:
            self._peers.pop(self._routes.get(name, route), None)
            self._routes[name] = route
            self._peers[route] = name
            self._processes[name] = process
            self._carriers.pop(name, None)
            for other, theirs in self._processes.items():
                if process and theirs == process:
                    self._carriers[other] = route
        return True

    def _refusal(self, route: bytes, hello: Hello, key_owner: str | None) -> Refuse | None:
        name, us = hello.name, title(self.node.machine.name)
        if hello.protocol != PROTOCOL_VERSION:
            return Refuse(
                reason=f"{name!r:.60} speaks protocol version {hello.protocol}, and {us} version"
                f" {PROTOCOL_VERSION}. Install the same Yawcast release on both hosts."
            )
        if name not in self._names:
            if alike := [own for own in self._names if folded(own) == folded(name)]:
                return Refuse(
                    reason=f"The name {name!a:.99} is unknown to {us}, whose {alike[0]!a:.99} has"
                    " another letter case or coding of accents. Copy it from the scenario."
                )
            return Refuse(
                reason=f"The name {name!r:.60} is unknown to {us}, which expects"
                f" {listing(self._names, 12)}. Check --name, the scenario and the addresses."
            )
        if key_owner not in (None, name):
            return Refuse(reason=f"The key of {key_owner} cannot be used under the name {name}.")
        if self._peers.get(route, name) != name:
            return Refuse(reason="One connection cannot carry two names.")
        if self._routes.get(name, route) != route and self._still_holds(name):
            return Refuse(
                reason=f"The name {name} is a duplicate: another process is already connected to"
                f" {us} under it.",
                retry=True,
            )
        return None

    def _still_holds(self, name: str) -> bool:
        """A connection keeps its name against a newcomer for as long as it answers pings."""
        route, now_s = self._routes[name], time.monotonic()
        if now_s < self._pinged_at_s.setdefault(name, now_s) + DEAD_AFTER_S:
            return self._send_to(route, encode(Ping(frame=0)))
        reason = f"This process fell silent, and a duplicate has taken the name {name}."
        self._send_to(route, encode(Refuse(reason=reason)))
        return False
