"""Replaying one trace to its end, and noting each output that differs."""

import dataclasses
from collections.abc import Collection, Iterator
from itertools import zip_longest

from bs_service.machine import BaseStation
from common.errors import RunError
from common.names import BS, title
from common.protocol.events import DRIVER
from common.trace import Entry
from yawcast.traces.changes import wording
from yawcast.traces.changes.course import Course
from yawcast.traces.changes.first_decision import Reports
from yawcast.traces.decisions import watched
from yawcast.traces.matching import mismatch
from yawcast.traces.outcome import Difference, frame_of
from yawcast.traces.rerun import Fields, Rerun, Trace, bs_half_of, unpacked
from yawcast.traces.stand_in import StandIn

_Step = tuple[Entry, list[Fields], list[Fields]]  # an input, and its recorded and replayed outputs
# These keep time and connections, and would only crowd the account of a frame.
_ROUTINE = ("wake", "ping", "pong", "busy")
# These bear the number of a frame that has not begun, or is long over.
_OUTSIDE_FRAMES = ("attach", "ping", "pong", "finish")


class TraceCheck:
    """Compares every output of one trace with what a fresh machine sends.

    `run` fills in the attributes. The emulator and a UE simply go on after a difference. A BS
    starts again, held to its recorded decisions by a `Course`, which a matching trace never needs.
    """

    def __init__(self, trace: Trace, stand_in: StandIn, ignored: Collection[str]) -> None:
        self.trace = trace
        self.outputs = 0
        self.cut = True
        self.heard: set[str] = set()  # the peers from which it had messages
        self.difference: Difference | None = None  # the first
        self.frames_differing: set[int | None] = set()
        self.new_reports: Reports = {}  # a UE's, where they differ
        self.course: Course | None = None  # a BS's, after a difference
        self.lost_in_frame: int | None = None  # where a BS could not be held to its course
        self.failure: RunError | None = None  # of the scheduler, which ended the replay
        self._node, self._stand_in, self._ignored = str(trace.node), stand_in, ignored

    def run(self) -> None:
        if self.trace.node is None:
            return
        try:
            for difference in self._differences(Rerun(self.trace, self._stand_in)):
                self.difference = self.difference or difference
                if self._node == BS:
                    self._hold_to_course(difference)
                    return
        except RunError as error:
            self.failure = error

    def _differences(self, rerun: Rerun) -> Iterator[Difference]:
        """Go through the trace, and yield the first difference. Note the frames of all."""
        frame: int | None = None
        steps: list[_Step] = []  # of the present frame
        steps_frame = None
        for cause, outputs in rerun.steps():
            self.heard.add(cause.peer)
            frame = _frame_after(cause.fields, frame)
            if frame != steps_frame:
                steps, steps_frame = [], frame
            recorded = [{"to": one.peer, **one.fields} for one in outputs]
            expected = _checked([self._stand_in.expected(self._node, one) for one in recorded])
            replayed = _checked(unpacked(rerun.handle(cause)))
            steps.append((cause, expected, replayed))
            for old, new in zip_longest(expected, replayed):
                self.outputs += 1
                kind = (old or new).get("type", "")
                frame = _frame_after(old or new, frame)
                if not (found := mismatch(old, new, kind, self._ignored)):
                    continue
                self.frames_differing.add(frame)
                if new and new["type"] == "report":
                    report = {key: value for key, value in new.items() if key != "to"}
                    self.new_reports[self._node, new["frame"]] = report
                if self.difference is None:
                    words = wording.changed_output(old, new, found.field)
                    bare = Difference(str(self.trace.path), self._node, frame, *found)
                    yield _with_messages(_summed_up(bare, words), steps, kind)
        self.cut = rerun.reader.cut

    def _hold_to_course(self, first: Difference) -> None:
        self.course = course = Course(self.trace)
        scheduler = watched(bs_half_of(self.trace, self._stand_in), course.hold)
        rerun = Rerun(self.trace, self._stand_in, scheduler)
        self.outputs = 0
        try:
            list(self._differences(rerun))
        finally:
            self.frames_differing.update(course.instead)
            if first.frame is not None and first.frame in course.instead:
                self.difference = _as_a_decision(first, first.frame, course)
        frames = len(course.results)
        self.frames_differing.discard(frames)
        assert isinstance(rerun.machine, BaseStation)
        if rerun.machine.downlink.frame < frames:
            self.lost_in_frame = rerun.machine.downlink.frame


def _as_a_decision(difference: Difference, frame: int, course: Course) -> Difference:
    """Return the difference in the terms of its decision, if it lies in that and not before."""
    if difference.field.startswith(("plan", "advice", "sound")):
        return difference
    names, slots = course.setup.names, course.setup.cell.timing.slots
    words = wording.changed_decision(course.served(frame), course.instead[frame], names, slots)
    queues = {
        "type": "queues",
        "packets": dict(zip(names, course.results[frame]["queue"], strict=True)),
    }
    inputs = (queues, *(one for one in difference.inputs if one["type"] == "report"))
    return dataclasses.replace(_summed_up(difference, words), is_a_decision=True, inputs=inputs)


def _summed_up(difference: Difference, words: str) -> Difference:
    when = "Before the first frame" if difference.frame is None else f"In frame {difference.frame}"
    return dataclasses.replace(difference, summary=f"{when}, {title(difference.node)} {words}.")


def _with_messages(difference: Difference, steps: list[_Step], kind: str) -> Difference:
    """Add the frame's inputs so far, and both outputs of the last. `kind` is what differs."""
    causes = [cause for cause, _, _ in steps[:-1] if cause.peer != DRIVER]
    last_cause, recorded, replayed = steps[-1]
    inputs = [{"from": cause.peer, **cause.fields} for cause in (*causes, last_cause)]

    def telling(messages: list[Fields]) -> tuple[Fields, ...]:
        return tuple(one for one in messages if kind in _ROUTINE or one.get("type") not in _ROUTINE)

    return dataclasses.replace(
        difference,
        inputs=telling(inputs),
        recorded_outputs=telling(recorded),
        replayed_outputs=telling(replayed),
    )


def _frame_after(message: Fields, frame: int | None) -> int | None:
    return frame if message.get("type") in _OUTSIDE_FRAMES else frame_of(message, frame)


def _checked(outputs: list[Fields]) -> list[Fields]:
    return [output for output in outputs if output.get("type") != "notice"]
