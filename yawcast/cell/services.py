"""Running each kind of service on ZeroMQ, until it finishes or is stopped."""

import contextlib
import gc
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from bs_service.results.tally import Tally
from bs_service.traffic.files import load_traffic
from channel_emulator.machine import Emulator
from channel_emulator.setup import load_emulator_setup
from common.bus.keys import Keyring
from common.bus.loop import BusDriver
from common.bus.sharing import allow_open_files
from common.disk import DiskBudget
from common.driver import Node, collecting_seldom
from common.errors import InputError
from common.names import BS, EMULATOR
from common.releases.edges import behind_edge
from common.scenario.scenario import Scenario
from common.trace import TraceReader
from ue_agent.machine import UeAgent, UeSetup
from yawcast._startup import LAUNCHED
from yawcast.cell import child
from yawcast.cell.station import Job, Listener, open_station, traced
from yawcast.live.gateway import Gateway
from yawcast.live.terminal import Terminal
from yawcast.live.tun import Tun
from yawcast.own_schedulers import Choice
from yawcast.signals import stop_on_signals

# Takes a node's name and a line for the user.
Say = Callable[[str, str], None]
_FRAME_STARTS = ("sound", "measurement")
# Open files: those of any service, and those of each UE that a process hosts.
_FILES, _FILES_PER_UE = 28, 9


def serve_bs(
    job: Job,
    bind: str,
    emulator: str,
    keys: Keyring | None,
    say: Say,
    listeners: Sequence[Listener],
) -> Tally:
    allow_open_files(needed=_FILES + len(job.scenario.names))
    traffic = load_traffic(job.scenario)
    with (
        _tun(job.subnet is not None) as tun,
        _bus(keys, punctual=job.realtime or job.paced) as (bus, nodes),
        open_station(job, traffic, listeners) as (node, tally),
    ):
        nodes.append(node)
        if tun:
            tun.bring_up(job.addresses.network_side)
            Gateway(bus, node, tally, tun)
            say(BS, f"This side is {job.addresses.network_side.ip}.")
            for name, live in tally.summary()["live"]["ues"].items():
                say(BS, f"{name} is {live['address']}, once it joins with --tun.")
        _say_bound(say, BS, bus.bind(node, bind, job.scenario.names))
        bus.connect(node, EMULATOR, emulator)
        _serve(bus, nodes, say)
        tally.error = child.failure_elsewhere
    return tally


def serve_emulator(
    scenario: Scenario,
    bind: str,
    keys: Keyring | None,
    traces: Path | None,
    disk_mb: float,
    say: Say,
) -> None:
    allow_open_files(needed=_FILES + len(scenario.names))
    machine = Emulator(load_emulator_setup(scenario))
    budget = DiskBudget(traces, disk_mb, partial(say, EMULATOR)) if traces else None
    with _bus(keys) as (bus, nodes), traced(machine, traces, budget) as node:
        nodes.append(node)
        _say_bound(say, EMULATOR, bus.bind(node, bind, [BS, *scenario.names]))
        _serve(bus, nodes, say)


def serve_ues(
    names: list[str],
    servers: dict[str, str],
    choice: Choice | None,
    keys: Keyring | None,
    traces: Path | None,
    disk_mb: float,
    say: Say,
    live: bool = False,
) -> None:
    allow_open_files(needed=_FILES + _FILES_PER_UE * len(names))
    budget = DiskBudget(traces, disk_mb, partial(say, names[0])) if traces else None
    with _tun(live) as tun, _bus(keys) as (bus, nodes), contextlib.ExitStack() as stack:
        for name in names:
            setup = UeSetup(
                name=name,
                scheduler_sha256=choice.sha256 if choice else None,
                scheduler_imports=choice.imports if choice else {},
            )
            machine = UeAgent(setup, choice.planners(name) if choice else None)
            nodes.append(stack.enter_context(traced(machine, traces, budget)))
            for server, endpoint in servers.items():
                bus.connect(nodes[-1], server, endpoint)
        if tun:
            Terminal(bus, nodes[0], tun, tun.bring_up)
        _serve(bus, nodes, say)


def _tun(wanted: bool) -> contextlib.AbstractContextManager[Tun | None]:
    return contextlib.closing(Tun.create()) if wanted else contextlib.nullcontext()


@contextlib.contextmanager
def _bus(keys: Keyring | None, punctual: bool = False) -> Iterator[tuple[BusDriver, list[Node]]]:
    """A bus, and a list for its nodes. One that is refused before any frame leaves no trace."""
    nodes: list[Node] = []
    bus = BusDriver(keys, punctual=punctual)
    try:
        # The handlers stay until the traces are closed, so that a late signal cuts none short.
        with stop_on_signals(bus), bus:
            yield bus, nodes
    except InputError:
        for path in (node.trace.path for node in nodes if node.trace):
            with contextlib.suppress(InputError, OSError):
                if not any(e.fields.get("type") in _FRAME_STARTS for e in TraceReader(path)):
                    path.unlink()
        raise


def _say_bound(say: Say, name: str, endpoint: str) -> None:
    if LAUNCHED not in os.environ:
        say(name, f"Listening on {endpoint}.")


def _serve(bus: BusDriver, nodes: list[Node], say: Say) -> None:
    for node in nodes:
        node.on_notice = partial(say, node.machine.name)
        node.handle = behind_edge(node.machine)
    # A full collection would walk every imported module, and take longer than a frame.
    gc.freeze()
    with collecting_seldom():
        bus.run()
    for node in nodes:
        if dropped := node.machine.dropped:
            counts = ", ".join(f"{count:,} {reason}" for reason, count in sorted(dropped.items()))
            node.on_notice(f"Dropped messages: {counts}.")
