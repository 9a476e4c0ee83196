"""A run's results as arrays, from memory or from its folder."""

import csv
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bs_service.results.folder import CLUSTERS, FRAMES, SCENARIO, SUMMARY
from bs_service.results.rows import COLUMNS
from bs_service.results.tally import RESULT_FORMAT
from common.arrays import FloatArray
from common.errors import InputError
from common.files import decode_text, read_bytes
from common.protocol.messages import FileRecord
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.tables import Columns, columns_of, ue_records

COMMAND = "command.txt"  # what was typed to make a folder's results
_MAY_LACK = ("bid", "bid_power_w")  # columns that older folders do not have
_MAX_JSON_BYTES = 2**28


@dataclass(frozen=True, repr=False)
class RunResult:
    """What `run` and `load_run` return."""

    summary: dict[str, Any]  # as in summary.json
    scenario: Scenario  # with every range drawn
    frames: dict[str, NDArray[Any]]  # by column of frames.csv: [frames, UEs]
    clusters: dict[str, FloatArray]  # by UE: rows of aoa_deg, aod_deg, gain

    @property
    def ues(self) -> list[str]:
        """The UEs' names, in the order of the columns of `frames`."""
        return self.scenario.names

    @property
    def cost(self) -> float:
        """The frames' costs, plus the packets queued at the end."""
        return float(self.summary["cost"])

    @property
    def frame_cost(self) -> FloatArray:
        """Each frame's cost, the paper's g_t: weighted power, queued packets and full buffers."""
        weights, queue = self.scenario.cost, self.frames["queue"]
        full = queue == self.scenario.queue.capacity_packets
        by_ue = (
            weights.power_weight * self.frames["power_w"]
            + queue
            + weights.full_buffer_weight * full
        )
        cost: FloatArray = by_ue.sum(axis=1)
        return cost

    def table(self, per: str = "frame") -> Columns:
        """A tidy table, as columns by name: `pandas.DataFrame(result.table())`.

        It has a row for each UE in each "frame", or for each "ue" over the whole run.
        """
        run = {"scheduler": self.summary["scheduler"], "seed": self.summary["seed"]}
        if per == "ue":
            return columns_of(run | ue for ue in ue_records(self.summary["ues"]))
        if per != "frame":
            raise InputError(f'A run has a table per "frame" or "ue", not {per!r}.')
        frames, ues = self.frames["queue"].shape
        frame = np.arange(frames).repeat(ues)
        return {
            **{name: column.repeat(frames * ues) for name, column in columns_of([run]).items()},
            "frame": frame,
            "time_s": frame * self.scenario.timing.frame_s,
            "ue": np.tile(np.array(self.ues, object), frames),
            **{name: column.flatten() for name, column in self.frames.items()},
        }

    def __repr__(self) -> str:
        scheduler, frames = self.summary["scheduler"], self.summary["frames"]
        return f"<RunResult of {scheduler}: {frames} frames, cost {self.cost:,.0f}>"


def _frame_arrays(rows: FloatArray, held: list[str], ues: int) -> dict[str, NDArray[Any]]:
    """Columns as [frames, UEs], from rows in frame order. One that is not `held` is all NaN."""
    table = rows.reshape(-1, ues, len(held))
    found: dict[str, NDArray[Any]] = {
        name: table[..., index].astype(COLUMNS[name]) for index, name in enumerate(held)
    }
    return {name: found.get(name, np.full(table.shape[:2], np.nan)) for name in COLUMNS}


def cluster_arrays(rows: Iterable[Sequence[Any]], ues: list[str]) -> dict[str, FloatArray]:
    by_ue: dict[str, list[Sequence[Any]]] = {name: [] for name in ues}
    for name, *numbers in rows:
        by_ue[name].append(numbers)
    return {name: np.array(owned, dtype=float).reshape(-1, 3) for name, owned in by_ue.items()}


def read_document(path: Path, newest_format: int) -> dict[str, Any]:
    """One of our JSON files, if this release can read its format."""
    try:
        document: dict[str, Any] = json.loads(decode_text(read_bytes(path, _MAX_JSON_BYTES), path))
        too_new = document["format"] > newest_format
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or was not written by Yawcast.") from None
    if too_new:
        raise InputError(
            f"{path} has format {document['format']}, and this Yawcast reads up to"
            f" {newest_format}. Upgrade Yawcast."
        )
    return document


class Document(BaseModel):
    """Base of the typed views of our JSON files. Fields that a view does not need are ignored."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class Caveats(Document):
    files: list[FileRecord]
    warnings: list[str]
    notes: list[str] = Field(default_factory=list)


_D = TypeVar("_D", bound=Document)


def checked(kind: type[_D], document: object, path: Path) -> _D:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        why = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise InputError(f"{path} is damaged. {why}.") from None


def load_run(folder: str | os.PathLike[str], max_frames: int | None = None) -> RunResult:
    """Return the `RunResult` of a run, even while it goes on or after a kill.

    Args:
        folder: The run's folder.
        max_frames: Read at most this many frames into `frames`, to bound the memory.
    """
    folder = Path(folder)
    summary = read_document(folder / SUMMARY, RESULT_FORMAT)
    scenario = load_scenario(folder / SCENARIO)
    names = scenario.names
    path = folder / FRAMES
    try:
        # Rows past the summary may have been cut short by a kill.
        frames = summary["frames"]
        if not scenario.timing.frames:  # With no end, the tables stop at their budget of disk.
            frames = summary.get("recorded_frames", frames)
        frames = frames if max_frames is None else min(frames, max_frames)
        with path.open(encoding="utf-8-sig") as file:
            header = file.readline().strip().split(",")
            held = [name for name in COLUMNS if name in header or name not in _MAY_LACK]
            columns = [header.index(name) for name in held]
            lines = islice(file, frames * len(names))
            rows = np.loadtxt(lines, delimiter=",", usecols=columns) if frames else np.empty(0)
        if rows.size != frames * len(names) * len(held):
            raise ValueError(f"it ends before the {frames:,} frames that {SUMMARY} counts.")
        path = folder / CLUSTERS
        with path.open(encoding="utf-8-sig", newline="") as file:
            clusters = cluster_arrays(islice(csv.reader(file), 1, None), names)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is not as Yawcast wrote it: {error}") from None
    return RunResult(summary, scenario, _frame_arrays(rows, held, len(names)), clusters)
