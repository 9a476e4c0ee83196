"""Where the live page listens, and the names that it answers to."""

import errno
import ipaddress
import os
import re
import socket
from dataclasses import dataclass
from typing import Self

from common.bus.endpoints import resolve
from common.errors import InputError

_HOST = r"\[[0-9a-f:.]+\]|[\w.-]+"
_ADDRESS = re.compile(rf"(?:({_HOST}|\*):)?([0-9]{{1,5}})", re.IGNORECASE)
_HOST_HEADER = re.compile(rf"({_HOST})(?::[0-9]*)?")


@dataclass(frozen=True)
class Listening:
    """A bound socket, and what the server needs to know of its address."""

    socket: socket.socket
    host: str  # as the user wrote it
    on_loopback: bool
    other_names: list[str]  # from YAWCAST_DASHBOARD_HOSTS

    @classmethod
    def at(cls, address: str) -> Self:
        match = _ADDRESS.fullmatch(address.strip())
        if not match or int(match[2]) > 65535:
            raise InputError(
                f"--dashboard {address}: write PORT or HOST:PORT with a port up to 65535, such as"
                " 8080 or 0.0.0.0:8080."
            )
        host = (match[1] or "127.0.0.1").lower().replace("*", "0.0.0.0")
        if (number := resolve(host)) is None:
            raise InputError(f"--dashboard {address}: no host is named {host}.")
        family = socket.AF_INET6 if number.startswith("[") else socket.AF_INET
        try:
            listener = socket.create_server((number.strip("[]"), int(match[2])), family=family)
        except OSError as error:
            reason = {
                errno.EADDRINUSE: "the port is in use. Choose another, or 0 for any free port",
                errno.EACCES: "this user may not take that port. Choose one from 1024 up",
                errno.EADDRNOTAVAIL: f"{host} is not an address of this host",
            }.get(error.errno or 0, error.strerror)
            raise InputError(f"--dashboard {address}: {reason}.") from None
        listener.setblocking(False)
        other_names = os.environ.get("YAWCAST_DASHBOARD_HOSTS", "").lower().replace(",", " ")
        return cls(listener, host, _is_loopback(listener.getsockname()[0]), other_names.split())

    @property
    def url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(self.host, self.host)
        return f"http://{host}:{self.socket.getsockname()[1]}/"

    def answers_to(self, host_header: str) -> bool:
        """Say whether to serve a request with this Host header.

        A web site could point its own name at loopback, and so read the page from a browser. That
        holds too for a container whose port is published on loopback, so it sets `other_names`.
        Any port will do, as a tunnel changes it.
        """
        if not self.on_loopback and not self.other_names:
            return True
        match = _HOST_HEADER.fullmatch(host_header.strip().lower())
        if match is None:
            return False
        name = match[1]
        return name in ("localhost", self.host, *self.other_names) or _is_loopback(name.strip("[]"))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
