"""The process that holds a shell's namespaces, and runs its two commands. `sandbox` starts it.

It enters a new user namespace, unless it is root, and a new PID namespace, whose first process it
forks. That process makes a network namespace and a TUN device for each side, and hands the devices
over. When it ends, the kernel ends all that the commands started, and the namespaces go. It ends
when the command does, or when its socket to the cell closes, as it does even if the cell is killed.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from ipaddress import IPv4Interface
from pathlib import Path
from typing import Any

from common.errors import RunError
from yawcast._startup import LAUNCHED
from yawcast.live.foreground import take_foreground
from yawcast.live.tun import Tun, set_up

# From <linux/sched.h> and <linux/mount.h>.
_NEW_MOUNTS, _NEW_USER, _NEW_PIDS, _NEW_NETWORK = 0x20000, 0x10000000, 0x20000000, 0x40000000
_PRIVATE_THROUGHOUT, _PROC_FLAGS = 0x44000, 0xE
_LOOK_EVERY_S = 0.02
_SERVER_START_S = 5.0  # for it to open a socket
_SERVER_END_S = 1.0
_SOCKET_TABLES = "tcp", "tcp6", "udp", "udp6", "icmp", "raw"
_NOT_FOUND, _CANNOT_RUN = 127, 126  # as a shell reports them
_LIBC = ctypes.CDLL(None, use_errno=True)


def main() -> None:
    cell = socket.socket(fileno=int(sys.argv[1]))
    cell.set_inheritable(False)
    for number in signal.SIGINT, signal.SIGQUIT, signal.SIGTERM:
        signal.signal(number, lambda *_: None)  # They are the command's to answer.
    try:
        _enter_namespaces()
        if os.fork():
            cell.close()
            os.wait()
            return
        report: dict[str, Any] = {"status": _keep(cell, json.loads(sys.argv[2]))}
    except (RunError, OSError) as error:
        report = {"error": str(error)}
    with contextlib.suppress(OSError):
        cell.send(json.dumps(report).encode())


def _call(function: Any, *arguments: Any) -> None:
    if function(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _enter_namespaces() -> None:
    """The user stays who they are, so that the commands' files are theirs."""
    user, group, spaces = os.geteuid(), os.getegid(), _NEW_PIDS | _NEW_MOUNTS | _NEW_NETWORK
    if user == 0 and _LIBC.unshare(spaces) == 0:
        return
    try:
        _call(_LIBC.unshare, _NEW_USER | spaces)
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
        Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
        set_up("lo")  # Some systems allow the namespace, and then nothing in it.
    except OSError as error:
        raise RunError(
            f"This system does not allow user namespaces ({error.strerror}), which `yawcast shell`"
            " needs. Run it with sudo, which works without them, or have them allowed: see the"
            " sysctls user.max_user_namespaces and kernel.apparmor_restrict_unprivileged_userns."
        ) from None


def _keep(cell: socket.socket, order: dict[str, Any]) -> int:
    """Make the two sides, run the commands when the cell says so, and return the exit status."""
    with contextlib.suppress(OSError):  # So that `ps` agrees with the new process numbers.
        _call(_LIBC.mount, None, b"/", None, ctypes.c_ulong(_PRIVATE_THROUGHOUT), None)
        _call(_LIBC.mount, b"proc", b"/proc", b"proc", ctypes.c_ulong(_PROC_FLAGS), None)
    (network_side, at_bs), (ue_side, at_ue) = map(_new_side, order["addresses"])
    socket.send_fds(cell, [b"{}"], [at_bs.descriptor, at_ue.descriptor])
    if not cell.recv(16):
        return 1
    del os.environ[LAUNCHED]  # The rest is the user's, and for the commands.
    server = None
    if order["server"]:
        _call(_LIBC.setns, network_side, _NEW_NETWORK)
        server = _start_server(order["server"])
    _call(_LIBC.setns, ue_side, _NEW_NETWORK)
    try:
        command = _start_command(order["command"], order["takes_terminal"])
    except OSError as error:
        print(f"Error: Cannot run {order['command'][0]}: {error.strerror}.", file=sys.stderr)
        return _NOT_FOUND if isinstance(error, FileNotFoundError) else _CANNOT_RUN
    status = _wait_for(command.pid, cell)
    if server:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(server.pid, signal.SIGTERM)
            server.wait(_SERVER_END_S)
    return status if status >= 0 else 128 - status


def _new_side(address: str) -> tuple[int, Tun]:
    """Enter a new network namespace. Return a descriptor of it, and its one way out."""
    _call(_LIBC.unshare, _NEW_NETWORK)
    set_up("lo")
    group = os.getegid()
    # With these, an ordinary user can ping, and listen on any port.
    for key, value in ("ping_group_range", f"{group} {group}"), ("ip_unprivileged_port_start", "0"):
        with contextlib.suppress(OSError):
            Path("/proc/sys/net/ipv4", key).write_text(value)
    tun = Tun.create()
    tun.bring_up(IPv4Interface(address))
    return os.open("/proc/self/ns/net", os.O_RDONLY), tun


def _start_command(words: list[str], takes_terminal: bool) -> subprocess.Popen[bytes]:
    if takes_terminal:
        return subprocess.Popen(words, process_group=0, preexec_fn=take_foreground)
    return subprocess.Popen(words)


def _start_server(line: str) -> subprocess.Popen[bytes]:
    """Start it clear of the terminal's Ctrl-C, and wait a while for it to open a socket."""
    server = subprocess.Popen(line, shell=True, stdin=subprocess.DEVNULL, stdout=2, process_group=0)
    tables = [Path("/proc/self/net", name) for name in _SOCKET_TABLES]
    until_s = time.monotonic() + _SERVER_START_S
    while time.monotonic() < until_s:
        time.sleep(_LOOK_EVERY_S)
        if server.poll():
            raise RunError(f"--server {line!r} ended at once, with status {server.returncode}.")
        if any(table.exists() and table.read_text().count("\n") > 1 for table in tables):
            return server
    note = f"Note: --server has opened no socket in {_SERVER_START_S:g} s. The command starts now."
    print(note, file=sys.stderr, flush=True)
    return server


def _wait_for(command: int, cell: socket.socket) -> int:
    """Pass the cell's signals on, and reap orphans, until the command or the cell ends."""
    while True:
        child, status = os.waitpid(-1, os.WNOHANG)
        if child == command:
            return os.waitstatus_to_exitcode(status)
        if not child and select.select([cell], [], [], _LOOK_EVERY_S)[0]:
            if not (number := cell.recv(16)):
                return -signal.SIGKILL
            os.kill(command, int(number))


if __name__ == "__main__":
    main()
