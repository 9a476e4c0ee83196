"""Watching processes."""

import contextlib
import time

import psutil

PATIENCE_S = 60


def wait_until(look, explain=lambda: "it never happened"):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.025)
    return found


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
