"""How near `swept` and `learned` beams come to the best pair, and what they cost in time.

python -m benchmarks.learning loss FOLDER     FOLDER holds eyenavgs_105.csv to eyenavgs_108.csv
python -m benchmarks.learning blockage
python -m benchmarks.learning time
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import yawcast
from channel_emulator.room.players import Player
from channel_emulator.room.world import RoomWorld
from channel_emulator.setup import load_emulator_setup
from channel_emulator.world import World
from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.protocol.messages import Measurement, Scsi
from common.randomness import uniforms
from common.scenario.cell import Cell
from ue_agent.estimates import make_estimate
from ue_agent.prediction import OrientationTracker

# The estimates' constants were chosen on other players: 101, 103 and 104.
PLAYERS = (105, 106, 107, 108)
STARTS_S = (0, 20, 40)
SETTLE_FRAMES = 2000
FRAMES = 12_000
CROSSINGS = 12
NEVER = 10**6
_TWO_PANELS = [{"yaw_deg": 90}, {"yaw_deg": -90}]
_NOISE = {"tracking.sensor_noise_deg": 2, "tracking.sensor_rate_noise_deg_s": 10}
# The changes to arena, the kinds of beams, and the seeds.
CASES: dict[str, tuple[dict[str, Any], tuple[str, ...], tuple[int, ...]]] = {
    "Three panels": ({}, ("swept", "learned"), (0, 1, 2, 3)),
    "Two panels, at ±90°": ({"ue.panels": _TWO_PANELS}, ("swept", "learned"), (0, 1)),
    "One front panel": ({"ue.panels": [{}]}, ("swept", "learned"), (0, 1)),
    "0 dBm": ({"radio.max_power_dbm": 0, "radio.base_power_dbm": 0}, ("learned",), (0,)),
    "Noise of 2° and 10°/s": (_NOISE, ("learned",), (0,)),
    "Delay of 50 ms": ({"tracking.sensor_delay_ms": 50}, ("learned",), (0,)),
    "Drift of 2°/s": ({"tracking.sensor_drift_deg_s": 2}, ("learned",), (0,)),
}


class Followers:
    """The UEs' estimates in a world, given what the emulator would send them. There is no BS."""

    def __init__(self, world: World, cell: Cell) -> None:
        self.world, self.spent_s = world, 0.0
        self.trackers, self.estimates = [], []
        for ue in range(len(world.ue_codebooks)):
            read_at, yaw_rad, rate_rad_s, tilt = world.readings(0).of(ue)
            briefing = world.briefing(0, ue)
            scsi = Scsi(
                run=0, clusters=[], sensor_frame=read_at, yaw_rad=yaw_rad,
                yaw_rate_rad_s=rate_rad_s, tilt=tilt,
                equipment=briefing.equipment, update=briefing.update,
            )  # fmt: skip
            self.trackers.append(OrientationTracker(cell.tracking.predictor, cell.timing.frame_s))
            self.trackers[-1].observe(scsi)
            self.estimates.append(make_estimate(cell, scsi))

    def follow(self, frames: range) -> Iterator[tuple[int, list[int], list[int]]]:
        """Yield each frame, with the UE beams and the BS beams in use in it."""
        world, ues = self.world, list(zip(self.trackers, self.estimates, strict=True))
        pairs = [one.beams(tracker.orientation(frames[0])) for tracker, one in ues]
        for frame in frames:
            ue_beams, bs_beams = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
            gains = world.gains(frame, ue_beams, bs_beams)
            updates = world.updates(frame, [one.listen_beam or 0 for one in self.estimates])
            read_at, yaws_rad, rates_rad_s, tilts = world.readings(frame)
            measurements = [
                Measurement(
                    run=0, frame=frame, gain=gains[ue], queue=0, sensor_frame=read_at,
                    yaw_rad=yaws_rad[ue], yaw_rate_rad_s=rates_rad_s[ue], tilt=tilts[ue],
                    ue_beam=ue_beams[ue], bs_beam=bs_beams[ue], update=updates.get(ue),
                )
                for ue in range(len(ues))
            ]  # fmt: skip
            began_s, pairs = time.process_time(), []
            for (tracker, one), measured in zip(ues, measurements, strict=True):
                tracker.observe(measured)
                one.observe(measured, tracker.orientation)
                pairs.append(one.beams(tracker.orientation(frame + frames.step)))
            self.spent_s += time.process_time() - began_s
            yield frame, ue_beams, bs_beams


def recorded_arena(folder: Path) -> yawcast.Scenario:
    """Each of four recordings moves three players, from different moments."""
    parts = [(player, start_s) for start_s in STARTS_S for player in PLAYERS]
    motions = {
        f"ue.{number}.motion": {
            "file": str(folder.resolve() / f"eyenavgs_{player}.csv"),
            "start_s": start_s,
        }
        for number, (player, start_s) in enumerate(parts, 1)
    }
    return yawcast.load_scenario("arena", motions)


def losses_db(scenario: yawcast.Scenario, seed: int, frames: int = FRAMES) -> FloatArray:
    """[frames, UEs]: the best pair's mean gain over that of the pair in use, after settling."""
    world, rows = load_emulator_setup(scenario).world(seed), []
    for frame, ue_beams, bs_beams in Followers(world, scenario.cell).follow(range(frames)):
        if frame >= SETTLE_FRAMES and (scene := world.scene(frame, ue_beams, bs_beams)):
            rows.append(scene.beam_loss_db)
    return np.array(rows)


def crossing(beams: str, speed_m_s: float, number: int) -> tuple[int, int] | None:
    """Someone walks through the line of sight of a seated player, 0.5 m in front of them.

    It returns how many ms after the best pair the UE goes over to a reflection, and how many after
    the best pair it is back. It returns None if no reflection is ever 3 dB better.
    """
    scenario = yawcast.load_scenario("arena", {"tracking.beams": beams})
    assert scenario.room
    x_m, y_m, yaw_rad = uniforms(0, "crossing", "", number, 3) * (6, 5.4, 2 * np.pi) + (5, 1.3, 0)
    place_m = np.array([x_m, y_m, 1.2])
    ahead = (scenario.room.access_points[0].position_m - place_m) * (1, 1, 0)
    ahead /= np.linalg.norm(ahead)
    step_m = np.cross((0, 0, 1), ahead) * speed_m_s / 1000
    half = round(600 / speed_m_s)  # The walk starts and ends 0.6 m to the side.

    def sits(frames: IntArray) -> Poses:
        still = Poses.of_yaw(np.full(len(frames), yaw_rad))
        return Poses(still.angles_rad, still.position_m + place_m)

    def walks(frames: IntArray) -> Poses:
        steps = np.clip(frames - SETTLE_FRAMES - half, -half, half)
        return Poses(
            np.zeros((len(frames), 3)), place_m + ahead / 2 + (0, 0, 0.4) + np.outer(steps, step_m)
        )

    panels = scenario.tables()[0].worn_panels
    players = [Player("player", panels, sits), Player("walker", panels, walks)]
    world = RoomWorld(scenario.cell, scenario.room, players, number)
    followers = Followers(world, scenario.cell)
    used, best, leads, table, seen = [], [], [], np.zeros(0), None
    for frame, ue_beams, bs_beams in followers.follow(range(SETTLE_FRAMES + 2 * half + 1000)):
        if frame < SETTLE_FRAMES:
            continue
        geometry, moment = world.geometry(frame)
        if geometry is not seen:
            seen, table = geometry, geometry.pair_gains(0, geometry.blocked_gains)
        used.append((ue_beams[0], bs_beams[0]))
        best.append(np.unravel_index(table[moment].argmax(), table[moment].shape))
        leads.append(table[moment].max() / table[moment][best[0]])
    # A pair is on a reflection if under half of its gain, with no bodies, comes from the BS's
    # direction. The wall behind the BS and the ceiling above it lie in that direction too.
    arrivals, gains = geometry.arrivals[0, 0], geometry.gains[:1].repeat(len(table), axis=0)
    direct = arrivals @ arrivals[gains[0, 0].argmax()] > np.cos(np.radians(10))
    reflected = geometry.pair_gains(0, gains * direct)[0] < geometry.pair_gains(0, gains)[0] / 2
    ideal, taken = (np.flatnonzero(reflected[tuple(np.array(pairs).T)]) for pairs in (best, used))
    if max(leads) < 2 or not len(ideal):
        return None
    if not len(taken):
        return NEVER, 0
    back = NEVER if taken[-1] == len(used) - 1 else int(taken[-1] - ideal[-1])
    return int(taken[0] - ideal[0]), back


def print_losses(folder: Path) -> None:
    arena = recorded_arena(folder)
    print("| Case | Beams | Mean loss, dB | By seed | Within 3 dB | Over 10 dB |")
    for name, (changes, kinds, seeds) in CASES.items():
        for beams in kinds:
            scenario = yawcast.load_scenario(arena, {"tracking.beams": beams, **changes})
            losses = np.array([losses_db(scenario, seed) for seed in seeds])
            by_seed = ", ".join(f"{one.mean():.2f}" for one in losses)
            print(
                f"| {name} | `{beams}` | {losses.mean():.2f} | {by_seed} |"
                f" {(losses <= 3).mean():.1%} | {(losses > 10).mean():.2%} |",
                flush=True,
            )


def print_crossings() -> None:
    print("ms after the best pair: to a reflection, and back")
    for speed_m_s in (0.25, 1.0):
        for beams in ("swept", "learned"):
            found = [crossing(beams, speed_m_s, number) for number in range(CROSSINGS)]
            away, back = np.array([one for one in found if one]).T
            moved = away < NEVER
            print(f"{speed_m_s} m/s, {beams}: moved in {moved.sum()} of {len(away)}")
            for name, delays in (("away", away[moved]), ("back", back[moved])):
                print(f"  {name}: median {np.median(delays):.0f}, all {np.sort(delays)}")


def print_times() -> None:
    print("CPU time of an estimate and its predictor in arena, µs a UE and frame: least of five")
    for beams in ("tracked", "swept", "learned"):
        scenario = yawcast.load_scenario("arena", {"tracking.beams": beams})
        followers = Followers(load_emulator_setup(scenario).world(0), scenario.cell)
        spent_s = [followers.spent_s for f, *_ in followers.follow(range(3001)) if f % 500 == 0]
        print(f"  {beams:8}{np.diff(spent_s[1:]).min() / 500 / len(scenario.names) * 1e6:6.1f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["loss", folder]:
            print_losses(Path(folder))
        case ["blockage"]:
            print_crossings()
        case ["time"]:
            print_times()
        case _:
            raise SystemExit(__doc__)
