"""Reading one node's trace, in any format that a release has written."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from mcap import records

from common.errors import InputError
from common.protocol.codec import unpack
from common.trace.container import MAGIC

TRACE_FORMAT = 3
PROFILE = "yawcast"
_MAX_RECORD_BYTES = 2**30


class Entry(NamedTuple):
    direction: str  # setup, in or out
    peer: str  # for the setup, the node itself
    now_ns: int  # since the node started
    fields: dict[str, Any]


class Step(NamedTuple):
    cause: Entry  # the setup, or an input
    outputs: list[Entry]


class TraceReader:
    """Iterates over a trace's entries from the start, so it needs no index.

    The first entry sets `format`, and `origin_ns`: the Unix time at which the node started. After
    the last, `cut` tells whether the trace ends early: inside the file, or before the node exited.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.format = 1
        self.origin_ns = 0
        self.cut = False

    def __iter__(self) -> Iterator[Entry]:
        try:
            with self.path.open("rb") as file:
                if not MAGIC.startswith(file.read(len(MAGIC))):
                    raise InputError(f"{self.path} is not an MCAP file.")
                size = file.seek(0, 2)
                file.seek(max(size - len(MAGIC), 1))
                self.cut = file.read() != MAGIC
                file.seek(0)
                yield from self._entries(file, size)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None

    def steps(self) -> Iterator[Step]:
        step: Step | None = None
        for entry in self:
            if entry.direction == "out" and step:
                step.outputs.append(entry)
                continue
            if step:
                yield step
            step = Step(entry, [])
        if step:
            yield step

    def _entries(self, file: BinaryIO, size: int) -> Iterator[Entry]:
        from mcap.stream_reader import StreamReader

        topics: dict[int, list[str]] = {}
        started = exited = False
        reader = StreamReader(file, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES)
        try:
            for record in reader.records:
                if type(record) is records.Message:
                    direction, peer = topics[record.channel_id]
                    if not started:
                        self._check_start(direction)
                        self.origin_ns, started = record.log_time, True
                    fields = unpack(record.data)
                    exited |= fields.get("type") == "exit"
                    yield Entry(direction, peer, record.log_time - self.origin_ns, fields)
                elif type(record) is records.Channel:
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
        self.cut |= not exited

    def _check_start(self, direction: str) -> None:
        if direction != "setup":
            raise InputError(f"{self.path} does not start with its node's setup.")

    def _check_format(self, record: records.McapRecord) -> None:
        if isinstance(record, records.Header) and record.profile != PROFILE:
            raise InputError(f"{self.path} is an MCAP file, but not a Yawcast trace.")
        if isinstance(record, records.Metadata) and record.name == PROFILE:
            self.format = found = int(record.metadata["format"])
            if found > TRACE_FORMAT:
                raise InputError(
                    f"{self.path} has trace format {found}, and this Yawcast reads up to"
                    f" {TRACE_FORMAT}. Upgrade Yawcast."
                )
