"""Testing a UE that is another program: play the BS and the emulator to it from a UE's trace."""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgpack
import zmq
from pydantic import ValidationError

from common.errors import InputError
from common.names import BS, EMULATOR, check_ue_name, title
from common.protocol.codec import MAX_MESSAGE_BYTES, PeerError, decode, traced_message, unpack
from common.protocol.events import DRIVER
from common.trace import Entry, TraceReader
from yawcast.traces.matching import Mismatch, mismatch
from yawcast.traces.outcome import Difference, Replay, frame_of

TIMEOUT_S = 30.0
_POLL_MS = 50
_LAST_WORDS_MS = 200


@dataclass(frozen=True)
class OutsideUe:
    """The program under test. With no `command`, the user starts it, and `say` tells them how."""

    command: Sequence[str] | str | None
    ports: tuple[int, int] | None = None  # of the BS and the emulator; by default any free ones
    timeout_s: float = TIMEOUT_S
    say: Callable[[str], None] = lambda text: None


def play(reader: TraceReader, ue: OutsideUe, ignored: Collection[str], outcome: Replay) -> None:
    """Send each recorded input once the UE has sent all that was recorded before it."""
    name = _playable_ue(reader)
    if name is None:
        return
    with _Servers(ue, name) as servers:
        frame, found = None, None
        for entry in _script(reader, servers):
            frame = frame_of(entry.fields, frame)
            if entry.direction == "in":
                servers.send(entry.peer, entry.fields)
                continue
            outcome.outputs += 1
            if found := _judge(entry.fields, servers.receive(entry.peer), ignored):
                break
        if not found and not reader.cut and servers.told_to_finish:
            found = servers.fault_at_end()
        if found:
            outcome.difference = Difference(str(reader.path), name, frame, *found)


def _playable_ue(reader: TraceReader) -> str | None:
    """The UE's name, or None for a trace that was cut before its setup."""
    name = None
    for direction, peer, _, fields in reader:
        if direction == "setup":
            try:
                name = check_ue_name(peer)  # It goes into a command.
            except ValueError as error:
                raise InputError(f"{reader.path}: {error}.") from None
        elif fields.get("type") == "welcome" and fields.get("realtime"):
            raise InputError(
                f"{reader.path} was recorded in real time, so what its UE sent depends on timing."
                " Record a run without --realtime."
            )
        elif fields.get("type") == "link" and not fields.get("up"):
            raise InputError(
                f"{reader.path} holds a broken connection, which cannot be played to another"
                " program. Record a run without faults."
            )
    return name


def _script(reader: TraceReader, servers: "_Servers") -> Iterator[Entry]:
    """The trace's messages on the wire, less those that depend on how slow the run was.

    A UE may greet the servers in either order, and await one's answer before it greets the other.
    So the opening is played to whichever server hears from the UE first.
    """
    entries = _on_the_wire(reader)
    opening: list[Entry] = []
    for entry in entries:
        opening.append(entry)
        if entry.fields["type"] == "ready":
            break
    rest = [opening.pop()] if opening and opening[-1].fields["type"] == "ready" else []
    if opening:
        first = servers.first_to_hear()
        yield from sorted(opening, key=lambda entry: entry.peer != first)
    yield from rest
    yield from entries


def _on_the_wire(reader: TraceReader) -> Iterator[Entry]:
    for cause, outputs in reader.steps():
        if cause.fields.get("name") == "tick" and cause.peer == DRIVER:
            continue  # It only causes `busy`, and requests that are repeated after a long wait.
        yield from (e for e in (cause, *outputs) if e.peer in (BS, EMULATOR))


def _judge(recorded: dict[str, Any], sent: Any, ignored: Collection[str]) -> Mismatch | None:
    """`sent` is a valid message, or a sentence that says why there is none."""
    kind = recorded["type"]
    if isinstance(sent, str):
        return Mismatch(kind, recorded, sent)
    if sent["type"] != kind:
        return Mismatch(f"{kind}.type", kind, sent["type"])
    # The message is valid, so what it leaves out is optional.
    given = {key: value for key, value in recorded.items() if sent.get(key) is not None}
    return mismatch(given, sent, kind, ignored)


class _Servers:
    """Two ROUTERs on loopback that stand for the BS and the emulator, and the UE's process."""

    def __init__(self, ue: OutsideUe, name: str) -> None:
        self.told_to_finish = False
        self._ue, self._name = ue, name
        self._stack = contextlib.ExitStack()
        self._sockets: dict[str, zmq.Socket[bytes]] = {}
        self._routes: dict[str, bytes] = {}
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "_Servers":
        with contextlib.ExitStack() as stack:
            context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
            stack.callback(context.destroy, linger=_LAST_WORDS_MS)
            words = {"name": self._name}
            for server, port in zip((BS, EMULATOR), self._ue.ports or ("*", "*"), strict=True):
                self._sockets[server] = socket = context.socket(zmq.ROUTER)
                socket.maxmsgsize = 4 * MAX_MESSAGE_BYTES
                try:
                    socket.bind(f"tcp://127.0.0.1:{port}")
                except zmq.ZMQError as error:
                    raise InputError(f"Cannot listen on port {port}: {error.strerror}.") from None
                words[server] = socket.getsockopt_string(zmq.LAST_ENDPOINT)
            if self._ue.command is None:
                self._ue.say(
                    f"Waiting for UE {self._name}. The BS is at {words[BS]}, and the emulator at"
                    f" {words[EMULATOR]}."
                )
            else:
                self._process = _start(self._ue.command, words)
                stack.callback(_end, self._process)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def first_to_hear(self) -> str:
        patience_s = self._ue.timeout_s if self._process else float("inf")
        return self._wait([BS, EMULATOR], patience_s) or BS

    def send(self, server: str, fields: dict[str, Any]) -> None:
        self.told_to_finish |= fields["type"] == "finish"
        if route := self._routes.get(server):
            self._sockets[server].send_multipart([route, msgpack.packb(fields)])

    def receive(self, server: str) -> dict[str, Any] | str:
        """The next message that is not `busy`, or a sentence that says why there is none."""
        until_s = time.monotonic() + self._ue.timeout_s
        while self._wait([server], until_s - time.monotonic()):
            sent = self._read(server)
            if isinstance(sent, str) or sent["type"] != "busy":
                return sent
        other = EMULATOR if server == BS else BS
        if self._sockets[other].poll(0) and isinstance(stray := self._read(other), dict):
            return f"nothing to {title(server)}, but {stray['type']} to {title(other)}"
        if self._process and self._process.poll() is not None:
            return f"nothing: the UE exited with status {self._process.returncode}"
        return f"nothing to {title(server)} within {self._ue.timeout_s:g} s"

    def fault_at_end(self) -> Mismatch | None:
        """After `finish`, a UE must have nothing more to say, and must exit."""
        status: int | str = 0
        if self._process:
            try:
                status = self._process.wait(self._ue.timeout_s)
            except subprocess.TimeoutExpired:
                status = f"still running {self._ue.timeout_s:g} s after finish"
        while server := self._wait([BS, EMULATOR], _LAST_WORDS_MS / 1000):
            extra = self._read(server)
            if isinstance(extra, str) or extra["type"] != "busy":
                return Mismatch("finish", None, extra)
        return Mismatch("exit.status", 0, status) if status else None

    def _wait(self, servers: list[str], patience_s: float) -> str | None:
        """The first of these servers to have a message."""
        until_s = time.monotonic() + patience_s
        sockets = [(self._sockets[server], zmq.POLLIN) for server in servers]
        while time.monotonic() < until_s:
            gone = self._process is not None and self._process.poll() is not None
            if ready := zmq.zmq_poll(sockets, _LAST_WORDS_MS if gone else _POLL_MS):
                return next(server for server in servers if self._sockets[server] is ready[0][0])
            if gone:
                break
        return None

    def _read(self, server: str) -> dict[str, Any] | str:
        self._routes[server], *parts = self._sockets[server].recv_multipart()
        if len(parts) != 1:
            return f"a message of {len(parts)} ZeroMQ frames. Send one frame, from a DEALER"
        try:
            decode(parts[0])
        except PeerError as error:
            return f"a message that is {error}{_why_invalid(parts[0])}"
        fields: dict[str, Any] = unpack(parts[0])
        return fields


def _why_invalid(data: bytes) -> str:
    try:
        traced_message(unpack(data))
    except ValidationError as error:
        faults = [fault for fault in error.errors() if "extra" not in fault["type"]]
        return "".join(f": {'.'.join(map(str, f['loc']))}: {f['msg']}" for f in faults[:1])
    except (ValueError, TypeError):
        return ": it is not a MessagePack map with string keys"
    return ""


def _start(command: Sequence[str] | str, words: dict[str, str]) -> subprocess.Popen[bytes]:
    """No shell runs the command, so the words that are put into it stay words."""
    try:
        if isinstance(command, str):
            windows = sys.platform == "win32"  # There, a backslash is part of a path.
            command = shlex.split(command.replace("\\", "\\\\") if windows else command)
        arguments = [str(argument) for argument in command]
        for word, value in words.items():
            arguments = [argument.replace(f"{{{word}}}", value) for argument in arguments]
        if not arguments:
            raise ValueError("it is empty")
        # What the UE prints must not end up inside our JSON.
        return subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
        )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot start the UE's command: {error}.") from None


def _end(process: subprocess.Popen[bytes]) -> None:
    """A command such as `cargo run` has children of its own."""
    if process.poll() is None:
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
