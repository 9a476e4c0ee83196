"""The driver that runs state machines on ZeroMQ."""

import math
import time
from typing import Any, Self

import zmq

from common.bus.client import Client, Monitor
from common.bus.keys import Keyring
from common.bus.port import POLLIN, Port
from common.bus.server import Server
from common.bus.sharing import allow_many_sockets, lower_priority, yield_core
from common.protocol.driver import Driver, Node
from common.protocol.events import DRIVER, Start, Stop
from common.protocol.machine import TICK_S
from common.protocol.messages import Message

_NAP_S = 0.0002


class BusDriver(Driver):
    """Add sockets with `bind` and `connect`, then `run` until every node has exited."""

    def __init__(self, keys: Keyring | None, *, punctual: bool = False) -> None:
        """A poll waits in whole milliseconds. A `punctual` driver naps through the last one."""
        super().__init__()
        self._round = math.floor if punctual else math.ceil
        allow_many_sockets()
        self._keys = keys
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 16384)
        # By what is polled. Polling a socket costs system calls on every turn, so the monitors,
        # which seldom speak, are polled by their descriptors, which cost nothing.
        self._ports: dict[Any, Port] = {}
        self._routes: dict[tuple[Node, str], Server | Client] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for port in reversed(self._ports.values()):
            port.close()
        self._context.destroy()

    def bind(self, node: Node, endpoint: str, names: list[str]) -> None:
        server = Server(self._context, node, endpoint, names, self._keys)
        self._routes |= {(node, name): server for name in names}
        self._ports |= {server.socket: server, server.gate.socket.fileno(): server.gate}

    def connect(self, node: Node, peer: str, endpoint: str) -> None:
        self._routes[node, peer] = client = Client(self._context, node, peer, endpoint, self._keys)
        self._ports |= {client.socket: client, client.monitor.socket.fileno(): client.monitor}

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        self._routes[node, peer].send(peer, message)

    def run(self) -> None:
        nodes = list(dict.fromkeys(port.node for port in self._ports.values()))
        for node in nodes:
            self.deliver(node, DRIVER, Start())
        polled = [(source, POLLIN) for source in self._ports]
        look_round_at_s = 0.0
        while self.exits < len(nodes):
            if time.monotonic() >= look_round_at_s or self.stop_requested:
                look_round_at_s = time.monotonic() + TICK_S
                self._look_round(nodes)
            wait_s = self.timer_due_in_s()
            if wait_s is None:
                break
            # A turn takes one message from each socket and one timer, so none starves the rest.
            ready = zmq.zmq_poll(polled, self._round(wait_s * 1000) if wait_s > 0 else 0)
            if not ready and wait_s > 0 and self._round(wait_s * 1000) == 0:
                time.sleep(min(wait_s, _NAP_S))
            for source, _ in ready:
                if type(source) is not int:
                    port = self._ports[source]
                    for peer, message in port.receive():
                        self.deliver(port.node, peer, message)
            for source, _ in ready:
                if type(source) is int:
                    self._drain(self._ports[source])
            if wait_s <= 0 or not ready:
                self.fire_due_timer()
            if wait_s <= 0 and not ready:
                yield_core()

    def _drain(self, monitor: Port) -> None:
        """A descriptor signals only once that its socket has something, so read all of it."""
        while monitor.readable():
            for peer, message in monitor.receive():
                self.deliver(monitor.node, peer, message)

    def _look_round(self, nodes: list[Node]) -> None:
        for source, port in self._ports.items():
            if type(source) is int and not port.node.exited:
                self._drain(port)  # A descriptor stays silent until its socket is first read.
                if isinstance(port, Monitor):
                    port.remind()
        if any(node.machine.works_between_frames for node in nodes):
            lower_priority()
        for node in nodes if self.stop_requested else ():
            self.deliver(node, DRIVER, Stop())
