"""`yawcast.replay`: checking every trace of a run, and saying what follows from a difference."""

import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from bs_service.results.folder import SUMMARY
from common.errors import InputError, RunError
from common.names import BS
from common.protocol.events import DRIVER
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from common.trace import TraceReader
from yawcast.notation import counted
from yawcast.own_schedulers import SchedulerLike, find_scheduler
from yawcast.traces.changes.course import Course
from yawcast.traces.changes.first_decision import can_run_again, give_new_reports, run_again
from yawcast.traces.changes.scenario import scenario_changes
from yawcast.traces.changes.wording import changed_decision
from yawcast.traces.checking import TraceCheck
from yawcast.traces.matching import NOT_COMPARED, check_field_names
from yawcast.traces.outcome import Difference, Replay
from yawcast.traces.outside_ue import OutsideUe, play
from yawcast.traces.rerun import Trace, open_traces
from yawcast.traces.stand_in import StandIn


def replay(
    path: str | os.PathLike[str],
    scheduler: SchedulerLike | None = None,
    *,
    strict: bool = False,
    ignore: Iterable[str] | str = (),
    ue_command: Sequence[str] | str | None = None,
    scenario: str | os.PathLike[str] | Scenario | None = None,
) -> Replay:
    """Give today's code the recorded inputs, and return a `Replay`: true if every output matches.

    Args:
        path: A trace, or a folder of them.
        scheduler: Runs in place of the recorded one. A run of your own scheduler needs it, because
            a trace never loads code.
        strict: Fail a trace that was cut short.
        ignore: Fields that are not compared.
        ue_command: Starts another program as the UE, and tests it over sockets.
        scenario: Fail traces that were recorded under another scenario than this.
    """
    outside = None if ue_command is None else OutsideUe(ue_command)
    ignore = [ignore] if isinstance(ignore, str) else list(ignore)
    loaded = None if scenario is None else load_scenario(scenario)
    return replay_traces(Path(path), scheduler, outside, strict, ignore, loaded)


def replay_traces(
    path: Path,
    scheduler: SchedulerLike | None,
    outside: OutsideUe | None,
    strict: bool,
    ignore: list[str],
    scenario: Scenario | None = None,
) -> Replay:
    if scheduler and outside:
        raise InputError("Another program's UE runs no --scheduler from here. Give only one.")
    stand_in = StandIn(find_scheduler(scheduler) if scheduler else None)
    traces = open_traces(path)
    check_field_names(ignore, [trace.path for trace in traces])
    outcome, ignored = Replay(strict=strict), NOT_COMPARED | set(ignore)
    if scenario:
        outcome.scenario_changes = scenario_changes(traces, scenario, path)
    if outside:
        _play_to_another_program(path, traces, outside, ignored, outcome)
    else:
        _check_all(path, traces, stand_in, ignored, outcome)
    if outcome and not outcome.outputs:
        raise InputError(f"{path} ends before its first message, so there is nothing to replay.")
    outcome.not_run = stand_in.not_run(path) if outcome else None
    return outcome


def _play_to_another_program(
    path: Path, traces: list[Trace], outside: OutsideUe, ignored: Collection[str], outcome: Replay
) -> None:
    """Play each UE's trace in turn, up to the first difference."""
    playable = [trace for trace in traces if trace.is_of_a_ue or trace.node is None]
    if not playable:
        raise InputError(f"{path} has no trace of a UE. Give a file named ue-NAME.mcap.")
    for trace in playable:
        reader = TraceReader(trace.path)
        play(reader, outside, ignored, outcome)
        outcome.traces += 1
        if outcome.difference:
            outcome.frames_differing = int(outcome.difference.frame is not None)
            return
        if reader.cut:
            outcome.cut_short += (_name(trace, path),)


def _check_all(
    path: Path, traces: list[Trace], stand_in: StandIn, ignored: Collection[str], outcome: Replay
) -> None:
    checks = [TraceCheck(trace, stand_in, ignored) for trace in traces]
    for check in checks:
        check.run()
        outcome.difference = _earlier(outcome.difference, check.difference)
        if check.failure and not outcome.difference:
            raise check.failure
    outcome.traces = len(checks)
    outcome.outputs = sum(check.outputs for check in checks)
    outcome.cut_short = tuple(_name(c.trace, path) for c in checks if c.cut and not c.failure)
    nodes = {trace.node for trace in traces}
    # On separate hosts, the folder with the summary has only the BS's trace.
    if (path / SUMMARY).exists() and nodes - {BS} and not outcome.cut_short:
        heard = {peer for check in checks for peer in check.heard}
        outcome.missing = tuple(sorted(heard - {DRIVER, *nodes}))
    if outcome.difference:
        _follow_up(checks, stand_in, outcome.difference, outcome)


def _follow_up(
    checks: list[TraceCheck], stand_in: StandIn, shown: Difference, outcome: Replay
) -> None:
    """Count the frames that differ, and find the first decision that does."""
    frames = {frame for check in checks for frame in check.frames_differing} - {None}
    outcome.frames_differing = len(frames)
    remarks = [f"Outputs differ in {counted(len(frames), 'frame')}."] if frames else []
    for check in checks:
        if check.lost_in_frame is not None:
            remarks.append(
                f"From frame {check.lost_in_frame} on, the recorded inputs no longer fit the BS, so"
                " all those frames count as differing."
            )
    failures = [check.failure for check in checks if check.failure]
    try:
        outcome.first_decision, verdict = _first_decision(checks, stand_in, shown)
        remarks.append(verdict)
    except RunError as error:
        failures.append(error)
    if failures:
        remarks.append(f"The replay could not go on to the end. {failures[0]}")
    outcome.remarks = tuple(remarks)


def _first_decision(
    checks: list[TraceCheck], stand_in: StandIn, shown: Difference
) -> tuple[int | None, str]:
    """Return the first frame whose decision changes, and a sentence on it."""
    stations = [check for check in checks if check.trace.node == BS]
    if len(stations) != 1:
        return None, "To see whether a decision changes, replay the folder of one whole run."
    bs = stations[0].trace
    others = [check.trace for check in checks if check.trace is not bs]
    course = stations[0].course or Course(bs)
    if can_run_again(others, course):
        change, no_change = run_again(bs, others, course, stand_in), "No decision changes."
    else:
        reports = {key: report for one in checks for key, report in one.new_reports.items()}
        change = give_new_reports(bs, course, stand_in, reports)
        no_change = "With the reports in these traces as they are now, no decision changes."
    if change is None:
        return None, no_change
    names, slots = course.setup.names, course.setup.cell.timing.slots
    words = changed_decision(course.served(change.frame), change.served, names, slots)
    if shown.frame == change.frame and words in shown.summary:
        return change.frame, "The decision above is the first to change."
    return change.frame, f"The first decision to change is in frame {change.frame}: the BS {words}."


def _earlier(one: Difference | None, other: Difference | None) -> Difference | None:
    found = [difference for difference in (one, other) if difference]
    return min(found, key=lambda d: -1 if d.frame is None else d.frame, default=None)


def _name(trace: Trace, path: Path) -> str:
    return str(trace.path.relative_to(path)) if path.is_dir() else trace.path.name
