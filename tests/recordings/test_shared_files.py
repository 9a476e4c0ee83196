"""UEs and cells that name one file share one reading of it, and one copy."""

import numpy as np
import pytest

import yawcast
from bs_service.warnings.opening import file_warnings
from common.recordings import source
from yawcast.cell.station import Inputs

TIME_S = np.arange(2001) / 100


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that are decoded, in order."""
    names, decode = [], source.decode_text
    monkeypatch.setattr(source, "decode_text", lambda *x: names.append(x[1].name) or decode(*x))
    return names


def inputs(scenario, key, count, **keys):
    changes = {"ue.count": count, f"ue.{key}": keys, "timing.periods": 1}
    return Inputs.load(yawcast.load_scenario(scenario, changes))


@pytest.mark.parametrize("scenario", ["paper", "arena"])
@pytest.mark.parametrize("key", ["traffic", "motion"])
def test_a_file_is_read_and_kept_once_for_any_number_of_ues(table, reads, scenario, key):
    name = f"{scenario}-{key}.csv"
    file = table("time_s,size,yaw_deg", TIME_S, 9000, TIME_S, name=name)
    few, many = (inputs(scenario, key, count, file=file) for count in (2, 20))
    assert reads == [name]

    def kept_bytes(cell):
        held = cell.traffic if key == "traffic" else cell.emulator.contents
        return len(repr(held.model_dump(exclude={"files"})))

    assert kept_bytes(many) < 1.2 * kept_bytes(few)


def test_a_channel_file_is_read_once_in_the_plane(write, reads):
    inputs("paper", "channel", 5, file=write("aoa,aod,gain_db\n10,20,-100\n", "shared.csv"))
    assert reads == ["shared.csv"]


def test_a_file_that_has_changed_is_read_again(table):
    for size in (9000, 8000):
        cell = inputs("arena", "traffic", 2, file=table("time_s,size", TIME_S, size))
        assert np.frombuffer(cell.traffic.recordings[0].sizes, "<i8")[0] == size


def test_a_gap_is_named_if_any_ue_starts_before_it(table):
    file = table("time_s,size", np.append(0, 600 + TIME_S), 9000)
    changes = {"ue.traffic": {"file": file, "start_s": 600, "loop": True}}
    for start_s, count in ((600, 0), (0, 1)):
        scenario = yawcast.load_scenario("arena", changes | {"ue.2.traffic.start_s": start_s})
        assert len(file_warnings(Inputs.load(scenario).traffic.files)) == count
