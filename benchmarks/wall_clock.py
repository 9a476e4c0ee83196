"""Keeping to the wall clock: in real time on a quiet host, and paced on a busy one."""

import subprocess
import sys
from collections.abc import Iterator

import psutil

from benchmarks.runs import Line, on_time, summary_of

_PLANS = 40  # in ten periods of vr-room


def _steal() -> str:
    """The share of our cores that a virtual machine's host has taken since the last call."""
    return f"steal {getattr(psutil.cpu_times_percent(), 'steal', 0):.1f}%"


def realtime() -> Iterator[Line]:
    for scheduler in ("rollout", "priced"):
        run = "run", "vr-room", "--periods=30", f"--scheduler={scheduler}"
        _steal()
        timed, steal = summary_of(*run, "--realtime"), _steal()
        lockstep = summary_of(*run, "--in-process")
        frames, reports = on_time(timed)
        yield (
            f"30 s of vr-room in real time, {scheduler}",
            f"on time: {frames:.2%} of frames, {reports:.2%} of reports;"
            f" cost {timed['cost'] / lockstep['cost']:.3f}x lockstep; {steal}",
        )


def most_ues() -> Iterator[Line]:
    """The UEs share two processes, and the traffic of vr-room's eight."""
    for scheduler in ("priced", "rollout", "drift-plus-penalty"):
        held = "fewer than 16"
        _steal()
        for ues in (16, 24, 32, 48, 64, 96):
            options = f"--set=ue.count={ues}", f"--set=ue.video.rate_mbps={640 / ues}"
            run = "run", "vr-room", "--periods=10", f"--scheduler={scheduler}", "--realtime"
            # The host's noise only ever makes a run worse, so each size gets three tries.
            tries = (summary_of(*run, *options, f"--ues-per-process={ues // 2}") for _ in range(3))
            if not any(min(on_time(t)) >= 0.99 and t["timing"]["plans"] == _PLANS for t in tries):
                break
            held = str(ues)
        what = f"Most UEs in real time with all plans made, {scheduler}"
        yield what, f"{held}; {_steal()}"


def paced() -> Iterator[Line]:
    run = "run", "vr-room", "--periods=20", "--scheduler=priced"
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            timed = summary_of(*run, "--paced")
        finally:
            busy.kill()
    same = timed["decisions_sha256"] == summary_of(*run, "--in-process")["decisions_sha256"]
    yield (
        "20 s of vr-room, priced, paced, one core taken",
        f"{timed['timing']['wall_s'] / 20:.3f}x its length; lockstep's decisions: {same}",
    )
