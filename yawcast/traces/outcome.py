"""The verdict of a replay, and how it reads."""

from dataclasses import dataclass
from typing import Any

from common.names import listing
from yawcast.notation import counted
from yawcast.traces.changes.wording import message_line

_LINES_SHOWN = 14


@dataclass(frozen=True)
class Difference:
    """The first output that differs, at its first field that does.

    `summary` says it in the user's terms. The messages are the node's in that frame, up to there.
    """

    trace: str
    node: str
    frame: int | None
    field: str
    recorded: Any
    replayed: Any
    summary: str = ""
    is_a_decision: bool = False
    inputs: tuple[dict[str, Any], ...] = ()
    recorded_outputs: tuple[dict[str, Any], ...] = ()
    replayed_outputs: tuple[dict[str, Any], ...] = ()

    def __str__(self) -> str:
        when = "before the first frame" if self.frame is None else f"in frame {self.frame}"
        detail = (
            f"node {self.node} differs {when}, at {self.field}: recorded {self.recorded!r:.200},"
            f" replayed {self.replayed!r:.200}"
        )
        lines = [f"{self.trace}: {self.summary or detail}"]
        # In a decision, the field tells only which message came first.
        if self.summary and not self.is_a_decision:
            lines.append(f"  {detail}")
        if self.inputs:
            lines += _section("Inputs", list(map(message_line, self.inputs)))
            lines += _section("Recorded outputs", list(map(message_line, self.recorded_outputs)))
            lines += _section("Replayed outputs", list(map(message_line, self.replayed_outputs)))
        return "\n".join(lines)


@dataclass
class Replay:
    """True if the replay passed, so a test can say `assert yawcast.replay(path)`."""

    traces: int = 0
    outputs: int = 0
    cut_short: tuple[str, ...] = ()
    difference: Difference | None = None  # the earliest
    strict: bool = False  # whether a trace that was cut short, or is missing, fails
    not_run: str | None = None  # the half of the given scheduler for which there was no trace
    missing: tuple[str, ...] = ()  # the nodes of a whole cell's folder that have no trace there
    frames_differing: int = 0  # in which any output differs
    first_decision: int | None = None  # the first frame with another UE, power or number of slots
    remarks: tuple[str, ...] = ()  # sentences on what follows from the difference
    scenario_changes: tuple[str, ...] = ()  # a line for each key that is not as it was recorded

    def __bool__(self) -> bool:
        incomplete = self.strict and (self.cut_short or self.missing)
        return self.difference is None and not self.scenario_changes and not incomplete

    def __repr__(self) -> str:
        lines = []
        if self.scenario_changes:
            lines = ["The traces were recorded under another scenario:"]
            lines += [f"  {line}" for line in _shortened(list(self.scenario_changes))]
        if self.difference:
            lines += [str(self.difference), *self.remarks]
        elif not self.scenario_changes:
            lines.append(self._with_no_difference())
        return "\n".join(lines)

    def _with_no_difference(self) -> str:
        cut = ", ".join(self.cut_short)
        missing = f" No trace of: {listing(list(self.missing))}." if self.missing else ""
        if not self and not cut:
            return f"A strict replay of a run's folder needs every node's trace.{missing}"
        if not self:
            return f"Cut short: {cut}. A strict replay needs each trace up to its node's exit."
        return (
            f"All {self.outputs:,} outputs in {self.traces} trace(s) match."
            + (f" Checked up to the cut: {cut}." if cut else "")
            + missing
            + (f" Not run: {self.not_run}." if self.not_run else "")
        )


def _section(heading: str, lines: list[str]) -> list[str]:
    return [f"  {heading}:", *(f"    {line}" for line in _shortened(lines) or ["none"])]


def _shortened(lines: list[str]) -> list[str]:
    """Keep the first lines and the last, which is where a difference lies."""
    if len(lines) <= _LINES_SHOWN + 2:
        return lines
    left_out = counted(len(lines) - _LINES_SHOWN - 1, "more line")
    return [*lines[:_LINES_SHOWN], f"({left_out}, which --json has)", lines[-1]]


def frame_of(fields: dict[str, Any], otherwise: int | None = None) -> int | None:
    frame: int | None = fields.get("frame", fields.get("first_frame", otherwise))
    return frame
