import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import InputError
from common.recordings.options import TrafficFile
from common.recordings.source import doubts
from common.recordings.traffic import read_traffic

CAPTURE = """\
"No.","Time","Source","Destination","Length","Info"
"1","0.000","10.0.0.1","10.0.0.2","1400","443 > 5000 Seq 1 Ack 1, more"
"2","0.250","10.0.0.2","10.0.0.1","60","5000 > 443 Ack 2"
"3","0.500","10.0.0.1","10.0.0.2","1200","443 > 5000"
"""


def read(file, **options):
    return read_traffic(TrafficFile(file=file, **options))


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 10**7), st.integers(1, 500)), min_size=2, max_size=30))
def test_gaps_and_timestamps_give_the_same_arrivals(table, bursts):
    sizes, gaps_ms = np.array(bursts).T
    starts_ms = np.cumsum(gaps_ms) - gaps_ms
    for header, times in [
        ("# Format: burstSizeBytes, timeToNextFrameSeconds", gaps_ms / 1e3),
        ("length,time_ms", starts_ms + 86_000_000),
        ("bytes,interarrival (us)", np.diff(starts_ms, prepend=0) * 1000),
    ]:
        traffic = read(table(header, sizes, times))
        assert traffic.size_bytes.tolist() == sizes.tolist()
        assert traffic.time_s == pytest.approx(starts_ms / 1e3)
        assert traffic.duration_s > traffic.time_s[-1]


def test_the_last_gap_is_part_of_the_duration(write):
    assert read(write("size,gap_s\n10,0.5\n20,2\n")).duration_s == 2.5


def test_only_the_downlink_counts_even_when_rows_are_chosen_by_user(write):
    text = "time,size,direction,user\n0.1,900,DL,1\n0.2,27,UL,1\n0.3,5,DL,2\n0.4,800, dl,1\n"
    traffic = read(write(text), where={"user": 1})
    assert traffic.size_bytes.tolist() == [900, 800]
    assert traffic.time_s == pytest.approx([0.1, 0.4])


def test_a_capture_of_both_directions_needs_a_destination(write):
    with pytest.raises(InputError, match=r"holds '10.0.0.2' \(97.7%\), '10.0.0.1'.*`where`"):
        read(write(CAPTURE))
    traffic = read(write(CAPTURE), where={"Destination": "10.0.0.2"})
    assert traffic.size_bytes.tolist() == [1400, 1200]


def test_late_packets_keep_their_sizes(write):
    traffic = read(write("time_ms,size\n0,1\n20,3\n10,2\n30,4\n40,5\n50,6\n"))
    assert traffic.size_bytes.tolist() == [1, 2, 3, 4, 5, 6]


def test_bits_become_bytes_with_none_lost(table):
    traffic = read(table("time_s,size_bits", np.arange(80), 13))
    assert traffic.size_bytes.sum() == 130
    assert traffic.size_bytes.dtype == np.int64


def test_whole_times_with_no_unit_follow_from_the_bit_rate(table):
    assert read(table("time,size", np.arange(200) * 10, 50_000)).duration_s == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,size\n0.5,900000\n4000.5,900000\n", "`time_unit` to one of s, ms"),
        ("time_s,size\n0,1.250\n1,900\n", "line 2: 1.25 in 'size' is not a whole number"),
        ("time_s,size\n0,1\n1,-9\n", "line 3: -9 in 'size'"),
        ("time_s,size (cells)\n0,1\n1,9\n", "`size_unit` if it is in"),
        ("time_s,size_packets\n0,1\n1,9\n", "Convert it to bytes"),
        ("time_s,size_gb\n0,1\n1,9\n", "Convert it to bytes"),
        ("time_s,bytes/s\n0,1\n1,9\n", "is a rate"),
        ("time_s,ip_len,udp_len\n0,1,2\n1,9,8\n", "may each be the size. Set `size_column`"),
        ("time,size\n0.017,1\n0.016,1\n0.018,1\n0.015,1\n", "`time_kind`"),
        ("time_s,size,dir\n0,1,0\n1,9,1\n", "holds '1' .*, '0'"),
        ("time_s,size,dir\n0,1,UL\n1,9,UL\n", "holds 'ul'"),
        ("gap_s,size\n1,1\n-1,9\n", "line 3: the gap in 'gap_s' is negative"),
        ("0.1,500\n0.2,600\n", "No header names its 2 columns"),
    ],
)
def test_a_trace_that_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_options_settle_a_trace_with_no_header(write):
    options = {"time_kind": "gap-before", "time_unit": "ms", "size_unit": "kB"}
    traffic = read(write("1.5,10\n2,20\n"), size_column=1, time_column=2, **options)
    assert traffic.size_bytes.tolist() == [1500, 2000]
    assert traffic.time_s == pytest.approx([0.01, 0.03])


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    ("name", "size_bytes", "offer"),
    [
        ("size (MB)", 8_000_000, "Mbit"),
        ("size (kB)", 8000, "kbit"),
        ("size_kbytes", 8000, None),
        ("sizeKbit", 1000, None),
        ("size [Mbit]", 1_000_000, None),
        ("size_MiB", 8 * 2**20, None),
        ("chunkBytes", 8, None),
        ("numBytes", 8, None),
        ("packet_size", 8, None),
    ],
)
def test_the_size_unit_comes_from_the_header(write, case, name, size_bytes, offer):
    traffic = read(write(f"time_s,{case(name)}\n0,8\n1,8\n"))
    assert traffic.size_bytes.tolist() == [size_bytes] * 2
    assert [offer in doubt for doubt in doubts(traffic.notes)] == ([True] if offer else [])


def test_kb_can_be_stated_to_be_kilobits(write):
    traffic = read(write("time_s,size (kb)\n0,8\n1,8\n"), size_unit="kbit")
    assert (traffic.size_bytes.sum(), doubts(traffic.notes)) == (2000, [])


@pytest.mark.parametrize("text", ["900\n100\n500\n", "bytes\n900\n100\n500\n"])
def test_a_list_of_frame_sizes_needs_only_its_rate(write, text):
    traffic = read(write(text), sample_rate_hz=10.0)
    assert traffic.size_bytes.tolist() == [900, 100, 500]
    assert [*traffic.time_s, traffic.duration_s] == pytest.approx([0, 0.1, 0.2, 0.3])
