"""Finding the first frame in which changed code, at any node, leads to another decision."""

import dataclasses
from typing import NamedTuple

from bs_service.results.tally import Tally
from common.driver import Node
from common.names import BS, EMULATOR
from common.protocol.events import FrameResult, Result
from yawcast.cell.in_process import LocalCell
from yawcast.traces.changes.course import Course
from yawcast.traces.decisions import Served, watched
from yawcast.traces.rerun import Fields, Rerun, Trace, bs_half_of, fresh_machine
from yawcast.traces.stand_in import StandIn

Reports = dict[tuple[str, int], Fields]  # by UE and frame


class Change(NamedTuple):
    frame: int
    served: list[Served]  # now


def can_run_again(others: list[Trace], course: Course) -> bool:
    """Whether the run follows from its seed, and `others` are the traces of all but its BS."""
    nodes = sorted(str(trace.node) for trace in others)
    is_whole = nodes == sorted([EMULATOR, *course.setup.names])
    setup = course.setup
    follows_from_the_seed = course.all_reported and not (setup.options.realtime or setup.uplinks_ms)
    return is_whole and follows_from_the_seed


def run_again(bs: Trace, others: list[Trace], course: Course, stand_in: StandIn) -> Change | None:
    """Run the whole cell, and return its first decision that is not as recorded, if it has one.

    Changed estimates, advice and beams all have their effect.
    """
    unpaced = bs.setup | {"options": bs.setup["options"] | {"paced": False}}
    traces = [dataclasses.replace(bs, setup=unpaced), *others]
    nodes = {trace.node: Node(fresh_machine(trace, stand_in)) for trace in traces}
    cell = LocalCell(list(nodes.values()), Tally(course.setup, nodes[BS].machine.dropped))
    changes: list[Change] = []

    def check(result: Result) -> None:
        if type(result) is not FrameResult or cell.stop_requested:
            return
        served = [Served(share.ue, share.slots, share.power_w) for share in result.shares]
        if course.is_changed_by(result.frame, served):
            changes.append(Change(result.frame, served))
        cell.stop_requested = bool(changes) or result.frame + 1 not in course.results

    nodes[BS].on_result = check
    if course.results:
        cell.run()
    return changes[0] if changes else None


def give_new_reports(
    bs: Trace, course: Course, stand_in: StandIn, new_reports: Reports
) -> Change | None:
    """Replay the BS with the UEs' changed reports, and return its first changed decision."""
    course.instead.clear()
    rerun = Rerun(bs, stand_in, watched(bs_half_of(bs, stand_in), course.hold))
    for cause, _ in rerun.steps():
        if cause.fields.get("type") == "report":
            report = new_reports.get((cause.peer, cause.fields["frame"]), cause.fields)
            cause = cause._replace(fields=report)
        rerun.handle(cause)
        if course.instead:
            frame, served = course.instead.popitem()
            if course.is_changed_by(frame, served):
                return Change(frame, served)
    return None
