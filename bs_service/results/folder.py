"""A run's folder, written as the run goes."""

import contextlib
import json
import math
from itertools import product
from pathlib import Path
from typing import Any, TextIO

from bs_service.results.rows import COLUMNS, FrameColumns
from bs_service.results.tally import Tally
from common.cluster import Cluster
from common.disk import DiskBudget
from common.errors import InputError, writing
from common.protocol.events import FrameResult, Joined, Result, VideoFrameEnd
from common.protocol.fields import Record
from common.scenario.scenario import Scenario

SUMMARY = "summary.json"
FRAMES = "frames.csv"
CLUSTERS = "clusters.csv"
SCENARIO = "scenario.toml"
VIEWS = "views.jsonl"  # in a room
VIDEO_FRAMES = "video_frames.csv"  # of traffic with a deadline
RUN_FILES = (SUMMARY, FRAMES, CLUSTERS, SCENARIO, VIEWS, VIDEO_FRAMES)
JOURNAL = "journal.jsonl"  # of a comparison
# Names are safe in a CSV cell as they are: see common.names.
_ROW = "%d,%s,%d,%d,%d,%d,%r,%.3f,%d,%.3f,%d,%d,%r,%r\n"
_HEADERS = {
    FRAMES: ",".join(["frame", "ue", *COLUMNS]) + "\n",
    VIDEO_FRAMES: "ue,arrived_s,packets,latency_ms,cause\n",
    VIEWS: "",
}
# Enough to make formatting cheap, and too few to make a real-time frame late.
_ROWS_AT_ONCE = 256
# Writing the summary takes several ms, which a live application feels.
_LIVE_SUMMARY_EVERY_S = 5.0


def refuse_earlier_run(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    for name in (*RUN_FILES, JOURNAL):
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds {name}, and results are never overwritten. Choose another"
                " --out, or leave it out for a new folder under runs/."
            )


def write_atomically(path: Path, text: str) -> None:
    """A reader, or a kill, finds the old text or the new, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)


class RunFolder:
    """Writes a run's files. Give `add` each result after the tally has had it.

    The tables grow on disk, and the summary is replaced after every period. No file appears before
    the run begins, so a BS that was refused can be given the folder again. In a run with no end,
    the tables stop once the `budget` is spent, and the summary goes on.
    """

    def __init__(self, path: Path, scenario: Scenario, tally: Tally, budget: DiskBudget) -> None:
        """`scenario` has its ranges drawn."""
        refuse_earlier_run(path)
        self.path = path
        self._scenario, self._tally, self._budget = scenario, tally, budget
        self._names = scenario.names
        self._columns = FrameColumns(scenario, len(self._names))
        self._frames_written = 0
        self._video_frames: list[VideoFrameEnd] = []  # yet to be written
        self._summary_frames = scenario.timing.period_frames
        if tally.setup.uplinks_ms:
            self._summary_frames = math.ceil(_LIVE_SUMMARY_EVERY_S / scenario.timing.frame_s)
        self._files: dict[str, TextIO] = {}
        self._clusters: dict[int, list[Cluster]] = {}

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            self._add_frame(result)
        elif type(result) is Joined:
            self._clusters[result.ue] = result.clusters
            if self._files:
                self._write_clusters()
        else:
            self.flush()

    def flush(self) -> None:
        self._write_rows()
        for name, file in self._files.items():
            with writing(self.path / name):
                file.flush()
        write_atomically(self.path / SUMMARY, json.dumps(self._tally.summary(), indent=2) + "\n")

    def close(self) -> None:
        if self._files:
            with contextlib.ExitStack() as stack:
                for name, file in self._files.items():
                    stack.enter_context(writing(self.path / name))
                    stack.enter_context(file)
                self.flush()

    def _add_frame(self, frame: FrameResult) -> None:
        if not self._budget.is_spent:
            self._record(frame)
        elif self._tally.recorded_frames is None:
            self._tally.recorded_frames = frame.frame
        if (frame.frame + 1) % self._summary_frames == 0:
            self.flush()
        elif self._columns.frames * len(self._names) >= _ROWS_AT_ONCE:
            self._write_rows()

    def _record(self, frame: FrameResult) -> None:
        self._columns.add(frame)
        self._video_frames += frame.video_frames
        if frame.scene and frame.scene.views:
            line = {"frame": frame.frame, **_rounded(frame.scene)}
            self._append(VIEWS, json.dumps(line, separators=(",", ":")) + "\n")

    def _write_rows(self) -> None:
        frames = range(self._frames_written, self._frames_written + self._columns.frames)
        self._frames_written = frames.stop
        columns = (column.ravel().tolist() for column in self._columns.take().values())
        rows = zip(product(frames, self._names), zip(*columns, strict=True), strict=True)
        self._append(FRAMES, "".join([_ROW % (key + row) for key, row in rows]))
        if ends := self._video_frames:
            self._video_frames = []
            self._append(VIDEO_FRAMES, "".join(map(self._video_row, ends)))

    def _video_row(self, end: VideoFrameEnd) -> str:
        outcome = f",{end.cause}" if end.latency_ms is None else f"{end.latency_ms:.4f},"
        return f"{self._names[end.ue]},{end.arrived_s:.7f},{end.packets},{outcome}\n"

    def _append(self, name: str, text: str) -> None:
        with writing(self.path / name):
            if not self._files:
                self.path.mkdir(parents=True, exist_ok=True)
            if name not in self._files:
                self._files[name] = (self.path / name).open("x", encoding="utf-8", newline="")
                self._files[name].write(_HEADERS[name])
                if name == FRAMES:
                    write_atomically(self.path / SCENARIO, self._scenario.to_toml())
                    self._write_clusters()
            self._files[name].write(text)
            if not self._scenario.timing.frames:
                self._budget.spend(len(text))

    def _write_clusters(self) -> None:
        rows = (
            f"{self._names[ue]},{c.aoa_deg},{c.aod_deg},{c.rays * c.ray_variance}\n"
            for ue, clusters in sorted(self._clusters.items())
            for c in clusters
        )
        write_atomically(self.path / CLUSTERS, "ue,aoa_deg,aod_deg,gain\n" + "".join(rows))


def _rounded(value: Any) -> Any:
    """As JSON, to the millimetre. More digits would treble the file."""
    if isinstance(value, list):
        return [round(item, 3) if type(item) is float else _rounded(item) for item in value]
    if isinstance(value, Record):
        return {key: _rounded(item) for key, item in vars(value).items()}
    return value
