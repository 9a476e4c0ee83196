"""The driver that runs state machines on ZeroMQ."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Self

import zmq

from common.bus.client import Client, Neighbours
from common.bus.keys import Keyring
from common.bus.port import POLLIN, EventPort, MessagePort, Port
from common.bus.server import Server
from common.bus.sharing import lower_priority, yield_core
from common.bus.waiting import Waiter
from common.driver import Arrival, Driver, Node
from common.protocol.events import DRIVER, Start, Stop
from common.protocol.machine import TICK_S
from common.protocol.messages import Message

_NAP_S = 0.0002
_MAX_SOCKETS = 16384
# One slow UE must not keep the answers of all its neighbours in an unsent envelope.
_HOLD_S = 0.0005


class BusDriver(Driver):
    """Carries messages between the nodes of this process and their peers, and fires timers.

    Add sockets with `bind` and `connect`, then `run` until every node has exited.

    Polling a ZeroMQ socket costs system calls on every turn, and polling its descriptor does not.
    But the descriptor signals only a change, and any use of the socket may swallow that. So the
    socket of a port that has signalled or sent is polled itself, until the next tick.
    """

    def __init__(self, keys: Keyring | None, *, punctual: bool = False) -> None:
        """A poll waits in whole milliseconds. A `punctual` driver naps through the last one."""
        super().__init__()
        self._round = math.floor if punctual else math.ceil
        self._keys = keys
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        limit = int(self._context.get(zmq.SOCKET_LIMIT))
        self._context.set(zmq.MAX_SOCKETS, min(_MAX_SOCKETS, limit))
        self._ports: dict[int, Port] = {}  # by descriptor
        self._stirred: dict[zmq.Socket[bytes], Port] = {}
        self._polled: list[Any] = []
        self._holding: set[MessagePort] = set()
        self._hold_until_s = 0.0
        self._neighbours: dict[str, Neighbours] = defaultdict(Neighbours)  # by server
        self._routes: dict[Node, dict[str, MessagePort]] = defaultdict(dict)
        self._tick_at_s = 0.0
        self._waiter = Waiter()
        self._poll: Callable[[list[Any], int], list[Any]] = zmq.zmq_poll
        self._gives_way = False  # to other processes, because a UE here plans while frames go on

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for port in self._ports.values():
            port.close()
        self._context.destroy()

    def bind(self, node: Node, endpoint: str, names: list[str]) -> str:
        """Listen for the peers in `names`, and return the endpoint that was bound."""
        server = Server(self._context, node, endpoint, names, self._keys)
        self._add(server, server.gate, names)
        return server.socket.get_string(zmq.LAST_ENDPOINT)

    def connect(self, node: Node, peer: str, endpoint: str) -> None:
        client = Client(self._context, node, peer, endpoint, self._keys, self._neighbours[peer])
        self._add(client, client.monitor, [peer])

    def _add(self, port: MessagePort, events: EventPort, peers: list[str]) -> None:
        self._ports[events.socket.fileno()] = events  # It has to close first.
        self._ports[port.socket.fileno()] = port
        self._routes[port.node] |= dict.fromkeys(peers, port)

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        self._holding.add(self._routes[node][peer].send(peer, message))
        if time.perf_counter() > self._hold_until_s:
            self.send_held()

    def send_held(self) -> None:
        while self._holding:
            port = self._holding.pop()
            port.send_held()
            self._stir(port)
        self._hold_until_s = time.perf_counter() + _HOLD_S

    def run(self) -> None:
        """A turn takes one message from each socket and one timer, so none starves the rest."""
        self._tick()
        for node in self._routes:
            self.deliver(node, DRIVER, Start())
        while True:
            if self.stop_requested:
                for node in self._routes:
                    self.deliver(node, DRIVER, Stop())
            if (wait_s := self.timer_due_in_s()) is None or self.exits == len(self._routes):
                break
            wait_ms = self._round(wait_s * 1000) if wait_s > 0 else 0
            if ready := self._poll(self._polled, wait_ms):
                self._read(ready)
            if ready and wait_s > 0:
                continue
            if wait_s > 0 and wait_ms == 0:
                time.sleep(min(wait_s, _NAP_S))
            self.fire_due_timer()
            # Every machine has a timer for each TICK_S, so we come here often enough.
            if time.monotonic() >= self._tick_at_s:
                self._tick()
            if wait_s <= 0 and not ready and self._gives_way:
                yield_core()  # Slice after slice of planning would keep a frame waiting.

    def _read(self, ready: list[Any]) -> None:
        """Events come last, because a lost connection's event empties that connection's socket."""
        arrivals: list[Arrival] = []
        eventful = []
        for source, _ in ready:
            if source in self.readers:
                self.readers[source]()
            elif type(source) is int:
                self._stir(self._ports[source])
            elif isinstance(port := self._stirred[source], EventPort):
                eventful.append(port)
            else:
                arrivals += port.receive()
        self._hold_until_s = time.perf_counter() + _HOLD_S
        self.deliver_all(arrivals)
        for port in eventful:
            self.deliver_all(list(port.receive()))

    def _stir(self, port: Port) -> None:
        if port.socket not in self._stirred:
            self._stirred[port.socket] = port
            self._polled[self._polled.index((port.socket.fileno(), POLLIN))] = port.socket, POLLIN

    def _tick(self) -> None:
        self._tick_at_s = time.monotonic() + TICK_S
        self._stirred = {}
        self._polled = [(descriptor, POLLIN) for descriptor in (*self._ports, *self.readers)]
        for port in self._ports.values():
            if not port.node.exited:
                port.tick()
        for port in self._ports.values():
            if port.readable():
                self._stir(port)
        on_the_clock = any(node.machine.keeps_to_clock for node in self._routes)
        self._poll = zmq.zmq_poll if on_the_clock else self._waiter.wait
        self._gives_way = any(node.machine.works_between_frames for node in self._routes)
        if self._gives_way:
            lower_priority()
