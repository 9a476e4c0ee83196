"""One UE's true channel in one frame, as the document that `yawcast channel` prints."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from channel_emulator.plane.world import PlaneWorld
from channel_emulator.room.geometry import Geometry
from channel_emulator.room.world import RoomWorld
from channel_emulator.setup import load_emulator_setup
from common.arrays import FloatArray
from common.errors import InputError
from common.radio.panels import Panels
from common.radio.statistics import ChannelStatistics
from common.recordings.source import doubts
from common.scenario.room import Room
from common.scenario.scenario import Scenario

Document = dict[str, Any]
_BEST_PAIRS = 5
# JSON has no −∞, so this stands for no gain at all.
NO_GAIN_DB = -300.0


def describe_channel(scenario: Scenario, name: str | None, frame: int, seed: int) -> Document:
    """The channel that a run with this seed meets, fading aside. No `name` is the first UE."""
    name = scenario.ue_named(name or None)
    ue = scenario.names.index(name)
    setup = load_emulator_setup(scenario)
    try:
        setup.check_length(frame + 1)
    except InputError as error:
        raise InputError(f"--frame {frame} is past the end of a file. {error}") from None
    world = setup.world(seed)
    if isinstance(world, RoomWorld):
        channel = _in_room(world, ue, frame)
    else:
        assert isinstance(world, PlaneWorld)
        channel = _in_plane(world, scenario, ue, frame)
    notes = [(f.file, note) for f in setup.files if f.ue == name for note in f.notes]
    best_db = channel["best_pairs"][0]["gain_db"] if channel["best_pairs"] else NO_GAIN_DB
    said = [f"{file}: {note}" for file, note in notes if not doubts([note])]
    if (radio := scenario.radio).base_power_dbm < radio.max_power_dbm:
        said.append(
            f"Schedulers without power control send at radio.base_power_dbm, which is"
            f" {radio.max_power_dbm - radio.base_power_dbm:g} dB below full power."
        )
    return {
        "format": 1,
        "world": "room" if scenario.in_room else "plane",
        "ue": name,
        "frame": frame,
        "time_s": frame * scenario.timing.frame_s,
        "seed": seed,
        **channel,
        "link_budget": _link_budget(scenario, best_db),
        "notes": said,
        "warnings": [f"{file}: {doubt}" for file, note in notes for doubt in doubts([note])]
        + world.warnings(frame + 1),
    }


def _in_room(world: RoomWorld, ue: int, frame: int) -> Document:
    """The paths of every access point in turn, and the best pairs over them all."""
    paths: list[Document] = []
    best_pairs: list[Document] = []
    direct_cut_by = {}
    first_beam = 0  # of this access point, among all the BS's beams
    for number, ap in enumerate(world.room.access_points):
        geometry, moment = world.geometry(frame, number)
        at = moment, ue
        by_length = geometry.lengths_m[at].argsort(kind="stable").tolist()
        shown = [path for path in by_length if geometry.gains[at][path] > 0]
        best_pairs += [
            pair
            | {
                "access_point": ap.name,
                "bs_beam": first_beam + pair["bs_beam"],
                "main_path": len(paths) + shown.index(pair["main_path"]),
            }
            for pair in _best_pairs(geometry, at, world.ue_codebooks[ue])
        ]
        paths += [{"access_point": ap.name} | _path(world, geometry, at, path) for path in shown]
        if (obstacle := geometry.cut_by[at][0]) >= 0:
            direct_cut_by[ap.name] = world.room.obstacles[obstacle].name
        first_beam += ap.beams
    yaw_deg, pitch_deg, roll_deg = _wrapped(np.degrees(geometry.angles_rad[at])).tolist()
    return {
        "position_m": geometry.position_m[at].tolist(),
        "yaw_deg": yaw_deg,
        "pitch_deg": pitch_deg,
        "roll_deg": roll_deg,
        "paths": paths,
        "direct_path_cut_by": direct_cut_by,
        "best_pairs": sorted(best_pairs, key=lambda pair: -pair["gain_db"])[:_BEST_PAIRS],
    }


def _path(world: RoomWorld, geometry: Geometry, at: tuple[int, int], path: int) -> Document:
    (moment, ue), body, surfaces = at, geometry.blocker[at][path], None
    if not world.players[ue].traced:
        corners_m = geometry.corners_m[:, :, path, moment * len(world.players) + ue]
        surfaces = _surfaces(corners_m[1 : geometry.reflections[path] + 1], world.room)
    return {
        "length_m": float(geometry.lengths_m[at][path]) or None,
        "gain_db": _db(geometry.gains[at][path]),
        **_angles("aod", geometry.departures[at][path]),
        **_angles("aoa", geometry.arrivals[at][path]),
        "blockage_db": 0.0 - _db(geometry.passed[at][path]),
        "blocker": None if body < 0 else world.players[body].name,
        "surfaces": surfaces,
    }


def _best_pairs(geometry: Geometry, at: tuple[int, int], codebook: Panels) -> Iterator[Document]:
    """Of one access point, in its own numbers for beams and paths."""
    moment, ue = at
    pairs = geometry.pair_gains(ue, geometry.blocked_gains)[moment, : codebook.beams]
    for pair in np.argsort(-pairs, axis=None, kind="stable")[: _BEST_PAIRS if pairs.any() else 0]:
        ue_beam, bs_beam = divmod(int(pair), pairs.shape[1])
        at_ue, at_bs = geometry.ue_gains[ue_beam][at], geometry.bs_gains[bs_beam][at]
        main = int((geometry.blocked_gains[at] * at_ue * at_bs).argmax())
        yield {
            "ue_beam": ue_beam,
            "bs_beam": bs_beam,
            "gain_db": _db(pairs[ue_beam, bs_beam]),
            "panel": int(codebook.panel_of_beam[ue_beam]),
            "main_path": main,
            "ue_beam_dbi": _db(at_ue[main]),
            "bs_beam_dbi": _db(at_bs[main]),
        }


def _surfaces(bounces_m: FloatArray, room: Room) -> list[str]:
    if len(bounces_m) == 1 and (obstacle := room.obstacle_at(bounces_m[0].tolist(), 1e-9)):
        return [obstacle]
    length_m, width_m, _ = size_m = room.size_m
    names = "x = 0", "y = 0", "floor", f"x = {length_m:g}", f"y = {width_m:g}", "ceiling"
    gaps_m = np.abs(np.hstack((bounces_m, bounces_m - size_m)))
    met: list[int] = []
    for gaps in gaps_m:
        # At an edge of the room, two bounces share one point.
        met.append(next(s for s in gaps.argsort().tolist() if s not in met[-1:]))
    return [names[surface] for surface in met]


def _in_plane(world: PlaneWorld, scenario: Scenario, ue: int, frame: int) -> Document:
    clusters, radio = world.ues[ue].clusters, scenario.radio
    yaw_rad = world.ues[ue].motion(np.array([frame])).yaw_rad
    yaw_deg, paths = math.degrees(yaw_rad[0]), []
    for cluster in clusters:
        aoa_deg, aod_deg = _wrapped(np.array([cluster.aoa_deg + yaw_deg, cluster.aod_deg])).tolist()
        in_view = 2 * abs(aoa_deg) <= radio.ue_fov_deg and 2 * abs(aod_deg) <= radio.bs_fov_deg
        paths.append(
            {
                "gain_db": _db(cluster.rays * cluster.ray_variance),
                "aod_deg": aod_deg,
                "aoa_deg": aoa_deg,
                "rays": cluster.rays,
                "aod_spread_deg": cluster.aod_spread_deg,
                "aoa_spread_deg": cluster.aoa_spread_deg,
                "in_view": in_view,
            }
        )
    best = ChannelStatistics(clusters, radio).steer(yaw_rad)
    gain = float(best.mean_gain[0])
    pair = {"ue_beam": int(best.ue_beam[0]), "bs_beam": int(best.bs_beam[0]), "gain_db": _db(gain)}
    return {"yaw_deg": yaw_deg, "paths": paths, "best_pairs": [pair] if gain else []}


def _link_budget(scenario: Scenario, gain_db: float) -> Document:
    """At full power and the best pair's mean gain, with all the airtime."""
    link, radio, gain = scenario.link, scenario.radio, 10 ** (gain_db / 10)
    noise_dbm = _db(link.noise_w) + 30
    bits_per_hz = float(link.bits_per_hz(link.max_power_w, np.array(gain)))
    return {
        "power_dbm": radio.max_power_dbm,
        "gain_db": gain_db,
        "received_dbm": radio.max_power_dbm + gain_db,
        "noise_dbm": noise_dbm,
        "snr_db": radio.max_power_dbm + gain_db - noise_dbm,
        "bits_per_hz": bits_per_hz,
        "rate_mbps": (1 - radio.overhead) * radio.bandwidth_mhz * bits_per_hz,
        "packets_per_frame": link.packets_carried(link.max_power_w, gain),
    }


def _angles(end: str, direction: FloatArray) -> dict[str, float]:
    x, y, z = direction.tolist()
    return {
        f"{end}_azimuth_deg": math.degrees(math.atan2(y + 0.0, x)),
        f"{end}_zenith_deg": math.degrees(math.atan2(math.hypot(x, y), z)),
    }


def _wrapped(angles_deg: FloatArray) -> FloatArray:
    turns: FloatArray = np.rint(angles_deg / 360)
    return angles_deg - 360 * turns


def _db(gain: float) -> float:
    return max(10 * math.log10(gain), NO_GAIN_DB) if gain > 0 else NO_GAIN_DB
