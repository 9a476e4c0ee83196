import pytest

import yawcast
from common.errors import InputError

DECOMPOSED, COMPOSED = "Zoe\u0301", "Zo\u00e9"


@pytest.mark.parametrize("name", ["खिलाड़ी", "ผู้เล่น", DECOMPOSED])
def test_a_name_with_combining_marks_is_kept_as_typed(name, tmp_path):
    changes = {"ue.1.name": name, "timing.period_frames": 5, "timing.periods": 1}
    scenario = yawcast.load_scenario("paper", changes)
    result = yawcast.run(scenario, scheduler="round-robin", out=tmp_path / "run")
    assert name in result.summary["ues"]
    assert f",{name}," in (tmp_path / "run/frames.csv").read_text(encoding="utf-8")
    assert yawcast.load_scenario(tmp_path / "run/scenario.toml").names == scenario.names


def test_either_coding_of_an_accent_finds_the_ue():
    named = yawcast.load_scenario("paper", {"ue.1.name": DECOMPOSED})
    changed = yawcast.load_scenario(named, {f"ue.{COMPOSED}.initial_queue": 7})
    assert changed.ue[0].initial_queue == [7, 7]


def test_names_that_differ_only_in_the_coding_of_an_accent_are_duplicates():
    with pytest.raises(InputError, match="2 UEs are named"):
        yawcast.load_scenario("paper", {"ue.1.name": DECOMPOSED, "ue.2.name": COMPOSED})


@pytest.mark.parametrize("name", ["\u0301a", "a" + "\u0301" * 48, "a\u202eb", "a\u0301/b"])
def test_a_mark_neither_starts_a_name_nor_lifts_its_other_limits(name):
    with pytest.raises(InputError, match="cannot name a UE"):
        yawcast.load_scenario("paper", {"ue.1.name": name})
