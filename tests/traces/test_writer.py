import gc
import tracemalloc
from pathlib import Path

import pytest
from mcap.reader import SeekingReader

import yawcast
from common.protocol.events import DRIVER, Timer
from common.trace import TraceReader, TraceWriter
from tests.support.cells import small
from ue_agent.machine import UeAgent, UeSetup
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler


@pytest.mark.parametrize(
    ("clock", "last_sent"),
    [
        ({}, {"bs": {"sound"}, "emulator": {"measurement"}}),
        ({"realtime": True}, {"bs": {"wake"}, "emulator": {"delivered_slots"}}),
        ({"paced": True}, {"bs": {"wake"}, "emulator": {"delivered_slots"}}),
    ],
)
def test_a_server_writes_its_chunks_while_it_has_longest_to_wait(clock, last_sent, monkeypatch):
    sent, before_writing = {}, {"bs": set(), "emulator": set()}
    record, flush = TraceWriter.record, TraceWriter.flush

    def noting(writer, *step):
        if outputs := step[-1]:
            sent[writer.path.stem] = outputs[-1][1].type
        record(writer, *step)

    def writing(writer):
        before_writing.get(writer.path.stem, set()).add(sent[writer.path.stem])
        flush(writer)

    monkeypatch.setattr(TraceWriter, "record", noting)
    monkeypatch.setattr(TraceWriter, "flush", writing)
    cell = small(timing__periods=1, timing__period_frames=300, timing__frame_ms=1, timing__slots=2)
    job = Job(cell, find_scheduler("backpressure"), folder=Path("out"), **clock)
    with local_cell(job, Inputs.load(cell)) as local:
        local.run()
    assert {name: kinds - {"exit"} for name, kinds in before_writing.items()} == last_sent
    assert {node.machine.keeps_to_clock for node in local.nodes.values()} == {bool(clock)}
    assert yawcast.replay("out")


def test_memory_does_not_grow_with_the_chunks_written():
    writer = TraceWriter(Path("out"), UeAgent(UeSetup(name="a")))
    tracemalloc.start()
    try:
        for now_ns in range(2000):
            writer.record(now_ns, DRIVER, Timer(name="tick"), [])
            writer.flush()
        gc.collect()
        kept_bytes = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    writer.close()
    assert kept_bytes < 100_000
    assert len(list(TraceReader(writer.path))) == 2001
    with writer.path.open("rb") as file:
        assert len(SeekingReader(file).get_summary().chunk_indexes) == 2001
    assert list(Path("out").iterdir()) == [writer.path]
