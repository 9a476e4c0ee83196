"""What the figures hold, against the results they were drawn from."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.container import BarContainer, ErrorbarContainer

import yawcast
from bs_service.schedulers import SCHEDULERS
from tests.support.cells import paper, small
from yawcast.comparison.folder import example_folders, load_comparison
from yawcast.reports.figures.curves import frame_cost_cdf
from yawcast.reports.figures.field_of_view import MOST_CLUSTERS, field_of_view
from yawcast.reports.figures.style import paper_style
from yawcast.reports.figures.theme import Theme
from yawcast.reports.figures.timeline import snr_and_queue
from yawcast.reports.figures.ues import shown_ues
from yawcast.reports.page import ReportOptions
from yawcast.reports.report import read_page

THEME = Theme([])


def figures_of(folder, **options):
    return {
        chart.name: chart.figure for chart in read_page(folder, ReportOptions(**options)).charts
    }


def examples_of(folder):
    return example_folders(folder, list(load_comparison(folder).summary["schedulers"]))


def drawn(parent, gid):
    [artist] = parent.findobj(lambda artist: artist.get_gid() == gid)
    return artist


def bars_of(axes):
    [bars] = [one for one in axes.containers if isinstance(one, BarContainer)]
    return bars


def texts(artists):
    return [artist.get_text() for artist in artists]


def frames_under(spans, run):
    middles_s = (np.arange(run.summary["frames"]) + 0.5) * run.scenario.timing.frame_s
    boxes = [path.get_extents() for path in spans.get_paths()]
    return [any(box.x0 < time_s < box.x1 for box in boxes) for time_s in middles_s]


@pytest.fixture
def run(run_folder):
    return yawcast.load_run(run_folder)


def test_a_cluster_moves_with_the_yaw_and_wraps_without_a_stroke_across_the_panel(run):
    run = replace(run, clusters=run.clusters | {"rotating1": np.array([[150.0, 0, 1]])})
    [track] = drawn(field_of_view({"rollout": run}, THEME).axes[1], "clusters").get_paths()
    angles_deg = track.vertices[:, 1]
    turned_deg = 150 + np.degrees(2.0 * 0.025 * np.arange(40))
    expected_deg = np.where(turned_deg < 180, turned_deg, turned_deg - 360)
    assert angles_deg[~np.isnan(angles_deg)] == pytest.approx(expected_deg, abs=0.01)
    assert np.nanmax(np.abs(np.diff(angles_deg))) < 5


def test_the_stretch_shaded_as_blind_is_where_the_channel_is_weak(run):
    static, rotating = field_of_view({"rollout": run}, THEME).axes
    blind = np.array(frames_under(drawn(rotating, "blind"), run))
    snr_db = run.frames["snr_db"][:, 1]
    assert np.median(snr_db[blind]) < np.median(snr_db[~blind]) - 15
    assert not any(frames_under(drawn(static, "blind"), run))


def test_the_strongest_cluster_in_view_is_always_drawn_and_thinly_if_weak(run):
    behind = [[180.0, 0, 1]] * 300
    ahead = [[9.0, 0, 0.0001], [0.0, 0, 0.001]]
    clusters = {"static1": np.array([*ahead, *behind]), "rotating1": np.empty((0, 3))}
    crowded, empty = field_of_view({"rollout": replace(run, clusters=clusters)}, THEME).axes
    tracks = drawn(crowded, "clusters").get_paths()
    assert [abs(track.vertices[0, 1]) for track in tracks] == [180] * MOST_CLUSTERS + [0]
    assert list(drawn(crowded, "in view").get_linewidths()[-2:]) == [1.8, 0.6]
    assert not any(frames_under(drawn(crowded, "blind"), run))
    assert all(frames_under(drawn(empty, "blind"), run))


def test_every_frame_has_either_a_line_in_view_or_the_shading(run):
    weak_ones = [[-40.0, 0, 0.01], [-125.0, 0, 0.001]]
    clusters = run.clusters | {"rotating1": np.array([[40.0, 0, 1]] * MOST_CLUSTERS + weak_ones)}
    axes = field_of_view({"rollout": replace(run, clusters=clusters)}, THEME).axes[1]
    angles_deg = np.array([track.vertices[:, 1] for track in drawn(axes, "in view").get_paths()])
    blind = frames_under(drawn(axes, "blind"), run)
    assert list(np.isnan(angles_deg).all(axis=0)) == blind
    assert 0 < sum(blind) < len(blind)


def test_each_row_marks_the_frames_that_its_scheduler_served(comparison_folder):
    examples = examples_of(comparison_folder)
    panels = figures_of(comparison_folder)["field-of-view"].axes
    for name in ("rollout", "backpressure"):
        run = yawcast.load_run(examples[name])
        for axes, served in zip(panels, run.frames["served"].T, strict=True):
            assert frames_under(drawn(axes, name), run) == list(served > 0)


def test_the_timeline_holds_each_schedulers_queue_and_drops(comparison_folder):
    figure = figures_of(comparison_folder)["snr-and-queue"]
    assert [axes.get_title("left") for axes in figure.axes[:2]] == [
        "Static UE: static1",
        "Rotating UE: rotating1",
    ]
    drops = 0
    for name, folder in examples_of(comparison_folder).items():
        frames = yawcast.load_run(folder).frames
        queues = figure.findobj(lambda artist, name=name: artist.get_gid() == name)
        assert np.array_equal([queue.get_data().values for queue in queues], frames["queue"].T)
        assert texts(queues[1].axes.texts) == [name]
        starts_s = [mark[0, 0] for mark in drawn(queues[1].axes, "dropped").get_segments()]
        assert starts_s == pytest.approx(0.025 * np.flatnonzero(frames["dropped"][:, 1]))
        drops += len(starts_s)
    assert drops > 0


def test_no_signal_lies_on_the_edge_and_a_missed_report_leaves_a_gap(run):
    run.frames["snr_db"][:3, 0] = -np.inf, np.nan, -400
    axes = snr_and_queue({"rollout": run}, THEME).axes[0]
    [line] = axes.patches
    floor_db = axes.get_ylim()[0]
    assert floor_db > -60
    expected_db = [floor_db, np.nan, floor_db, *run.frames["snr_db"][3:, 0]]
    assert line.get_data().values == pytest.approx(expected_db, nan_ok=True)


def test_schedulers_that_met_different_snrs_get_a_line_each(run):
    other = replace(run, frames=run.frames | {"snr_db": run.frames["snr_db"] - 1})
    lines = snr_and_queue({"rollout": run, "priced": other}, THEME).axes[0].patches
    assert [to_hex(line.get_edgecolor()).upper() for line in lines] == [
        THEME.colour(name) for name in ("rollout", "priced")
    ]


@pytest.mark.parametrize(
    ("changes", "most", "expected"),
    [
        ({}, 2, [0, 4]),
        ({"ue__count": 1000}, 4, [0, 1, 1000, 1001]),
        ({"ue__angular_velocity_rad_s": 0}, 2, [0, 1]),
        ({"ue__angular_velocity_rad_s": -1}, 2, [0, 1]),
    ],
)
def test_static_and_rotating_ues_share_the_room(run, changes, most, expected):
    assert shown_ues(replace(run, scenario=paper(**changes)), most) == expected


@pytest.mark.parametrize("frames", [1, 40, 12_345])
def test_the_cdf_gives_the_share_of_frames_at_or_below_each_cost(frames):
    costs = np.random.default_rng(0).exponential(500, frames)
    levels, shares = drawn(frame_cost_cdf({"priced": costs}, THEME), "priced").get_data()
    assert (shares[0], shares[-1]) == (0, 1)
    assert shares[1:] == pytest.approx([np.mean(costs <= level) for level in levels[1:]])


def test_a_comparisons_cdf_pools_all_its_runs(comparison_folder):
    rows = [r for r in load_comparison(comparison_folder).rows if r["scheduler"] == "rollout"]
    levels = drawn(figures_of(comparison_folder)["frame-cost-cdf"], "rollout").get_xdata()
    assert list(levels[1:]) == sorted(cost for r in rows for cost in r["frame_cost_quantiles"])


def test_bars_hold_the_means_and_intervals_in_each_schedulers_colour(comparison_folder):
    summary = load_comparison(comparison_folder).summary
    figures = figures_of(comparison_folder)
    panels = [*figures["cost"].axes, *figures["power-delay-buffers"].axes]
    metrics = "cost", "mean_power_w", "mean_delay_ms", "full_buffers_per_frame"
    for axes, metric in zip(panels, metrics, strict=True):
        names, bars = texts(axes.figure.axes[0].get_yticklabels()), bars_of(axes)
        assert sorted(names) == sorted(summary["schedulers"])
        [whiskers] = [one for one in axes.containers if isinstance(one, ErrorbarContainer)]
        intervals = whiskers.lines[2][0].get_segments()
        for bar, value in zip(bars, axes.texts, strict=True):
            assert value.xy[0] == bar.get_width()  # At the bar, and not at the end of its whisker.
            assert float(value.get_text().replace(",", "")) == pytest.approx(
                value.xy[0], 0.02, 5e-4
            )
        for name, bar, (low, high) in zip(names, bars, intervals, strict=True):
            mean, ci95 = summary["schedulers"][name][metric].values()
            shown = [bar.get_width(), low[0], high[0]]
            assert shown == pytest.approx([mean, max(mean - ci95, 0), mean + ci95])
            assert to_hex(bar.get_facecolor()).upper() == THEME.colour(name)
    assert drawn(figures["cost"], "bound").get_xdata()[0] == summary["lower_bound"]


def test_the_bars_of_a_runs_ues_add_up_to_its_summary(run, run_folder):
    panels = figures_of(run_folder)["power-delay-buffers"].axes
    power_w, delay_ms, full = (bars_of(axes).datavalues for axes in panels)
    delivered = run.frames["delivered"].sum(axis=0)
    assert power_w.sum() == pytest.approx(run.summary["mean_power_w"])
    assert np.average(delay_ms, weights=delivered) == pytest.approx(run.summary["mean_delay_ms"])
    assert full.sum() == pytest.approx(run.summary["full_buffers_per_frame"])


def swept(tmp_path, key, values, **options):
    comparison = yawcast.compare(
        small(), ["round-robin"], runs=2, sweep=(key, values), jobs=1, out=tmp_path, **options
    )
    [axes] = figures_of(tmp_path)["sweep"].axes
    return comparison.summary["sweep"]["points"], axes


def test_a_sweep_of_numbers_is_drawn_in_their_order_with_its_bound(tmp_path):
    points, axes = swept(tmp_path, "ue.arrival_rate", [6, 1.5], bound=True)
    expected = [[p["value"], p["schedulers"]["round-robin"]["cost"]["mean"]] for p in points[::-1]]
    assert drawn(axes, "round-robin").get_xydata().tolist() == expected
    assert list(drawn(axes, "bound").get_ydata()) == [p["lower_bound"] for p in points[::-1]]
    assert axes.get_xlabel() == "ue.arrival_rate"


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("tracking.beams", ["tracked", "planned"], ["tracked", "planned"]),
        ("radio.array_gain", [True, False], ["true", "false"]),
        ("ue.arrival_rate", [[1, 2], 5], ["[1, 2]", "5"]),
    ],
)
def test_a_sweep_of_other_values_keeps_their_order_and_joins_nothing(tmp_path, key, values, labels):
    points, axes = swept(tmp_path, key, values)
    line = drawn(axes, "round-robin")
    assert texts(axes.get_xticklabels()) == labels
    assert list(line.get_ydata()) == [
        p["schedulers"]["round-robin"]["cost"]["mean"] for p in points
    ]
    assert line.get_linestyle() == "None"


@pytest.mark.parametrize(("width_in", "rotation"), [(7.2, 0), (3.2, 90)])
def test_swept_tables_stand_apart_and_leave_the_plot_its_height(tmp_path, width_in, rotation):
    tables = [{"capacity_packets": packets, "packet_bytes": 1500} for packets in (200, 300, 400)]
    with paper_style(width_in):
        _, axes = swept(tmp_path, "queue", tables)
        axes.figure.draw_without_rendering()
        labels = axes.get_xticklabels()
        assert {label.get_rotation() for label in labels} == {rotation}
        boxes = [label.get_window_extent() for label in labels]
        assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
        assert axes.get_position().height * axes.figure.get_figheight() > 1.4


def test_any_metric_of_a_sweep_is_drawn_with_whole_ticks_for_a_count(tmp_path):
    points, _ = swept(tmp_path, "ue.count", [1, 2])
    labels = {"ue.count": "UEs of each kind", "round-robin": "RR"}
    figure = figures_of(tmp_path, metrics=["mean_delay_ms"], labels=labels)["sweep-mean_delay_ms"]
    [axes] = figure.axes
    delays_ms = [p["schedulers"]["round-robin"]["mean_delay_ms"]["mean"] for p in points]
    assert list(drawn(axes, "round-robin").get_ydata()) == delays_ms
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("UEs of each kind", "Mean delay (ms)")
    assert texts(figure.legends[0].get_texts()) == ["RR"]
    assert [tick for tick in axes.get_xticks() if 1 <= tick <= 2] == [1, 2]


def seen(colour):
    """Oklab coordinates with full colour vision, protanopia and deuteranopia."""
    visions = np.array([
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ])  # fmt: skip
    to_cones = np.array([[0.412, 0.536, 0.052], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
    to_oklab = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])
    linear = np.clip(visions @ np.array(to_rgb(colour)) ** 2.2, 0, 1)
    return np.cbrt(linear @ to_cones.T) @ to_oklab.T


def test_four_own_schedulers_stand_apart_for_colour_blind_readers_too():
    mine = [f"my.py:Class{number}" for number in range(4)]
    theme = Theme(mine)
    names = [*mine, "priced", "rollout", "drift-plus-penalty", "base", "backpressure"]
    names += ["largest-rate", "longest-queue", "proportional-fair", "round-robin"]
    for name in mine:
        gaps = [seen(theme.colour(name)) - seen(theme.colour(n)) for n in names if n != name]
        assert np.linalg.norm(gaps, axis=2).min() > 0.08


def test_no_two_of_many_schedulers_are_drawn_alike_in_whatever_order_they_come():
    names = [*SCHEDULERS, *(f"my.py:Class{number}" for number in range(20))]
    lines = [Theme(names).line(name) for name in names]
    assert lines == [Theme(reversed(names)).line(name) for name in names]
    assert len({(line["color"], line["marker"]) for line in lines}) == len(names)


def test_a_scheduler_has_one_colour_throughout_a_report():
    classes = "".join(f"class {name}(RoundRobin): pass\n" for name in "ABCD")
    Path("my.py").write_text(f"from bs_service.schedulers import RoundRobin\n{classes}")
    names = ["my.py:D", "my.py:C", "my.py:B", "my.py:A", "backpressure"]
    yawcast.compare(small(), names, runs=1, jobs=1, out="out")
    figures, theme = figures_of(Path("out")), Theme(names)
    for name in names:
        assert drawn(figures["frame-cost-cdf"], name).get_color() == theme.colour(name)
        for figure in (figures["field-of-view"], figures["snr-and-queue"]):
            for marks in figure.findobj(lambda artist, name=name: artist.get_gid() == name):
                assert to_hex(np.ravel(marks.get_facecolor())).upper() == theme.colour(name)


def test_a_count_that_is_always_zero_still_has_whole_ticks(tmp_path):
    points, _ = swept(tmp_path, "queue.capacity_packets", [2000, 3000])
    assert not any(p["schedulers"]["round-robin"]["dropped"]["mean"] for p in points)
    [axes] = figures_of(tmp_path, metrics=["dropped"])["sweep-dropped"].axes
    low, high = axes.get_ylim()
    assert [tick for tick in axes.get_yticks() if low <= tick <= high] == [0, 1]
