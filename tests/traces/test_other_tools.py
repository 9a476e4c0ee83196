"""What other MCAP readers need: an index, schemas, and for Foxglove an export as JSON."""

import json
import struct
import zlib
from pathlib import Path

import msgpack
import pytest
import zstandard
from mcap import records
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader
from pydantic import TypeAdapter

import yawcast
from common.trace import TraceReader
from common.trace.schemas import message_types, schema_of
from tests.support.cells import command, small
from tests.traces.editing import GOLDEN
from yawcast.traces.export import export
from yawcast.traces.timeline import read_trace, timeline

PYTHON_TYPES = {
    "object": dict,
    "array": list,
    "string": str,
    "integer": int,
    "number": (int, float),
    "boolean": bool,
    "null": type(None),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    yawcast.run(small(), "rollout", periods=3, out=out)
    return out


def fits(value, schema):
    if "anyOf" in schema:
        return any(fits(value, option) for option in schema["anyOf"])
    if value is None and schema.get("nullable"):
        return True
    if not isinstance(value, PYTHON_TYPES[schema["type"]]):
        return False
    if isinstance(value, list):
        return all(fits(item, schema["items"]) for item in value)
    known = schema.get("properties")
    return not known or all(fits(inner, known[key]) for key, inner in value.items())


def through_the_index(path, decode):
    with Path(path).open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        assert reader.get_summary().chunk_indexes  # Without them, this reader would scan.
        read = [(json.loads(s.data), c, m, decode(m.data)) for s, c, m in reader.iter_messages()]
        assert reader.get_summary().statistics.message_count == len(read)
    assert all(fits(fields, schema) for schema, _, _, fields in read)
    return read


def test_an_indexed_reader_gets_every_message_with_a_schema_that_fits(folder):
    for trace in folder.glob("*.mcap"):
        read = through_the_index(trace, msgpack.unpackb)
        assert [(channel.topic, fields) for _, channel, _, fields in read] == [
            (f"{entry.direction}/{entry.peer}", entry.fields) for entry in TraceReader(trace)
        ]


def test_the_message_index_points_at_every_message_and_the_summary_has_its_checksum(folder):
    """Python's reader uses neither, but the one that Foxglove is built on needs both."""
    data = (folder / "bs.mcap").read_bytes()
    with (folder / "bs.mcap").open("rb") as file:
        summary = SeekingReader(file).get_summary()
        file.seek(0)
        found = StreamReader(file, emit_chunks=True).records
        chunks = [record for record in found if isinstance(record, records.Chunk)]
    pointed_at = set()
    for chunk, index in zip(chunks, summary.chunk_indexes, strict=True):
        raw, end = zstandard.decompress(chunk.data), index.chunk_start_offset + index.chunk_length
        for channel, at in index.message_index_offsets.items():
            assert end <= at < end + index.message_index_length
            opcode, _, named, size = struct.unpack_from("<BQHI", data, at)
            assert (opcode, named) == (7, channel)
            for time_ns, offset in struct.iter_unpack("<QQ", data[at + 15 : at + 15 + size]):
                assert struct.unpack_from("<B8xH4xQ", raw, offset) == (5, channel, time_ns)
                assert index.message_start_time <= time_ns <= index.message_end_time
                pointed_at.add((end, offset))
    assert len(chunks) > 2
    assert len(pointed_at) == len(list(TraceReader(folder / "bs.mcap")))
    summary_start, _, crc = struct.unpack("<QQI", data[-28:-8])
    assert zlib.crc32(data[summary_start:-12]) == crc


@pytest.mark.parametrize("kind", sorted(message_types().keys() - {"payloads"}))  # never traced
def test_a_schema_has_the_fields_and_types_that_pydantic_finds(kind):
    theirs = TypeAdapter(message_types()[kind]).json_schema()
    ours = schema_of(message_types()[kind])["properties"]
    assert set(ours) == set(theirs["properties"])
    assert "{}" not in json.dumps(ours).replace('"properties": {}', "")
    for name, field in theirs["properties"].items():
        assert ours[name].get("type") == field.get("type", "object" if "$ref" in field else None)


def assert_foxglove_can_parse(schema):
    """Its parser wants one named type for each field, `properties` always, and flat arrays."""
    assert schema["type"] in PYTHON_TYPES.keys() - {"null"}
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        assert_foxglove_can_parse(schema["items"])
    for field in schema["properties"].values() if schema["type"] == "object" else ():
        assert_foxglove_can_parse(field)


def test_an_export_holds_the_timeline_as_json_with_schemas_that_foxglove_can_parse():
    assert "Wrote" in command("trace", GOLDEN / "priced", "--export", "view/all.mcap").stdout
    read, lines = through_the_index("view/all.mcap", json.loads), read_trace(GOLDEN / "priced")
    schemas = {}
    for (schema, channel, message, fields), line in zip(read, lines, strict=True):
        assert channel.message_encoding == "json"
        assert channel.topic.startswith(f"/{line['node']}/")
        assert (fields["type"], fields.get("bid")) == (line["type"], line.get("bid"))
        assert (message.log_time - read[0][2].log_time) / 1e9 == line["timeline_s"]
        assert schemas.setdefault(channel.topic, schema) == schema
    assert {"/static1/out/bs/report", "/bs/out/_driver/frame", "/bs/setup"} <= set(schemas)
    for schema in schemas.values():
        assert_foxglove_can_parse(schema)


def test_an_export_replaces_only_an_export_and_is_no_trace_of_its_folder():
    yawcast.run(small(), "base", out="out")
    trace = Path("out/bs.mcap").read_bytes()
    with pytest.raises(yawcast.InputError, match="is not an export"):
        export(timeline(Path("out"), [], [], []), Path("out/bs.mcap"))
    assert Path("out/bs.mcap").read_bytes() == trace
    for _ in range(2):
        assert export(timeline(Path("out"), [3], [], ["report"]), Path("out/view.mcap")) == 4
    assert yawcast.replay("out").traces == 4
