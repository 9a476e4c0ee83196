"""Obstacles, access points, handovers and block errors: in a report and on the live page."""

import json
import re

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import yawcast
from common.protocol.events import FrameResult
from tests.support.browser import browser_page, cut_or_unreadable, texts, wait_for_text
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.cli.summary import print_summary
from yawcast.dashboard.feed import Feed
from yawcast.dashboard.metrics import write_metrics
from yawcast.dashboard.state import StateWriter
from yawcast.floor_plan import FloorPlan
from yawcast.notation import SHARE
from yawcast.own_schedulers import find_scheduler
from yawcast.reports.figures.style import paper_style
from yawcast.reports.pages.room_sections import room_charts
from yawcast.reports.report import read_page

# The spinner has one panel, so it must change access points as it turns.
CELL = """
version = 1
timing = { frame_ms = 1, slots = 8, period_frames = 300, warmup_s = 0 }
radio = { link = "nr", max_power_dbm = 10, base_power_dbm = 10, noise_dbm_per_hz = -164 }
queue = { packet_bytes = 1500, capacity_packets = 1000 }
tracking = { beams = "tracked" }
[room]
size_m = [10, 6, 3]
association = "strongest"
ap = [
  { name = "west", position_m = [0.1, 3, 2.7] },
  { name = "east", position_m = [9.9, 3, 2.7], yaw_deg = 180 },
]
obstacle = [{ name = "pillar", x_m = [6, 7], y_m = [0.5, 2] }]
[[ue]]
name = "spinner"
position_m = [5, 3, 1.6]
angular_velocity_rad_s = 20
xr = { rate_mbps = 200, fps = 90, deadline_ms = 10 }
[[ue]]
name = "still"
position_m = [3, 4.5, 1.6]
yaw_deg = 200
xr = { rate_mbps = 200, fps = 90, deadline_ms = 10 }
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    """The run's folder, its frames' results, and its live page's last snapshot."""
    folder = tmp_path_factory.mktemp("venue")
    (folder / "cell.toml").write_text(CELL)
    scenario, results = yawcast.load_scenario(folder / "cell.toml"), []

    def give(result):
        results.append(result)
        feed.add(result)

    job = Job(scenario, find_scheduler("on-time"), folder=folder / "run", trace=False)
    with local_cell(job, Inputs.load(scenario), [give]) as cell:
        feed = Feed(cell.tally)
        cell.run()
    feed.end()
    return folder / "run", [one for one in results if type(one) is FrameResult], feed


def part(page, chart, gid):
    [figure] = [one.figure for one in page.charts if one.name == chart]
    [found] = figure.findobj(lambda artist: artist.get_gid() == gid)
    return found


def test_the_report_draws_the_obstacle_the_access_points_and_each_stay(venue):
    folder, frames, _ = venue
    page = read_page(folder)
    assert part(page, "room", "obstacle pillar").get_bbox().bounds == (6, 0.5, 1, 1.5)
    assert part(page, "room", "access point east").get_xydata().tolist() == [[9.9, 3]]
    moves_s = [frame.frame / 1000 for frame in frames if 0 in frame.handovers]
    stays = part(page, "attachments", "stays 0").get_paths()
    numbers = [frame.access_point[0] for frame in frames]
    changes_s = [(1 + frame) / 1000 for frame in np.flatnonzero(np.diff(numbers))]
    assert [stay.get_extents().x0 for stay in stays] == pytest.approx([0, *changes_s])
    assert moves_s and set(moves_s) <= set(changes_s)


@pytest.mark.parametrize("width_in", [3.2, 7.2])
def test_the_floor_plan_keeps_its_labels_inside_its_edges(venue, width_in):
    with paper_style(width_in):
        figure = room_charts(venue[0], yawcast.load_run(venue[0]))[0].figure
        figure.get_layout_engine().execute(figure)  # once, as a report does
        box = figure.get_tightbbox()
    assert 0 <= box.y0 < box.y1 <= figure.get_figheight() and 0 <= box.x0 < box.x1 <= width_in


def test_the_report_and_the_terminal_give_loads_handovers_and_block_errors(venue, capsys):
    folder, frames, _ = venue
    shares = [share for frame in frames for share in frame.shares]
    east = sum(share.slots for share in shares if share.access_point == 1) / (8 * len(frames))
    errors = sum(share.failed_blocks for share in shares) / sum(share.blocks for share in shares)
    tables = {table.name: table.rows for table in read_page(folder).tables}
    assert tables["access-points"][1][2].value == pytest.approx(east)
    everyone, _, still = tables["links"]
    assert everyone[2].value == sum(len(frame.handovers) for frame in frames)
    assert everyone[3].value == pytest.approx(errors) and errors > 0
    assert still[:2] == ("still", "west")
    print_summary(yawcast.load_run(folder).summary)
    printed = capsys.readouterr().out
    assert re.search(f"east +{SHARE(east)}", printed) and f"errors     {SHARE(errors)}" in printed


def test_the_state_and_the_metrics_agree_with_the_summary(venue):
    folder, frames, feed = venue
    run = yawcast.load_run(folder)
    writer = StateWriter(feed.setup, FloorPlan.of(run.scenario), None)
    state = json.loads("".join(writer.state(feed.latest)))
    families = text_string_to_metric_families("".join(write_metrics(feed.setup, feed.latest)))
    metrics = {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}
    assert [ue["access_point"] for ue in state["ues"]] == frames[-1].access_point
    for shown in state["room"]["access_points"]:
        airtime = run.summary["access_points"][shown["name"]]["airtime_used"]
        assert shown["airtime_used"] == metrics["yawcast_airtime_ratio", shown["name"]] == airtime
    for shown, (name, ue) in zip(state["ues"], run.summary["ues"].items(), strict=True):
        assert shown["handovers"] == metrics["yawcast_handovers_total", name] == ue["handovers"]
        assert shown["block_error_rate"] == ue["block_error_rate"]
    moves = [frame.frame // 10 for frame in frames if 0 in frame.handovers]
    assert np.flatnonzero(feed.latest.history.values[:, 0, -1]).tolist() == moves


@pytest.mark.slow
def test_the_live_page_shows_them_at_any_width(venue, capsys):
    run = yawcast.load_run(venue[0])
    job = Job(run.scenario, find_scheduler("on-time"), dashboard="0")
    with browser_page(1280, 800) as page:
        with local_cell(job, Inputs.load(run.scenario)) as cell:
            page.goto(re.search(r"http\S+", capsys.readouterr().err)[0])
            wait_for_text(page, "#status", "Waiting")
            cell.run()
        wait_for_text(page, "#notice", "finished")
        assert texts(page, ".mount .name") == texts(page, "#load-rows th") == ["west", "east"]
        assert "still" in texts(page, "#load-rows .members")[0]
        assert texts(page, "#handovers") == [str(run.summary["handovers"])]
        assert texts(page, "#block-errors dd")[0] == SHARE(run.summary["block_error_rate"])
        box = "s => ['x', 'y', 'width', 'height'].map(k => document.querySelector(s).getBBox()[k])"
        assert page.evaluate(box, "#obstacles rect") == [6, -2, 1, 1.5]
        assert cut_or_unreadable(page) == {}
