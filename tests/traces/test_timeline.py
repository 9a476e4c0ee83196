import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

from common.trace import TraceReader
from tests.support.cells import command
from tests.traces.editing import GOLDEN, rewrite
from yawcast.traces.timeline import read_trace

OWN_KEYS = ("node", "timeline_s", "time_s", "direction", "peer")
HOUR_NS = 3600 * 10**9


def assert_causes_come_first(lines):
    """Every message is received only while an equal one is on its way."""
    on_the_way = Counter()
    for line in lines:
        if line["direction"] == "setup" or line["peer"] == "@driver" or line["type"] == "link":
            continue
        text = repr({key: value for key, value in line.items() if key not in OWN_KEYS})
        if line["direction"] == "out":
            on_the_way[line["node"], line["peer"], text] += 1
        else:
            assert on_the_way[line["peer"], line["node"], text] > 0, line
            on_the_way[line["peer"], line["node"], text] -= 1
    assert on_the_way
    times_s = [line["timeline_s"] for line in lines]
    assert times_s == sorted(times_s)


def with_clocks(folder, **clocks):
    for trace in (GOLDEN / "rollout").glob("*.mcap"):
        clock = clocks.get(trace.stem.removeprefix("ue-"), lambda ns: ns)
        rewrite(trace, Path(folder, trace.name), clock=clock)
    return list(read_trace(folder))


def test_a_folder_lists_every_entry_once_and_each_nodes_in_its_own_order():
    lines = list(read_trace(GOLDEN / "priced"))
    assert_causes_come_first(lines)
    for trace in (GOLDEN / "priced").glob("*.mcap"):
        entries = list(TraceReader(trace))
        own = [line for line in lines if line["node"] == entries[0].peer]
        assert [(line["time_s"], line["type"]) for line in own] == [
            (entry.now_ns / 1e9, entry.fields.get("type", "setup")) for entry in entries
        ]


def test_clocks_that_agree_are_left_alone():
    readers = [TraceReader(trace) for trace in (GOLDEN / "rollout").glob("*.mcap")]
    times_ns = sorted(reader.origin_ns + entry.now_ns for reader in readers for entry in reader)
    listed_s = [line["timeline_s"] for line in read_trace(GOLDEN / "rollout")]
    assert listed_s == pytest.approx([(ns - times_ns[0]) / 1e9 for ns in times_ns], abs=1e-4)


def test_clocks_that_are_hours_apart_are_brought_together():
    true = with_clocks("true")
    skewed = with_clocks(
        "skewed", emulator=lambda ns: ns + HOUR_NS, static1=lambda ns: ns - 5 * HOUR_NS
    )
    assert_causes_come_first(skewed)
    assert [line["timeline_s"] for line in skewed] == pytest.approx(
        [line["timeline_s"] for line in true], abs=0.005
    )


def test_causes_come_first_though_clocks_run_at_different_rates():
    start_ns = int(1.7e18)
    lines = with_clocks(
        "drifting",
        emulator=lambda ns: start_ns + (ns - start_ns) * 3,
        rotating1=lambda ns: start_ns + (ns - start_ns) // 4,
    )
    assert_causes_come_first(lines)


def test_two_runs_in_one_folder_are_not_mixed_up():
    with_clocks("both", static1=lambda ns: ns + HOUR_NS)
    shutil.copytree(GOLDEN / "priced", "both/other")
    lines = list(read_trace("both"))
    assert_causes_come_first(lines)
    assert len(lines) == sum(len(list(read_trace(GOLDEN / run))) for run in ("rollout", "priced"))


@pytest.mark.parametrize("share", [0, 0.6])
def test_messages_whose_sending_was_cut_from_the_traces_are_still_listed(share):
    shutil.copytree(GOLDEN / "rollout", "cut")
    trace = Path("cut/ue-static1.mcap")
    trace.write_bytes(trace.read_bytes()[: int(share * trace.stat().st_size)])
    reports = read_trace("cut", types="report", ues="static1")
    assert [line["frame"] for line in reports if line["node"] == "bs"] == list(range(12))


def test_a_trace_lists_as_json_lines_filtered_by_frame_ue_and_type():
    def listed(*options):
        return [json.loads(line) for line in command("trace", *options).stdout.splitlines()]

    lines = listed(GOLDEN / "rollout", "--frame=3", "--ue=static1", "--type=report")
    assert [(line["node"], line["direction"]) for line in lines] == [
        ("static1", "out"),
        ("bs", "in"),
    ]
    assert lines[0]["bid"] == lines[1]["bid"]
    assert lines == list(read_trace(GOLDEN / "rollout", frames=3, ues="static1", types=["report"]))
    topics = {line["topic"] for line in listed(GOLDEN / "priced/bs.mcap") if "topic" in line}
    assert topics == {"opening", "prices", "demand", "final_prices", "next_prices"}


@pytest.mark.parametrize(
    ("trace", "option", "hint"),
    [
        ("", "--type=reprot", "no such type of message. Did you mean report?"),
        ("", "--type=xyz", "Choose from advice,"),
        ("bs.mcap", "--ue=statc1", "Did you mean static1?"),
        ("emulator.mcap", "--ue=xyz", "Choose from static1, rotating1."),
        ("ue-static1.mcap", "--ue=rotating1", "no such UE in"),
    ],
)
def test_an_unknown_type_or_ue_is_refused_with_the_nearest(trace, option, hint):
    done = command("trace", GOLDEN / "rollout" / trace, option, status=2)
    assert hint in " ".join(done.stderr.split())
    assert not done.stdout


def test_filters_take_any_letter_case():
    filters = "--ue=STATIC1", "--type=Setup", "--type=START"
    lines = command("trace", GOLDEN / "rollout", *filters).stdout.splitlines()
    assert [json.loads(line)["type"] for line in lines] == ["setup", "start"]
