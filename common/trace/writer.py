"""Recording a state machine's steps."""

import contextlib
import json
import time
from itertools import count
from pathlib import Path
from typing import BinaryIO

from common.disk import DiskBudget
from common.errors import writing
from common.names import BS, EMULATOR
from common.protocol.codec import encode
from common.protocol.machine import Machine, Output
from common.protocol.messages import Message
from common.trace.container import McapFile
from common.trace.reader import PROFILE, TRACE_FORMAT
from common.trace.schemas import ANY_MAP, encoded_schema

_STEPS_PER_CHUNK = 150
_MOST_STEPS_HELD = 2000


class TraceWriter:
    """Encodes each step as the driver hands it over, and writes a chunk at a time.

    Writing a chunk takes a while, so it waits until the machine `has_time`.

    In a run with no end, the trace stops after a whole step once its `budget` is spent. It then
    reads as one that was cut short.
    """

    def __init__(
        self,
        folder: Path,
        machine: Machine,
        origin_ns: int | None = None,
        budget: DiskBudget | None = None,
    ) -> None:
        """`origin_ns` is the Unix time of the machine's time 0, by default now."""
        self._unwritten = 0  # steps
        self._channels: dict[tuple[str, str, type], int] = {}
        self._machine, self.budget = machine, budget
        self._flushed_since_tick = False
        self._origin_ns = time.time_ns() if origin_ns is None else origin_ns
        name = machine.name
        self.path = folder / (name if name in (BS, EMULATOR) else f"ue-{name}")
        with writing(self.path):
            self._file = self._create()
            about = {"format": str(TRACE_FORMAT), "node": name}
            self._mcap = McapFile(self._file, folder, PROFILE, PROFILE, about)
            schema = json.dumps(ANY_MAP).encode()
            channel = self._mcap.add_channel(f"setup/{name}", "msgpack", "yawcast.setup", schema)
            self._mcap.add_message(channel, self._origin_ns, encode(machine.setup))
            self._mcap.flush()

    def record(self, now_ns: int, peer: str, message: Message, outputs: list[Output]) -> None:
        if self.budget and self.budget.is_spent:
            return
        add, known, time_ns = self._mcap.add_message, self._channels.get, self._origin_ns + now_ns
        channel = known(("in", peer, type(message))) or self._open("in", peer, message)
        add(channel, time_ns, encode(message))
        for peer, message in outputs:
            channel = known(("out", peer, type(message))) or self._open("out", peer, message)
            add(channel, time_ns, encode(message))
        self._unwritten += 1
        if self._unwritten < _STEPS_PER_CHUNK:
            return
        if self._machine.has_time() or self._unwritten > _MOST_STEPS_HELD:
            self.flush()
            self._flushed_since_tick = True

    def tick(self) -> None:
        """However few the steps, a kill loses at most two ticks of them."""
        if not self._flushed_since_tick:
            self.flush()
        self._flushed_since_tick = False

    def flush(self) -> None:
        """Chunks hold whole steps, so a kill never parts an input from its outputs."""
        self._unwritten = 0
        with writing(self.path):
            before = self._file.tell()
            self._mcap.flush()
            if self.budget and self._machine.is_endless:
                self.budget.spend(self._file.tell() - before)

    def close(self) -> None:
        with writing(self.path), self._file:
            self._mcap.finish()

    def _open(self, direction: str, peer: str, message: Message) -> int:
        """A channel has one schema, so a topic has a channel for each type of message."""
        kind: type = type(message)
        self._channels[direction, peer, kind] = channel = self._mcap.add_channel(
            f"{direction}/{peer}", "msgpack", f"yawcast.{message.type}", encoded_schema(kind)
        )
        return channel

    def _create(self) -> BinaryIO:
        """A restarted service starts a new file beside its old one."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        stem = self.path.name
        for attempt in count(1):
            self.path = self.path.with_name(f"{stem}{f'+{attempt}' if attempt > 1 else ''}.mcap")
            with contextlib.suppress(FileExistsError):
                return self.path.open("xb")
        raise AssertionError
