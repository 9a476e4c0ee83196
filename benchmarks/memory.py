"""Each process's peak memory: against 0.2.0, and in a run ten times as long. Linux only."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.release import released_python
from benchmarks.runs import Line, check_ended_well, ratio, started

# A cell, the periods of its short run, and its options.
_RUNS = (
    ("paper", 10, ["--scheduler=rollout", "--in-process"]),
    ("paper", 10, ["--scheduler=rollout"]),
    ("arena", 4, ["--scheduler=m-lwdf", "--in-process"]),
    ("arena", 4, ["--scheduler=m-lwdf", "--ues-per-process=12"]),
)


def _peaks_mb(*arguments: str, python: str = sys.executable) -> dict[str, float]:
    """Return the most that a process of each kind held: `run` itself, and any services."""
    peaks: dict[str, float] = {}
    with started("run", *arguments, "--no-report", python=python) as command:
        while command.poll() is None:
            # A process may end while we look at it.
            with contextlib.suppress(psutil.Error, OSError, LookupError, ValueError):
                parent = psutil.Process(command.pid)
                for process in (parent, *parent.children()):
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peak_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
                    words = process.cmdline()
                    kind = words[words.index("-m") + 2]
                    peaks[kind] = max(peaks.get(kind, 0), peak_mb)
            time.sleep(0.05)
    check_ended_well(command)
    return peaks


def memory() -> Iterator[Line]:
    for cell, periods, options in _RUNS:
        released = _peaks_mb(cell, *options, f"--periods={periods}", python=released_python())
        short = _peaks_mb(cell, *options, f"--periods={periods}")
        long = _peaks_mb(cell, *options, f"--periods={10 * periods}")
        for kind in ["run"] if "--in-process" in options else ["bs", "emulator", "ue"]:
            what = f"Peak memory of {cell}, {'one process' if kind == 'run' else kind}"
            yield f"{what}, against 0.2.0", ratio([(short[kind], released[kind])], "MB")
            yield f"{what}, ten times as long", ratio([(long[kind], short[kind])], "MB")
