"""When frames and plans start: in lockstep, paced, or in real time."""

from bs_service.setup import RunOptions
from common.protocol.messages import MAX_LEAD_FRAMES
from common.scenario.cell import Cell

# In real time, reports are due this far into a frame. The rest is for the transmission.
_DEADLINE_SHARE = 0.8
# After a longer stall, such as an emulator's restart, racing to catch up helps nobody.
_REAL_TIME_CATCH_UP_S = 1.0
_PACED_CATCH_UP_S = 3.0
# A real application would see a cell that catches up as a link faster than the radio.
_LIVE_CATCH_UP_S = 0.02


class Lockstep:
    """Each frame starts when the last has ended, and frames stop for each plan.

    The machine asks this class and its subclasses everything that depends on the wall clock.
    """

    report_deadline_s: float | None = None  # from the sounding; None waits for every report

    def __init__(self, cell: Cell) -> None:
        self._frame_s = cell.timing.frame_s
        self._frames, self._replan_frames = cell.timing.frames, cell.replan_frames
        self._origin_s: float | None = None  # when frame 0 was due

    def due_s(self, frame: int, now_s: float) -> float:
        """When to sound this frame. It may be in the past."""
        return now_s

    def behind_s(self, frame: int, ended_s: float) -> float:
        """How long after it was due this frame ended."""
        return 0.0 if self._origin_s is None else ended_s - self._origin_s - frame * self._frame_s

    def is_late(self, frame: int, ended_s: float) -> bool:
        return False

    def stops_for_plan(self, frame: int) -> bool:
        return frame % self._replan_frames == 0

    def plan_ahead(self, frame: int) -> int | None:
        """If a plan should now start beside the frames: in how many frames it is needed."""
        return None


class Paced(Lockstep):
    """Lockstep, but no frame starts before its time. Frames that fall behind run at full speed."""

    catch_up_s = _PACED_CATCH_UP_S  # Time lost beyond this is given up.

    def due_s(self, frame: int, now_s: float) -> float:
        offset_s = frame * self._frame_s
        if self._origin_s is None:
            self._origin_s = now_s - offset_s
        self._origin_s = max(self._origin_s, now_s - offset_s - self.catch_up_s)
        return self._origin_s + offset_s


class Live(Paced):
    """Paced, for a cell that carries a real application's packets."""

    catch_up_s = _LIVE_CATCH_UP_S


class RealTime(Lockstep):
    """Frame n is due n frame lengths after frame 0, and waits for no UE and no plan."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self.report_deadline_s = _DEADLINE_SHARE * self._frame_s
        self._lead_frames = min(MAX_LEAD_FRAMES, cell.replan_frames - 1)
        self._planned_for = 0

    def due_s(self, frame: int, now_s: float) -> float:
        offset_s = frame * self._frame_s
        if self._origin_s is None or now_s > self._origin_s + offset_s + _REAL_TIME_CATCH_UP_S:
            self._origin_s = now_s - offset_s
        return self._origin_s + offset_s

    def is_late(self, frame: int, ended_s: float) -> bool:
        return self._origin_s is not None and ended_s > self._origin_s + (frame + 1) * self._frame_s

    def stops_for_plan(self, frame: int) -> bool:
        return False

    def plan_ahead(self, frame: int) -> int | None:
        lead_frames = -frame % self._replan_frames
        needed_at = frame + lead_frames
        if lead_frames > self._lead_frames or needed_at in (self._planned_for, self._frames):
            return None
        self._planned_for = needed_at
        return lead_frames


def pacing_for(cell: Cell, options: RunOptions) -> Lockstep:
    if options.addresses:
        return Live(cell)
    return (RealTime if options.realtime else Paced if options.paced else Lockstep)(cell)
