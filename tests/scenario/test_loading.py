import contextlib
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import yawcast
from common.scenario.loading import built_in_text
from common.scenario.overrides import parse_override
from tests.support.cells import paper, save

MINIMAL = """version = 1
[tracking]
beams = "tracked"
[[ue]]
name = "Zoë"
clusters = [{ aoa_deg = 0, aod_deg = 0, ray_variance = 1e-14 }]
"""


def load(text, encoding="utf-8", **overrides):
    Path("cell.toml").write_bytes(text.encode(encoding))
    return yawcast.load_scenario("cell.toml", overrides)


def test_the_papers_tables_are_the_defaults():
    assert load(MINIMAL).cell == paper(tracking__beams="tracked").cell


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_by_a_windows_editor_works(encoding):
    assert load(MINIMAL.replace("\n", "\r\n"), encoding) == load(MINIMAL)


def test_keys_and_words_may_be_in_any_letter_case():
    assert load(MINIMAL.upper().replace("ZOË", "Zoë")) == load(MINIMAL)
    assert paper(Tracking__Beams="TRACKED") == paper(tracking__beams="tracked")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("radio.bandwith_mhz", 1, "unknown key radio.bandwith_mhz. Did you mean bandwidth_mhz?"),
        ("radoi.bs_antennas", 1, "Did you mean radio?"),
        ("radio.frame_ms", 1, "Did you mean timing.frame_ms?"),
        ("ue.static.arival_rate", 1, "ue.static.arival_rate. Did you mean arrival_rate?"),
        ("ue.clusters.aoa", 1, "Did you mean aoa_deg?"),
        ("ue.motion", {"fiel": "a"}, "Did you mean file?"),
        ("radio.bandwidth_mhz", -4, "radio.bandwidth_mhz = -4. Expected bandwidth in MHz"),
        ("radio.bandwidth_mhz", 0, "in MHz: a number, at least 0.01 and at most 100,000"),
        ("radio.bandwidth_mhz", float("nan"), "bandwidth in MHz"),
        ("radio.bandwidth_mhz", "wide", '= "wide"'),
        ("timing.periods", True, "a whole number"),
        ("tracking.beams", "fixed", "one of planned, tracked"),
        ("ue.arrival_rate", [6, 2], "packets a frame, from 0 to 10,000, or a [low, high] range"),
        ("ue.arrival_rate", -1, "ue.static.arrival_rate = -1. Expected packets a frame"),
        ("ue.initial_queue", 1.5, "initial_queue = 1.5. Expected whole packets"),
        ("ue.initial_queue", 201, "past queue.capacity_packets (200)"),
        ("radio.base_power_dbm", 31, "must not exceed max_power_dbm"),
        ("tracking.replan_frames", 101, "must not exceed timing.period_frames"),
        ("ue.name", "same", "2 UEs are named"),
        ("ue.1.name", "../x", "cannot name a UE"),
        ("ue.1.name", "=1+1", "cannot name a UE"),
        ("ue.1.name", "BS", "cannot name a UE"),
        ("ue.nobody.count", 1, "no UE is named 'nobody'"),
        ("ue.static2.count", 3, "static2 is one UE, and a count belongs to its table"),
        ("ue.5.count", 3, "Set ue.rotating.count"),
        ("ue.1.clusters.4.rays", 1, "no number 4 in a list of 3"),
        ("ue.1.clusters.0.rays", 1, "no number 0 in a list of 3, counted from 1"),
        ("ue.1.clusters.2.aoa", 1, "ue.static1.clusters.2.aoa. Did you mean aoa_deg?"),
        ("version", 2, "Upgrade Yawcast"),
        ("version.x", 2, "not a table"),
        ("ue.count", 1001, "2,002 UEs are past the limit of 2,000"),
        ("ue.count", 10**12, "at most 2,000"),
        ("queue.capacity_packets", 10**9, "at most 10,000"),
        ("timing.period_frames", 10**9, "at most 10,000"),
        ("radio.bs_antennas", 513, "at most 512"),
        ("ue.clusters.rays", 201, "at most 200"),
        ("ue.clusters", [{"aoa_deg": 0, "aod_deg": 0, "ray_variance": 0}] * 1001, "up to 1,000"),
    ],
)  # fmt: skip
def test_a_wrong_key_or_value_is_explained(key, value, message):
    with pytest.raises(yawcast.InputError, match=re.escape(message)):
        yawcast.load_scenario("paper", {key: value})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINIMAL.replace("version = 1", ""), "version is missing"),
        ("version = 1", "ue is missing"),
        (MINIMAL + "count = = 2", "line 7"),
        (MINIMAL + "arrival_rate = 1\nvideo = {}", "arrival_rate and video stand in place"),
        (MINIMAL + 'motion = { file = "C:\\Users\\a.csv" }', "single quotes"),
        (MINIMAL.split("clusters")[0], "needs clusters or a channel file"),
        ("x = " + "[" * 5000, "not valid TOML"),
        ("#" * 9 * 2**20, "the limit is 8 MiB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_wrong_file_is_explained(text, message):
    with pytest.raises(yawcast.InputError, match=rf"cell\.toml.*{message}"):
        load(text)


def test_a_mistyped_built_in_name_gets_the_nearest():
    with pytest.raises(yawcast.InputError, match="Did you mean vr-room"):
        yawcast.load_scenario("vr_room")


def test_overrides_reach_all_ues_a_table_or_one_ue():
    changes = {"ue.arrival_rate": 1, "ue.rotating.arrival_rate": 2, "ue.static2.arrival_rate": 3}
    scenario = yawcast.load_scenario("paper", changes | {"ue.8.video": {}})
    rates = [ue.arrival_rate and ue.arrival_rate[0] for ue in scenario.tables()]
    assert rates == [1, 3, 1, 1, 2, 2, 2, None]
    assert scenario.names == paper().names


def test_a_table_can_still_be_named_after_one_of_its_ues_was():
    scenario = paper(
        ue__static1__arrival_rate=1, ue__rotating__count=2, ue__static__initial_queue=7
    )
    assert [ue.initial_queue[0] for ue in scenario.tables()] == [7, 7, 7, 7, 100, 100]


@pytest.mark.parametrize(
    ("text", "value"),
    [("a.b=tracked", "tracked"), ("a.b = 2", 2), ("a.b=False", False), ("a.b=[1, 2]", [1, 2])],
)
def test_set_takes_toml_values_and_bare_words(text, value):
    assert parse_override(text) == ("a.b", value)


def test_a_path_is_relative_to_the_scenario_file_and_an_override_to_the_working_folder():
    Path("sub").mkdir()
    Path("sub/cell.toml").write_text(MINIMAL + "motion = { file = 'data\\head.csv' }", "utf-8")
    ue = yawcast.load_scenario("sub/cell.toml", {"ue.traffic": {"file": Path("net.csv")}}).ue[0]
    assert Path(ue.motion.file) == Path.cwd() / "sub/data/head.csv"
    assert Path(ue.traffic.file) == Path.cwd() / "net.csv"


def test_ranges_are_drawn_for_each_ue_from_the_seed():
    drawn = paper(ue__count=500).resolved(1).ue
    queues, rates = [ue.initial_queue[0] for ue in drawn], [ue.arrival_rate[0] for ue in drawn]
    assert (min(queues), max(queues)) == (100, 200)
    assert len(set(rates)) == 1000
    assert sum(rates) / 1000 == pytest.approx(4, abs=0.12)
    assert drawn[:4] == paper().resolved(1).ue[:4] != paper().resolved(2).ue[:4]


@given(st.sampled_from(["paper", "vr-room"]), st.integers(0, 2**63 - 1))
def test_a_resolved_scenario_reads_back_unchanged(name, seed):
    resolved = yawcast.load_scenario(name).resolved(seed)
    assert yawcast.load_scenario(save(resolved)).resolved(0) == resolved


_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["file", "name", "count", "rays", "x"]), inner, max_size=2
        )
    ),
    max_leaves=4,
)
_TABLES = tomllib.loads(built_in_text("paper"))
_KEYS = [
    *_TABLES,
    *(f"{name}.{key}" for name in ("timing", "radio", "queue") for key in _TABLES[name]),
    *(f"ue.{key}" for key in (*_TABLES["ue"][0], "motion", "video", "1", "1.head", "x.y.z")),
    *(f"ue.{key}" for key in ("static.count", "2.name", "1.clusters.2", "clusters.1.rays")),
]


@given(st.lists(st.tuples(st.sampled_from(_KEYS), _VALUES), min_size=5, max_size=5))
def test_any_value_at_any_key_loads_or_is_refused_clearly(changes):
    for first in range(5):
        try:
            scenario = yawcast.load_scenario("paper", dict(changes[first : first + 2]))
        except yawcast.InputError as error:
            assert 20 < len(str(error)) < 2000
        else:
            assert yawcast.load_scenario(save(scenario)) == scenario


@given(st.data())
def test_a_damaged_file_loads_or_is_refused_clearly(data):
    text = bytearray(built_in_text("vr-room").encode())
    at = data.draw(st.integers(0, len(text)))
    text[at : at + data.draw(st.integers(0, 9))] = data.draw(st.binary(max_size=4))
    Path("cell.toml").write_bytes(text)
    with contextlib.suppress(yawcast.InputError):
        assert yawcast.load_scenario("cell.toml").resolved(0).names
