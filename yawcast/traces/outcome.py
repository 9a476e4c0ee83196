"""The verdict of a replay."""

from dataclasses import dataclass
from typing import Any

from common.names import listing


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
    """True if the replay passed, so a test can say `assert yawcast.replay(path)`."""

    traces: int = 0
    outputs: int = 0
    cut_short: tuple[str, ...] = ()
    difference: Difference | None = None
    strict: bool = False  # whether a trace that was cut short, or is missing, fails
    not_run: str | None = None  # the half of the given scheduler for which there was no trace
    missing: tuple[str, ...] = ()  # the nodes of a whole cell's folder that have no trace there

    def __bool__(self) -> bool:
        return self.difference is None and not (self.strict and (self.cut_short or self.missing))

    def __repr__(self) -> str:
        cut = ", ".join(self.cut_short)
        if self.difference:
            return str(self.difference)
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


def frame_of(fields: dict[str, Any], otherwise: int | None = None) -> int | None:
    frame: int | None = fields.get("frame", fields.get("first_frame", otherwise))
    return frame
