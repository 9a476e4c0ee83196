"""The `yawcast` command in a process of its own, spared the second that its imports take."""

import multiprocessing
import os
import sys

from yawcast.__main__ import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["pytest", "yawcast.cli.app", "yawcast.cli.services", "zmq.auth"])


def fork(command, log):
    """Start a command. Any program but `yawcast` is executed as usual."""
    log.touch()
    process = _FORKS.Process(target=_run, args=(list(map(str, command)), log))
    process.start()
    return process


def _run(command, log):
    with log.open("a") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    if command[0] != "yawcast":
        os.execvp(command[0], command)
    sys.argv = command
    main()
