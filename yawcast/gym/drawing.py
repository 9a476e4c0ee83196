"""The picture that `CellEnv.render` returns: the cell from above, beside its queues."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Wedge
from numpy.typing import NDArray

from bs_service.results.tally import Tally
from common.cluster import Cluster
from common.protocol.room import Scene
from common.scenario.scenario import Scenario
from yawcast.floor_plan import FloorPlan
from yawcast.reports.figures.room import MOST_NAMED_UES, draw_room
from yawcast.reports.figures.style import INK, paper_style, shortened

_MOST_DIALS = 64
_BLUE, _PALE_BLUE, _ORANGE, _GREY = "#0072B2", "#CDE5F5", "#E69F00", "#BBBBBB"


def draw_cell(
    scenario: Scenario, tally: Tally, clusters: dict[int, list[Cluster]], scene: Scene | None
) -> NDArray[np.uint8]:
    """Returns [480, 800, RGB], whatever the cell."""
    last = tally.last
    served = [share.ue for share in last.shares] if last else []
    with paper_style():
        figure = Figure(figsize=(8, 4.8), dpi=100)
        above = figure.add_axes((0.07, 0.1, 0.56, 0.8))
        if plan := FloorPlan.of(scenario):
            draw_room(above, plan, (scene and scene.views) or [])
        else:
            yaws_rad = [yaw or 0.0 for yaw in last.yaw_rad] if last else [0.0] * len(clusters)
            _draw_dials(above, scenario, clusters, yaws_rad, served)
        _draw_queues(figure.add_axes((0.75, 0.1, 0.22, 0.8)), scenario, tally.queues(), served)
        title = f"After {tally.frames:,} of {scenario.timing.frames:,} frames"
        if last and served:
            title += f". Serving {shortened(scenario.names[served[0]])} at {last.power_w:.3g} W"
        figure.text(0.05, 0.94, title, size="large")
        pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[..., :3].copy()


def _draw_dials(
    axes: Axes,
    scenario: Scenario,
    clusters: dict[int, list[Cluster]],
    yaws_rad: list[float],
    served: list[int],
) -> None:
    """As on the live page: clusters stay put, up is yaw 0, and the field of view turns."""
    names = scenario.names[:_MOST_DIALS]
    columns = math.ceil(math.sqrt(len(names)))
    half_deg = scenario.radio.ue_fov_deg / 2
    dots = []
    for ue, name in enumerate(names):
        x, y = 2.5 * (ue % columns), -2.7 * (ue // columns)
        facing_deg = 90 + math.degrees(yaws_rad[ue])
        edge, width = (_ORANGE, 3) if ue in served else (_GREY, 1)
        view = Wedge((x, y), 1, facing_deg - half_deg, facing_deg + half_deg, fc=_PALE_BLUE)
        axes.add_artist(view)
        axes.add_artist(Circle((x, y), 1, fill=False, ec=edge, lw=width))
        if len(names) <= MOST_NAMED_UES:
            axes.text(x, y - 1.15, shortened(name, 14), ha="center", va="top")
        for cluster in clusters[ue]:
            aoa_rad = math.radians(cluster.aoa_deg)
            dots.append((x + math.sin(aoa_rad), y + math.cos(aoa_rad)))
    axes.plot(*np.reshape(dots, (-1, 2)).T, "o", color=INK, markersize=12 / columns)
    rows = math.ceil(len(names) / columns)
    axes.set(xlim=(-1.25, 2.5 * columns - 1.25), ylim=(1.1 - 2.7 * rows, 1.2), aspect="equal")
    axes.set_axis_off()


def _draw_queues(axes: Axes, scenario: Scenario, queues: list[int], served: list[int]) -> None:
    ues = range(len(queues))
    axes.barh(ues, queues, color=[_ORANGE if ue in served else _BLUE for ue in ues])
    capacity = scenario.queue.capacity_packets
    axes.set(xlim=(0, capacity), ylim=(len(ues) - 0.5, -0.5), xlabel="Queue (packets)")
    if len(ues) <= MOST_NAMED_UES:
        axes.set_yticks(ues, [shortened(name, 14) for name in scenario.names])
    else:
        axes.set_ylabel("UE")
