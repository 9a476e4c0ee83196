"""The room and video frames: in the state, in the metrics and on the page."""

import contextlib
import json
import re
from dataclasses import replace
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

import yawcast
from common.protocol.events import LATE_CAUSES, FrameResult
from common.protocol.messages import Report
from common.protocol.room import Scene, UeView
from tests.support.browser import browser_page
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.dashboard.feed import Feed
from yawcast.dashboard.server import serve_dashboard
from yawcast.floor_plan import FloorPlan
from yawcast.own_schedulers import find_scheduler

VIDEO_FIELDS = "video_frames", "on_time_share", "mean_latency_ms", "late_causes"
UE_FIELDS = "p99_latency_ms", "satisfied", "longest_freeze_ms", "worst_second_share"
BOX = "part => part.getBoundingClientRect().toJSON()"


def crowded_arena(ues=4):
    """Too much video for the cell, so that some is late. With so little noise, any beam will do."""
    changes = {"ue.count": ues, "ue.xr.rate_mbps": 600, "radio.noise_dbm_per_hz": -220}
    return yawcast.load_scenario("arena", changes | {"timing.warmup_s": 0})


@contextlib.contextmanager
def after_frames(frames, capsys, scenario):
    """A paused cell's tally, its results so far, and a live page that has been given them."""
    results = []
    job = Job(scenario, find_scheduler("on-time"), 0)
    with (
        local_cell(job, Inputs.load(scenario), [lambda result: give(result)]) as cell,
        serve_dashboard("0", cell.tally, scenario) as listen,
    ):

        def give(result):
            results.append(result)
            listen(result)

        while cell.tally.frames < frames:
            cell.run(until=Report)
        url = re.search(r"http\S+", capsys.readouterr().err)[0]
        yield cell.tally, [one for one in results if type(one) is FrameResult], url, listen


def fetch(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read().decode()


def test_state_and_metrics_give_the_summarys_video_and_every_shared_slot(capsys):
    with after_frames(200, capsys, crowded_arena()) as (tally, frames, url, _):
        state, summary = json.loads(fetch(f"{url}state")), tally.summary()
        families = text_string_to_metric_families(fetch(f"{url}metrics"))
    metrics = {
        (sample.name.removeprefix("yawcast_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }
    assert all(summary["video_frames"].values())
    assert state["video"] == {k: summary[k] for k in (*VIDEO_FIELDS, "satisfied_ues", "worst_ue")}
    worst = summary["ues"][summary["worst_ue"]]
    assert metrics["worst_video_on_time_ratio",] == worst["on_time_share"]
    assert metrics["satisfied_ues",] == summary["satisfied_ues"]
    for shown, (name, ue) in zip(state["ues"], summary["ues"].items(), strict=True):
        assert shown["video"] == {k: ue[k] for k in (*VIDEO_FIELDS, *UE_FIELDS)}
        assert shown["packets"] == ue["packets"]
        assert metrics["video_on_time_ratio", name] == ue["on_time_share"]
        assert metrics["on_time_video_frames_total", name] == ue["video_frames"]["on_time"]
        for cause in LATE_CAUSES:
            late = metrics["late_video_frames_total", *sorted([name, cause])]
            assert late == ue["late_causes"][cause]
        if on_time := metrics["video_latency_seconds_count", name]:
            mean_ms = 1000 * metrics["video_latency_seconds_sum", name] / on_time
            p99_ms = 1000 * metrics["video_latency_seconds", "0.99", name]
            assert [mean_ms, p99_ms] == pytest.approx([ue["mean_latency_ms"], ue["p99_latency_ms"]])
    slots = [[[share.ue, share.slots] for share in frame.shares] for frame in frames]
    assert state["recent"]["slots"] == slots and max(map(len, slots)) > 1
    for shown, view in zip(state["ues"], frames[150].scene.views, strict=True):
        assert shown["view"]["position_m"] == pytest.approx(view.position_m, abs=0.005)


def test_short_frames_share_a_snapshot_which_later_video_leaves_alone(monkeypatch):
    monkeypatch.setattr("yawcast.dashboard.feed.time.monotonic", lambda: 0.0)
    scenario, snapshots = crowded_arena(2), {}

    def give(result):
        feed.add(result)
        snapshots.setdefault(feed.latest.frames, (feed.latest, repr(feed.latest.videos)))

    job = Job(scenario, find_scheduler("on-time"), 0)
    with local_cell(job, Inputs.load(scenario), [give]) as cell:
        feed = Feed(cell.tally)
        while cell.tally.frames < 420:
            cell.run(until=Report)
    assert list(snapshots) == [0, 1, 200, 400]
    assert all(repr(snapshot.videos) == as_taken for snapshot, as_taken in snapshots.values())
    feed.end()
    assert feed.latest.frames == 420


def view_at(x_m, y_m, angles_deg=(0, 0, 0), panel=0, by_way_of=(), blocker=None):
    position_m = [x_m, y_m, 1.6]
    return UeView(
        position_m=position_m,
        angles_deg=list(angles_deg),
        panel=panel,
        path_m=[[0.1, 4, 2.8], *by_way_of, position_m],
        blocker=blocker,
    )


@pytest.mark.parametrize(
    ("angles_deg", "panels_deg"), [((30, 0, 0), [30, 150, -90]), ((30, 0, 180), [30, -90, 150])]
)
def test_panels_turn_and_roll_with_the_head(angles_deg, panels_deg):
    plan = FloorPlan.of(crowded_arena())
    assert plan.panels_deg([view_at(5, 5, angles_deg)])[0] == pytest.approx(panels_deg)


@pytest.mark.slow
def test_the_page_draws_the_room_to_scale_with_the_blocker_and_shows_the_worst_ue(capsys):
    """player1 stands between the BS and player2, who faces +y and uses the wall there."""
    views = [view_at(6, 4), view_at(9, 4, (90, 0, 0), 1, [[4.5, 8, 2.2]], blocker=0)]
    scene = Scene(beam_loss_db=[0, 0], blockage_db=[0, 9], views=views)
    scenario = yawcast.load_scenario(crowded_arena(2), {"ue.xr.rate_mbps": 1000})
    with browser_page(1400, 900) as page:
        with after_frames(200, capsys, scenario) as (tally, frames, url, listen):
            listen(replace(frames[-1], scene=scene))
            page.goto(url)
            rows = [page.locator(f"#rows [data-ue={name}]") for name in scenario.names]
            expect(rows[1].locator(".blocker")).to_have_text("player1", timeout=60_000)
            expect(rows[0].locator(".blocker")).to_have_text("")
        summary, walls = tally.summary(), page.locator("#walls").evaluate(BOX)
        pixels_per_m = walls["width"] / 12
        assert walls["height"] / pixels_per_m == pytest.approx(8, abs=0.1)

        def box_m(selector):
            """The middle, in the room's axes, and the width."""
            box = page.locator(selector).evaluate(BOX)
            x = box["x"] + box["width"] / 2 - walls["x"]
            y = walls["y"] + walls["height"] - box["y"] - box["height"] / 2
            return [length / pixels_per_m for length in (x, y, box["width"])]

        assert box_m("#room [data-blocks=true] .body") == pytest.approx([6, 4, 0.3], abs=0.1)
        assert box_m("#paths .reflected") == pytest.approx([4.55, 6, 8.9], abs=0.1)
        assert box_m("#shadows .shadow") == pytest.approx([7.5, 4, 3], abs=0.1)
        # Its second panel faces 210°, and is drawn about 0.22 m from the head.
        assert box_m(".player:last-child .in-use")[:2] == pytest.approx([8.81, 3.89], abs=0.08)
        assert [row.locator(".route").text_content() for row in rows] == ["direct", "1 reflection"]
        expect(page.locator("#cell")).to_be_hidden()
        expect(page.locator("#worst dd").first).to_have_text(summary["worst_ue"])
        cells = page.locator("#video [data-worst=true] td").all_text_contents()
        worst = summary["ues"][summary["worst_ue"]]
        assert float(cells[0][:-1]) == pytest.approx(100 * worst["on_time_share"], abs=0.005)
        assert int(cells[1]) == worst["video_frames"]["late"]
        causes = worst["late_causes"]
        assert causes[cells[2].replace(" ", "_")] == max(causes.values())
        page.set_viewport_size({"width": 340, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
