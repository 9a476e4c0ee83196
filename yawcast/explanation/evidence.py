"""What the BS and the UEs knew in one frame, from their traces."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from bs_service.machine import BaseStation
from bs_service.schedulers.scheduler import Grant
from bs_service.setup import BsSetup
from common.errors import InputError, RunError
from common.names import BS, listing, title
from common.protocol.codec import encode, unpack
from common.protocol.messages import Report
from common.trace import TraceReader
from ue_agent.machine import UeAgent
from yawcast.traces.decisions import Choosing, alike, served_by, served_in, watched
from yawcast.traces.matching import mismatch
from yawcast.traces.rerun import Fields, Rerun, Trace, bs_half_of
from yawcast.traces.stand_in import StandIn


@dataclass
class AtTheBs:
    """One frame, as the BS's trace has it."""

    setup: BsSetup
    ues_plan: bool = False  # and so have a V
    result: Fields = field(default_factory=dict)
    reports: dict[str, Fields] = field(default_factory=dict)  # those that came in time, by UE
    choosings: list[Choosing] = field(default_factory=list)  # one for each access point that chose


def station_of(traces: list[Trace], path: Path) -> Trace:
    """Return the BS's trace. Raise InputError unless there is exactly one."""
    stations = [trace for trace in traces if trace.node == BS]
    if not stations:
        raise InputError(f"{path} lacks the BS's trace, bs.mcap. Give the run's folder.")
    if len(stations) > 1:
        files = listing([str(trace.path) for trace in stations], 3)
        raise InputError(f"{path} holds several runs: {files}. Give the folder of one.")
    return stations[0]


def at_the_bs(trace: Trace, frame: int, stand_in: StandIn | None) -> AtTheBs:
    """Read the BS's trace up to the end of a frame. With `stand_in`, also run its scheduler.

    Raise InputError if the run has no such frame, and RunError if the scheduler decides otherwise.
    """
    found = AtTheBs(trace.bs_setup())

    def keep(choosing: Choosing) -> list[Grant]:
        if choosing.frame.number == frame:
            found.choosings.append(choosing)
        return choosing.grants

    rerun = None
    planned_frames = found.setup.cell.timing.frames or math.inf
    if stand_in and 0 <= frame < planned_frames:  # Any other frame is refused without that work.
        rerun = Rerun(trace, stand_in, watched(bs_half_of(trace, stand_in), keep))
    reader = TraceReader(trace.path)
    for cause, outputs in reader.steps():
        if rerun and cause.direction == "in":
            rerun.handle(cause)
        if (cause.fields.get("type"), cause.fields.get("frame")) == ("report", frame):
            found.reports.setdefault(cause.peer, cause.fields)
        for output in (entry.fields for entry in outputs):
            if output.get("type") == "welcome":
                found.ues_plan = output["planner"] is not None
            elif output.get("type") == "frame":
                found.result = output
        if found.result.get("frame") == frame:
            break
    else:
        has = f"frames 0 to {found.result['frame']:,}" if found.result else "no frame"
        cut = ", where its trace was cut short" if reader.cut else ""
        raise InputError(f"The run has no frame {frame}: {trace.path} has {has}{cut}.")
    for name, gain in zip(found.setup.names, found.result["gain"], strict=True):
        if gain is None:
            found.reports.pop(name, None)
    if rerun and not _decided_as_recorded(found, rerun):
        raise _not_as_recorded(trace, frame)
    return found


def _decided_as_recorded(found: AtTheBs, rerun: Rerun) -> bool:
    chosen = served_by([grant for choosing in found.choosings for grant in choosing.grants])
    assert isinstance(rerun.machine, BaseStation)
    got_there = rerun.machine.downlink.frame > found.result["frame"]
    return got_there and alike(sorted(chosen), sorted(served_in(found.result)))


def values_behind(
    report: Fields, name: str, run: int, traces: list[Trace], stand_in: StandIn
) -> list[float] | None:
    """Return the V with which a UE made that report, or None if it had none yet.

    Raise InputError if no trace of the UE reaches the report, and RunError if it bids otherwise.
    """
    frame = report["frame"]
    bid = {key: report[key] for key in ("bid", "power_w", "packets")}
    own = [trace for trace in traces if trace.node == name]  # A restarted UE has several.
    for trace in own:
        rerun = Rerun(trace, stand_in)
        for cause, recorded in rerun.steps():
            outputs = rerun.handle(cause)
            if cause.fields.get("frame") != frame or cause.fields.get("run") != run:
                continue
            if not any(bid.items() <= entry.fields.items() for entry in recorded):
                continue
            again = [unpack(encode(output)) for _, output in outputs if type(output) is Report]
            if not again or mismatch(bid, again[0], "", ()):
                raise _not_as_recorded(trace, frame)
            assert isinstance(rerun.machine, UeAgent)
            values = rerun.machine.last_values
            return None if values is None else list(values.tolist())
    files = listing([str(trace.path) for trace in own])
    raise InputError(
        f"The V of {name} needs its trace, and {files} lacks this run's frame {frame}."
    )


def _not_as_recorded(trace: Trace, frame: int) -> RunError:
    return RunError(
        f"With this scheduler, {title(str(trace.node))} does not repeat what {trace.path} recorded"
        f" for frame {frame}, so it cannot explain the frame. Give --scheduler the code that ran."
        " `yawcast replay` shows what differs."
    )
