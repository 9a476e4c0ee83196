"""A room's SNR from above, at the worst and at the median yaw."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps

from common.arrays import FloatArray
from common.scenario.scenario import Scenario
from yawcast.floor_plan import FloorPlan
from yawcast.reports.figures.room import draw_room
from yawcast.reports.figures.style import new_figure, paper_style

# Every map has this scale unless it passes the top, so that two layouts can be compared by eye.
# Below the bottom no link is of use.
_SCALE_DB = 0.0, 45.0
_IN_AN_OBSTACLE = "#DDDDDD"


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
    low_db, high_db = _SCALE_DB
    high_db = max(high_db, 5 * np.ceil(np.nanmax(maps_db) / 5))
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
            mesh.set_cmap(colormaps["viridis"].with_extremes(bad=_IN_AN_OBSTACLE))
            draw_room(axes, plan, [])
            axes.set_title(title, pad=8)
        label = "SNR of the best beams, with no bodies (dB)"
        figure.colorbar(mesh, ax=panels, label=label, extend="min", shrink=0.7, aspect=30)
        figure.savefig(path)
