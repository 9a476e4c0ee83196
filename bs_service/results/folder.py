"""A run's folder, written as the run goes."""

import json
from pathlib import Path
from typing import TextIO

from bs_service.results.rows import COLUMNS, frame_rows
from bs_service.results.tally import Tally
from common.errors import InputError, writing
from common.protocol.events import FrameResult, Joined, Result
from common.radio.cluster import Cluster
from common.radio.link import LinkBudget
from common.scenario.scenario import Scenario

SUMMARY = "summary.json"
FRAMES = "frames.csv"
CLUSTERS = "clusters.csv"
SCENARIO = "scenario.toml"
RUN_FILES = (SUMMARY, FRAMES, CLUSTERS, SCENARIO)
JOURNAL = "journal.jsonl"  # of a comparison
# Names are safe in a CSV cell as they are: see common.names.
_ROW = "%d,%s,%d,%d,%d,%d,%r,%.3f,%d,%.3f,%d,%d\n"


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
    """Give `add` each result after the tally has had it.

    No file appears before the run begins, so a BS that was refused can be given the folder again.
    """

    def __init__(self, path: Path, scenario: Scenario, tally: Tally) -> None:
        refuse_earlier_run(path)
        self.path = path
        self._scenario, self._tally = scenario, tally
        self._names = scenario.names
        self._link = LinkBudget.of(scenario)
        self._frames: TextIO | None = None
        self._clusters: dict[int, list[Cluster]] = {}

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            rows = zip(self._names, frame_rows(result, self._link), strict=True)
            with writing(self.path / FRAMES):
                self._open().write("".join(_ROW % (result.frame, name, *row) for name, row in rows))
            if (result.frame + 1) % self._scenario.timing.period_frames == 0:
                self.flush()
        elif type(result) is Joined:
            self._clusters[result.ue] = result.clusters
            if self._frames:
                self._write_clusters()
        else:
            self.flush()

    def flush(self) -> None:
        with writing(self.path / FRAMES):
            self._open().flush()
        write_atomically(self.path / SUMMARY, json.dumps(self._tally.summary(), indent=2) + "\n")

    def close(self) -> None:
        if self._frames:
            with writing(self.path / FRAMES), self._frames:
                self.flush()

    def _open(self) -> TextIO:
        if self._frames is None:
            self.path.mkdir(parents=True, exist_ok=True)
            self._frames = (self.path / FRAMES).open("x", encoding="utf-8", newline="")
            self._frames.write(",".join(["frame", "ue", *COLUMNS]) + "\n")
            resolved = self._scenario.resolved(self._tally.setup.options.seed)
            write_atomically(self.path / SCENARIO, resolved.to_toml())
            self._write_clusters()
        return self._frames

    def _write_clusters(self) -> None:
        rows = (
            f"{self._names[ue]},{c.aoa_deg},{c.aod_deg},{c.rays * c.ray_variance}\n"
            for ue, clusters in sorted(self._clusters.items())
            for c in clusters
        )
        write_atomically(self.path / CLUSTERS, "ue,aoa_deg,aod_deg,gain\n" + "".join(rows))
