"""Running the command in a folder that is thrown away, and stating a ratio."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

YAWCAST = [sys.executable, "-m", "yawcast"]
ROUNDS = 5
Line = tuple[str, str]  # what was measured, and the result


def ratio(pairs: list[tuple[float, float]], unit: str) -> str:
    """State the median and range of each pair's first over its second, then each side's median."""
    ours, theirs = (median(side) for side in zip(*pairs, strict=True))
    ratios = sorted(a / b for a, b in pairs)
    spread = f" ({ratios[0]:.2f} to {ratios[-1]:.2f})" if len(pairs) > 1 else ""
    return f"{median(ratios):.2f}x{spread}: {ours:,.4g} against {theirs:,.4g} {unit}"


@contextlib.contextmanager
def started(*arguments: str, python: str = sys.executable) -> Iterator["subprocess.Popen[bytes]"]:
    """Start `yawcast` with these arguments, as installed for that Python."""
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([python, *YAWCAST[1:], *arguments], cwd=folder, **pipes) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


def output_of(*arguments: str, python: str = sys.executable) -> bytes:
    with started(*arguments, python=python) as process:
        output = process.communicate()[0]
    check_ended_well(process)
    return output


def seconds_of(*arguments: str, python: str = sys.executable) -> float:
    start_s = time.perf_counter()
    output_of(*arguments, python=python)
    return time.perf_counter() - start_s


def check_ended_well(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode:
        raise SystemExit(f"{process.args!r} exited with {process.returncode}")


def summary_of(*arguments: str, python: str = sys.executable) -> dict[str, Any]:
    output = output_of(*arguments, "--json", "--no-report", python=python)
    summary: dict[str, Any] = json.loads(output)
    return summary


def on_time(summary: dict[str, Any]) -> tuple[float, float]:
    """The shares of frames and of reports that were on time."""
    frames, ues = summary["frames"], summary["ues"].values()
    missed = sum(ue["missed_reports"] for ue in ues)
    return 1 - summary["timing"]["late_frames"] / frames, 1 - missed / (frames * len(ues))
