"""The reference is made from the code, is not stale, and describes what the code really writes."""

import csv
import inspect
import json
import re
import warnings
from pathlib import Path

import pytest

import yawcast
from docs.generate import FOLDER, PAGES, text_of
from tests.support.cells import command, small
from yawcast import fields

FUNCTIONS = [name for name in yawcast.__all__ if inspect.isfunction(getattr(yawcast, name))]
TWO_PLAYERS = {
    "ue.count": 2,
    "timing.periods": 1,
    "timing.period_frames": 100,
    "timing.warmup_s": 0,
}
# The keys of these tables are the user's names, or are described with the table.
BY_NAME = {"schedulers", "ues", "access_points", "live"}
DESCRIBED_WHOLE = {"files", "dropped_messages", "values", "refused_packets"}
DESCRIBED_WHOLE |= {"inputs", "recorded_outputs", "replayed_outputs", "recorded", "replayed"}


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_not_stale(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == text_of(name), "Run `make reference`."


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_exported_function_explains_each_of_its_parameters_in_order(name):
    function = getattr(yawcast, name)
    arguments = inspect.getdoc(function).partition("\nArgs:\n")[2]
    explained = re.findall(r"^    (\w+): \S", arguments, re.MULTILINE)
    assert explained == list(inspect.signature(function).parameters)


def keys_in(value, key=""):
    if key in DESCRIBED_WHOLE:
        return set()
    if isinstance(value, list):
        return set().union(*(keys_in(item) for item in value))
    if not isinstance(value, dict):
        return set()
    if key in BY_NAME:
        return keys_in(list(value.values()))
    return set(value).union(*(keys_in(inner, name) for name, inner in value.items()))


def described(document):
    return {name for names in document.fields for name in names.split()}


def files_in(folder):
    return {"*.mcap" if path.suffix == ".mcap" else path.name for path in Path(folder).iterdir()}


def columns_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return set(next(csv.reader(file)))


@pytest.fixture(autouse=True)
def short_runs_may_warn():
    with warnings.catch_warnings(action="ignore"):
        yield


def test_the_files_and_fields_of_a_run_are_those_described():
    room = yawcast.run(yawcast.load_scenario("venue", TWO_PLAYERS), out="room")
    plane = yawcast.run(small(), out="plane")
    yawcast.write_report("plane")
    assert files_in("room") | files_in("plane") | {"command.txt"} == described(fields.RUN_FOLDER)
    assert columns_of("plane/frames.csv") == described(fields.FRAMES)
    assert columns_of("room/video_frames.csv") == described(fields.VIDEO_FRAMES)
    only_live = {"live", "address", "downlink_bytes", "uplink_bytes", "refused_packets", "speed"}
    only_live |= {"behind_ms_p50", "behind_ms_p99", "behind_ms_max"}
    assert keys_in([room.summary, plane.summary]) | only_live == described(fields.SUMMARY)

    explained = [yawcast.explain("room", n).summary for n in (50, 60, 70)]
    explained.append(yawcast.explain("plane", 3).summary)
    assert keys_in(explained) == described(fields.EXPLANATION)
    replay = command("replay", "plane", "--scheduler", "backpressure", "--json", status=1)
    assert keys_in(json.loads(replay.stdout)) == described(fields.REPLAY)


def test_the_files_and_fields_of_a_comparison_are_those_described():
    cell = yawcast.load_scenario("venue", TWO_PLAYERS)
    room = yawcast.compare(cell, ["on-time", "m-lwdf"], runs=2, jobs=1)
    sweep = ("cost.power_weight", [1, 2])
    plane = yawcast.compare(small(), ["rollout"], runs=2, sweep=sweep, bound=True, jobs=1, out="c")
    assert keys_in([room.summary, plane.summary]) == described(fields.COMPARISON)
    assert files_in("c") | {"command.txt"} == described(fields.COMPARISON_FOLDER)


def test_the_fields_of_a_map_are_those_described():
    summary = yawcast.coverage("arena", step_m=2, place=1).summary
    assert set(summary) == described(fields.COVERAGE)


@pytest.mark.slow
def test_the_fields_of_a_capacity_are_those_described():
    heavy = {"ue.xr.rate_mbps": 900, "queue.capacity_packets": 4000, "timing.period_frames": 50}
    cell = yawcast.load_scenario("arena", TWO_PLAYERS | heavy)
    count = yawcast.capacity(cell, runs=2, jobs=1, remedies=True)
    rate = yawcast.capacity(cell, find="rate", runs=2, jobs=1)
    causes = described(fields.SUMMARY) - described(fields.CAPACITY)
    assert keys_in([count.summary, rate.summary]) - causes == described(fields.CAPACITY)
