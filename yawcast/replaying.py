"""The driver that feeds a trace to a fresh state machine and checks every output."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bs_service.machine import BaseStation
from bs_service.schedulers import SCHEDULERS
from bs_service.setup import BsSetup
from channel_emulator.machine import Emulator
from channel_emulator.setup import EmulatorSetup
from common.errors import InputError
from common.names import BS, EMULATOR
from common.protocol.codec import encode, traced_message, unpack
from common.protocol.machine import Machine
from common.trace import Entry, TraceReader
from ue_agent.machine import UeAgent, UeSetup
from ue_agent.planners import PLANNERS
from yawcast.own_schedulers import Choice, SchedulerLike, find_scheduler

RELATIVE_TOLERANCE = 1e-6
# For values that cancel to nearly 0. Gains are far smaller than this, and never cancel.
ABSOLUTE_TOLERANCE = 1e-9
_TINY_FIELDS = ("gain", "ray_variance")
# Sentences for people, which any release may reword.
_WORDING = ("reason", "refused", "warnings", "notes")


@dataclass(frozen=True)
class Difference:
    trace: str
    node: str
    frame: int | None
    field: str
    recorded: Any
    replayed: Any

    def __str__(self) -> str:
        when = "before the first frame" if self.frame is None else f"in frame {self.frame}"
        return (
            f"{self.trace}: node {self.node} differs {when}, at {self.field}:"
            f" recorded {self.recorded!r:.200}, replayed {self.replayed!r:.200}"
        )


@dataclass
class Replay:
    """True if every output matched, so a test can say `assert yawcast.replay(path)`."""

    traces: int = 0
    outputs: int = 0
    cut_short: tuple[str, ...] = ()
    difference: Difference | None = None

    def __bool__(self) -> bool:
        return self.difference is None

    def __repr__(self) -> str:
        if self.difference:
            return str(self.difference)
        cut = f" Checked up to the cut: {', '.join(self.cut_short)}." if self.cut_short else ""
        return f"All {self.outputs:,} outputs in {self.traces} trace(s) match.{cut}"


def replay(path: str | os.PathLike[str], scheduler: SchedulerLike | None = None) -> Replay:
    """Replay a trace, or all traces in a folder, up to the first difference.

    A run of your own scheduler needs it again as `scheduler`: a trace never loads code.
    """
    choice = find_scheduler(scheduler) if scheduler else None
    outcome = Replay()
    for trace in trace_files(Path(path)):
        reader = TraceReader(trace)
        try:
            _replay_trace(reader, choice, outcome)
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))
            raise InputError(
                f"{trace} holds an invalid message: {where}: {fault['msg']}."
            ) from None
        outcome.traces += 1
        if not outcome:
            break
        if reader.cut:
            outcome.cut_short += (trace.name,)
    if outcome and not outcome.outputs:
        raise InputError(f"{path} ends before its first message, so there is nothing to replay.")
    return outcome


def trace_files(path: Path) -> list[Path]:
    traces = sorted(path.rglob("*.mcap")) if path.is_dir() else [path]
    if not traces:
        raise InputError(f"{path} holds no *.mcap trace. Was it run with --no-trace?")
    return traces


def _replay_trace(reader: TraceReader, choice: Choice | None, outcome: Replay) -> None:
    machine, frame = None, None
    for cause, recorded in _steps(reader):
        if machine is None:
            machine = _fresh_machine(cause, choice, reader.path)
            continue
        message = traced_message(cause.fields)
        planner = getattr(message, "planner", None)
        if planner and planner not in PLANNERS and not (choice and choice.planners(machine.name)):
            raise _needs_code(reader.path, planner.removeprefix("own:"))
        outputs = machine.handle(cause.now_ns / 1e9, cause.peer, message)
        frame = getattr(message, "frame", getattr(message, "first_frame", frame))
        replayed = [{"to": peer, **unpack(encode(output))} for peer, output in outputs]
        expected = [{"to": entry.peer, **entry.fields} for entry in recorded]
        for old, new in zip_longest(_checked(expected), _checked(replayed)):
            outcome.outputs += 1
            frame = (old or new).get("frame", frame)
            if found := _difference(old, new, (old or new).get("type", "")):
                outcome.difference = Difference(str(reader.path), machine.name, frame, *found)
                return


def _steps(reader: TraceReader) -> Iterator[tuple[Entry, list[Entry]]]:
    """Each input with the outputs it caused."""
    step: tuple[Entry, list[Entry]] | None = None
    for entry in reader:
        if entry.direction == "out" and step:
            step[1].append(entry)
            continue
        if step:
            yield step
        step = entry, []
    if step:
        yield step


def _fresh_machine(setup: Entry, choice: Choice | None, path: Path) -> Machine:
    if setup.peer == EMULATOR:
        return Emulator(EmulatorSetup.model_validate(setup.fields))
    if setup.peer != BS:
        planners = choice.planners(setup.peer) if choice else None
        return UeAgent(UeSetup.model_validate(setup.fields), planners)
    bs = BsSetup.model_validate(setup.fields)
    scheduler = choice.scheduler if choice else SCHEDULERS.get(bs.options.scheduler)
    if scheduler is None:
        raise _needs_code(path, bs.options.scheduler)
    return BaseStation(bs, scheduler)


def _needs_code(path: Path, scheduler: str) -> InputError:
    return InputError(
        f"{path} was recorded with the scheduler {scheduler!r}, and a trace never loads code."
        " If you trust that code, give it with --scheduler FILE.py:Class."
    )


def _checked(outputs: list[dict[str, Any]]) -> list[Any]:
    return [output for output in outputs if output.get("type") != "notice"]


def _difference(old: Any, new: Any, field: str) -> tuple[str, Any, Any] | None:
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [(old[key], new.get(key), f"{field}.{key}") for key in old if key not in _WORDING]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = [(*pair, f"{field}[{i}]") for i, pair in enumerate(zip(old, new, strict=True))]
    elif isinstance(old, float) and isinstance(new, float):
        floor = 0 if any(name in field for name in _TINY_FIELDS) else ABSOLUTE_TOLERANCE
        close = abs(old - new) <= RELATIVE_TOLERANCE * abs(new) + floor
        return None if close else (field, old, new)
    else:
        return None if old == new else (field, old, new)
    differences = (_difference(*part) for part in parts if part[0] != part[1])
    return next(filter(None, differences), None)
