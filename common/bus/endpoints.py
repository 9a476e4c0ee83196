"""Checking the addresses that users give."""

import ipaddress
import re
import socket

from common.errors import InputError

_TCP = re.compile(r"(?:tcp://)?(\[[0-9a-f:.]+\]|[\w.*-]+):([0-9]{1,5}|\*)", re.IGNORECASE)
_WILDCARDS = ("*", "0.0.0.0", "[::]")


def peer_endpoint(text: str, option: str) -> str:
    if text.startswith("ipc://"):
        return text
    host, port = _split(text, option)
    if host in _WILDCARDS:
        raise InputError(
            f"{option} {text}: {host} is a wildcard, which only --bind can take. Give the peer's"
            f" own name or address, such as tcp://127.0.0.1:{port}."
        )
    return f"tcp://{host}:{port}"


def bind_endpoint(text: str, *, allow_remote: bool) -> str:
    if text.startswith("ipc://"):
        return text
    host, port = _split(text, "--bind")
    if host != "*" and not host.startswith("["):
        try:
            host = socket.gethostbyname(host)  # ZeroMQ binds to addresses, not to names.
        except (OSError, UnicodeError):
            raise InputError(f"--bind {text}: no host is named {host}.") from None
    if not allow_remote and not _is_loopback(host):
        raise InputError(
            f"--bind {text} reaches beyond this host, and without keys anyone who can connect may"
            " join the cell. Make keys with `yawcast keys DIR` and give --keys DIR, or give"
            " --insecure on a network that you trust."
        )
    return f"tcp://{host}:{port}"


def zeromq_answers(endpoint: str) -> bool:
    """Whether what listens at a checked endpoint opens with the first byte of a ZMTP greeting."""
    if endpoint.startswith("ipc://"):
        return True
    host, port = _split(endpoint, "")
    try:
        with socket.create_connection((host.strip("[]"), port), timeout=0.5) as probe:
            return probe.recv(1) == b"\xff"
    except OSError:
        return False


def _split(text: str, option: str) -> tuple[str, int]:
    match = _TCP.fullmatch(text.strip())
    if not match or match[2] == "*" or not 0 < int(match[2]) < 65536:
        raise InputError(
            f"{option} {text}: write tcp://HOST:PORT with a port from 1 to 65535, such as"
            " tcp://127.0.0.1:5555."
        )
    return match[1], int(match[2])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
