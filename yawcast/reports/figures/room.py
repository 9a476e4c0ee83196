"""A room from above, and each UE's path and access point through time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Arc, Circle, Patch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from common.arrays import FloatArray, IntArray
from common.protocol.room import UeView
from common.scenario.room import Room
from yawcast.floor_plan import FloorPlan
from yawcast.reports.figures.style import INK, add_legend, is_narrow, new_figure, shortened

MOST_NAMED_UES = 24
_ARROWHEAD = Path([(1, 0), (-0.6, 0.6), (-0.25, 0), (-0.6, -0.6), (1, 0)], closed=True)
_MOST_NAMED_IF_NARROW = 12
_BODY_RADIUS_M, _PANEL_RADIUS_M, _PANEL_HALF_DEG = 0.15, 0.24, 27
_BLUE, _PALE_BLUE, _RED, _GREY = "#0072B2", "#CDE5F5", "#B34700", "#AAAAAA"
_DASHES = (0, (4, 2))
_OBSTACLE: dict[str, Any] = {"fc": "#DDDDDD", "ec": "#666666", "hatch": "////", "lw": 0.8}
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_ACCESS_POINT_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555",
)  # fmt: skip


def room_from_above(plan: FloorPlan, views: Sequence[UeView], walks_m: FloatArray) -> Figure:
    """The players as in `views`, over the tracks `walks_m`: [moments, UEs, x and y]."""
    length_m, width_m, _ = plan.room.size_m
    figure = new_figure(1.0)
    floor_in = (figure.get_figwidth() - 0.6) * np.clip(width_m / length_m, 0.2, 1.1)
    figure.set_figheight(float(floor_in) + 1.15)
    axes = figure.add_subplot()
    tracks = list(walks_m.swapaxes(0, 1))
    axes.add_collection(LineCollection(tracks, colors=_GREY, linewidths=0.6, gid="walks"))
    draw_room(axes, plan, views)
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=_BLUE, lw=0.8), "Direct path"),
        (Line2D([], [], color=_BLUE, lw=1.1, ls=_DASHES), "Reflected path"),
        (Line2D([], [], color=_BLUE, lw=3), "Panel in use"),
        (Line2D([], [], color=INK, lw=0.8), "Other panels"),
        (Line2D([], [], color=_RED + "40", lw=5, marker="o", mfc=_RED, ms=7), "Blocker"),
        (Line2D([], [], color=_GREY, lw=0.6), "Walk"),
    ]
    if plan.room.obstacles:
        entries.append((Patch(**_OBSTACLE), "Obstacle"))
        figure.set_figheight(figure.get_figheight() + 0.2)
    add_legend(figure, entries, loc="outside upper center", ncols=3)
    # Axes that are drawn to scale need a first layout, or the next one cuts their labels.
    ConstrainedLayoutEngine().execute(figure)
    return figure


def draw_room(axes: Axes, plan: FloorPlan, views: Sequence[UeView]) -> None:
    """In metres and to scale. With no views, the room is empty."""
    length_m, width_m, _ = plan.room.size_m
    axes.add_artist(Rectangle((0, 0), length_m, width_m, fill=False, ec=INK, lw=1.5))
    for obstacle in plan.room.obstacles:
        (left_m, right_m), (low_m, high_m) = obstacle.x_m, obstacle.y_m
        box = Rectangle((left_m, low_m), right_m - left_m, high_m - low_m, **_OBSTACLE)
        box.set(zorder=1.5, gid=f"obstacle {obstacle.name}")
        axes.add_artist(box)
    most_named = _MOST_NAMED_IF_NARROW if is_narrow() else MOST_NAMED_UES
    blockers = {view.blocker for view in views}
    panels_deg = plan.panels_deg(views)
    for ue, view in enumerate(views):
        if view.path_m:
            x_m, y_m, _ = np.transpose(view.path_m)
            width, dashes = (1.1, _DASHES) if len(view.path_m) > 2 else (0.8, "-")
            axes.plot(x_m, y_m, color=_BLUE, lw=width, ls=dashes, gid=f"path {ue}")
        if view.blocker is not None:
            x_m, y_m, _ = np.transpose([views[view.blocker].position_m, view.position_m])
            axes.plot(x_m, y_m, color=_RED, alpha=0.25, lw=5, zorder=1, gid=f"shadow {ue}")
        _draw_player(axes, ue, view, panels_deg[ue], _RED if ue in blockers else INK)
    if len(views) <= most_named:
        _name_players(axes, plan, views)
    _draw_access_points(axes, plan.room)
    margin_m = 0.025 * max(length_m, width_m)
    axes.set(xlim=(-margin_m, length_m + margin_m), ylim=(-margin_m, width_m + margin_m))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.spines[:].set_visible(False)


def _colour_of(access_point: int) -> str:
    return _ACCESS_POINT_COLOURS[access_point % len(_ACCESS_POINT_COLOURS)]


def _draw_access_points(axes: Axes, room: Room) -> None:
    """Each is an arrowhead that points where it faces, and is named on the side of the floor."""
    is_alone = len(room.access_points) == 1
    for number, one in enumerate(room.access_points):
        x_m, y_m, _ = one.position_m
        colour = INK if is_alone else _colour_of(number)
        marker = MarkerStyle(_ARROWHEAD).rotated(deg=one.yaw_deg)
        [mark] = axes.plot(x_m, y_m, marker=marker, ms=19, mfc=colour, mec=INK)
        mark.set(clip_on=False, zorder=5, gid=f"access point {one.name}")
        name = "BS" if is_alone else shortened(one.name, 14)
        _label(axes, name, x_m, y_m, 9 if y_m < room.size_m[1] / 4 else -9)


def _draw_player(axes: Axes, ue: int, view: UeView, panels_deg: list[float], colour: str) -> None:
    x_m, y_m, _ = view.position_m
    axes.add_artist(Circle((x_m, y_m), _BODY_RADIUS_M, fc=colour, zorder=3, gid=f"body {ue}"))
    nose = _BODY_RADIUS_M * np.exp(1j * np.radians(view.angles_deg[0]))
    axes.plot([x_m, x_m + nose.real], [y_m, y_m + nose.imag], color="white", lw=1, zorder=4)
    for panel, facing_deg in enumerate(panels_deg):
        arc = Arc((x_m, y_m), 2 * _PANEL_RADIUS_M, 2 * _PANEL_RADIUS_M, angle=facing_deg,
                  theta1=-_PANEL_HALF_DEG, theta2=_PANEL_HALF_DEG, zorder=3)  # fmt: skip
        in_use = panel == view.panel
        arc.set(ec=_BLUE if in_use else INK, lw=2.5 if in_use else 0.6, gid=f"panel {ue} {panel}")
        axes.add_artist(arc)


def _name_players(axes: Axes, plan: FloorPlan, views: Sequence[UeView]) -> None:
    """Each name goes below its player, or above if it covers fewer names and players there."""
    letters_across = 60 if is_narrow() else 110  # the floor
    letter_m = max(plan.room.size_m[:2]) / letters_across
    names = [shortened(name, 14) for name in plan.names]
    name_m = letter_m * max(map(len, names))
    taken_m = [(view.position_m[0], view.position_m[1]) for view in views]

    def covered(x_m: float, y_m: float) -> int:
        return sum(abs(x - x_m) < name_m and abs(y - y_m) < 2 * letter_m for x, y in taken_m)

    gap_m = _PANEL_RADIUS_M + 2 * letter_m
    for name, view in zip(names, views, strict=False):
        x_m, y_m, _ = view.position_m
        side = 1 if covered(x_m, y_m + gap_m) < covered(x_m, y_m - gap_m) else -1
        _label(axes, name, x_m, y_m + side * _PANEL_RADIUS_M, 2 * side)
        taken_m.append((x_m, y_m + side * gap_m))


def _label(axes: Axes, text: str, x_m: float, y_m: float, above_pt: float) -> None:
    axes.annotate(
        text,
        (x_m, y_m),
        (0, above_pt),
        textcoords="offset points",
        ha="center",
        va="bottom" if above_pt > 0 else "top",
        size="small",
        path_effects=[withStroke(linewidth=2, foreground="white")],
        zorder=2.5,
    )


def paths_over_time(
    names: list[str], edges_s: FloatArray, moments: Sequence[Sequence[UeView]]
) -> Figure:
    """A row for each UE: the kind of path that it uses, and below that, when it is blocked."""
    kinds = np.full((3 * len(names), len(moments)), np.nan)
    for moment, views in enumerate(moments):
        for ue, view in enumerate(views[: len(names)]):
            if view.path_m:
                kinds[3 * ue, moment] = len(view.path_m) > 2
            if view.blocker is not None:
                kinds[3 * ue + 1, moment] = 2
    figure, axes = _rows_of_ues(names)
    rows = np.arange(len(names) + 1)[:, None] + [-0.3, 0.2, 0.45]
    colours = ListedColormap([_PALE_BLUE, _BLUE, _RED])
    axes.pcolormesh(
        edges_s, rows.ravel()[:-2], kinds, cmap=colours, vmin=0, vmax=2, rasterized=True
    )
    labels = "Direct path", "Reflected path", "Blocked"
    entries = [(Patch(color=colours(index)), label) for index, label in enumerate(labels)]
    add_legend(figure, entries, loc="outside upper center", ncols=3)
    return figure


def attachments_over_time(
    names: list[str], access_points: list[str], frame_s: float, attached: IntArray
) -> Figure:
    """A row for each UE, coloured by its access point in `attached`: [frames, UEs].

    A stroke marks each change, since a short stay would be too thin to see.
    """
    figure, axes = _rows_of_ues(names)
    for ue, own in enumerate(attached.T[: len(names)]):
        starts = np.flatnonzero(np.diff(own, prepend=-1))
        spans_s = frame_s * np.column_stack([starts, np.diff(starts, append=len(own))])
        colours = [_colour_of(number) for number in own[starts]]
        axes.broken_barh(spans_s.tolist(), (ue - 0.3, 0.6), facecolors=colours, gid=f"stays {ue}")
        axes.vlines(spans_s[1:, 0], ue - 0.45, ue - 0.3, color=INK, lw=0.6)
    axes.set_xlim(0, len(attached) * frame_s)
    entries: list[tuple[Artist, str]] = [
        (Patch(color=_colour_of(number)), shortened(name, 14))
        for number, name in enumerate(access_points)
    ]
    entries.append((Line2D([], [], color=INK, marker="|", ls=""), "Change"))
    columns = 3 if is_narrow() else 5
    figure.set_figheight(figure.get_figheight() + 0.2 * ((len(entries) - 1) // columns))
    add_legend(figure, entries, loc="outside upper center", ncols=columns)
    return figure


def _rows_of_ues(names: list[str]) -> tuple[Figure, Axes]:
    figure = new_figure(0.95 + (0.17 if is_narrow() else 0.22) * len(names))
    axes = figure.add_subplot()
    axes.set_yticks(range(len(names)), [shortened(name, 14) for name in names])
    axes.set(xlabel="Time (s)", ylim=(len(names) - 0.4, -0.6))
    axes.tick_params("y", length=0)
    return figure, axes
