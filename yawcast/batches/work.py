"""One run of a comparison. Its task carries all it needs, so it is the same on any worker."""

import contextlib
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import yawcast
from common.errors import RunError
from yawcast.batches.bound import lower_bound
from yawcast.batches.metrics import metrics_of
from yawcast.cell.running import run_in_process
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import Choice

BOUND = "lower bound"
_QUANTILES = (np.arange(100) + 0.5) / 100
Key = tuple[int, str, int]  # the point (which cell of a sweep), the scheduler and the seed
Row = dict[str, Any]  # a run's key and what was measured: one line of the journal


@dataclass(frozen=True)
class Task:
    key: Key
    make_choice: Callable[[], Choice] | None  # None asks for the lower bound
    inputs: Inputs
    keep_example: bool


@dataclass(frozen=True)
class Outcome:
    row: Row
    example: dict[str, str] = field(default_factory=dict)  # a run's folder, by file name


def key_of(row: Row) -> Key:
    return row["point"], row["scheduler"], row["seed"]


def perform(task: Task) -> Outcome:
    row: Row = dict(zip(("point", "scheduler", "seed"), task.key, strict=True))
    row["release"] = yawcast.__version__
    scenario, seed = task.inputs.emulator.scenario, row["seed"]
    if task.make_choice is None:
        return Outcome(row | {"cost": lower_bound(scenario, task.inputs, seed)})
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # for a scheduler's prints
        folder = (
            Path(stack.enter_context(tempfile.TemporaryDirectory())) if task.keep_example else None
        )
        choice = task.make_choice()
        scenario = choice.configured(scenario)
        emulator = task.inputs.emulator.model_copy(update={"scenario": scenario})
        job = Job(scenario, choice, seed, folder=folder, trace=False)
        try:
            result = run_in_process(job, replace(task.inputs, emulator=emulator))
        except RunError as error:
            raise RunError(f"With seed {seed}: {error}") from error
        example = (
            {f.name: f.read_text(encoding="utf-8") for f in folder.iterdir()} if folder else {}
        )
    row |= metrics_of(result.summary, blocks_can_fail=scenario.radio.link != "ideal")
    row |= {key: result.summary[key] for key in ("decisions_sha256", "warnings", "ues")}
    row["notes"] = result.summary.get("notes", [])
    quantiles = np.quantile(result.frame_cost, _QUANTILES, method="inverted_cdf")
    return Outcome(row | {"frame_cost_quantiles": quantiles.round(1).tolist()}, example)
