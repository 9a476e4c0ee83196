"""Captures, ffprobe's output and the other known formats of traffic."""

import ipaddress
import json
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import InputError
from common.recordings import source
from common.recordings.options import TrafficFile
from common.recordings.source import doubts
from common.recordings.traffic import read_traffic

UE, SERVER = "192.0.2.7", "192.0.2.1"
# Time in ms, length and destination: a packet each way, every 10 ms.
PACKETS = [
    (10 * i + lag, *way) for i in range(20) for lag, *way in ((0, 1250, UE), (1, 70, SERVER))
]
LINK_HEADERS = {
    1: bytes(12) + b"\x81\x00\x00\x05\x08\x00",
    9: b"\x00\x21",
    101: b"",
    113: bytes(14) + b"\x08\x00",
    276: b"\x08\x00" + bytes(18),
}


def read(file, **options):
    return read_traffic(TrafficFile(file=file, **options))


def frame(destination, link=1):
    """Cut off after the ports, as by a snapshot length."""
    address, ports = ipaddress.ip_address(destination).packed, struct.pack(">HH", 443, 5000)
    if len(address) == 16:
        return b"\x60" + bytes(5) + b"\x11" + bytes(17) + address + ports
    return LINK_HEADERS[link] + b"\x45" + bytes(8) + b"\x11" + bytes(6) + address + ports


def pcap(order="<", per_ms=1000, link=1, packets=PACKETS):
    magic = 0xA1B2C3D4 if per_ms == 1000 else 0xA1B23C4D
    data = struct.pack(order + "IHHIIII", magic, 2, 4, 0, 0, 96, link)
    for ms, length, destination in packets:
        kept = destination if isinstance(destination, bytes) else frame(destination, link)
        data += struct.pack(order + "IIII", 1_700_000_000, ms * per_ms, len(kept), length) + kept
    return data


def pcapng(order="<", interfaces=(1,)):
    """The first interface has the default clock, and the second counts nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    data = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    data += block(1, struct.pack(order + "HHI", 1, 0, 96))
    data += block(1, struct.pack(order + "HHIHHB3xI", 113, 0, 96, 9, 1, 9, 0))
    for ms, length, destination in PACKETS:
        for index in interfaces:
            kept = frame(destination, (1, 113)[index])
            ticks = divmod((1_700_000_000_000 + ms) * (10**3, 10**6)[index], 2**32)
            data += block(6, struct.pack(order + "5I", index, *ticks, len(kept), length) + kept)
    return data + block(5, bytes(12))


@pytest.mark.parametrize(
    "data",
    [pcap(), pcap(">"), pcap(per_ms=10**6), pcapng(), pcapng(">"), pcapng(interfaces=[0])]
    + [pcap(link=link) for link in LINK_HEADERS],
    ids=lambda data: str(len(data)),
)
def test_a_capture_gives_the_lengths_on_the_wire_of_one_destination(write, data):
    file = write(data, "trace.bin")
    with pytest.raises(InputError, match=rf"holds '{UE}' \(94.7%\), '{SERVER}'.*`where`"):
        read(file)
    traffic = read(file, where={"Destination": UE, "destination_port": 5000})
    assert traffic.size_bytes.tolist() == [1250] * 20
    assert traffic.time_s == pytest.approx(np.arange(20) / 100, abs=1e-6)
    assert not doubts(traffic.notes)


def test_ipv6_and_wifi_packets_have_their_destinations(write):
    packets = [(ms, 100, "2001:db8::7") for ms in (0, 10)]
    file = write(pcap(link=101, packets=packets))
    assert read(file, where={"destination": "2001:DB8::7"}).size_bytes.sum() == 200
    radio = b"\0\0\x08\0\0\0\0\0" + b"\x88\x02\0\0" + bytes(range(1, 13))
    file = write(pcap(link=127, packets=[(0, 108, radio), (10, 108, radio)]))
    assert read(file, where={"destination": "01:02:03:04:05:06"}).size_bytes.sum() == 200


def test_packets_seen_on_two_interfaces_are_doubted(write):
    file = write(pcapng(interfaces=[0, 1]))
    assert "'interface'" in doubts(read(file, where={"destination": UE}).notes)[0]
    assert read(file, where={"destination": UE, "interface": 1}).size_bytes.sum() == 25_000


def test_a_capture_that_was_cut_short_is_read_with_a_warning(write):
    traffic = read(write(pcap()[:-5]), where={"destination": SERVER})
    assert (len(traffic.size_bytes), traffic.skipped_rows) == (19, 1)
    assert "ends inside packet 40" in doubts(traffic.notes)[0]


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize("data", [pcap(), pcapng()], ids=["pcap", "pcapng"])
def test_a_damaged_capture_is_refused_at_the_damage(write, data, filler):
    with pytest.raises(InputError, match="packet 41: the capture is damaged"):
        read(write(data + filler * 1000))


def test_a_capture_has_the_size_limit_and_takes_no_table_s_options(write, monkeypatch):
    with pytest.raises(InputError, match="`size_unit` does not apply to a packet capture"):
        read(write(pcap()), size_unit="bits")
    monkeypatch.setattr(source, "LIMIT_BYTES", 100)
    with pytest.raises(InputError, match="the limit is"):
        read(write(pcap()))


SHOWN = [0, 4, 2, 1, 3, 8, 6, 5, 7]
SIZES = [9000, 4000, 900, 300, 310, 4100, 910, 320, 330]


def ffprobe(form):
    packets = []
    for index, (shown, size) in enumerate(zip(SHOWN, SIZES, strict=True)):
        for stream, kind, length in ((0, "video", size), (1, "audio", 200)):
            dts_time = "N/A" if form == "matroska" and index < 2 else f"{(index - 2) / 10:.6f}"
            values = [kind, stream, shown, f"{shown / 10:.6f}", index - 2, dts_time, 1, "0.100000"]
            names = "codec_type stream_index pts pts_time dts dts_time duration duration_time"
            fields = dict(zip(names.split(), map(str, values), strict=True))
            packets.append(fields | {"size": str(length), "pos": "48", "flags": "K_"})
    pairs = [[f"{key}={value}" for key, value in packet.items()] for packet in packets]
    rows = {
        "json": [json.dumps({"packets": packets}, indent=4)],
        "default": ["\n".join(["[PACKET]", *each, "[/PACKET]"]) for each in pairs],
        "compact": ["|".join(["packet", *each]) for each in pairs],
        "entries": [f"packet,{each['pts_time']},{each['size']},K_" for each in packets[::2]],
    }.get(form, [",".join(["packet", *packet.values()]) for packet in packets])
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("form", ["json", "default", "compact", "csv", "matroska", "entries"])
def test_b_frames_are_sent_in_the_decoder_s_order_without_the_audio(write, form):
    traffic = read(write(ffprobe(form)))
    assert traffic.size_bytes.tolist() == SIZES
    assert traffic.time_s == pytest.approx(np.arange(9) / 10)
    assert traffic.duration_s == pytest.approx(0.9)


def test_b_frames_in_a_plain_table_are_not_taken_for_gaps(table):
    shown = np.add.outer(4 * np.arange(10), [4, 2, 1, 3]).ravel() / 24
    file = table("pts_time,size", shown, 5000)
    assert read(file).duration_s == pytest.approx(41 / 24)
    assert "`time_kind`" in doubts(read(file, time_kind="gap-after", time_unit="s").notes)[0]


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(data=st.data())
@pytest.mark.parametrize(
    "whole",
    [
        pcap(packets=PACKETS[:6:2]),
        pcapng(),
        *(ffprobe(x).encode() for x in ("csv", "json", "default")),
    ],
    ids=["pcap", "pcapng", "csv", "json", "default"],
)
def test_any_damage_is_read_or_refused_by_name(write, whole, data):
    start = data.draw(st.integers(0, min(len(whole), 300)))
    rest = data.draw(st.sampled_from([whole[start:], whole[start + 4 :], b""]))
    file = write(whole[:start] + data.draw(st.binary(max_size=4)) + rest)
    try:
        traffic = read(file)
    except InputError as error:
        assert file in str(error)
    else:
        assert 0 <= traffic.time_s[0] <= traffic.time_s[-1] < traffic.duration_s


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_ns3_retransmissions_are_not_new_traffic(write, separator):
    header = "DL/UL\ttime\tframe\tcellId\trnti\ttbSize\tmcs\trv\n"
    rows = "DL\t0.1\t0\t1\t1\t100\t9\t0\nDL\t0.2\t0\t1\t1\t100\t9\t1\nDL\t0.3\t0\t1\t1\t50\t9\t0\n"
    assert read(write((header + rows).replace("\t", separator))).size_bytes.tolist() == [100, 50]


def test_wireshark_s_quotes_within_a_cell_are_text(write):
    header = '"No.","Time","Source","Destination","Length","TCP Len","Info"\n'
    rows = "".join(f'"{i}","{i}.0","a","b","90","24","SSID=\\"x, y\\", 1"\n' for i in range(3))
    assert read(write(header + rows)).size_bytes.tolist() == [90] * 3


@pytest.mark.parametrize(
    "stamps",
    [
        ["2026/3/4 23:59:59.5", "2026/3/5 00:00:00.5"],
        ["2026-03-04T10:00:00+01:00", "2026-03-04T09:00:01Z"],
        ["04.03.2026 23:59:59.500", "05.03.2026 00:00:00.500"],
        ["3/4/2026 12:59:59 PM", "3/4/2026 1:00:00 PM"],
        ['"Mar  4, 2026 10:00:00.25 CET"', '"Mar  4, 2026 10:00:01.25 CET"'],
    ],
)
def test_dates_are_times_in_any_usual_spelling(table, stamps):
    assert np.diff(read(table("when,size", stamps, 1)).time_s) == pytest.approx([1])


def test_sizes_that_may_have_thousands_separators_are_doubted(write):
    assert "thousands" in doubts(read(write("time_s;size\n0;25.000\n1;30.000\n")).notes)[0]


def test_a_delta_that_only_grows_is_a_timestamp(table):
    assert read(table("time_delta_s,size", np.arange(10), 1)).duration_s == 10
    assert read(table("time_delta_s,size", np.full(10, 2), 1)).duration_s == 22


def test_a_time_never_serves_as_the_size(table):
    file = table("a,b", np.arange(50) * 20, 1500)
    with pytest.raises(InputError, match="both the time and the size"):
        read(file, time_column=1, size_column="a")
    file = table("a,b", np.arange(50) * 20, np.arange(50) + 1)
    assert (
        "keeps growing" in doubts(read(file, time_column=1, size_column=2, time_unit="ms").notes)[0]
    )


def test_directions_are_found_with_no_header_and_a_header_that_does_not_fit_is_doubted(write):
    file = write("time,size,rate\n" + "DL,0.5,100,1\nUL,0.6,7,1\nDL,1.5,100,1\n")
    traffic = read(file, time_column=2, size_column=3)
    assert traffic.size_bytes.sum() == 200
    assert "Line 1 looks like a header" in doubts(traffic.notes)[0]


def ip(version, number, offset, has_more, port):
    """A fragment of a UDP datagram. Only the first has the ports."""
    body = struct.pack(">HH", 443, port) if not offset else b"data"
    if version == 4:
        header = struct.pack(">BxxxHHxBxx", 0x45, number, has_more << 13 | offset, 17)
        return header + bytes(4) + ipaddress.ip_address(UE).packed + body
    fragment = struct.pack(">BxHI", 17, offset << 3 | has_more, number)
    return b"\x60" + bytes(5) + b"\x2c" + bytes(17) + b"\x20" * 16 + fragment + body


@pytest.mark.parametrize("version", [4, 6])
def test_every_fragment_belongs_to_its_own_datagram_s_port(write, version):
    packets = [
        (10 * part + number, 100 * number, ip(version, number, 185 * part, part < 2, number))
        for part in range(3)
        for number in (1, 2)
    ]
    traffic = read(write(pcap(link=101, packets=packets)), where={"destination_port": 2})
    assert traffic.size_bytes.tolist() == [200] * 3


def test_a_wifi_retry_counts_only_if_its_first_try_was_not_captured(write):
    def wifi(sequence, is_retry):
        return bytes([0x88, 2 | 8 * is_retry]) + bytes(20) + struct.pack("<H", sequence << 4)

    tries = [(1, False), (2, False), (1, True), (3, True), (3, True)]
    packets = [(ms, 100 + each[0], wifi(*each)) for ms, each in enumerate(tries)]
    assert read(write(pcap(link=105, packets=packets))).size_bytes.tolist() == [101, 102, 103]


def test_packets_that_come_twice_with_no_interface_to_tell_them_apart_are_doubted(write):
    packets = [(ms, 100, LINK_HEADERS[113] + ip(4, ms // 2, 0, 0, 1)) for ms in range(40)]
    assert "come twice" in doubts(read(write(pcap(link=113, packets=packets))).notes)[0]
    assert not doubts(read(write(pcap(link=113, packets=packets[::2]))).notes)


def test_a_link_type_whose_addresses_are_not_read_is_doubted(write):
    file = write(pcap(link=119, packets=[(ms, 100, bytes(60)) for ms in (0, 10)]))
    assert "all destinations are summed" in doubts(read(file).notes)[0]


@pytest.mark.parametrize("end", ["", ",K__"])
@pytest.mark.parametrize("before", ["", "dts", "duration", "dts duration"])
@pytest.mark.parametrize("after", ["", "pos", "unknown"])
def test_ffprobe_s_csv_gives_the_size_whichever_fields_surround_it(write, before, after, end):
    text = ""
    for index, size in enumerate(SIZES):
        fields = {"dts": 512 * (index - 2), "duration": 512, "size": size, "unknown": "N/A"}
        fields["pos"] = 48 + sum(SIZES[:index])
        cells = ",".join(str(fields[name]) for name in f"{before} size {after}".split())
        text += f"packet,{index / 10:.6f},{cells}{end}\n"
    assert read(write(text)).size_bytes.tolist() == SIZES
