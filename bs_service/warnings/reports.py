"""Telling a real-time run whose reports come too late for its results to count."""

from bs_service.setup import BsSetup
from common.protocol.events import FrameResult

_TOLERATED_MISSES = 0.01
# A share of fewer frames' reports would warn of one hiccup at the start.
_LEAST_FRAMES_JUDGED = 200


def missed_reports_warning(missed: int, due: int) -> str | None:
    """For a real-time run. Only the reports of UEs that were in the cell are `due`."""
    if missed <= _TOLERATED_MISSES * due:
        return None
    return (
        f"Reports came too late: {missed / due:.1%} missed their real-time deadline, so the results"
        " reflect the host or the link, and not the cell. Use --paced in place of --realtime."
    )


class MissedReports:
    """Watches a real-time run, so that the machine can warn as soon as too many are missed."""

    def __init__(self, setup: BsSetup) -> None:
        frames = min(setup.cell.timing.frames or _LEAST_FRAMES_JUDGED, _LEAST_FRAMES_JUDGED)
        self._least_missed = _TOLERATED_MISSES * frames * len(setup.sources)
        self._missed = self._due = 0
        self._warned = False

    def add(self, frame: FrameResult) -> str | None:
        """Return the warning the first time that it holds."""
        absent = sum(frame.gain[ue] is None for ue in frame.absent)
        self._due += len(frame.gain) - absent
        self._missed += frame.gain.count(None) - absent
        if self._warned or self._missed <= self._least_missed:
            return None
        warning = missed_reports_warning(self._missed, self._due)
        self._warned = warning is not None
        return warning
