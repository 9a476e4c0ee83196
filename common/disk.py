"""Keeping a run that has no end from filling the disk."""

import contextlib
from collections.abc import Callable
from pathlib import Path

DEFAULT_BUDGET_MB = 1000
# The rest is for what the writers hold when they stop, and for the report.
_USED_SHARE = 0.9
_CLOSING_BYTES = 10_000  # of a file, such as a trace's index


class DiskBudget:
    """Tells the writers of one process when their folder is as large as it may be.

    Other processes write there too, so it goes by the folder's real size. It looks again whenever
    this process has written half of one file's share of the room that was left.
    """

    def __init__(self, folder: Path, limit_mb: float, say: Callable[[str], None]) -> None:
        """A limit of 0 is none. `say` is called once, when the budget is spent."""
        self.is_spent = False
        self.limit_mb = limit_mb
        self._folder, self._say = folder, say
        self._unchecked_bytes = 0.0  # that may be written before the next look

    def spend(self, written_bytes: int) -> None:
        self._unchecked_bytes -= written_bytes
        if self._unchecked_bytes >= 0 or self.is_spent or not self.limit_mb:
            return
        sizes = []
        for file in self._folder.iterdir():
            with contextlib.suppress(OSError):  # It has just been replaced.
                sizes.append(file.stat().st_size)
        room_bytes = _USED_SHARE * self.limit_mb * 1e6 - sum(sizes) - _CLOSING_BYTES * len(sizes)
        self._unchecked_bytes = room_bytes / (2 * max(len(sizes), 1))
        if room_bytes <= 0:
            self.is_spent = True
            self._say(
                f"{self._folder} has reached its budget of {self.limit_mb:,g} MB. The run goes on,"
                " but its traces and tables end here. To record more, raise --disk-mb."
            )
