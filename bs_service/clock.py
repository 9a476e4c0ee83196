"""The frame clock of a real-time run."""

from common.protocol.messages import MAX_LEAD_FRAMES
from common.scenario.cell import Cell

# Reports are due this far into a frame, which leaves the rest for the transmission.
_DEADLINE_SHARE = 0.8
# After a longer stall, such as an emulator's restart, racing to catch up helps nobody.
_MOST_CAUGHT_UP_S = 1.0


class FrameClock:
    """Frame n is due at origin + n × frame length, so small delays never add up."""

    def __init__(self, cell: Cell) -> None:
        self._frame_s = cell.timing.frame_s
        self._origin_s: float | None = None
        self.deadline_s = _DEADLINE_SHARE * self._frame_s
        self.lead_frames = min(MAX_LEAD_FRAMES, cell.replan_frames - 1)

    def due_s(self, frame: int, now_s: float) -> float:
        offset_s = frame * self._frame_s
        if self._origin_s is None or now_s > self._origin_s + offset_s + _MOST_CAUGHT_UP_S:
            self._origin_s = now_s - offset_s
        return self._origin_s + offset_s

    def is_late(self, frame: int, ended_s: float) -> bool:
        return self._origin_s is not None and ended_s > self._origin_s + (frame + 1) * self._frame_s
