"""How much an open live page slows a run, in a real browser on the same host."""

import json
import resource
import shutil
import socket
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.runs import ROUNDS, Line, check_ended_well, ratio, started

# Each goes flat out, so that all that the page takes shows in its time.
_RUNS = {
    "arena with 18 players": ("arena", "--scheduler=on-time", "--set=ue.count=18", "--periods=24"),
    "the paper's cell": ("paper", "--scheduler=rollout", "--periods=150"),
}
_OPTIONS = "--in-process", "--json", "--no-report", "--no-trace"
_RUNNING = "body[data-status=running]"


class _Took(NamedTuple):
    wall_s: float  # of the frames
    processor_s: float  # of the whole command


def _children_processor_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _open(page: Any) -> int:
    """Load the live page of a brief run, and return its port. It then picks up each next run."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port: int = free.getsockname()[1]
    with started("run", "--paced", "--periods=0", f"--dashboard={port}", *_OPTIONS):
        for _ in range(300):
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            time.sleep(0.1)
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector(_RUNNING)
    return port


def _run(arguments: tuple[str, ...], page: Any = None) -> _Took:
    before_s = _children_processor_s()
    with started("run", *arguments, *_OPTIONS) as process:
        if page:
            page.wait_for_selector(_RUNNING)
        output = process.communicate()[0]
    check_ended_well(process)
    return _Took(json.loads(output)["timing"]["wall_s"], _children_processor_s() - before_s)


def live_page() -> Iterator[Line]:
    """Against the same run with no `--dashboard` at all. The target is 1.05."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        dashboard = f"--dashboard={_open(page)}"
        for name, arguments in _RUNS.items():
            pairs = [(_run(arguments), _run((*arguments, dashboard), page)) for _ in range(ROUNDS)]
            walls = [(watched.wall_s, alone.wall_s) for alone, watched in pairs]
            yield f"Time of {name} with its live page open", ratio(walls, "s")
            processor = [(watched.processor_s, alone.processor_s) for alone, watched in pairs]
            yield "  and its processor time, with starting up", ratio(processor, "s")
        browser.close()
