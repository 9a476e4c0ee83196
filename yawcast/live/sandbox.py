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
from yawcast._startup import ONE_BLAS_THREAD
from yawcast.live.tun import Tun, require_linux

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
        """`addresses` are the network's side and the UE's. Raise RunError on a refusal."""
        require_linux()
        self.status: int | None = None  # of the command, once it has ended
        self.line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._has_started = False
        # The commands get the environment that the user gave, without our limit on threads.
        given = Path("/proc/self/environ").read_bytes().decode(errors="replace").split("\0")
        users = dict(entry.partition("=")[::2] for entry in given)
        order = {
            "command": command,
            "server": server,
            "addresses": list(map(str, addresses)),
            "environment": {name: users[name] for name in ONE_BLAS_THREAD if name in users}
            | {"YAWCAST_SERVER": str(addresses[0].ip), "YAWCAST_UE": str(addresses[1].ip)},
            "unset": [name for name in ONE_BLAS_THREAD if name not in users],
        }
        with theirs:
            self._keeper = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "yawcast.live.keeper",
                    str(theirs.fileno()),
                    json.dumps(order),
                ],
                pass_fds=[theirs.fileno()],
                stdout=stdout,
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
            if number != signal.SIGINT or not _is_in_foreground():
                with contextlib.suppress(OSError):
                    self.line.send(b"%d" % number)
            if number != signal.SIGINT and not impatience.ident:
                impatience.start()

        impatience = threading.Timer(_PATIENCE_S, self.line.send, [b"%d" % signal.SIGKILL])
        numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
        before = {number: signal.signal(number, pass_on) for number in numbers}
        try:
            yield
        finally:
            impatience.cancel()
            for number, handler in before.items():
                signal.signal(number, handler)

    def close(self) -> None:
        for device in self.devices:
            device.close()
        self.line.close()
        self._keeper.wait()

    def _hear(self) -> tuple[dict[str, Any], list[int]]:
        data, descriptors, _, _ = socket.recv_fds(self.line, 2**16, 2)
        report: dict[str, Any] = json.loads(data or b'{"error": "The shell\'s keeper was killed."}')
        if "error" in report:
            raise RunError(report["error"])
        return report, descriptors


def _is_in_foreground() -> bool:
    with contextlib.suppress(OSError), Path("/dev/tty").open("rb") as terminal:
        return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return False
