"""Traffic from a file: as video frames with a deadline, or as a stream of bytes."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np

from bs_service.traffic.kind import Arrivals, Context, Traffic, stream_of_bytes, video_frames
from common.arrays import FloatArray, IntArray

_ROUNDING_FRAMES = 1e-9
_ROWS_AT_ONCE = 1024


class _Played(Traffic):
    """The first lap runs from `start_s`. With `loop_from_s`, further laps run from there."""

    recording: int  # its index in the cell's recordings
    start_s: float
    loop_from_s: float | None

    @property
    def _usual_start_s(self) -> float:
        """Of the part that the run plays most."""
        return self.start_s if self.loop_from_s is None else self.loop_from_s

    def _lap(self, context: Context, start_s: float) -> tuple[FloatArray, IntArray, float]:
        """Return the times in the file, the sizes, and the lap's length in seconds."""
        recording = context.recordings[self.recording]
        times_s, sizes = recording.rows_from(start_s - _ROUNDING_FRAMES * context.frame_s)
        return times_s, sizes, recording.duration_s - start_s

    def _rows(self, context: Context, start_s: float) -> Iterator[tuple[float, int]]:
        """Yield one lap's rows, with times that count from its start."""
        times_s, sizes, _ = self._lap(context, start_s)
        for first in range(0, len(sizes), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            since_s = np.maximum(times_s[some] - start_s, 0)
            yield from zip(since_s.tolist(), sizes[some].tolist(), strict=True)


class RecordedVideo(_Played):
    """Each row is a video frame."""

    kind: Literal["recorded video"] = "recorded video"

    def arrivals(self, context: Context) -> Arrivals:
        return video_frames(self._timed_bytes(context), context)

    def packets_per_frame(self, context: Context) -> float:
        _, sizes, lap_s = self._lap(context, self._usual_start_s)
        return float(np.ceil(sizes / context.packet_bytes).sum()) / lap_s * context.frame_s

    def usual_bytes(self, context: Context) -> FloatArray:
        return self._lap(context, self._usual_start_s)[1].astype(float)

    def interval_s(self, context: Context) -> float:
        _, sizes, lap_s = self._lap(context, self._usual_start_s)
        return lap_s / max(len(sizes), 1)

    def _timed_bytes(self, context: Context) -> Iterator[tuple[float, int]]:
        yield from self._rows(context, self.start_s)
        if self.loop_from_s is None:
            return
        _, sizes, lap_s = self._lap(context, self.loop_from_s)
        skipped_s = self.start_s - self.loop_from_s
        for lap in count(1) if len(sizes) else ():
            for time_s, size in self._rows(context, self.loop_from_s):
                yield time_s + lap * lap_s - skipped_s, size


class RecordedBytes(_Played):
    """The rows of each frame add up, and a lap takes a whole number of frames."""

    kind: Literal["recorded bytes"] = "recorded bytes"

    def arrivals(self, context: Context) -> Arrivals:
        return stream_of_bytes(self._frame_bytes(context), context)

    def packets_per_frame(self, context: Context) -> float:
        _, sizes, lap_s = self._lap(context, self._usual_start_s)
        return int(sizes.sum()) / whole_frames(lap_s / context.frame_s) / context.packet_bytes

    def usual_bytes(self, context: Context) -> FloatArray:
        times_s, sizes, _ = self._lap(context, self._usual_start_s)
        opens_frame = np.diff(np.floor(times_s / context.frame_s), prepend=-math.inf) > 0
        return np.add.reduceat(sizes, np.flatnonzero(opens_frame)).astype(float)

    def _frame_bytes(self, context: Context) -> Iterator[int]:
        for lap in count():
            start_s = self._usual_start_s if lap else self.start_s
            last = whole_frames(self._lap(context, start_s)[2] / context.frame_s) - 1
            frame = pending = 0
            for time_s, size in self._rows(context, start_s):
                while frame < last and frame + 1 <= time_s / context.frame_s + _ROUNDING_FRAMES:
                    yield pending
                    frame, pending = frame + 1, 0
                pending += size
            for _ in range(frame, last + 1):
                yield pending
                pending = 0


def whole_frames(frames: float) -> int:
    return math.ceil(frames - _ROUNDING_FRAMES)
