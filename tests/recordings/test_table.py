import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import InputError
from common.recordings import source
from common.recordings.channel import read_channel
from common.recordings.motion import read_motion
from common.recordings.options import ChannelFile, MotionFile, RecordingFile, TrafficFile
from common.recordings.tables.table import Table
from common.recordings.traffic import read_traffic

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
ROWS = "".join(f"{i},{i / 2}\n" for i in range(1, 6))


def read(file, names=("a", "b"), **options):
    table = Table(source.open_source(file), RecordingFile(file=file, **options))
    return table.read([table.column(name, "columns") for name in names])


@seeded
@given(
    values=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=3, max_size=12),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "\n", "Запись 7\n\n", "# rate: 100 Hz\n", "sep=;\n"]),
    header_mark=st.sampled_from(["", "# ", "# Format: "]),
    case=st.sampled_from([str.lower, str.upper]),
    trailing=st.booleans(),
)
def test_every_way_of_saving_a_table_gives_the_same_numbers(
    write, values, separator, decimal, encoding, line_end, title, header_mark, case, trailing
):
    def cell(value):
        text = repr(value).replace(".", decimal)
        return f'"{text}"' if "," in text and "," in separator else text

    lines = [header_mark + separator.join(["a", "note", "b"])]
    lines += [separator.join([cell(a), "word", cell(b)]) for a, b in values]
    text = title + "".join(case(line) + separator * trailing + "\n" for line in lines)
    rows = read(write(text.replace("\n", line_end).encode(encoding)))
    assert rows.numbers.tolist() == [list(pair) for pair in values]


@seeded
@given(data=st.data())
@pytest.mark.parametrize(
    ("reader", "spec", "text"),
    [
        (read_motion, MotionFile, "t,yaw_deg\n0,1\n0.1,2.5\n0.2,4\n"),
        (read_motion, MotionFile, "t,x,y,z\n0,0,0,1\n0.1,0,0,0\n0.2,0,0,.2\n"),
        (read_motion, MotionFile, "t;w;x;y;z\n0;1;0;0;0\n0,5;0;0;0;1\n1;1;0;0;0\n"),
        (read_traffic, TrafficFile, "time,size,dir\n0.1,900,DL\n0.2,20,UL\n0.3,1,DL\n"),
        (read_traffic, TrafficFile, "bytes gap_s\n100 0.1\n200 0.2\n"),
        (read_channel, ChannelFile, "aoa,aod,gain,rays\n10,20,-90,1\n30,40,-99,2\n"),
        (read_channel, ChannelFile, '{"TX":0,"RX":1,"Gain":[[-90]],"AOAAZ":[[1]],"AODAZ":[[2]]}'),
    ],
)
def test_a_damaged_file_is_read_or_refused_by_name(write, reader, spec, text, data):
    scraps = st.sampled_from([*',;\n"#-.0 []', "", "nan", "1e999", "1e-320", "9e29", "\t", "x"])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(scraps) + text[start + data.draw(st.integers(0, 4)) :]
    file = write(text)
    try:
        result = reader(spec(file=file))
    except InputError as error:
        assert file in str(error)
    else:
        if spec is ChannelFile:
            assert result.clusters
        else:
            assert np.isfinite(result.time_s).all()
            assert (np.diff(result.time_s) >= 0).all()


@pytest.mark.parametrize("odd", ["", ",", "# paused", "a,b", "7,", "7,NaN", "7"])
def test_a_row_with_no_data_is_skipped_and_counted(write, odd):
    rows = read(write(f"a,b\n{ROWS}{odd}\n{ROWS}"))
    assert rows.numbers[:, 0].tolist() == [1, 2, 3, 4, 5] * 2
    assert rows.lines.tolist() == [2, 3, 4, 5, 6, 8, 9, 10, 11, 12]
    assert rows.skipped == 1


@pytest.mark.parametrize("last", ["6", "6,", "6,3E-", "Total,7.5"])
def test_a_last_line_that_is_cut_short_or_a_total_is_skipped(write, last):
    rows = read(write(f"a,b\n{ROWS}{last}"))
    assert (len(rows), rows.skipped) == (5, 1)


def test_a_total_with_a_number_in_every_column_is_not_data(write):
    rows = read(write("name,a,b\nwall,1,2\ndoor,3,4\nTotal,4,6\n"))
    assert rows.numbers.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"a,b\n1,about 2\n{ROWS}", "line 2: 'about 2' in 'b'"),
        (f'a,b\n{ROWS}"1,250",2\n{ROWS}', "line 7: '1,250' in 'a'"),
        (f"a,b\n{ROWS}1,250,2\n{ROWS}", "line 7: it has 3 cells"),
        (f"a,b\n{ROWS * 300}1,\x1b[31m\n{ROWS}", r"line 1502: '\\x1b\[31m' in 'b'"),
        ("a,b\n", "no rows of numbers"),
        (f"a,c\n{ROWS}", "names 'b', which fits no column.\nThe columns are 'a', 'c'"),
        (b"PK\3\4\0\0", "archive or a workbook"),
        (bytes(range(1, 256)) + b"\0\1", "not a text file"),
    ],
)
def test_a_fault_is_named_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_a_row_of_units_joins_the_names(write):
    rows = read(write(f"Rate,100\na,b\ns,deg\n{ROWS}"), ["a (s)", "b (deg)"])
    assert (len(rows), rows.skipped) == (5, 0)


def test_columns_with_no_header_are_chosen_by_number(write):
    assert read(write(ROWS), [2, 1]).numbers[0].tolist() == [0.5, 1]


def test_where_keeps_only_the_rows_with_a_value(write):
    file = write("a,b,user\n1,2,Ann\n3,4,Bo\n5,6, ann\n")
    assert read(file, where={"User": "ANN"}).numbers.tolist() == [[1, 2], [5, 6]]
    with pytest.raises(InputError, match="holds only 'ann', 'bo'"):
        read(file, where={"user": "Cy"})


def test_the_decimal_mark_can_be_stated(write):
    file = write("a;b\n1,250;0.5\n2,500;0.25\n")
    assert read(file, decimal=",", separator="semicolon").numbers[0].tolist() == [1.25, 0.5]


def test_a_file_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(source, "LIMIT_BYTES", 10)
    with pytest.raises(InputError, match="the limit is"):
        read(write(f"a,b\n{ROWS}"))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_encodings_need_no_mark(write, encoding):
    assert read(write(f"Запись\na,b\n{ROWS}".encode(encoding))).numbers[-1].tolist() == [5, 2.5]


def ending_with(cells, last):
    return "a,b\n" + "".join(f"1,{cell}\n" for cell in cells) + f"1,{last}"


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        ([f"{150 + i / 7:.4f}" for i in range(30)], "1"),
        ([f"{150 + i / 7:.4f}" for i in range(30)], "154.2"),
        ([f"{-1 - i / 7 - 0.01}E-3" for i in range(30)], "-5.29"),
        ([1250, 1251, 1252] * 10, "12"),
        (range(60_000, 120_000, 2000), "9073"),
    ],
)
def test_a_last_value_that_is_cut_off_is_skipped(write, cells, last):
    rows = read(write(ending_with(cells, last)))
    assert (len(rows), rows.skipped) == (30, 1)
    assert len(read(write(ending_with(cells, last) + "\n"))) == 31


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        ([f"{i / 7:.4f}" for i in range(30)], "0.0000"),
        ([round(89 + i / 32, 3) for i in range(1, 31)], "90"),
        ([1400] * 30, "60"),
        ([1400, 27] * 15, "14"),
        (range(39, 9, -1), "9"),
        (["-100.5", "-112.3"], "-90"),
    ],
)
def test_a_whole_last_value_needs_no_line_end(write, cells, last):
    rows = read(write(ending_with(cells, last)))
    assert (rows.numbers[-1, 1], rows.skipped) == (float(last), 0)


@pytest.mark.parametrize("mark", [" ", "\u00a0", "\u202f", "'"])
@pytest.mark.parametrize("separator", ";\t")
def test_spaces_and_apostrophes_between_thousands_are_read(write, mark, separator):
    text = f"a;b\n0,5;250{mark}000\n1,5;12{mark}500,5\n2,5;1{mark}900\n".replace(";", separator)
    assert read(write(text)).numbers[:, 1].tolist() == [250_000, 12_500.5, 1900]


def test_a_row_of_units_may_hold_another_word_and_names_may_look_like_units(write):
    rows = ROWS.replace("\n", ",0,0\n")
    assert len(read(write(f"a,b,c,d\ns,mm,deg,flag\n{rows}"), ["a (s)", "b (mm)"])) == 5
    assert len(read(write(f"ms,b,g,d\n{rows}"), ["ms", "d"])) == 5


@pytest.mark.parametrize("unit", ["mm", "cm", "metres", "g", "µT", "Hz", "degrees", "%"])
def test_a_row_of_units_is_not_taken_for_the_header(write, unit):
    assert len(read(write(f"a,b\ns,{unit}\n{ROWS}"), ["a (s)", f"b ({unit})"])) == 5
