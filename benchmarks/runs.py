"""Running the command as a user would, in a folder that is thrown away."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

YAWCAST = [sys.executable, "-m", "yawcast"]


@contextlib.contextmanager
def started(*arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([*YAWCAST, *arguments], cwd=folder, **pipes) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


def summary_of(*arguments: str) -> dict[str, Any]:
    with started(*arguments, "--json", "--no-report") as process:
        output = process.communicate()[0]
    if process.returncode:
        raise SystemExit(f"yawcast {' '.join(arguments)} exited with {process.returncode}")
    summary: dict[str, Any] = json.loads(output)
    return summary


def on_time(summary: dict[str, Any]) -> tuple[float, float]:
    """The shares of frames and of reports that were on time."""
    frames, ues = summary["frames"], summary["ues"].values()
    missed = sum(ue["missed_reports"] for ue in ues)
    return 1 - summary["timing"]["late_frames"] / frames, 1 - missed / (frames * len(ues))
