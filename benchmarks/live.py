"""Real programs through `yawcast shell`. They need Linux, ping and iperf3."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

from benchmarks.runs import YAWCAST, Line

SECONDS = 8
# One UE with a strong, steady link: 100 MHz at a ceiling of 2 bit/s/Hz is 200 Mb/s.
CELL = """version = 1
timing = { frame_ms = 1, slots = 8, period_frames = 500 }
radio = { bandwidth_mhz = 100, max_bits_per_hz = 2 }
queue = { packet_bytes = 500, capacity_packets = 3000 }
tracking = { beams = "tracked" }
room = { size_m = [12, 8, 3], rician_k_db = 100, bs = { position_m = [0.1, 4, 2.8] } }
ue = [{ name = "viewer", position_m = [5, 4, 1.6], yaw_deg = 180 }]
"""
LINK_MBPS = 200
# A reply waits half a frame on average, and is sent in the next. The uplink takes 2 ms.
MODEL_PING_MS = 0.5 + 1 + 2


class Shell(NamedTuple):
    output: str  # of the command
    summary: dict[str, Any]
    peak_mb: float


def shell(scenario: str, command: str, *options: str) -> Shell:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        Path(folder, "cell.toml").write_text(CELL)
        words = ["shell", scenario, "--out=run", "--no-report", *options, "--", *command.split()]
        process = psutil.Popen(
            [*YAWCAST, *words], cwd=folder, stdout=output, stderr=subprocess.DEVNULL
        )
        peak_bytes = 0
        while process.poll() is None:
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.2)
        if process.returncode:
            raise SystemExit(f"yawcast {' '.join(words)} exited with {process.returncode}")
        output.seek(0)
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
        return Shell(output.read(), summary, peak_bytes / 1e6)


def iperf3(scenario: str, flags: str, *options: str, seconds: int = SECONDS) -> tuple[float, Shell]:
    """Return the Mb/s that the client received."""
    command = f"iperf3 -c 10.77.0.1 -R -J -t {seconds} {flags}"
    done = shell(scenario, command, "--server=iperf3 -s -1", *options)
    intervals = [one["sum"] for one in json.loads(done.output)["intervals"]]
    return 8e-6 * sum(one["bytes"] for one in intervals) / intervals[-1]["end"], done


def clock(done: Shell) -> str:
    live = done.summary["live"]
    return (
        f"speed {live['speed']:.3f}, behind by {live['behind_ms_p50']:.1f} ms"
        f" (p99 {live['behind_ms_p99']:.1f})"
    )


def live() -> Iterator[Line]:
    mbps, done = iperf3("cell.toml", "")
    yield "TCP over a link of 200 Mb/s", f"{mbps / LINK_MBPS:.3f}x: {clock(done)}"
    done = shell("cell.toml", "ping -c 400 -i 0.0103 10.77.0.1")
    ping_ms = median(map(float, re.findall(r"time=([\d.]+)", done.output)))
    yield "Median ping in an idle cell", f"{ping_ms:.2f} ms against the model's {MODEL_PING_MS}"
    floods = [iperf3("cell.toml", "-u -b 1G", seconds=seconds)[1] for seconds in (3, 12)]
    idle_mb, (short_mb, long_mb) = done.peak_mb, (flood.peak_mb for flood in floods)
    yield (
        "Peak memory under UDP at 1 Gb/s, over idle",
        (f"{short_mb / idle_mb:.2f}x in 3 s, {long_mb / idle_mb:.2f}x in 12, of {idle_mb:.0f} MB"),
    )


def live_arena() -> Iterator[Line]:
    """The others' rate shrinks as they grow in number, so that the radio has room for all."""
    for players, rate_mbps, trace in (
        (12, 150, "--trace"),
        (12, 400, "--trace"),
        (18, 150, "--trace"),
        (12, 150, "--no-trace"),
        (24, 150, "--no-trace"),
        (32, 150, "--no-trace"),
    ):
        others = f"--set=ue.count={players}", f"--set=ue.xr.rate_mbps={1800 / players}"
        mbps, done = iperf3("arena", f"-u -b {rate_mbps}M -w 2M", trace, *others)
        what = f"UDP at {rate_mbps} Mb/s among {players} players of arena, {trace}"
        yield what, f"{mbps:.0f} Mb/s: {clock(done)}"
