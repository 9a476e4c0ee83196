"""The driver that runs state machines on ZeroMQ."""

import math
import time
from collections import defaultdict
from typing import Any, Self

import zmq

from common.bus.client import Client
from common.bus.keys import Keyring
from common.bus.port import POLLIN, EventPort, MessagePort
from common.bus.server import Server
from common.bus.sharing import lower_priority, yield_core
from common.driver import Driver, Node
from common.protocol.events import DRIVER, Start, Stop
from common.protocol.machine import TICK_S
from common.protocol.messages import Message

_NAP_S = 0.0002
_MAX_SOCKETS = 16384


class BusDriver(Driver):
    """Carries messages between the nodes of this process and their peers, and fires timers.

    Add sockets with `bind` and `connect`, then `run` until every node has exited.
    """

    def __init__(self, keys: Keyring | None, *, punctual: bool = False) -> None:
        """A poll waits in whole milliseconds. A `punctual` driver naps through the last one."""
        super().__init__()
        self._round = math.floor if punctual else math.ceil
        self._keys = keys
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        limit = int(self._context.get(zmq.SOCKET_LIMIT))
        self._context.set(zmq.MAX_SOCKETS, min(_MAX_SOCKETS, limit))
        self._message_ports: dict[zmq.Socket[bytes], MessagePort] = {}
        # Polling a socket costs system calls on every turn. Events are rare, so their sockets are
        # polled by descriptor, which costs nothing.
        self._event_ports: dict[int, EventPort] = {}
        self._routes: dict[Node, dict[str, MessagePort]] = defaultdict(dict)
        self._tick_at_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for port in (*self._event_ports.values(), *self._message_ports.values()):
            port.close()
        self._context.destroy()

    def bind(self, node: Node, endpoint: str, names: list[str]) -> str:
        """Listen for the peers in `names`, and return the endpoint that was bound."""
        server = Server(self._context, node, endpoint, names, self._keys)
        self._add(server, server.gate, names)
        return server.socket.get_string(zmq.LAST_ENDPOINT)

    def connect(self, node: Node, peer: str, endpoint: str) -> None:
        client = Client(self._context, node, peer, endpoint, self._keys)
        self._add(client, client.monitor, [peer])

    def _add(self, port: MessagePort, events: EventPort, peers: list[str]) -> None:
        self._message_ports[port.socket] = port
        self._event_ports[events.socket.fileno()] = events
        self._routes[port.node] |= dict.fromkeys(peers, port)

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        self._routes[node][peer].send(peer, message)

    def run(self) -> None:
        """A turn takes one message from each socket and one timer, so none starves the rest."""
        for node in self._routes:
            self.deliver(node, DRIVER, Start())
        self._tick()
        ports, rounded = self._message_ports, self._round
        polled: list[Any] = [(source, POLLIN) for source in (*ports, *self._event_ports)]
        while True:
            if self.stop_requested:
                for node in self._routes:
                    self.deliver(node, DRIVER, Stop())
            if (wait_s := self.timer_due_in_s()) is None or self.exits == len(self._routes):
                break
            wait_ms = rounded(wait_s * 1000) if wait_s > 0 else 0
            ready: list[Any] = zmq.zmq_poll(polled, wait_ms)
            deliveries, eventful = [], []
            for source, _ in ready:
                if type(source) is int:
                    eventful.append(self._event_ports[source])
                elif delivery := ports[source].receive():
                    deliveries.append(delivery)
            self.deliver_all(deliveries)
            for port in eventful:
                self._deliver_events(port)
            if ready and wait_s > 0:
                continue
            if wait_s > 0 and wait_ms == 0:
                time.sleep(min(wait_s, _NAP_S))
            self.fire_due_timer()
            # Every machine has a timer for each TICK_S, so we come here often enough.
            if time.monotonic() >= self._tick_at_s:
                self._tick()
            if wait_s <= 0 and not ready:
                yield_core()

    def _deliver_events(self, port: EventPort) -> None:
        for delivery in port.events():
            self.deliver(*delivery)

    def _tick(self) -> None:
        self._tick_at_s = time.monotonic() + TICK_S
        for port in self._event_ports.values():
            if not port.node.exited:
                self._deliver_events(port)  # A descriptor is silent until its socket is first read.
                port.tick()
        if any(node.machine.works_between_frames for node in self._routes):
            lower_priority()
