"""The driver that runs a whole cell in one process, on the machines that are deployed."""

import contextlib
import select
import time
from collections import deque
from collections.abc import Iterator, Sequence

from bs_service.results.tally import Tally
from channel_emulator.machine import Emulator
from common.driver import Arrival, Driver, Node
from common.names import BS, EMULATOR
from common.protocol.events import DRIVER, Link, Start, Stop, Wake
from common.protocol.machine import TICK
from common.protocol.messages import Message
from ue_agent.machine import UeAgent, UeSetup
from yawcast.cell.limits import check_memory
from yawcast.cell.station import Inputs, Job, Listener, open_station, traced


class LocalCell(Driver):
    """Passes messages in waves: all that are in flight, and then all that those gave rise to.

    Timers fire only when nothing is in flight. Messages are passed as they are, never encoded.
    """

    def __init__(self, nodes: list[Node], tally: Tally) -> None:
        super().__init__()
        self.nodes = {node.name: node for node in nodes}
        self.tally = tally
        self.in_flight: deque[Arrival] = deque((node, DRIVER, Start()) for node in nodes)
        for name, node in self.nodes.items():
            servers = {EMULATOR: (), BS: (EMULATOR,)}.get(name, (BS, EMULATOR))
            self.in_flight.extend((node, DRIVER, Link(peer=peer, up=True)) for peer in servers)

    def transmit(self, node: Node, peer: str, message: Message) -> None:
        self.in_flight.append((self.nodes[peer], node.name, message))

    def set_timer(self, node: Node, wake: Wake) -> None:
        if wake.name != TICK:  # Ticks watch for peers that fail, and here none can.
            super().set_timer(node, wake)

    def run(self, until: type[Message] | None = None) -> None:
        """Run to the end, or until the next wave starts with a message of that type.

        A call delivers at least one wave, so the next carries on from where this one stopped.
        """
        bs, wave = self.nodes[BS], None
        while self.in_flight or not bs.exited:
            if self.stop_requested:
                self.deliver(bs, DRIVER, Stop())
            if self.in_flight:
                if wave and type(self.in_flight[0][2]) is until:
                    return
                wave, self.in_flight = self.in_flight, deque()
                self.deliver_all(wave)
            elif not bs.exited:
                due_in_s = self.timer_due_in_s()
                assert due_in_s is not None, "every machine waits for another"
                self._wait(max(due_in_s, 0))
                self.fire_due_timer()

    def _wait(self, seconds: float) -> None:
        if self.readers:
            for descriptor in select.select(self.readers, [], [], seconds)[0]:
                self.readers[descriptor]()
        elif seconds:
            time.sleep(seconds)


@contextlib.contextmanager
def local_cell(job: Job, inputs: Inputs, listeners: Sequence[Listener] = ()) -> Iterator[LocalCell]:
    check_memory(job.scenario, job.choice.scheduler, job.choice.label)
    ues = [UeAgent(UeSetup(name=name), job.choice.planners(name)) for name in job.scenario.names]
    with contextlib.ExitStack() as stack:
        bs, tally = stack.enter_context(open_station(job, inputs.traffic, listeners))
        budget = bs.trace.budget if bs.trace else None
        others = [
            stack.enter_context(traced(machine, job.trace_folder, budget))
            for machine in (Emulator(inputs.emulator), *ues)
        ]
        yield LocalCell([bs, *others], tally)
