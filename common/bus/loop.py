"""The driver that runs state machines on ZeroMQ."""

import contextlib
import selectors
import sys
from typing import Self

import zmq

from common.bus.client import Client, Monitor
from common.bus.keys import Keyring
from common.bus.port import Port
from common.bus.server import Server
from common.protocol.driver import Driver, Node
from common.protocol.events import DRIVER, Start, Stop
from common.protocol.machine import TICK_S
from common.protocol.messages import Message

# A flooded socket gets this many turns before the other sockets and the timers get theirs.
_MESSAGES_PER_TURN = 64


class BusDriver(Driver):
    """Add sockets with `bind` and `connect`, then `run` until every node has exited."""

    def __init__(self, keys: Keyring | None) -> None:
        super().__init__()
        _allow_many_sockets()
        self._keys = keys
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 16384)
        self._selector = selectors.DefaultSelector()
        self._ports: list[Port] = []
        self._routes: dict[tuple[Node, str], Server | Client] = {}
        # A socket's descriptor signals only edges, and any call on it may swallow one. So each
        # socket that we have used is checked again before we sleep.
        self._to_check: dict[Port, None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for port in reversed(self._ports):
            port.close()
        self._selector.close()
        self._context.destroy()

    def bind(self, node: Node, endpoint: str, names: list[str]) -> None:
        server = Server(self._context, node, endpoint, names, self._keys)
        self._routes |= {(node, name): server for name in names}
        self._add(server)
        self._add(server.gate)

    def connect(self, node: Node, peer: str, endpoint: str) -> None:
        self._routes[node, peer] = client = Client(self._context, node, peer, endpoint, self._keys)
        self._add(client)
        self._add(client.monitor)

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        port = self._routes[node, peer]
        port.send(peer, message)
        self._to_check[port] = None

    def run(self) -> None:
        nodes = list(dict.fromkeys(port.node for port in self._ports))
        for node in nodes:
            self.deliver(node, DRIVER, Start())
        remind_at_s = 0.0
        while not all(node.exited for node in nodes):
            if self.stop_requested:
                for node in nodes:
                    self.deliver(node, DRIVER, Stop())
            due_in_s = self.timer_due_in_s()
            wait_s = 0 if self._to_check else TICK_S if due_in_s is None else due_in_s
            for key, _ in self._selector.select(wait_s):
                self._to_check[key.data] = None
            self._read_ports()
            due_in_s = self.timer_due_in_s()
            if due_in_s is not None and due_in_s <= 0:
                self.fire_timer()
            if nodes[0].machine.now_s > remind_at_s:
                remind_at_s = nodes[0].machine.now_s + 1
                for port in self._ports:
                    if isinstance(port, Monitor) and not port.node.exited:
                        port.remind()

    def _read_ports(self) -> None:
        ports, self._to_check = self._to_check, {}
        for port in ports:
            for _ in range(_MESSAGES_PER_TURN):
                if not port.readable():
                    self._to_check.pop(port, None)
                    break
                for peer, message in port.receive():
                    self.deliver(port.node, peer, message)
            else:
                self._to_check[port] = None
        self._to_check = {port: None for port in self._to_check if port.readable()}

    def _add(self, port: Port) -> None:
        self._ports.append(port)
        self._selector.register(port.socket.fileno(), selectors.EVENT_READ, port)
        self._to_check[port] = None


def _allow_many_sockets() -> None:
    """A hosted UE takes about eight descriptors, and the usual soft limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))
