import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import InputError
from common.recordings.channel import read_channel, read_traced_paths
from common.recordings.options import ChannelFile
from common.recordings.source import doubts

# In the order of `Step`: gain, AoD's azimuth and zenith, AoA's azimuth and zenith, and delay.
PATHS = np.array([[-80, 10, 100, 190, 80, 1e-8], [-95, 60, 45, 120, 50, 3e-8]])
STEPS = [PATHS, PATHS[:0], PATHS[1:]]


def qd_json(steps=STEPS):
    keys = ["Gain", "AODAZ", "AODEL", "AOAAZ", "AOAEL", "Delay"]
    series = {key: [step[:, index].tolist() for step in steps] for index, key in enumerate(keys)}
    return json.dumps({"TX": 0, "RX": 1} | series)


def qd_text(steps=STEPS):
    rows = []
    for step in steps:
        gain, aod, zod, aoa, zoa, delay = step.T
        rows += [[len(step)], *[delay, gain, 0 * gain, zod, aod, zoa, aoa] * bool(len(step))]
    return "".join(",".join(f"{value:g}" for value in row) + "\n" for row in rows)


def sionna():
    text = "# step,gain,tau,theta_t,phi_t,theta_r,phi_r\n"
    for index, step in enumerate(STEPS):
        for gain, aod, zod, aoa, zoa, delay in step:
            row = [index, 10 ** (gain / 10), delay, *np.radians([zod, aod, zoa, aoa])]
            text += ",".join(f"{value:.18e}" for value in row) + "\n"
    return text


def insite(phase=""):
    text = "# Receiver Set: route\n 3\n"
    for number, step in enumerate(STEPS, 1):
        text += f" {number} {len(step)}\n" + " -50.0 0.1E-07 0.1E-08\n" * bool(len(step))
        for index, (gain, aod, zod, aoa, zoa, delay) in enumerate(step, 1):
            text += f" {index} 1 {gain + 30} {phase} {delay:E} {zoa} {aoa} {zod} {aod}\nTx-R-Rx \n"
            text += " 0.5E+02 0.1E+02 0.5E+01\n" * 3
    return text


def traced(file, **options):
    return read_traced_paths(ChannelFile(file=file, **options))


def as_array(step):
    return np.column_stack(list(vars(step).values()))


@pytest.mark.parametrize("text", [qd_json(), qd_text(), sionna()], ids=["json", "text", "sionna"])
def test_every_step_keeps_its_paths_and_their_zeniths(write, text):
    file = write(text)
    for step, paths in zip(traced(file).steps, STEPS, strict=True):
        np.testing.assert_allclose(as_array(step), paths)
    [cluster] = read_channel(ChannelFile(file=file, step=2, ue_heading_deg=90.0)).clusters
    assert (cluster.aoa_deg, 10 * np.log10(cluster.ray_variance)) == pytest.approx((-30, -95))
    with pytest.raises(InputError, match="no paths at step 1"):
        read_channel(ChannelFile(file=file, step=1))


@pytest.mark.parametrize("phase", ["", "-44.0"])
def test_insite_gives_one_receiver_s_paths_less_the_transmit_power(write, phase):
    file = write(insite(phase), "room.paths.t001_01.r002.p2m")
    for options in ({}, {"rx": 2}):
        with pytest.raises(InputError, match=r"`rx` to one of the receivers that have paths: 1, 3"):
            traced(file, **options)
    assert "`tx_power_dbm`" in doubts(traced(file, rx=1).notes)[0]
    paths = traced(file, rx=1, tx_power_dbm=30.0)
    np.testing.assert_allclose(as_array(paths.steps[0]), PATHS)
    assert not doubts(paths.notes)


def test_a_table_serves_in_a_room_only_with_zeniths(write):
    [step] = traced(write("aoa_az,aod_az,zoa,zod,gain_db\n190,10,80,100,-80\n")).steps
    assert (step.aoa_zenith_deg, step.aod_zenith_deg, step.delay_s) == (80, 100, None)
    with pytest.raises(InputError, match="zenith"):
        traced(write("aoa_az,aod_az,gain_db\n190,10,-80\n"))


@pytest.mark.parametrize(
    ("text", "name", "options", "message"),
    [
        (qd_text()[:-5], "Tx0Rx1.txt", {}, "line 10: step 2 is not"),
        (qd_text(), "Tx0Rx1.txt", {"tx": 1}, "the link from 0 to 1"),
        (insite().rpartition("Tx-R")[0], "a.p2m", {"rx": 1}, "receiver 3 has 0 of its 1 paths"),
        (qd_json(), "a.json", {"tx_power_dbm": 3.0}, "`tx_power_dbm` does not apply"),
        (qd_json([PATHS[:0]]), "a.json", {}, "has no paths"),
    ],
    ids=range(5),
)
def test_a_file_that_is_cut_or_misnamed_is_refused(write, text, name, options, message):
    with pytest.raises(InputError, match=message):
        traced(write(text, name), **options)


@pytest.mark.parametrize(
    ("row", "is_doubted"),
    [("20,,-70", True), ("20,30,", True), ("20,30", True), ("20,,-99", False), ("# 1", False)],
)
def test_a_skipped_row_that_may_be_the_strongest_path_is_doubted(write, row, is_doubted):
    file = write(f"aoa,aod,gain_db\n10,20,-90\n{row}\n30,40,-95\n50,60,-97\n")
    channel = read_channel(ChannelFile(file=file))
    assert (channel.skipped_rows, bool(doubts(channel.notes))) == (1, is_doubted)


@pytest.mark.parametrize(("index", "is_doubted"), [((0, 1), True), ((1, 0), True), ((1, 1), False)])
@pytest.mark.parametrize("layout", [qd_json, qd_text])
def test_a_traced_path_with_a_missing_value_is_skipped_likewise(write, layout, index, is_doubted):
    paths = PATHS.copy()
    paths[index] = np.nan
    for read in (read_channel, read_traced_paths):
        result = read(ChannelFile(file=write(layout([paths]))))
        assert (result.skipped_rows, bool(doubts(result.notes))) == (1, is_doubted)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(data=st.data())
@pytest.mark.parametrize("text", [qd_json(), qd_text(), sionna(), insite()], ids=range(4))
def test_any_damage_is_read_or_refused_by_name(write, text, data):
    start = data.draw(st.integers(0, len(text)))
    scrap = data.draw(st.sampled_from([*', \n-.0["', "", "nan", "1e999", "x"]))
    file = write(text[:start] + scrap + text[start + data.draw(st.integers(0, 9)) :])
    try:
        steps = traced(file, rx=1 if "Tx-" in text else None).steps
    except InputError as error:
        assert file in str(error)
    else:
        assert all(np.isfinite(step.aoa_zenith_deg).all() for step in steps)


def test_a_row_with_no_power_keeps_an_outage_at_the_end(write):
    paths = traced(write(sionna() + "3,0,0,0,0,0,0\n4,0,0,0,0,0,0\n"))
    assert [len(step.gain_db) for step in paths.steps] == [2, 0, 1, 0, 0]
    assert (paths.skipped_rows, doubts(paths.notes)) == (0, [])


def test_qd_text_has_the_receiver_s_arrays_within_the_transmitter_s(write):
    blocks = [PATHS[:1] - [block, 0, 0, 0, 0, 0] for block in range(12)]
    file = write(qd_text(blocks))
    steps = traced(file, tx_arrays=2, rx_arrays=3, tx_array=1, rx_array=2).steps
    assert [step.gain_db[0] for step in steps] == [-85, -91]
    for options in ({"tx_arrays": 5}, {"rx_array": 1}):
        with pytest.raises(InputError, match="Set `tx_arrays` and `rx_arrays`"):
            traced(file, **options)
