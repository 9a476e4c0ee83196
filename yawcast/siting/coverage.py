"""`yawcast.coverage`: from the user's arguments to the saved map and layout."""

import json
import math
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bs_service.results.folder import SCENARIO, write_atomically
from channel_emulator.setup import load_emulator_setup
from common.arrays import FloatArray
from common.errors import InputError, writing
from common.scenario.loading import load_scenario
from common.scenario.room import MAX_ACCESS_POINTS, Room
from common.scenario.scenario import Scenario
from common.scenario.ue import UeTable
from yawcast.cell.running import ScenarioLike, whole
from yawcast.cell.station import check_seed
from yawcast.siting.mounts import Mounts, own_mounts, usual_mounts
from yawcast.siting.placing import airtimes, choose
from yawcast.siting.snr_map import grid_m, snr_map

COVERAGE = "coverage.json"
FIGURE = "coverage.png"


@dataclass(frozen=True)
class Coverage:
    """A room's map. The SNRs are [y, x] arrays in dB: NaN in an obstacle, and −300 with no path."""

    scenario: Scenario  # with the access points that were placed, if any were
    x_m: FloatArray
    y_m: FloatArray
    worst_snr_db: FloatArray
    median_snr_db: FloatArray
    summary: dict[str, Any]  # as in coverage.json


def coverage(
    scenario: ScenarioLike = "venue",
    *,
    step_m: float = 0.5,
    place: int | None = None,
    mounts: Mounts | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
) -> Coverage:
    """Map the SNR over a room's floor, at the worst and the median yaw of a level head.

    Args:
        scenario: A built-in name, a TOML file, or a loaded `Scenario`. It must have a room.
        step_m: The side of a cell of the map.
        place: First choose this many access points, in place of the scenario's.
        mounts: What they are chosen from: a TOML file of `[[room.ap]]` tables, or a list of dicts
            with their keys. By default the walls and the ceiling.
        seed: Fixes the scenario's ranges.
        out: A folder for coverage.json, coverage.png and, with `place`, scenario.toml.
    """
    folder = Path(out) if out else None
    found = survey(load_scenario(scenario), step_m, place, mounts, seed, folder, lambda *_: None)
    for warning in found.summary["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return found


def survey(
    scenario: Scenario,
    step_m: float,
    place: int | None,
    mounts: Mounts | None,
    seed: int,
    out: Path | None,
    progress: Callable[[int, int], None],
) -> Coverage:
    """`coverage`, with its warnings left in the summary. Bad input writes nothing."""
    grid_m(_room_of(scenario), step_m)  # A bad step is refused before the slow part.
    _refuse_traced(scenario.ue if place else scenario.ue[:1])
    check_seed(whole(seed, "seed"))
    said = []
    tried = None
    if place is not None:
        if out and os.path.lexists(out / SCENARIO):
            raise InputError(f"{out / SCENARIO} exists, and would be lost. Choose another --out.")
        if len(set(scenario.channels)) < len(scenario.channels):
            said.append(_OWN_CHANNELS)
        scenario, tried = _placed(scenario, whole(place, "place"), mounts, seed, progress)
    elif mounts is not None:
        raise InputError("Mounts are for choosing from. Say how many to choose, with --place N.")
    room = _room_of(scenario)
    said += load_emulator_setup(scenario).world(seed).warnings(1)
    x_m, y_m, height_m, worst_db, median_db = snr_map(scenario, room, step_m)
    summary = {
        "format": 1,
        "step_m": step_m,
        "height_m": height_m,
        "access_points": [ap.model_dump() for ap in room.access_points],
        "mounts_tried": tried,
        "x_m": x_m.tolist(),
        "y_m": y_m.tolist(),
        "worst_snr_db": _with_nulls(worst_db),
        "median_snr_db": _with_nulls(median_db),
        "warnings": said,
    }
    found = Coverage(scenario, x_m, y_m, worst_db, median_db, summary)
    if out:
        _save(found, out)
    return found


_OWN_CHANNELS = (
    "Placing takes no account of interference, and each access point gets a channel of its own"
    " unless its mount names one. In the scenario that you gave, some shared a channel."
)


def _room_of(scenario: Scenario) -> Room:
    if scenario.room is None:
        raise InputError("Coverage needs a room, and this scenario is in the plane. Try venue.")
    return scenario.room


def _refuse_traced(tables: list[UeTable]) -> None:
    for table in tables:
        if table.channel:
            raise InputError(
                f"ue.{table.name} has its paths from a file, which says nothing of other places or"
                " mounts. Remove its channel, and describe the room with [[room.obstacle]]."
            )


def _placed(
    scenario: Scenario,
    count: int,
    mounts: Mounts | None,
    seed: int,
    progress: Callable[[int, int], None],
) -> tuple[Scenario, int]:
    """Return the scenario with the chosen access points, and how many mounts were tried."""
    room = _room_of(scenario)
    if not 1 <= count <= MAX_ACCESS_POINTS:
        raise InputError(f"Place from 1 to {MAX_ACCESS_POINTS} access points, not {count:,}.")
    heights_m = [table.position_m[2] for table in scenario.ue if table.position_m]
    if mounts is None:
        offered = usual_mounts(room, float(np.mean(heights_m)))
    else:
        offered = own_mounts(scenario, room, mounts)
    if len(offered) < count:
        raise InputError(f"There are {len(offered)} mounts, too few to place {count}. List more.")
    chosen = choose(airtimes(load_emulator_setup(scenario), offered, seed, progress), count)
    tables = [offered[mount].model_dump(exclude_none=True) for mount in chosen]
    return load_scenario(scenario, {"room.ap": tables}), len(offered)


def _with_nulls(snr_db: FloatArray) -> list[list[float | None]]:
    return [[None if math.isnan(one) else one for one in row] for row in snr_db.round(3).tolist()]


def _save(found: Coverage, out: Path) -> None:
    from yawcast.reports.figures.coverage import save_coverage_map

    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        if found.summary["mounts_tried"]:
            write_atomically(out / SCENARIO, found.scenario.to_toml())
        write_atomically(out / COVERAGE, json.dumps(found.summary))
        maps_db = found.worst_snr_db, found.median_snr_db
        save_coverage_map(found.scenario, found.x_m, found.y_m, maps_db, out / FIGURE)
