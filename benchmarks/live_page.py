"""How much an open live page slows a run, in a real browser on the same host. POSIX only."""

import contextlib
import json
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.runs import Line, ratio, started

# Each goes flat out, so that all that the page takes shows in its time.
_RUNS = {
    "arena with 18 players": ("arena", "--scheduler=on-time", "--set=ue.count=18"),
    "the paper's cell": ("paper", "--scheduler=rollout"),
}
_OPTIONS = "--in-process", "--periods=0", "--no-report", "--no-trace", "--out=run"
_TURNS = 25
_TURN_S = 1.2


def _progress(run: "subprocess.Popen[bytes]") -> tuple[int, float]:
    """Return a run's frames and seconds, as of its next summary."""
    path = Path(psutil.Process(run.pid).cwd(), "run", "summary.json")
    earlier = path.exists() and path.stat().st_mtime_ns
    while not path.exists() or path.stat().st_mtime_ns == earlier:
        time.sleep(0.02)
    summary = json.loads(path.read_text())
    return summary["frames"], summary["timing"]["wall_s"]


def _frame_us(run: "subprocess.Popen[bytes]") -> float:
    """Let a suspended run go on for one turn, and return the time of a frame in that."""
    run.send_signal(signal.SIGCONT)
    first, began_s = _progress(run)
    time.sleep(_TURN_S)
    last, ended_s = _progress(run)
    run.send_signal(signal.SIGSTOP)
    return 1e6 * (ended_s - began_s) / (last - first)


def _in_turns(arguments: tuple[str, ...], page: Any) -> list[tuple[float, float]]:
    """The host's speed drifts by more than the page costs, so the two runs take short turns."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with (
        started("run", *arguments, *_OPTIONS, f"--dashboard={port}") as watched,
        started("run", *arguments, *_OPTIONS) as alone,
        contextlib.ExitStack() as stack,
    ):
        _progress(watched)
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector("body[data-status=running]")
        for run in (watched, alone):
            stack.callback(run.send_signal, signal.SIGCONT)
            _frame_us(run)
        pairs = [(_frame_us(watched), _frame_us(alone)) for _ in range(_TURNS)]
        page.wait_for_selector("body[data-status=running]")  # It never lost the run.
    return pairs


def live_page() -> Iterator[Line]:
    """Against the same run with no `--dashboard` at all."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        for name, arguments in _RUNS.items():
            pairs = _in_turns(arguments, page)
            yield f"A frame of {name} with its live page open", ratio(pairs, "µs")
        browser.close()
