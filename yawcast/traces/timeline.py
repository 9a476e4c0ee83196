"""The traces of a run as one list of messages, causes before effects."""

import difflib
import heapq
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from bs_service.setup import BsSetup
from channel_emulator.setup import EmulatorSetup
from common.bus.sharing import allow_open_files
from common.errors import InputError
from common.names import BS, EMULATOR, folded, listing
from common.releases.traces import todays_bs_setup, todays_emulator_setup
from common.trace import Entry, TraceReader
from common.trace.schemas import message_types
from yawcast.traces.causality import Causes, find_causes
from yawcast.traces.files import trace_files
from yawcast.traces.outcome import frame_of

_MANY_FILES = 200


class Moment(NamedTuple):
    """An entry of one node's trace, with its time on the run's common clock."""

    node: str
    unix_ns: int
    since_start_ns: int
    entry: Entry


def read_trace(
    path: str | os.PathLike[str],
    *,
    frames: Iterable[int] | int = (),
    ues: Iterable[str] | str = (),
    types: Iterable[str] | str = (),
) -> Iterator[dict[str, Any]]:
    """Yield the recorded messages, with causes before their effects.

    Each is a dict of `node`, `timeline_s`, `time_s`, `direction` and `peer`, and then the message's
    own fields.

    Args:
        path: A trace, or a folder of them.
        frames: Only the messages of these frames.
        ues: Only those to, from or about these UEs.
        types: Only these types, such as `"report"`.
    """
    moments = timeline(
        Path(path),
        [frames] if isinstance(frames, int) else list(frames),
        [ues] if isinstance(ues, str) else list(ues),
        [types] if isinstance(types, str) else list(types),
    )
    return (
        {
            "node": node,
            "timeline_s": since_start_ns / 1e9,
            "time_s": entry.now_ns / 1e9,
            "direction": entry.direction,
            "peer": entry.peer,
            **entry.fields,
        }
        for node, _, since_start_ns, entry in moments
    )


def timeline(path: Path, frames: list[int], ues: list[str], types: list[str]) -> Iterator[Moment]:
    """An empty filter keeps everything. One that names nothing known is refused at once."""
    files = trace_files(path)
    if types:
        kinds = sorted(["setup", *message_types()])
        types = _known("--type", types, kinds, "type of message", len(kinds))
    if ues:
        names = list(dict.fromkeys(name for file in files for name in _ues_in(file)))
        ues = _known("--ue", ues, names, f"UE in {path}", 12)
    wanted_frames = set(frames)
    return (
        moment
        for moment in _merged(files)
        if (not frames or frame_of(moment.entry.fields) in wanted_frames)
        and (not ues or moment.node in ues or moment.entry.peer in ues)
        and (not types or moment.entry.fields.get("type") in types)
    )


class _Cursor:
    """The next step of one trace, and the other traces that wait for its steps."""

    def __init__(self, path: Path, shift_ns: int) -> None:
        self._reader = TraceReader(path)
        self._steps = self._reader.steps()
        self.shift_ns = shift_ns
        self.number = 0
        self.step = next(self._steps, None)
        self.node = self.step.cause.peer if self.step else ""
        self.awaited_by: dict[int, list[int]] = {}  # by the number of a step

    @property
    def time_ns(self) -> int:
        assert self.step
        return self._reader.origin_ns + self.step.cause.now_ns + self.shift_ns

    def advance(self) -> None:
        self.number, self.step = self.number + 1, next(self._steps, None)


def _merged(files: list[Path]) -> Iterator[Moment]:
    """Take the earliest step whose input has been sent, again and again."""
    if len(files) > _MANY_FILES:
        allow_open_files()
    files = sorted(files, key=lambda file: not file.name.startswith(BS))  # Its clock is the run's.
    causes = find_causes(files) if len(files) > 1 else Causes([], [0])
    cursors = [_Cursor(*pair) for pair in zip(files, causes.shifts_ns, strict=True)]
    ready = sorted((cursor.time_ns, trace) for trace, cursor in enumerate(cursors) if cursor.step)
    blocked: dict[int, list[int]] = {}  # by trace: the `awaited_by` list that it stands in
    start_ns = now_ns = ready[0][0] if ready else 0
    while ready or blocked:
        if not ready:  # Only a wrong pairing, of like messages around a cut, can make a circle.
            trace = min(blocked, key=lambda trace: cursors[trace].time_ns)
            blocked.pop(trace).remove(trace)
        else:
            _, trace = heapq.heappop(ready)
        cursor = cursors[trace]
        assert cursor.step
        cursor.shift_ns += max(0, now_ns - cursor.time_ns)  # Clocks drift, and shifts are guesses.
        now_ns = cursor.time_ns
        for entry in (cursor.step.cause, *cursor.step.outputs):
            if entry.direction == "setup":
                entry = entry._replace(fields={"type": "setup", **entry.fields})
            yield Moment(cursor.node, now_ns, now_ns - start_ns, entry)
        for waiting in cursor.awaited_by.pop(cursor.number, ()):
            del blocked[waiting]
            heapq.heappush(ready, (cursors[waiting].time_ns, waiting))
        cursor.advance()
        if cursor.step is None:
            continue
        sender, step = causes.of(trace, cursor.number)
        if sender >= 0 and cursors[sender].number <= step:
            blocked[trace] = cursors[sender].awaited_by.setdefault(step, [])
            blocked[trace].append(trace)
        else:
            heapq.heappush(ready, (cursor.time_ns, trace))


def _known(option: str, given: list[str], known: list[str], kind: str, shown: int) -> list[str]:
    """The given words, as the traces spell them."""
    by_form = {folded(word): word for word in known}
    for word in given:
        if folded(word) not in by_form:
            nearest = difflib.get_close_matches(folded(word), by_form, n=1)
            choices = f"Choose from {listing(known, shown)}." if known else "It names none."
            hint = f"Did you mean {by_form[nearest[0]]}?" if nearest else choices
            raise InputError(f"{option} {word}: there is no such {kind}. {hint}")
    wanted = {folded(word) for word in given}
    return [word for word in known if folded(word) in wanted]


def _ues_in(file: Path) -> list[str]:
    """A server's setup names all UEs, even those that never joined."""
    reader = TraceReader(file)
    setup = next(iter(reader), None)
    try:
        if setup and setup.peer == BS:
            return BsSetup.model_validate(todays_bs_setup(setup.fields, reader.format)).names
        if setup and setup.peer == EMULATOR:
            fields = todays_emulator_setup(setup.fields, reader.format)
            return EmulatorSetup.model_validate(fields).scenario.names
    except ValidationError:
        raise InputError(f"{file} holds an invalid setup, so its UEs are unknown.") from None
    return [setup.peer] if setup else []
