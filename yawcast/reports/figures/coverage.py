"""A room's SNR from above, at the worst and at the median yaw."""

from pathlib import Path

import numpy as np

from common.arrays import FloatArray
from common.scenario.scenario import Scenario
from yawcast.floor_plan import FloorPlan
from yawcast.reports.figures.room import draw_room
from yawcast.reports.figures.style import new_figure, paper_style

# Below this no link is of use, so all such cells have one colour.
_LOWEST_DB = 0.0


def save_coverage_map(
    scenario: Scenario,
    x_m: FloatArray,
    y_m: FloatArray,
    maps_db: tuple[FloatArray, FloatArray],
    path: Path,
) -> None:
    """`maps_db` are the worst and the median SNR, each [y, x] at these cells' centres."""
    plan = FloorPlan.of(scenario)
    assert plan
    length_m, width_m, _ = plan.room.size_m
    lowest_db, highest_db = np.nanmin(maps_db), np.nanmax(maps_db)
    low_db = max(5 * np.floor(lowest_db / 5), _LOWEST_DB)
    high_db = max(5 * np.ceil(highest_db / 5), low_db + 5)
    # The first centre is half a step from the wall, and the last cell runs up to the far one.
    edges_m = [np.append(at - at[0], end) for at, end in ((x_m, length_m), (y_m, width_m))]
    is_long = length_m > 1.2 * width_m
    floor_in = np.clip((5.8 if is_long else 2.8) * width_m / length_m, 1, 6)
    with paper_style():
        figure = new_figure(float(floor_in + 0.7) * (2 if is_long else 1))
        panels = figure.subplots(*((2, 1) if is_long else (1, 2)))
        titles = "Facing the worst way", "Median over the ways to face"
        for axes, snr_db, title in zip(panels, maps_db, titles, strict=True):
            mesh = axes.pcolormesh(*edges_m, snr_db, vmin=low_db, vmax=high_db, zorder=0)
            draw_room(axes, plan, [])
            axes.set_title(title, pad=8)
        extend = "min" if lowest_db < low_db else "neither"
        label = "SNR of the best beams, with no bodies (dB)"
        figure.colorbar(mesh, ax=panels, label=label, extend=extend, shrink=0.7, aspect=30)
        figure.savefig(path)
