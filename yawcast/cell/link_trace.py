"""One UE's link as a trace for Mahimahi or Rattan."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from common.arrays import IntArray
from common.errors import InputError, RunError, writing
from common.link.budget import NO_CEILING
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.cell.running import ScenarioLike, finite_scenario, run_in_process, whole
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import SchedulerLike, check_settings, scheduler_for

OPPORTUNITY_BYTES = 1500
MAX_LINES = 50_000_000
_LINES_AT_ONCE = 100_000
# A queue that is always full brings these, and they are no news.
_EXPECTED_WARNINGS = ("The cell is overloaded", "Buffer too small", "UEs were starved")


def mahimahi(
    scenario: ScenarioLike = "arena",
    scheduler: SchedulerLike | None = None,
    *,
    out: str | os.PathLike[str],
    ue: str | None = None,
    seed: int = 0,
    periods: int | None = None,
) -> dict[str, Any]:
    """Write what a UE is delivered, with its queue always full, as a Mahimahi trace.

    Return a dict of its `file`, `ue`, `scheduler`, `lines`, `period_ms` and `mean_mbps`.

    Args:
        scenario: A built-in name, a TOML file, or a loaded `Scenario`.
        scheduler: As in `run`; by default the scenario's `default_scheduler`, or else `on-time`.
        out: The file to write. It must not exist.
        ue: The UE's name; by default the first. The others keep their traffic.
        seed: As in `run`.
        periods: The length of a run, in place of `timing.periods`.
    """
    loaded = finite_scenario(scenario, periods)
    path = Path(out)
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never overwritten. Choose another --out.")
    choice = scheduler_for(loaded, scheduler, "on-time")
    check_settings(loaded, [choice])
    name = loaded.ue_named(ue)
    full = _with_full_queue(loaded, name)
    result = run_in_process(Job(full, choice, whole(seed, "seed")), Inputs.load(full))
    column = full.names.index(name)
    delivered = result.frames["delivered"][:, column]
    queue = result.frames["queue"][:, column]
    if (delivered == queue).mean() > 0.01:
        warnings.warn(
            f"A frame can carry all of {name}'s buffer, so the trace is slower than its link. Raise"
            " queue.capacity_packets.",
            stacklevel=2,
        )
    for text in result.summary["warnings"]:
        if not text.startswith(_EXPECTED_WARNINGS):
            warnings.warn(text, stacklevel=2)
    if not delivered.any():
        raise RunError(f"{choice.label} delivered nothing to {name}, and a trace cannot be empty.")
    times_ms = opportunities_ms(delivered * full.queue.packet_bytes, full.timing.frame_ms)
    with writing(path):
        _write_lines(path, times_ms)
    period_ms = times_ms.item(-1)
    return {
        "file": str(path),
        "ue": name,
        "scheduler": choice.label,
        "lines": len(times_ms),
        "period_ms": period_ms,
        "mean_mbps": len(times_ms) * OPPORTUNITY_BYTES * 8 / period_ms / 1000,
    }


def _with_full_queue(scenario: Scenario, ue: str) -> Scenario:
    """The UE's queue starts full, and more arrives in each frame than the link could carry."""
    link, capacity = scenario.link, scenario.queue.capacity_packets
    rate: float = capacity
    if link.max_bits_per_hz < NO_CEILING:
        # Well above the top rate, as the arrivals are Poisson.
        rate = min(2 * link.packets_per_bit_hz * link.max_bits_per_hz + 10, capacity)
    keys = {f"ue.{ue}.arrival_rate": rate, f"ue.{ue}.initial_queue": capacity}
    return load_scenario(scenario, keys)


def _write_lines(path: Path, times_ms: IntArray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="ascii", newline="\n") as file:
        for first in range(0, len(times_ms), _LINES_AT_ONCE):
            file.writelines(f"{ms}\n" for ms in times_ms[first : first + _LINES_AT_ONCE].tolist())


def opportunities_ms(frame_bytes: IntArray, frame_ms: float) -> IntArray:
    """Return the whole ms by which each further 1,500 bytes are in, at an even pace in each frame.

    A trace loops at its last time, so the last is put at the run's end, to keep a closing outage.
    """
    by_frame = np.concatenate(([0], frame_bytes.cumsum()))
    if by_frame[-1] > MAX_LINES * OPPORTUNITY_BYTES:
        raise InputError(
            f"The trace would be past the limit of {MAX_LINES:,} lines. Run fewer periods."
        )
    period_ms = max(int(np.ceil(len(frame_bytes) * frame_ms - 1e-6)), 1)
    ends_ms = np.arange(period_ms + 1)
    by_ms = np.interp(ends_ms, np.arange(len(by_frame)) * frame_ms, by_frame)
    lines = (by_ms / OPPORTUNITY_BYTES + 1e-6).astype(np.int64)
    times_ms = np.repeat(ends_ms[1:], lines[1:] - lines[:-1])
    return np.append(times_ms[:-1], period_ms)
