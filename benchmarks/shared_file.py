"""What more UEs cost when they all play one traffic file."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.runs import ROUNDS, Line, ratio, started

_FPS = 90
_FEW_UES = 4


def shared_file() -> Iterator[Line]:
    """50 ms of `arena` in one process, with traces, on an hour of frame sizes."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "hour.csv")
        time_s = np.arange(3600 * _FPS) / _FPS
        sizes = np.random.default_rng(0).integers(20_000, 60_000, len(time_s))
        rows = np.column_stack([time_s, sizes])
        np.savetxt(file, rows, "%.4f,%d", header="time_s,size_bytes", comments="")
        _cost(file, _FEW_UES)  # The first run may have kernels to compile.
        rounds = [(_cost(file, 10 * _FEW_UES), _cost(file, _FEW_UES)) for _ in range(ROUNDS)]
    what = "Ten times the UEs on one traffic file"
    yield f"{what}: memory", ratio([(many[0], few[0]) for many, few in rounds], "MB")
    yield f"{what}: CPU time", ratio([(many[1], few[1]) for many, few in rounds], "s")


def _cost(file: Path, ues: int) -> tuple[float, float]:
    """Return a run's peak memory in MB, as Linux counts it, and its CPU seconds."""
    keys = (
        f"ue.count={ues}",
        f"ue.traffic={{file='{file}', start_spread_s=3000, deadline_ms=10}}",
        "timing.period_frames=50",
    )
    flags = "--in-process", "--no-report", "--periods=1", *(f"--set={key}" for key in keys)
    with started("run", "arena", *flags) as process:
        assert process.stdout
        process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The run with {ues} UEs failed.")
    return usage.ru_maxrss / 1000, usage.ru_utime + usage.ru_stime
