"""Overrides of counts, single UEs and single clusters, in any order."""

import pickle
from itertools import permutations
from pathlib import Path

import pytest

from tests.support.cells import paper, save
from yawcast import InputError, load_scenario


def rates(scenario):
    return {ue.name: ue.arrival_rate[0] for ue in scenario.tables()}


@pytest.mark.parametrize("count", [2, 4, 11])
@pytest.mark.parametrize(("key", "rotating"), [("ue.static.count", 4), ("ue.count", None)])
@pytest.mark.parametrize("one", ["ue.static2.arrival_rate", "ue.2.arrival_rate"])
def test_a_count_and_one_ues_change_both_hold_in_any_order(one, key, rotating, count):
    expected = {f"static{n + 1}": 2 for n in range(count)} | {"static2": 0}
    expected |= {f"rotating{n + 1}": 2 for n in range(rotating or count)}
    for first, second in permutations([{one: 0}, {key: count}]):
        together = load_scenario("paper", first | second)
        assert list(rates(together).items()) == list(expected.items())
        assert load_scenario(load_scenario("paper", first), second) == together


def test_a_name_or_place_is_that_in_the_counted_cell():
    changes = [("ue.static6.arrival_rate", 0), ("ue.7.arrival_rate", 1), ("ue.static.count", 6)]
    for order in permutations(changes):
        assert list(rates(load_scenario("paper", dict(order))).values())[4:8] == [2, 0, 1, 2]


def test_added_ues_get_the_tables_settings_even_if_every_ue_had_its_own():
    base = paper(ue__count=1, ue__1__arrival_rate=9, ue__1__name="mine")
    base = pickle.loads(pickle.dumps(load_scenario(base, {"ue.static.initial_queue": 7})))
    grown = load_scenario(base, {"ue.static.count": 3})
    assert rates(grown) == {"mine": 9, "static2": 2, "static3": 2, "rotating1": 2}
    assert [ue.initial_queue[0] for ue in grown.tables()] == [7, 7, 7, 100]
    assert load_scenario(base) == base == load_scenario(save(base))


def test_each_point_of_a_sweep_has_its_count_and_the_one_ues_file(monkeypatch):
    base = load_scenario("vr-room", {"ue.1.motion": {"file": "a.csv"}})
    file = str(Path.cwd() / "a.csv")
    monkeypatch.chdir("..")
    for count in (2, 12, 4):
        ues = load_scenario(base, {"ue.headset.count": count}).tables()
        assert [ue.motion and ue.motion.file for ue in ues] == [file] + [None] * (count - 1)


def test_a_renamed_table_takes_its_count_by_the_new_name():
    scenario = paper(ue__1__arrival_rate=0, ue__static__name="desk", ue__desk__count=2)
    assert list(rates(scenario).items())[:3] == [("desk1", 0), ("desk2", 2), ("rotating1", 2)]


def test_a_count_that_would_lose_a_ues_change_is_refused():
    with pytest.raises(InputError, match="no UE is named 'static4'"):
        paper(ue__static4__arrival_rate=0, ue__static__count=2)
    with pytest.raises(InputError, match="count = 2 leaves out static4"):
        load_scenario(paper(ue__static4__arrival_rate=0), {"ue.count": 2})
    with pytest.raises(InputError, match=r"ue\.static\.count = 0"):
        load_scenario(paper(ue__static4__arrival_rate=0), {"ue.count": 0})


@pytest.mark.parametrize("key", ["ue.count", "ue.static.count"])
def test_a_count_of_ues_that_have_a_table_each_is_refused(key):
    changed = paper(ue__1__arrival_rate=0)
    for source in (save(changed), changed.resolved(0)):
        with pytest.raises(InputError, match=r"static1, static2, .* each have a table"):
            load_scenario(source, {key: 2})
        assert rates(load_scenario(source, {"ue.static.arrival_rate": 1}))["static4"] == 1


def test_a_cluster_is_set_by_its_place():
    whole = {"aoa_deg": 50, "aod_deg": 0, "ray_variance": 0}
    scenario = paper(ue__1__clusters__1__aoa_deg=100, ue__static__clusters__3=whole)
    angles = [[cluster.aoa_deg[0] for cluster in ue.clusters] for ue in scenario.tables()]
    assert angles[:2] == [[100, -180, 50], [-25, -180, 50]]
    with pytest.raises(InputError, match="no list of clusters"):
        paper(ue__1__channel={"file": "a.csv"}, ue__1__clusters__1__rays=1)


def test_an_error_names_a_key_as_an_override_would():
    with pytest.raises(InputError, match=r"ue\.my-ue\.clusters\.2\.rays = 0"):
        paper(ue__rotating__name="my-ue", ue__clusters__2__rays=0)
