"""How much an open live page slows a run, in a real browser on the same host."""

import json
import re
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.runs import ROUNDS, YAWCAST, Line, ratio

# Each runs as fast as it can, so that all that the page takes shows in its time.
_RUNS = {
    "arena with 18 players": ("arena", "--scheduler=on-time", "--set=ue.count=18", "--periods=12"),
    "the paper's cell": ("paper", "--scheduler=rollout", "--periods=60"),
}


class _Took(NamedTuple):
    wall_s: float  # of the frames
    processor_s: float  # of the whole command


def _children_processor_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _run(arguments: tuple[str, ...], page: Any = None) -> _Took:
    """Run with no live page at all, or with one that is open in `page`."""
    command = [*YAWCAST, "run", *arguments, "--in-process", "--json", "--no-report", "--no-trace"]
    command += ["--dashboard=0"] if page else []
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    before_s = _children_processor_s()
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, **pipes) as process,
    ):
        if page:
            addresses = (re.search(r"http\S+", line) for line in process.stderr or ())
            page.goto(next(filter(None, addresses))[0])
        summary = json.loads(process.communicate()[0])
    if page:
        page.get_by_text("The run finished").wait_for()  # So it did follow the run.
        page.goto("about:blank")
    return _Took(summary["timing"]["wall_s"], _children_processor_s() - before_s)


def live_page() -> Iterator[Line]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        for name, arguments in _RUNS.items():
            pairs = [(_run(arguments, page), _run(arguments)) for _ in range(ROUNDS)]
            walls = [(watched.wall_s, alone.wall_s) for watched, alone in pairs]
            yield f"Time of {name}, with a page open", ratio(walls, "s")
            processor = [(watched.processor_s, alone.processor_s) for watched, alone in pairs]
            yield "  its processor time", ratio(processor, "s")
        browser.close()
