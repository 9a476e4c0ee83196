"""What a room tells the emulator, and what it lets a UE know."""

import gc
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from common.pose import rotations
from common.protocol.room import Sweep
from common.radio.panels import Panels
from tests.support.cells import ROOT
from tests.support.rooms import best_beams, reference_room, room, true_pairs, world_of

ROUGH_SENSOR = {"sensor_noise_deg": 1, "sensor_delay_ms": 7, "sensor_drift_deg_s": 2}


def everything(world, frame):
    beams = [(frame + ue) % 16 for ue in range(len(world.players))]
    asked = world.gains(frame, beams, beams), world.scene(frame, beams, beams)
    return *asked, world.readings(frame), world.updates(frame, beams), world.briefing(frame, 1)


@pytest.mark.parametrize("beams", ["tracked", "learned"])
def test_any_frame_follows_from_the_seed_in_any_order(beams):
    scenario = room(ue__count=4, tracking=ROUGH_SENSOR | {"beams": beams})
    frames = [*range(195, 206), 999, 1000, 1001, 70_000, 10**9]
    world, in_order = world_of(scenario, 5), {}
    for frame in frames:
        in_order[frame] = everything(world, frame)
        world.draw_ahead(frame)
    world = world_of(scenario, 5)
    assert {frame: everything(world, frame) for frame in frames[::-1]} == in_order
    assert everything(world_of(scenario, 6), 200)[0] != in_order[200][0]


@pytest.mark.slow
def test_the_blas_thread_count_changes_nothing():
    code = (
        "from tests.support.rooms import room, world_of\n"
        "big = {'rows': 16, 'columns': 32}\n"
        "s = room(ue__count=6, ue__panels=[big], room__bs__rows=16, room__bs__columns=32)\n"
        "w, b = world_of(s), [300] * 6\n"
        "print(w.gains(100, b, b), w.updates(100, b), w.scene(100, b, b), w.typical_gains(9))"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=ROOT, env=os.environ | {"OPENBLAS_NUM_THREADS": n}
        )
        for n in "12"
    }
    assert len(outputs) == 1


def test_without_bodies_more_players_change_nothing_for_the_first():
    few, many = (world_of(room(ue__count=n, room__blockage=False)) for n in (2, 9))
    assert many.gains(777, [3] * 9, [5] * 9)[:2] == pytest.approx(few.gains(777, [3] * 2, [5] * 2))


@pytest.mark.parametrize("k_db", [-100, 10])
def test_fading_is_rician_about_the_pairs_mean(k_db):
    world, k = world_of(reference_room(room__rician_k_db=k_db)), 10 ** (k_db / 10)
    beams, mean = best_beams(world, 0), true_pairs(world, 0, 0).max()
    gains = np.array([world.gains(frame, *beams) for frame in range(2000)])
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.sqrt(gains[:, 0] / mean), rice.cdf).pvalue > 0.01
    assert abs(np.corrcoef(gains[:, 0], gains[:, 1])[0, 1]) < 0.08


def test_geometry_is_that_of_the_latest_renewal():
    held, exact = (world_of(room(ue__count=3, room__renew_ms=ms)) for ms in (5, 1))
    for frame in (1505, 1509):
        assert true_pairs(held, frame, 0) / true_pairs(exact, 1505, 0) == pytest.approx(1)
    assert true_pairs(held, 1510, 0) / true_pairs(exact, 1505, 0) != pytest.approx(1)


@pytest.mark.parametrize("drift_deg_s", [0, 20])
def test_told_paths_and_the_sensor_together_give_the_true_gains(drift_deg_s):
    tracking = {"beams": "tracked", "sensor_drift_deg_s": drift_deg_s}
    world = world_of(room(ue__count=5, tracking=tracking, ue__2__panels=[{"roll_deg": 30}]))
    assert world.updates(2501, [0] * 5) == {}
    for ue, told in world.updates(2500, [0] * 5).items():
        briefing, (_, yaw_rad, _, tilt) = world.briefing(2500, ue), world.readings(2500).of(ue)
        assert briefing.update == told
        on_head = np.array(told.arrivals) @ rotations(np.array([yaw_rad, *tilt[:2]]))
        at_ue = Panels(briefing.equipment.panels).gains(on_head)
        at_bs = Panels([briefing.equipment.bs_panel]).gains(np.array(told.departures))
        pairs = (at_ue.T * told.gains) @ at_bs
        assert pairs / true_pairs(world, 2500, ue)[: len(pairs)] == pytest.approx(1)


@pytest.mark.parametrize("beams", ["swept", "learned"])
def test_a_learning_ue_gets_sweeps_and_nothing_of_where_it_is(beams):
    world = world_of(room(ue__count=2, tracking__beams=beams))
    clusters, equipment, update = world.briefing(0, 0)
    assert (clusters, update) == ([], None)
    assert vars(equipment.bs_panel) == {
        "rows": 4, "columns": 8, "yaw_deg": 0, "pitch_deg": 0, "roll_deg": 0
    }  # fmt: skip
    heard = {frame: got for frame in range(50) if (got := world.updates(frame, [1, 2]))}
    assert list(heard) == [0, 20, 40]
    assert all(type(one) is Sweep for got in heard.values() for one in got.values())
    assert world.readings(0).yaws_rad == [0, 0]
    _, *yaw, tilt = world.readings(1500).of(0)
    assert any([*yaw, *tilt]) == (beams == "learned")


def test_a_sweep_has_a_decibel_of_noise_on_the_gain_and_the_floor():
    radio = {"max_power_dbm": -10, "base_power_dbm": -10}
    world = world_of(reference_room(tracking={"beams": "swept", "sweep_ms": 10}, radio=radio))
    sweeps = [world.updates(frame, [0, 7, 0])[1] for frame in range(100)]
    floor, true = sweeps[0].noise_floor, true_pairs(world, 0, 1)[7]
    assert 10 * np.log10(floor) == pytest.approx(-174 + 86.02 + 10 - 21.04, abs=0.01)
    assert true.min() < floor < true.max()
    errors_db = 10 * np.log10([sweep.gains for sweep in sweeps] / (true + floor))
    assert (errors_db.mean(), errors_db.std()) == pytest.approx((0, 1), abs=0.06)


def test_the_sensor_is_late_and_noisy_on_all_three_axes_and_only_its_yaw_drifts():
    clean, rough = (world_of(room(ue__count=1, tracking=t)) for t in ({}, ROUGH_SENSOR))
    errors_deg = []
    for frame in range(7, 2007):
        read_at, yaw, _, tilt = rough.readings(frame).of(0)
        errors_deg.append(np.degrees([yaw, *tilt[:2]]))
        assert read_at == frame - 7
    for frame in range(2000):
        _, yaw, _, tilt = clean.readings(frame).of(0)
        errors_deg[frame] -= np.degrees([yaw, *tilt[:2]])
    slopes, _ = fit = np.polyfit(np.arange(2000) / 1000, errors_deg, 1)
    assert np.abs(slopes) == pytest.approx([2, 0, 0], abs=0.15)
    rest_deg = errors_deg - np.polyval(fit, np.arange(2000)[:, None] / 1000)
    assert rest_deg.std(axis=0) == pytest.approx([1, 1, 1], abs=0.06)


def test_the_scene_measures_the_pair_in_use_against_the_best_with_and_without_bodies():
    world, clear = (world_of(room(room__blockage=on), seed=2) for on in (True, False))
    scene = world.scene(303, [5] * 12, [9] * 12)
    for ue in range(12):
        pairs = true_pairs(world, 303, ue)
        ratios = pairs.max() / pairs[5, 9], true_pairs(clear, 303, ue).max() / pairs.max()
        got_db = scene.beam_loss_db[ue], scene.blockage_db[ue]
        assert got_db == pytest.approx(10 * np.log10(ratios), abs=1e-4)
    assert scene.views is None
    assert world.scene(303, *best_beams(world, 303)).beam_loss_db == [0] * 12


def test_a_view_shows_the_reflection_in_use_and_who_blocks_the_direct_path():
    ues = [
        {"name": "body", "position_m": [7.6, 4.1, 1.9]},
        {"name": "far", "position_m": [8, 4.1, 1.2], "panels": [{}, {"yaw_deg": 180}]},
    ]
    world = world_of(reference_room(ue=ues, room__blockage=True, room__walls="metal"))
    body, far = world.scene(0, *best_beams(world, 0)).views
    assert (body.blocker, far.blocker, far.panel) == (None, 0, 1)
    bs_m, bounce_m, ue_m = far.path_m
    assert (bs_m, ue_m) == ([0.2, 4.1, 2.7], far.position_m)
    assert bounce_m[1] in (0, 8)


def test_memory_does_not_grow_with_the_run():
    world, held = world_of(room(ue__count=2, room__renew_ms=100)), []
    tracemalloc.start()
    try:
        for first in (0, 300_000):
            for frame in range(first, first + 300_000, 20_000):
                everything(world, frame)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] < held[0] + 100_000
