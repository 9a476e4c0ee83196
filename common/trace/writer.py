"""Recording a state machine's steps."""

import contextlib
import itertools
import json
import time
import zlib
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

_STEPS_PER_BATCH = 16
_STEPS_PER_CHUNK = 160
_MOST_STEPS_HELD = 2000


class TraceWriter:
    """Takes each step from the driver, encodes a batch at a time, and writes a chunk at a time.

    It does both while the machine `has_time`. A batch is much cheaper than its steps one by one,
    and still too short to make a frame late. Each writer starts its count of steps somewhere else,
    so that a host's UEs do not all work in the same frame.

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
        self._steps: list[tuple[int, str, Message, list[Output]]] = []  # yet to be encoded
        self._count = zlib.crc32(machine.name.encode()) % _STEPS_PER_CHUNK  # of steps
        self._count_at_batch = self._count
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
        self._steps.append((now_ns, peer, message, outputs))
        self._count = count = self._count + 1
        before = self._count_at_batch
        if count // _STEPS_PER_BATCH == before // _STEPS_PER_BATCH:
            return
        if not self._machine.has_time() and count <= before + _MOST_STEPS_HELD:
            return
        self._count_at_batch = count
        if count // _STEPS_PER_CHUNK == before // _STEPS_PER_CHUNK:
            self._encode()
        else:
            self.flush()
            self._flushed_since_tick = True

    def tick(self) -> None:
        """However few the steps, a kill loses at most two ticks of them."""
        if not self._flushed_since_tick:
            self.flush()
        self._flushed_since_tick = False

    def flush(self) -> None:
        """Chunks hold whole steps, so a kill never parts an input from its outputs."""
        with writing(self.path):
            before = self._file.tell()
            self._encode()
            self._mcap.flush()
            if self.budget and self._machine.is_endless:
                self.budget.spend(self._file.tell() - before)

    def close(self) -> None:
        with writing(self.path), self._file:
            self._encode()
            self._mcap.finish()

    def _encode(self) -> None:
        steps, self._steps = self._steps, []
        add, known = self._mcap.add_message, self._channels.get
        for now_ns, peer, message, outputs in steps:
            time_ns = self._origin_ns + now_ns
            channel = known(("in", peer, type(message))) or self._open("in", peer, message)
            add(channel, time_ns, encode(message))
            for peer, message in outputs:
                channel = known(("out", peer, type(message))) or self._open("out", peer, message)
                add(channel, time_ns, encode(message))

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
        for attempt in itertools.count(1):
            self.path = self.path.with_name(f"{stem}{f'+{attempt}' if attempt > 1 else ''}.mcap")
            with contextlib.suppress(FileExistsError):
                return self.path.open("xb")
        raise AssertionError
