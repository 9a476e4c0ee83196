"""Writing an indexed MCAP file in bounded memory.

The library's own writer keeps the index of every chunk until the file ends, and spends several
microseconds on a message. This one packs messages itself, and leaves the other records to the
library's classes. The layout is that of https://mcap.dev/spec.
"""

import struct
import tempfile
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from common.errors import RunError

MAGIC = b"\x89MCAP0\r\n"
_MAX_CHANNELS = 2**16 - 1
_INDEX_BYTES_IN_MEMORY = 2**16
# Opcode, length, channel, sequence, log time and publish time. The length counts the last four.
_MESSAGE_HEAD = struct.Struct("<BQHIQQ")
_MESSAGE = int(Opcode.MESSAGE)


class _Packing(threading.local):
    """Making a compressor takes as long as a chunk does, and one cannot serve two threads."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=-1)


_PACKING = _Packing()


class McapFile:
    """Collects messages into a chunk, which `flush` compresses and writes with its index.

    The file ends with a list of all chunks. Until `finish`, that list waits in memory while it is
    short, and then in a nameless file in `spill_folder`. A file that is never finished is whole up
    to its last chunk. Messages must be added in order of time.
    """

    def __init__(
        self, file: BinaryIO, spill_folder: Path, profile: str, name: str, metadata: dict[str, str]
    ) -> None:
        self.chunk = bytearray()
        self._file = file
        self._schemas: dict[str, records.Schema] = {}
        self._channels: list[records.Channel] = []
        # By channel: the time and the offset in the chunk of each message, in turn.
        self._positions: defaultdict[int, list[int]] = defaultdict(list)
        self._counts: defaultdict[int, int] = defaultdict(int)
        self._chunks = self._start_ns = self._end_ns = 0
        self._chunk_list = tempfile.SpooledTemporaryFile(  # noqa: SIM115
            _INDEX_BYTES_IN_MEMORY, dir=str(spill_folder)
        )
        head = MAGIC + _serialised(records.Header(profile, library="yawcast"))
        about = _serialised(records.Metadata(name, metadata))
        self._metadata_index = records.MetadataIndex(len(head), len(about), name)
        self._size = file.write(head + about)

    def add_channel(self, topic: str, encoding: str, schema_name: str, json_schema: bytes) -> int:
        if len(self._channels) == _MAX_CHANNELS:
            raise RunError(f"An MCAP file holds at most {_MAX_CHANNELS:,} channels.")
        schema = self._schemas.get(schema_name)
        if schema is None:
            schema = records.Schema(len(self._schemas) + 1, json_schema, "jsonschema", schema_name)
            self._schemas[schema_name] = schema
            self.chunk += _serialised(schema)
        channel = records.Channel(len(self._channels) + 1, topic, encoding, {}, schema.id)
        self._channels.append(channel)
        self.chunk += _serialised(channel)
        return channel.id

    def add_message(self, channel: int, time_ns: int, data: bytes) -> None:
        chunk = self.chunk
        self._positions[channel] += time_ns, len(chunk)
        chunk += _MESSAGE_HEAD.pack(_MESSAGE, 22 + len(data), channel, 0, time_ns, time_ns)
        chunk += data

    def flush(self) -> None:
        if not self._positions:
            return
        raw, self.chunk = self.chunk, bytearray()
        positions, self._positions = self._positions, defaultdict(list)
        start_ns = min(pairs[0] for pairs in positions.values())
        self._end_ns = max(pairs[-2] for pairs in positions.values())
        self._start_ns = self._start_ns if self._chunks else start_ns
        packed = _PACKING.compressor.compress(raw)
        chunk = _serialised(
            records.Chunk("zstd", packed, self._end_ns, start_ns, zlib.crc32(raw), len(raw))
        )
        indexes, offsets = bytearray(), {}
        for channel, pairs in positions.items():
            self._counts[channel] += len(pairs) // 2
            offsets[channel], size = self._size + len(chunk) + len(indexes), 8 * len(pairs)
            indexes += struct.pack(
                f"<BQHI{len(pairs)}Q", Opcode.MESSAGE_INDEX, 6 + size, channel, size, *pairs
            )
        entry = records.ChunkIndex(
            chunk_length=len(chunk),
            chunk_start_offset=self._size,
            compression="zstd",
            compressed_size=len(packed),
            message_end_time=self._end_ns,
            message_index_length=len(indexes),
            message_index_offsets=offsets,
            message_start_time=start_ns,
            uncompressed_size=len(raw),
        )
        self._size += self._file.write(chunk + indexes)
        self._file.flush()
        self._chunk_list.write(_serialised(entry))
        self._chunks += 1

    def finish(self) -> None:
        """Write the summary, with which a reader finds any message without reading the rest."""
        with self._chunk_list:
            self.flush()
            self._size += self._file.write(_serialised(records.DataEnd(data_section_crc=0)))
            self._chunk_list.seek(0)
            groups: dict[Opcode, Iterable[bytes]] = {
                Opcode.SCHEMA: map(_serialised, self._schemas.values()),
                Opcode.CHANNEL: map(_serialised, self._channels),
                Opcode.STATISTICS: [_serialised(self._statistics())],
                Opcode.CHUNK_INDEX: iter(partial(self._chunk_list.read, 2**15), b""),
                Opcode.METADATA_INDEX: [_serialised(self._metadata_index)],
            }
            summary_start, crc, offsets = self._size, 0, b""
            for opcode, parts in groups.items():
                start = self._size
                for part in parts:
                    self._size += self._file.write(part)
                    crc = zlib.crc32(part, crc)
                offsets += _serialised(records.SummaryOffset(opcode, start, self._size - start))
        # The footer ends with a checksum of the summary and of all the footer before it.
        tail = offsets + _serialised(records.Footer(summary_start, self._size, 0))[:-4]
        self._file.write(tail + struct.pack("<I", zlib.crc32(tail, crc)) + MAGIC)

    def _statistics(self) -> records.Statistics:
        return records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=self._chunks,
            message_count=sum(self._counts.values()),
            message_end_time=self._end_ns,
            message_start_time=self._start_ns,
            metadata_count=1,
            schema_count=len(self._schemas),
        )


def _serialised(record: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    record.write(builder)
    data: bytes = builder.end()
    return data
