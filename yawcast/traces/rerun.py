"""Running a fresh state machine on the inputs that a trace recorded."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bs_service.machine import BaseStation
from bs_service.schedulers.scheduler import Scheduler
from bs_service.setup import BsSetup
from channel_emulator.machine import Emulator
from channel_emulator.setup import EmulatorSetup
from common.errors import InputError
from common.names import BS, EMULATOR
from common.protocol.codec import encode, traced_message, unpack
from common.protocol.machine import Machine, Output
from common.protocol.messages import Hello, Welcome
from common.releases.edges import behind_edge
from common.releases.traces import as_understood, rules_of, todays_bs_setup, todays_emulator_setup
from common.trace import Entry, TraceReader
from common.trace.reader import Step
from ue_agent.machine import UeAgent, UeSetup
from yawcast.traces.files import trace_files
from yawcast.traces.stand_in import StandIn

Fields = dict[str, Any]  # an unpacked message


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace's file, and what it opens with."""

    path: Path
    format: int
    node: str | None  # None if the file was cut before its setup
    setup: Fields

    @property
    def is_of_a_ue(self) -> bool:
        return self.node not in (None, BS, EMULATOR)

    def bs_setup(self) -> BsSetup:
        with _valid(self.path):
            return BsSetup.model_validate(todays_bs_setup(self.setup, self.format))

    def emulator_setup(self) -> EmulatorSetup:
        with _valid(self.path):
            return EmulatorSetup.model_validate(todays_emulator_setup(self.setup, self.format))


def open_traces(path: Path) -> list[Trace]:
    """Return the trace at `path`, or those in that folder and its subfolders."""
    traces = []
    for file in trace_files(path):
        reader = TraceReader(file)
        first = next(iter(reader), None)
        node, setup = (first.peer, first.fields) if first else (None, {})
        traces.append(Trace(file, reader.format, node, setup))
    return traces


def fresh_machine(
    trace: Trace, stand_in: StandIn, bs_half: type[Scheduler] | None = None
) -> Machine:
    """Build the trace's node as it was at its start. A BS runs `bs_half`, if that is given."""
    machine: Machine
    rules = rules_of(trace.format)
    if trace.node == EMULATOR:
        machine = Emulator(trace.emulator_setup())
    elif trace.node == BS:
        machine = BaseStation(trace.bs_setup(), bs_half or bs_half_of(trace, stand_in), rules)
    else:
        # The given file is meant to differ from the recorded one, so the UE is not to mind.
        with _valid(trace.path):
            setup = UeSetup.model_validate(trace.setup | {"scheduler_sha256": None})
        machine = UeAgent(setup, stand_in.ue_halves(setup.name))
    machine.rules = rules
    return machine


def bs_half_of(trace: Trace, stand_in: StandIn) -> type[Scheduler]:
    """Return the scheduler to run on a BS's trace. Raise InputError if it needs a user's code."""
    return stand_in.bs_half(trace.bs_setup().options.scheduler, trace.path)


class Rerun:
    """A fresh machine, and the trace that it is to repeat.

    The caller goes through `steps`, and gives the cause of each to `handle`. The machine gets the
    recorded times, so timers and deadlines fall as they did.
    """

    def __init__(
        self, trace: Trace, stand_in: StandIn, bs_half: type[Scheduler] | None = None
    ) -> None:
        self.machine = fresh_machine(trace, stand_in, bs_half)
        self.reader = TraceReader(trace.path)
        self._stand_in = stand_in
        self._handle = behind_edge(self.machine)

    def steps(self) -> Iterator[Step]:
        """Yield each recorded input after the setup, with the outputs that it caused."""
        steps = self.reader.steps()
        next(steps)
        return steps

    def handle(self, cause: Entry) -> list[Output]:
        """Give the machine an input, and return what it sends now."""
        try:
            message = traced_message(cause.fields)
        except ValidationError as error:
            raise _invalid(self.reader.path, error) from None
        if type(message) is Welcome:
            message = self._stand_in.welcome(message, self.reader.path)
        elif type(message) is Hello:
            message = as_understood(message, self.reader.format)
        return self._handle(cause.now_ns / 1e9, cause.peer, message)


def unpacked(outputs: list[Output]) -> list[Fields]:
    """Return outputs as a trace would hold them, each with its receiver under `to`."""
    return [{"to": peer, **unpack(encode(output))} for peer, output in outputs]


@contextlib.contextmanager
def _valid(path: Path) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise _invalid(path, error) from None


def _invalid(path: Path, error: ValidationError) -> InputError:
    fault = error.errors()[0]
    where = ".".join(map(str, fault["loc"]))
    return InputError(f"{path} holds an invalid message: {where}: {fault['msg']}.")
