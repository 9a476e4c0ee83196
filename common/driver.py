"""What every live driver does for its machines: the clock, timers, traces and results."""

import contextlib
import gc
import heapq
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol

import numpy as np

from common.errors import InputError
from common.protocol.events import DRIVER, Exit, Notice, Result, Timer, Wake
from common.protocol.machine import TICK, Handle, Machine
from common.protocol.messages import Message, Payloads
from common.trace import TraceWriter

_SCRATCH_BYTES = 2**24


class Aside(Protocol):
    """Stands beside a machine, and handles the live payloads that the machine must not see."""

    def take(self, peer: str, message: Message) -> None:
        """See each message before the machine does. Only this sees `Payloads`."""

    def on_timer(self, name: str) -> bool:
        """See each timer before the machine does. Return True to keep it from the machine."""


@dataclass(eq=False)
class Node:
    """A machine, and where its outputs other than messages go."""

    machine: Machine
    on_notice: Callable[[str], None] = lambda text: None
    on_result: Callable[[Result], None] = lambda result: None
    trace: TraceWriter | None = None
    aside: Aside | None = None
    exited: bool = False
    # The machine's time 0. Its trace starts at the same moment, so a run's traces line up.
    # It is a whole number, kept as a float because large integers are slow.
    origin_ns: float = field(default_factory=lambda: float(time.perf_counter_ns()))

    def __post_init__(self) -> None:
        self.name = self.machine.name
        # Where peers may be of another release, this is replaced by the machine's edge.
        self.handle: Handle = self.machine.handle


Arrival = tuple[Node, str, Message]  # for whom, from whom, and what


@contextlib.contextmanager
def collecting_seldom() -> Iterator[None]:
    """Look for cycles once, at the end of a run. Looking all along would take a sixth of it.

    Messages form none. The machines do, and a room's would hold tens of MB through the next run.
    """
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], 100_000), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
        gc.collect(1)


class Driver:
    """Gives machines their messages and the time, and acts on what they send to DRIVER.

    A subclass supplies `transmit`, and a loop that calls `deliver_all` and `fire_due_timer`.
    """

    def __init__(self) -> None:
        # Once glibc has had so large a piece back, it keeps freed memory for the next arrays.
        # Otherwise it returns it to the kernel, and page faults double the cost of a block.
        np.empty(_SCRATCH_BYTES, dtype=np.uint8)
        self.stop_requested = False  # may be set from a signal handler
        self.exits = 0
        self.readers: dict[int, Callable[[], None]] = {}  # called when their descriptor has input
        self._timers: list[tuple[float, int, Node, str]] = []
        self._latest: dict[tuple[Node, str], int] = {}
        self._requests = count()
        self._local: dict[type[Message], Callable[[Node, Any], None]] = {
            Wake: self.set_timer,
            Notice: lambda node, notice: node.on_notice(notice.text),
            Exit: self._exit,
        }

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        raise NotImplementedError

    def send_held(self) -> None:
        """Send what `transmit` has held back."""

    def deliver(self, node: Node, peer: str, message: Message) -> None:
        self.deliver_all([(node, peer, message)])

    def deliver_all(self, arrivals: Sequence[Arrival]) -> None:
        """Deliver messages that came together, in order. They share one reading of the clock."""
        clock_ns, transmit = float(time.perf_counter_ns()), self.transmit
        steps = []
        try:
            for node, peer, message in arrivals:
                if node.aside:
                    node.aside.take(peer, message)
                if node.exited or type(message) is Payloads:
                    continue
                now_ns = clock_ns - node.origin_ns
                outputs = node.handle(now_ns / 1e9, peer, message)
                if node.trace:
                    steps.append((node.trace, int(now_ns), peer, message, outputs))
                for_us = False
                for receiver, output in outputs:
                    if receiver == DRIVER:
                        for_us = True
                    else:
                        transmit(node, receiver, output)
                if for_us:
                    self._act(node, outputs)
        finally:
            self.send_held()  # The peers are then at work while we write.
            for trace, time_ns, peer, message, outputs in steps:
                trace.record(time_ns, peer, message, outputs)

    def _act(self, node: Node, outputs: list[tuple[str, Any]]) -> None:
        for receiver, output in outputs:
            if receiver != DRIVER:
                continue
            if act := self._local.get(type(output)):
                act(node, output)
            else:
                node.on_result(output)

    def set_timer(self, node: Node, wake: Wake) -> None:
        self._latest[node, wake.name] = request = next(self._requests)
        heapq.heappush(self._timers, (node.origin_ns / 1e9 + wake.at_s, request, node, wake.name))

    def timer_due_in_s(self) -> float | None:
        while self._timers:
            at_s, request, node, name = self._timers[0]
            if self._latest[node, name] == request:
                return at_s - time.perf_counter_ns() / 1e9
            heapq.heappop(self._timers)
        return None

    def fire_due_timer(self) -> None:
        due_in_s = self.timer_due_in_s()
        if due_in_s is None or due_in_s > 0:
            return
        _, _, node, name = heapq.heappop(self._timers)
        if node.aside and node.aside.on_timer(name):
            return
        self.deliver(node, DRIVER, Timer(name=name))
        if name == TICK and node.trace:
            node.trace.tick()

    def _exit(self, node: Node, done: Exit) -> None:
        node.exited = True
        self.exits += 1
        if done.refused:
            raise InputError(done.refused)
