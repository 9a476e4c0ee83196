"""The packets of a pcap or pcapng file, read as a stream.

dpkt decodes the headers and blocks. Its own readers are passed over, since they give neither a
packet's length before it was cut to the snapshot length, nor any interface but the first.
"""

import struct
from array import array
from collections.abc import Iterator
from typing import BinaryIO

import dpkt
import numpy as np
from dpkt import pcap, pcapng

from common.files import open_bytes
from common.recordings.options import TrafficFile
from common.recordings.packets.frames import Flow, Frames, labels_of
from common.recordings.source import LIMIT_BYTES, Source, listing, quote
from common.recordings.tables.columns import Column, squash
from common.recordings.tables.table import Rows, choose_rows

_NAMES = ("destination", "source", "destination_port", "source_port", "interface")
COLUMNS = [Column(i, name, holds_numbers=False, holds_clock=False) for i, name in enumerate(_NAMES)]
# Offloading may join packets, but a record longer than this is damage.
_MAX_RECORD_BYTES = 2**24

Packet = tuple[float, int, int, int, bytes]
"""Seconds, the length on the wire, the interface, its link type and the captured bytes."""


def read_capture(source: Source, spec: TrafficFile) -> Rows:
    """Seconds and bytes of the packets that `where` selects, labelled as in `COLUMNS`."""
    numbers, indices, cut = array("d"), array("q"), []
    flows: dict[Flow | None, int] = {None: 0}
    frames, file_bytes = Frames(), source.path.stat().st_size
    with open_bytes(source.path, LIMIT_BYTES) as stream:
        is_ng = stream.peek(4).startswith(b"\n")
        source.progress(0, file_bytes)
        try:
            for time_s, length, interface, link, frame in (_pcapng if is_ng else _pcap)(stream):
                flow, added = frames.flow(link, interface, frame)
                numbers.extend((time_s, max(length - added, 0)))
                indices.append(flows.setdefault(flow, len(flows)))
                if len(indices) % 10_000 == 0:
                    source.progress(stream.tell(), file_bytes)
        except EOFError:
            cut = [len(indices) + 1]
            source.doubt(f"The capture ends inside packet {cut[0]:,}, so it may be incomplete.")
        except (dpkt.Error, struct.error, ValueError, LookupError):
            raise source.error(
                "the capture is damaged here. Keep the packets before it, as with `editcap -r`.",
                len(indices) + 1,
            ) from None
    if not indices:
        raise source.error("the capture holds no packets.")
    source.note(f"The format is {'pcapng' if is_ng else 'pcap'}. Sizes are lengths on the wire.")
    labels = np.array(list(map(labels_of, flows)), dtype=object)[np.asarray(indices)]
    lines = np.arange(len(indices)) + 1
    rows = Rows(np.reshape(numbers, (-1, 2)), labels, lines, np.array(cut, dtype=np.int64))
    rows = rows.skip(np.asarray(indices) == 0, source, "that are 802.11 retries")
    for name, wanted in (spec.where or {}).items():
        column = next((each for each in COLUMNS if each.key == squash(name)), None)
        if not column:
            raise source.error(f"`where` names {quote(name)}; a capture has {listing(COLUMNS)}.")
        rows = choose_rows(source, rows, column.index, column, str(wanted))
    if len(interfaces := sorted(set(rows.labels[:, -1]))) > 1:
        source.doubt(
            f"The interfaces {listing(interfaces)} may each have seen the same packets. Choose"
            f" one, as in `where` = {{ 'interface' = '{interfaces[0]}' }}."
        )
    elif max(10, 0.3 * len(indices)) < frames.repeats < 0.8 * len(indices):
        source.doubt("Many packets come twice, as on a bridge. Capture on one interface alone.")
    if not rows.labels[:, 0].any():
        source.doubt("No addresses are read for its link type, so all destinations are summed.")
    return rows


def _take(stream: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= _MAX_RECORD_BYTES:
        raise ValueError("an impossible length")
    data = stream.read(count)
    if len(data) < count:
        raise EOFError
    return data


def _pcap(stream: BinaryIO) -> Iterator[Packet]:
    start = _take(stream, pcap.FileHdr.__hdr_len__)
    is_big = start[0] == 0xA1
    header = (pcap.FileHdr if is_big else pcap.LEFileHdr)(start)
    record = struct.Struct((pcap.PktHdr if is_big else pcap.LEPktHdr).__hdr_fmt__)
    tick_s = 1e-9 if header.magic == pcap.TCPDUMP_MAGIC_NANO else 1e-6
    while start := stream.read(record.size):
        start += _take(stream, record.size - len(start))
        seconds, ticks, kept, length = record.unpack(start)
        if not 0 < length <= _MAX_RECORD_BYTES or kept > length or ticks * tick_s > 1:
            raise ValueError("an impossible record")
        yield seconds + ticks * tick_s, length, 0, header.linktype & 0xFFFF, _take(stream, kept)


def _pcapng(stream: BinaryIO) -> Iterator[Packet]:
    order, interfaces = "<", list[tuple[int, float, int]]()
    while block := stream.read(12):
        block += _take(stream, 12 - len(block))
        if block.startswith(b"\n\r\r\n"):
            order, interfaces = ">" if block[8] == 0x1A else "<", []
        kind, size = struct.unpack_from(order + "II", block)
        block += _take(stream, size - 12)
        if block[4:8] != block[-4:]:
            raise ValueError("a block whose two lengths differ")
        if kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(block, order))
        elif kind == pcapng.PCAPNG_BT_EPB:
            packet = pcapng.EnhancedPacketBlockLE if order == "<" else pcapng.EnhancedPacketBlock
            _, _, index, high, low, kept, length, _ = struct.unpack_from(packet.__hdr_fmt__, block)
            link, tick_s, offset_s = interfaces[index]
            if length > _MAX_RECORD_BYTES:
                raise ValueError("an impossible length")
            frame = block[packet.__hdr_len__ - 4 :][:kept]
            yield offset_s + (high << 32 | low) * tick_s, length, index, link, frame


def _interface(block: bytes, order: str) -> tuple[int, float, int]:
    """Its link type, and the tick and the offset of its clock, in seconds."""
    kind = pcapng.InterfaceDescriptionBlockLE if order == "<" else pcapng.InterfaceDescriptionBlock
    interface = kind(block)
    options = {option.code: option.data for option in interface.opts}
    exponent = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\6")[0]
    [offset_s] = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return interface.linktype, (2.0 if exponent & 0x80 else 10.0) ** -(exponent & 0x7F), offset_s
