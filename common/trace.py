"""Traces: all that one state machine received and sent, as MCAP with msgpack messages.

The first message is the machine's setup. The others are on the topics `in/PEER` and `out/PEER`,
and each input is followed by the outputs it caused.
"""

import contextlib
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from mcap import records
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC, IndexType, Writer

from common.errors import InputError, writing
from common.names import BS, EMULATOR
from common.protocol.codec import encode, unpack
from common.protocol.machine import Machine, Output
from common.protocol.messages import Message

TRACE_FORMAT = 1
_PROFILE = "yawcast"
_STEPS_PER_CHUNK = 150
_MOST_STEPS_HELD = 2000
_MAX_RECORD_BYTES = 2**30


class TraceWriter:
    """Steps are encoded between frames, and written a chunk at a time.

    Encoding a whole chunk at once is the least work, so lockstep does that. It takes milliseconds,
    and a host's UEs fill their chunks together, so in real time steps are encoded as they come.
    """

    def __init__(self, folder: Path, machine: Machine) -> None:
        self._steps: list[tuple[int, str, Message, list[Output]]] = []
        self._unwritten = 0  # steps, encoded or not
        self._channels: dict[tuple[str, str], int] = {}
        self._machine = machine
        self._flushed_since_tick = False
        self._origin_ns = time.time_ns()
        name = machine.name
        self.path = folder / (name if name in (BS, EMULATOR) else f"ue-{name}")
        with writing(self.path):
            self._file = self._create()
            # An index would grow in memory for as long as the run lasts.
            self._mcap = Writer(self._file, _MAX_RECORD_BYTES, index_types=IndexType.NONE)
            self._mcap.start(profile=_PROFILE)
            self._mcap.add_metadata(_PROFILE, {"format": str(TRACE_FORMAT), "node": name})
            self._add("setup", name, 0, encode(machine.setup))
            self._mcap.flush()

    def record(self, now_ns: int, peer: str, message: Message, outputs: list[Output]) -> None:
        self._steps.append((now_ns, peer, message, outputs))
        self._unwritten += 1
        if not self._machine.between_frames() and self._unwritten <= _MOST_STEPS_HELD:
            return
        if self._unwritten >= _STEPS_PER_CHUNK:
            self.flush()
            self._flushed_since_tick = True
        elif self._machine.realtime:
            self._encode()

    def tick(self) -> None:
        """However few the steps, a kill loses at most two ticks of them."""
        if not self._flushed_since_tick:
            self.flush()
        self._flushed_since_tick = False

    def flush(self) -> None:
        """Chunks hold whole steps, so a kill never parts an input from its outputs."""
        self._unwritten = 0
        with writing(self.path):
            self._encode()
            self._mcap.flush()
        # The library keeps a record of each chunk, though it is to write no index.
        getattr(self._mcap, "_Writer__chunk_indices", []).clear()

    def _encode(self) -> None:
        steps, self._steps = self._steps, []
        for now_ns, peer, message, outputs in steps:
            self._add("in", peer, now_ns, encode(message))
            for receiver, output in outputs:
                self._add("out", receiver, now_ns, encode(output))

    def close(self) -> None:
        with writing(self.path), self._file:
            self.flush()
            self._mcap.finish()

    def _create(self) -> BinaryIO:
        """A restarted service starts a new file beside its old one."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        stem = self.path.name
        for attempt in count(1):
            self.path = self.path.with_name(f"{stem}{f'+{attempt}' if attempt > 1 else ''}.mcap")
            with contextlib.suppress(FileExistsError):
                return self.path.open("xb")
        raise AssertionError

    def _add(self, direction: str, peer: str, now_ns: int, data: bytes) -> None:
        channel = self._channels.get((direction, peer))
        if channel is None:
            channel = self._mcap.register_channel(f"{direction}/{peer}", "msgpack", schema_id=0)
            self._channels[direction, peer] = channel
        self._mcap.add_message(channel, self._origin_ns + now_ns, data, self._origin_ns + now_ns)


class Entry(NamedTuple):
    direction: str  # setup, in or out
    peer: str  # for the setup, the node itself
    now_ns: int
    fields: Any


class TraceReader:
    """Iterates over a trace. Afterwards `cut` tells whether its writer was killed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut = False

    def __iter__(self) -> Iterator[Entry]:
        try:
            with self.path.open("rb") as file:
                if not MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC))):
                    raise InputError(f"{self.path} is not an MCAP file.")
                size = file.seek(0, 2)
                file.seek(max(size - len(MCAP0_MAGIC), 1))
                self.cut = file.read() != MCAP0_MAGIC
                file.seek(0)
                yield from self._entries(file, size)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None

    def _entries(self, file: BinaryIO, size: int) -> Iterator[Entry]:
        topics: dict[int, list[str]] = {}
        origin_ns = None
        reader = StreamReader(file, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES)
        try:
            for record in reader.records:
                if isinstance(record, records.Message):
                    origin_ns = record.log_time if origin_ns is None else origin_ns
                    direction, peer = topics[record.channel_id]
                    yield Entry(direction, peer, record.log_time - origin_ns, unpack(record.data))
                elif isinstance(record, records.Channel):
                    topics[record.id] = record.topic.split("/", 1)
                else:
                    self._check_format(record)
        except InputError:
            raise
        except Exception as error:  # The decoders below raise many types, and share no base.
            if not self.cut or file.tell() < size:
                raise InputError(
                    f"{self.path} is damaged before byte {file.tell():,} ({type(error).__name__})."
                ) from None

    def _check_format(self, record: records.McapRecord) -> None:
        if isinstance(record, records.Header) and record.profile != _PROFILE:
            raise InputError(f"{self.path} is an MCAP file, but not a Yawcast trace.")
        if isinstance(record, records.Metadata) and record.name == _PROFILE:
            found = int(record.metadata["format"])
            if found > TRACE_FORMAT:
                raise InputError(
                    f"{self.path} has trace format {found}, and this Yawcast reads up to"
                    f" {TRACE_FORMAT}. Upgrade Yawcast."
                )
