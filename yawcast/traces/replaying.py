"""The driver that feeds a trace to a fresh state machine and checks every output."""

import os
from collections.abc import Collection, Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bs_service.machine import BaseStation
from bs_service.results.folder import SUMMARY
from bs_service.setup import BsSetup
from channel_emulator.machine import Emulator
from channel_emulator.setup import EmulatorSetup
from common.errors import InputError
from common.names import BS, EMULATOR
from common.protocol.codec import encode, traced_message, unpack
from common.protocol.events import DRIVER
from common.protocol.machine import Machine
from common.protocol.messages import Welcome
from common.releases.edges import behind_edge
from common.releases.traces import rules_of, todays_bs_setup
from common.trace import Entry, TraceReader
from ue_agent.machine import UeAgent, UeSetup
from yawcast.own_schedulers import SchedulerLike, find_scheduler
from yawcast.traces.files import trace_files
from yawcast.traces.matching import NOT_COMPARED, mismatch
from yawcast.traces.outcome import Difference, Replay, frame_of
from yawcast.traces.outside_ue import OutsideUe, play
from yawcast.traces.stand_in import StandIn


def replay(
    path: str | os.PathLike[str],
    scheduler: SchedulerLike | None = None,
    *,
    strict: bool = False,
    ignore: Iterable[str] | str = (),
    ue_command: Sequence[str] | str | None = None,
) -> Replay:
    """Replay a trace, or all traces in a folder, up to the first difference.

    `scheduler` runs in place of the recorded one. A run of your own scheduler needs it, because a
    trace never loads code. `strict` fails a trace that was cut short. `ignore` names fields that
    are not compared. `ue_command` starts another program as the UE, and tests it over sockets.
    """
    outside = None if ue_command is None else OutsideUe(ue_command)
    ignore = [ignore] if isinstance(ignore, str) else list(ignore)
    return replay_traces(Path(path), scheduler, outside, strict, ignore)


def replay_traces(
    path: Path,
    scheduler: SchedulerLike | None,
    outside: OutsideUe | None,
    strict: bool,
    ignore: list[str],
) -> Replay:
    if scheduler and outside:
        raise InputError("Another program's UE runs no --scheduler from here. Give only one.")
    stand_in = StandIn(find_scheduler(scheduler) if scheduler else None)
    outcome, ignored = Replay(strict=strict), NOT_COMPARED | set(ignore)
    heard: dict[str, set[str]] = {}  # by node: the peers from which it had messages
    for trace in _ue_traces(path) if outside else trace_files(path):
        reader = TraceReader(trace)
        if outside:
            play(reader, outside, ignored, outcome)
        else:
            _replay_trace(reader, stand_in, ignored, outcome, heard)
        outcome.traces += 1
        if outcome.difference:
            return outcome
        if reader.cut:
            outcome.cut_short += (str(trace.relative_to(path)) if path.is_dir() else trace.name,)
    # On separate hosts, the folder with the summary has only the BS's trace.
    if (path / SUMMARY).exists() and heard.keys() - {BS} and not outcome.cut_short:
        outcome.missing = tuple(sorted(set().union(*heard.values()) - {DRIVER, *heard}))
    if outcome and not outcome.outputs:
        raise InputError(f"{path} ends before its first message, so there is nothing to replay.")
    outcome.not_run = stand_in.not_run(path) if outcome else None
    return outcome


def _ue_traces(path: Path) -> list[Path]:
    setups = {trace: next(iter(TraceReader(trace)), None) for trace in trace_files(path)}
    traces = [t for t, setup in setups.items() if not setup or setup.peer not in (BS, EMULATOR)]
    if not traces:
        raise InputError(f"{path} has no trace of a UE. Give a file named ue-NAME.mcap.")
    return traces


def _replay_trace(
    reader: TraceReader,
    scheduler: StandIn,
    ignored: Collection[str],
    outcome: Replay,
    heard: dict[str, set[str]],
) -> None:
    machine, frame = None, None
    for cause, recorded in reader.steps():
        try:
            if machine is None:
                machine = _fresh_machine(cause, scheduler, reader.path, reader.format)
                machine.rules = rules_of(reader.format)
                handle = behind_edge(machine)
                continue
            message = traced_message(cause.fields)
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))
            raise InputError(
                f"{reader.path} holds an invalid message: {where}: {fault['msg']}."
            ) from None
        heard.setdefault(machine.name, set()).add(cause.peer)
        if type(message) is Welcome:
            message = scheduler.welcome(message, reader.path)
        outputs = handle(cause.now_ns / 1e9, cause.peer, message)
        frame = frame_of(cause.fields, frame)
        replayed = [{"to": peer, **unpack(encode(output))} for peer, output in outputs]
        expected = [{"to": e.peer, **scheduler.expected(machine.name, e.fields)} for e in recorded]
        for old, new in zip_longest(_checked(expected), _checked(replayed)):
            outcome.outputs += 1
            frame = (old or new).get("frame", frame)
            if found := mismatch(old, new, (old or new).get("type", ""), ignored):
                outcome.difference = Difference(str(reader.path), machine.name, frame, *found)
                return


def _fresh_machine(setup: Entry, scheduler: StandIn, trace: Path, trace_format: int) -> Machine:
    if setup.peer == EMULATOR:
        return Emulator(EmulatorSetup.model_validate(setup.fields))
    if setup.peer == BS:
        bs = BsSetup.model_validate(todays_bs_setup(setup.fields, trace_format))
        return BaseStation(
            bs, scheduler.bs_half(bs.options.scheduler, trace), rules_of(trace_format)
        )
    # The given file is meant to differ from the recorded one, so the UE is not to mind.
    ue = UeSetup.model_validate(setup.fields | {"scheduler_sha256": None})
    return UeAgent(ue, scheduler.ue_halves(setup.peer))


def _checked(outputs: list[dict[str, Any]]) -> list[Any]:
    return [output for output in outputs if output.get("type") != "notice"]
