"""The commands that size a room, by the wall clock. One round each, since they take minutes."""

import resource
from collections.abc import Iterator

from benchmarks.release import released_python
from benchmarks.runs import Line, ratio, seconds_of


def _released_capacity_s() -> float:
    seconds_of("coverage", "--step-m=5")  # It compiles today's kernels.
    return seconds_of("capacity", python=released_python())


def capacity() -> Iterator[Line]:
    released_s = _released_capacity_s()
    for command in ("capacity --no-remedies", "capacity"):
        pair = released_s, seconds_of(*command.split())
        yield f"Speed over 0.2.0: yawcast {command}", ratio([pair], "s")


def venue() -> Iterator[Line]:
    released_s = _released_capacity_s()
    for command in ("coverage venue", "coverage venue --place=4", "capacity venue"):
        pair = seconds_of(*command.split()), released_s
        yield f"Time of {command}, against 0.2.0's capacity", ratio([pair], "s")
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    yield "Peak memory of any of their processes", f"{peak_mb:.0f} MB"
