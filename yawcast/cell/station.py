"""A BS with all that hangs on it: the tally, the run folder, the trace and the live page."""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from bs_service.machine import BaseStation
from bs_service.results.folder import RunFolder
from bs_service.results.tally import Tally
from bs_service.setup import TIMEOUT_S, RunOptions, bs_setup
from bs_service.traffic.files import Recordings, load_traffic
from channel_emulator.setup import EmulatorSetup, load_emulator_setup
from common.disk import DEFAULT_BUDGET_MB, DiskBudget
from common.driver import Node
from common.errors import InputError
from common.protocol.events import Began, Result
from common.protocol.machine import Machine
from common.randomness import MAX_SEED
from common.scenario.scenario import Scenario
from common.trace import TraceWriter
from yawcast.cell.limits import disk_warning
from yawcast.live.addresses import SUBNET, Addresses
from yawcast.own_schedulers import Choice

Listener = Callable[[Result], None]


def check_seed(seed: int) -> None:
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"The seed must be from 0 to {MAX_SEED}, not {seed}.")


@dataclass(frozen=True)
class Job:
    """One run, as the user asked for it."""

    scenario: Scenario
    choice: Choice
    seed: int = 0
    realtime: bool = False
    folder: Path | None = None
    trace: bool = True
    timeout_s: float = TIMEOUT_S
    join_timeout_s: float | None = None
    dashboard: str | None = None
    paced: bool = False
    scenario_name: str | None = None  # for the live page
    subnet: str | None = None  # with live traffic
    disk_mb: float = DEFAULT_BUDGET_MB  # for a run with no end

    def __post_init__(self) -> None:
        check_seed(self.seed)
        live = [table.name for table in self.scenario.ue if table.live]
        if live and not self.subnet:
            raise InputError(
                f"ue.{live[0]} is live, and only `yawcast shell` and `yawcast bs --tun` carry real"
                " packets. Use one of those, or give it other traffic."
            )
        if self.subnet and not live:
            raise InputError(
                "--tun needs a UE with live traffic. Give the BS and the emulator --set"
                f" ue.{self.scenario.names[0]}.live={{}}."
            )
        if self.paced and self.realtime:
            raise InputError(
                "A run is either paced or in real time. Paced waits for every report, and real"
                " time does not. Choose one."
            )

    @cached_property
    def drawn(self) -> Scenario:
        """The scenario with its ranges drawn from the seed."""
        return self.scenario.resolved(self.seed)

    @property
    def addresses(self) -> Addresses:
        return Addresses(self.subnet or SUBNET, len(self.scenario.names))

    @property
    def trace_folder(self) -> Path | None:
        return self.folder if self.trace else None


@dataclass(frozen=True)
class Inputs:
    """What a scenario's files hold. With these, a cell runs without the files."""

    emulator: EmulatorSetup
    traffic: Recordings

    @classmethod
    def load(cls, scenario: Scenario) -> Self:
        emulator = load_emulator_setup(scenario)
        emulator.check_length(scenario.timing.frames)
        return cls(emulator, load_traffic(scenario))


@contextlib.contextmanager
def traced(machine: Machine, folder: Path | None, budget: DiskBudget | None) -> Iterator[Node]:
    node = Node(machine)
    node.trace = TraceWriter(folder, machine, budget=budget) if folder else None
    try:
        yield node
    finally:
        if node.trace:
            node.trace.close()


@contextlib.contextmanager
def open_station(
    job: Job, traffic: Recordings, listeners: Sequence[Listener] = ()
) -> Iterator[tuple[Node, Tally]]:
    """However the run ends, the results so far are written."""
    options = RunOptions(
        scheduler=job.choice.label,
        scheduler_sha256=job.choice.sha256,
        scheduler_imports=job.choice.imports if job.choice.file else None,
        seed=job.seed,
        run=secrets.randbits(52),
        realtime=job.realtime,
        paced=job.paced,
        timeout_s=job.timeout_s,
        join_timeout_s=job.join_timeout_s,
        addresses=list(map(str, job.addresses.ues)) if job.subnet else [],
    )
    setup = bs_setup(job.scenario, traffic, options, job.drawn)
    machine = BaseStation(setup, job.choice.scheduler)
    tally = Tally(setup, machine.dropped)
    sinks = [tally.add, *listeners]
    with contextlib.ExitStack() as stack:
        if job.dashboard is not None:
            from yawcast.dashboard.server import serve_dashboard

            page = serve_dashboard(job.dashboard, tally, job.scenario, job.scenario_name)
            sinks.append(stack.enter_context(page))
        folder = budget = None
        if job.folder:
            budget = DiskBudget(job.folder, job.disk_mb, lambda text: node.on_notice(text))
            folder = RunFolder(job.folder, job.drawn, tally, budget)
            stack.callback(folder.close)
            sinks.append(folder.add)
        node = stack.enter_context(traced(machine, job.trace_folder, budget))
        too_large = job.folder and disk_warning(job.scenario, job.folder, job.trace)

        def on_result(result: Result) -> None:
            if too_large and type(result) is Began:
                result = replace(result, warnings=[*result.warnings, too_large])
            for sink in sinks:
                sink(result)

        node.on_result = on_result
        try:
            yield node, tally
        except Exception as error:
            tally.error = str(error).partition("\n")[0] or type(error).__name__
            raise
        if folder:
            folder.flush()  # A BS stopped before its first frame leaves a summary too.
