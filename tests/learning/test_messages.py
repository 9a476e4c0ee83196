"""What a UE in a room is sent, and what it makes of messages that do not fit."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import yawcast
from benchmarks.learning import Followers
from common.driver import Driver, Node
from common.names import BS, EMULATOR
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement, Scsi, Welcome
from common.protocol.room import Equipment, Sweep, ToldPaths
from common.scenario.room import Panel
from common.trace.reader import TraceReader
from tests.support.cells import assert_conserved
from tests.support.rooms import room, world_of
from ue_agent.estimates import make_estimate
from ue_agent.machine import UeAgent, UeSetup

LEVEL = (0.0, 0.0, 0.0)
EQUIPMENT = Equipment(panels=[Panel()], bs_panel=Panel(rows=1, columns=2), rician_k_db=10)
SCSI = Scsi(run=0, clusters=[], sensor_frame=0, yaw_rad=0, yaw_rate_rad_s=0, equipment=EQUIPMENT)
MEASURED = Measurement(run=0, frame=0, gain=1, queue=0, sensor_frame=0, yaw_rad=0, yaw_rate_rad_s=0)
SWEEP = Sweep(ue_beam=0, gains=[1, 2], noise_floor=0.1)
PATHS = ToldPaths(gains=[1], arrivals=[[1, 0, 0]], departures=[[1, 0, 0]])


def estimate_of(beams, **changes):
    return make_estimate(room(tracking__beams=beams).cell, replace(SCSI, **changes))


def short(**overrides):
    return room(ue__count=2, timing__period_frames=50, timing__periods=3, **overrides)


def sent_to_a_ue(beams):
    """Everything that came in, by the UE's own trace. Its sensor is off by a drift and noise."""
    sensor = {"tracking__sensor_noise_deg": 1, "tracking__sensor_drift_deg_s": 1}
    scenario = short(tracking__beams=beams, ue__yaw_deg=77, **sensor)
    yawcast.run(scenario, "rollout", out=beams)
    trace = TraceReader(next(Path(beams).glob("ue-player1*")))
    return scenario, [entry.fields for entry in trace if entry.direction != "out"]


def leaves(value, key=""):
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else ((key, v) for v in value):
            yield from leaves(inner, name)
    else:
        yield key, value


def leaks(beams):
    """The keys under which a UE was sent a path, or any number of the true geometry."""
    scenario, messages = sent_to_a_ue(beams)
    world, truths = world_of(scenario), []
    for frame in range(0, 150, world.renew_frames):
        geometry, moment = world.geometry(frame)
        angles_rad = geometry.angles_rad[moment, 0]
        truths += [*angles_rad, *np.degrees(angles_rad), *geometry.position_m[moment, 0]]
        truths += [*geometry.arrivals[moment, 0].flat, *geometry.departures[moment, 0].flat]
        truths += [*geometry.gains[moment, 0], *geometry.blocked_gains[moment, 0]]
    secrets = {f"{number:.7e}" for number in truths if number}
    told = {"arrivals", "departures", "aoa_deg", "position_m", "size_m", "path_m"}
    found = list(leaves(messages))
    return found, {
        key
        for key, value in found
        if key in told or (isinstance(value, float) and f"{value:.7e}" in secrets)
    }


@pytest.mark.parametrize("beams", ["swept", "learned"])
def test_a_learning_ues_trace_holds_no_path_and_no_true_angle(beams):
    found, leaked = leaks(beams)
    assert found.count(("kind", "sweep")) == 8
    assert not leaked


def test_the_same_search_finds_the_paths_in_a_tracked_ues_trace():
    assert leaks("tracked")[1] == {"gains", "arrivals", "departures"}


@pytest.mark.parametrize("beams", ["planned", "tracked", "swept", "learned"])
@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
def test_a_planner_serves_on_every_kind_and_its_traces_replay(beams, scheduler):
    summary = yawcast.run(short(tracking__beams=beams), scheduler, out="run").summary
    assert_conserved(summary)
    assert summary["packets"]["delivered"] > summary["packets"]["arrived"] / 2
    assert yawcast.replay("run", strict=True)


@pytest.mark.slow
def test_learning_ues_decide_the_same_in_one_process_and_in_many():
    one, many = (yawcast.run(short(), "rollout", processes=flag) for flag in (False, True))
    assert one.summary["decisions_sha256"] == many.summary["decisions_sha256"]


@pytest.mark.parametrize("beams", ["tracked", "swept", "learned"])
def test_another_machines_rounding_changes_no_choice(beams):
    """The UE is level and faces the BS along its axis, where beams tie in pairs."""
    place = {"ue__position_m": [6, 4, 1.6], "ue__yaw_deg": 180, "ue__angular_velocity_rad_s": 0}
    scenario, rng = room(ue__count=1, tracking__beams=beams, **place), np.random.default_rng(0)
    exact, rounded = (Followers(world_of(scenario), scenario.cell) for _ in range(2))
    (estimate,) = rounded.estimates
    observe, best = estimate.observe, estimate.beams

    def nudged(numbers):
        return (np.array(numbers) * (1 + 1e-15 * rng.normal(size=len(numbers)))).tolist()

    def observe_nudged(measured, orientation):
        update = measured.update and replace(measured.update, gains=nudged(measured.update.gains))
        observe(replace(measured, update=update), lambda _: tuple(1e-15 * rng.normal(size=3)))

    estimate.observe = observe_nudged
    estimate.beams = lambda _: best(tuple(1e-15 * rng.normal(size=3)))
    assert list(exact.follow(range(3000))) == list(rounded.follow(range(3000)))
    ours, theirs = (one.estimates[0].forecast(np.zeros((1, 3))) for one in (exact, rounded))
    assert ours.mean_gain == pytest.approx(theirs.mean_gain, rel=1e-9, abs=0)


@pytest.mark.parametrize("beams", ["swept", "learned"])
@pytest.mark.parametrize(
    "changes",
    [
        {"ue_beam": 16},
        {"bs_beam": 2},
        {"update": replace(SWEEP, ue_beam=16)},
        {"update": replace(SWEEP, gains=[])},
        {"update": replace(SWEEP, gains=[1, 2, 3])},
        {"update": PATHS},
    ],
)
def test_a_measurement_that_does_not_fit_is_illegal(beams, changes):
    with pytest.raises(PeerError, match="illegal"):
        estimate_of(beams).observe(replace(MEASURED, **changes), lambda _: LEVEL)


@pytest.mark.parametrize("update", [SWEEP, replace(PATHS, gains=[]), replace(PATHS, arrivals=[])])
def test_told_paths_that_do_not_fit_are_illegal(update):
    with pytest.raises(PeerError, match="illegal"):
        estimate_of("tracked", update=update)
    with pytest.raises(PeerError, match="illegal"):
        estimate_of("tracked").observe(replace(MEASURED, update=update), lambda _: LEVEL)


def test_a_ue_cannot_learn_without_its_equipment():
    with pytest.raises(PeerError, match="illegal"):
        estimate_of("learned", equipment=None)


@pytest.mark.parametrize("beams", ["tracked", "swept", "learned"])
@pytest.mark.parametrize("panel", [Panel(), Panel(rows=1, columns=1)], ids=["16 beams", "1 beam"])
@pytest.mark.parametrize("sizes", [[0], [0, 5e-324, 1e-9, 1, 1e30]], ids=["silence", "extremes"])
def test_any_legal_numbers_give_beams_that_exist_and_finite_gains(beams, panel, sizes):
    rng = np.random.default_rng(0)
    estimate = estimate_of(beams, equipment=replace(EQUIPMENT, panels=[panel]))
    for frame in range(300):
        gain, floor, *gains = rng.choice(sizes, 4).tolist()
        orientation, count = tuple(rng.choice(sizes, 3).tolist()), frame % 3
        ue_beam, bs_beam = estimate.beams(orientation)
        assert max(ue_beam, estimate.listen_beam or 0) < panel.beams and bs_beam < 2
        assert np.isfinite(estimate.forecast(np.array([orientation, LEVEL])).mean_gain).all()
        if beams == "tracked":
            arrivals, departures = rng.choice(sizes, (2, count, 3)).tolist()
            update = ToldPaths(gains=gains[:count], arrivals=arrivals, departures=departures)
        else:
            update = Sweep(ue_beam=estimate.listen_beam, gains=gains, noise_floor=floor)
        pair = {"ue_beam": ue_beam, "bs_beam": bs_beam}
        measured = replace(MEASURED, gain=gain, update=None if frame % 4 else update, **pair)
        estimate.observe(measured, lambda _, now=orientation: now)


def reports_of(beams, scheduler="rollout"):
    summary = yawcast.run(short(tracking__beams=beams), scheduler, out=beams).summary
    trace = TraceReader(next(Path(beams).glob("ue-player1*")))
    return summary, [entry.fields for entry in trace if entry.fields.get("type") == "report"]


def test_a_ue_with_no_sensor_reports_no_yaw_and_no_prediction_error():
    summary, reports = reports_of("swept")
    assert [ue["prediction_error_deg"] for ue in summary["ues"].values()] == [None, None]
    assert {(one.get("yaw_rad"), one.get("prediction_error_rad")) for one in reports} == {
        (None, None)
    }
    assert reports_of("learned")[0]["ues"]["player1"]["prediction_error_deg"] > 0


def test_a_report_has_the_mean_gain_that_its_plan_forecast():
    _, reports = reports_of("tracked")
    shares = [one["gain"] / one["predicted_gain"] for one in reports]
    assert np.mean(shares) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("beams", ["tracked", "learned", "swept"])
@pytest.mark.parametrize("access_points", [1, 2])
@pytest.mark.filterwarnings("ignore:The run ends after")
def test_with_no_plan_a_report_has_the_mean_gain_that_its_estimate_expected(beams, access_points):
    mounts = [{"position_m": [0.1, y_m, 2.8]} for y_m in (3, 5)[:access_points]]
    keys = {"tracking.beams": beams, "ue.count": 1, "timing.periods": 1, "room.ap": mounts}
    yawcast.run(yawcast.load_scenario("venue", keys), "on-time", out="run")
    reports = list(yawcast.read_trace("run/ue-player1.mcap", types=["report"]))[100:]
    shares = [one["gain"] / one["predicted_gain"] for one in reports]
    assert np.mean(shares) == pytest.approx(1, abs=0.25)
    assert np.std(shares) > 0.2  # It does not know the fading.


def test_an_illegal_measurement_is_noticed_among_other_ues_of_one_process():
    notices, scenario = [], short()
    ues = [UeAgent(UeSetup(name=name)) for name in scenario.names]
    welcome = Welcome(
        run=0, cell=scenario.cell, planner=None, arrival_rate=1, ues=2, realtime=False
    )
    for ue in ues:
        ue.handle(0, BS, welcome)
        ue.handle(0, EMULATOR, SCSI)
    nodes = [Node(ue, on_notice=notices.append) for ue in ues]
    Driver().deliver_all([(node, EMULATOR, replace(MEASURED, ue_beam=16)) for node in nodes])
    assert notices == ["Dropped an illegal measurement from the emulator. More are counted."] * 2
