"""`make bench`: each figure is a ratio of two things measured side by side.

Name sections to run only those: `make bench ARGS="frame gym"`.
"""

import multiprocessing
import os
import platform
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.growth import growth
from benchmarks.in_process import gym, paper, room, scaling, venue_frame
from benchmarks.live import live, live_arena
from benchmarks.live_page import live_page
from benchmarks.memory import memory
from benchmarks.processes import frame, servers, startup, three_processes
from benchmarks.runs import Line
from benchmarks.shared_file import shared_file
from benchmarks.sizing import capacity, venue
from benchmarks.wall_clock import most_ues, paced, realtime

SECTIONS: dict[str, Callable[[], Iterator[Line]]] = {
    section.__name__: section
    for section in (
        room,
        three_processes,
        frame,
        paper,
        startup,
        memory,
        shared_file,
        capacity,
        venue,
        venue_frame,
        growth,
        gym,
        scaling,
        servers,
        live_page,
        live,
        live_arena,
        paced,
        realtime,
        most_ues,
    )
}


def _show(name: str) -> None:
    for what, measured in SECTIONS[name]():
        print(f"{what:58} {measured}", flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        raise SystemExit(f"No section is named {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or SECTIONS:
        # Linux starts a child's peak memory at its parent's, so no section may follow another.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            fresh.submit(_show, name).result()
