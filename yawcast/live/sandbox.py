"""A shell's two sides, as the cell sees them: two TUN devices, and a line to their `keeper`."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from ipaddress import IPv4Interface
from pathlib import Path
from typing import Any

from common.errors import RunError
from yawcast._startup import LAUNCHED, ONE_BLAS_THREAD
from yawcast.live.foreground import is_in_foreground, reclaim_foreground
from yawcast.live.tun import Tun, require_linux
from yawcast.signals import handling

_PATIENCE_S = 3.0  # for the command to end, once the cell has been told to


class Sandbox:
    """Starts the keeper, and ends it on `close`. The cell itself stays in the host's network."""

    def __init__(
        self,
        command: list[str],
        server: str | None,
        addresses: tuple[IPv4Interface, IPv4Interface],
        stdout: int,
    ) -> None:
        """With no `command`, the user's shell runs. `addresses` are the server's and the UE's.

        Raise RunError if the system refuses a namespace or a device.
        """
        require_linux()
        self.status: int | None = None  # of the command, once it has ended
        self.line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._has_started = False
        order = {
            "command": command or [os.environ.get("SHELL") or "sh"],
            "takes_terminal": not command and os.isatty(0) and is_in_foreground(),
            "server": server,
            "addresses": list(map(str, addresses)),
        }
        environment = _users_environment() | {
            LAUNCHED: "1",
            "YAWCAST_SERVER": str(addresses[0].ip),
            "YAWCAST_UE": str(addresses[1].ip),
        }
        with theirs:
            keeper = [sys.executable, "-P", "-m", "yawcast.live.keeper", str(theirs.fileno())]
            self._keeper = subprocess.Popen(
                [*keeper, json.dumps(order)],
                pass_fds=[theirs.fileno()],
                stdout=stdout,
                env=environment,
            )
        self.devices: list[Tun] = []
        try:
            self.devices = [Tun(descriptor) for descriptor in self._hear()[1]]
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        """Start the server, and then the command. A second call does nothing."""
        if not self._has_started:
            self._has_started = True
            self.line.send(b"start")

    def hear_status(self) -> None:
        """Call it when `line` is readable. Raise RunError if the server could not be started."""
        self.status = self._hear()[0]["status"]

    @contextlib.contextmanager
    def passing_signals_on(self) -> Iterator[None]:
        """A signal is for the command, and the cell ends when that does.

        The terminal sends Ctrl-C to the command itself. After another signal it has a few seconds.
        """

        def pass_on(number: int, _: object) -> None:
            if not self._has_started:
                raise KeyboardInterrupt
            if number != signal.SIGINT or not is_in_foreground():
                with contextlib.suppress(OSError):
                    self.line.send(b"%d" % number)
            if number != signal.SIGINT and not impatience.ident:
                impatience.start()

        impatience = threading.Timer(_PATIENCE_S, self.line.send, [b"%d" % signal.SIGKILL])
        with handling((signal.SIGINT, signal.SIGTERM, signal.SIGHUP), pass_on, impatience):
            yield

    def close(self) -> None:
        for device in self.devices:
            device.close()
        self.line.close()
        self._keeper.wait()
        reclaim_foreground()

    def _hear(self) -> tuple[dict[str, Any], list[int]]:
        data, descriptors, _, _ = socket.recv_fds(self.line, 2**16, 2)
        if not data:
            raise RunError("The process that held the shell's namespaces was killed.")
        report: dict[str, Any] = json.loads(data)
        if "error" in report:
            raise RunError(report["error"])
        return report, descriptors


def _users_environment() -> dict[str, str]:
    """Return this process's environment, less the limits on threads that the user did not set."""
    entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    at_start = dict(entry.split("=", 1) for entry in entries if "=" in entry)
    environment = {name: value for name, value in os.environ.items() if name not in ONE_BLAS_THREAD}
    return environment | {name: at_start[name] for name in ONE_BLAS_THREAD if name in at_start}
