"""What a viewer does with the live page, and each state that it can show, in both browsers."""

import contextlib
import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

import yawcast
from bs_service.results.tally import Tally
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.files import load_traffic
from common.protocol.events import Began, Joined, Share
from common.protocol.messages import Report
from tests.support.browser import (
    BROWSERS,
    browser_page,
    click,
    cut_or_unreadable,
    texts,
    wait_for_text,
)
from tests.support.cells import small
from tests.support.processes import wait_until
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.dashboard.server import serve_dashboard
from yawcast.notation import SHARE
from yawcast.own_schedulers import find_scheduler

pytestmark = pytest.mark.slow

# Where a path is drawn, as shares of its lane's width, and the lane's own place on the page.
EXTENT = """(selector) => {
  const path = document.querySelector(selector);
  const [box, lane] = [path.getBBox(), path.ownerSVGElement.getBoundingClientRect()];
  const span = path.ownerSVGElement.viewBox.baseVal.width;
  return { from: box.x / span, to: (box.x + box.width) / span, lane: [lane.left, lane.right] };
}"""
NAME_BOXES = """() => [...document.querySelectorAll("#players .name:not(:empty)")]
  .map((name) => name.getBoundingClientRect().toJSON())"""
PAINTED = """([selector, x, y]) => {
  const path = document.querySelector(selector);
  return path.isPointInFill(new DOMPoint(x, y));
}"""


@pytest.fixture(scope="module", params=BROWSERS)
def browser(request):
    with browser_page(1280, 800, request.param) as page:
        yield page


@pytest.fixture
def page(browser):
    browser.set_viewport_size({"width": 1280, "height": 800})
    yield browser
    browser.goto("about:blank")


def address(capsys):
    return re.search(r"http\S+", capsys.readouterr().err)[0]


@pytest.fixture(autouse=True)
def every_frame_reaches_the_page(monkeypatch):
    monkeypatch.setattr("yawcast.dashboard.feed._SNAPSHOT_EVERY_S", -1)


@contextlib.contextmanager
def two_ues(page, capsys):
    """Opens the page of a cell with 10 ms frames. Yields its tally, and what gives it results."""
    scenario = small(timing__periods=0)
    setup = bs_setup(scenario, load_traffic(scenario), RunOptions(scheduler="mine", seed=0))
    tally = Tally(setup, Counter())
    with serve_dashboard("0", tally, scenario, "my-cell") as listen:

        def give(*results):
            for result in results:
                tally.add(result)
                listen(result)

        page.goto(address(capsys))
        yield tally, give


BEGIN = Joined(ue=0, clusters=[]), Joined(ue=1, clusters=[]), Began(files=[], warnings=[])


def fade(frame):
    """A second of frames. The second UE is drained in the first half, and fades in the next."""
    for number in range(100):
        is_early = number < 50
        served = Share(ue=1, slots=1, power_w=0.5, delivered=2, delays=[[1, 2]])
        yield replace(
            frame,
            frame=number,
            gain=[1e-9, 1e-9 if is_early else 1e-13],
            predicted_gain=[None, 1e-9 if is_early else 1e-13],
            queue=[7, 100 - 2 * number if is_early else 0],
            shares=[served] if is_early else [],
        )


def test_the_page_starts_on_the_ue_that_fades_and_shows_its_queue_drain_before(
    page, capsys, odd_frame
):
    with two_ues(page, capsys) as (_, give):
        give(*BEGIN, *fade(odd_frame))
        wait_for_text(page, "#serving", "frame 100")
        assert texts(page, "#followed-name, #scenario") == ["my-cell", "rotating1"]
        paths = "#measured", "#predicted", "#queue-lane path", "#service-lane path"
        extents = [page.evaluate(EXTENT, path) for path in paths]
        assert all(extent == extents[0] for extent in extents)
        assert (extents[0]["from"], extents[0]["to"]) == (0, 1)
        assert texts(page, "#time-axis span") == ["−1 s", "−0.75 s", "−0.5 s", "−0.25 s", "0"]
        for path in paths[2:]:
            painted = [page.evaluate(PAINTED, [path, x, 0.9]) for x in (10.5, 40.5, 60.5)]
            assert painted == [True, True, False]
        click(page, ".dial[data-ue=static1] .floor")
        wait_for_text(page, "#followed-name", "static1")
        assert page.evaluate("() => document.querySelector('#prediction').hidden")


def test_a_paused_page_keeps_its_moment_for_any_ue_and_then_catches_up(page, capsys, odd_frame):
    with two_ues(page, capsys) as (_, give):
        give(*BEGIN, *fade(odd_frame))
        wait_for_text(page, "#serving", "frame 100")
        click(page, "#pause")
        wait_for_text(page, "#pause", "Resume")
        assert "page paused" in texts(page, "#status")[0]
        give(*[replace(odd_frame, queue=[190, 0])] * 100)
    wait_for_text(page, "#notice", "was stopped after 200 frames")
    click(page, "#rows [data-ue=static1] .dropped")
    wait_for_text(page, "#followed-name", "static1")
    assert texts(page, "#queue-lane .high, #serving dd + dd") == ["frame 100", "7"]
    click(page, "#pause")
    wait_for_text(page, "#serving", "frame 200")
    assert texts(page, "#queue-lane .high, #followed-name") == ["static1", "200"]


def test_the_page_says_that_the_cell_waits_stalls_loses_a_ue_and_fails(page, capsys, odd_frame):
    with two_ues(page, capsys) as (tally, give):
        give(BEGIN[0])
        wait_for_text(page, "#notice", "waiting for rotating1 to join")
        assert cut_or_unreadable(page) == {}
        give(*BEGIN[1:], odd_frame)
        wait_for_text(page, "#status", "Stalled")
        give(replace(odd_frame, absent=[1], gain=[0.0, None]))
        wait_for_text(page, "#rows [data-ue=rotating1]", "✕ lost")
        assert texts(page, "#lost dd") == ["1", "1 of 2 in the cell"]
        assert cut_or_unreadable(page) == {}
        tally.error = "The scheduler mine failed in frame 2: ValueError: <b>no</b>"
    wait_for_text(page, "#status", "Failed")
    assert texts(page, "#notice") == [f"The run failed after 2 frames. {tally.error}"]


def test_the_worst_of_18_players_is_first_marked_and_explained_at_any_width(page, capsys):
    changes = {"ue.count": 18, "ue.xr.rate_mbps": 200, "timing.warmup_s": 0}
    scenario = yawcast.load_scenario("arena", changes)
    job = Job(scenario, find_scheduler("on-time"), 0, dashboard="0", scenario_name="arena")
    with local_cell(job, Inputs.load(scenario)) as cell:
        while cell.tally.frames < 200:
            cell.run(until=Report)
        page.goto(address(capsys))
        wait_for_text(page, "#serving", "frame 200")
    summary = cell.tally.summary()
    name = summary["worst_ue"]
    worst = summary["ues"][name]
    firsts = "#video-rows tr:first-child .name, #rows tr:first-child .name, #followed-name"
    assert texts(page, firsts) == [name] * 3
    assert texts(page, ".player[data-worst=true] .name") == [f"{name} (worst)"]
    [answer] = texts(page, "#answer")
    assert f"{name}, with {SHARE(worst['on_time_share'])}" in answer
    assert f" {max(worst['late_causes'].values())} of its " in answer
    assert texts(page, "#on-time dd")[0] == SHARE(summary["on_time_share"])
    assert cut_or_unreadable(page) == {}
    boxes = page.evaluate(NAME_BOXES)  # in the widest window, which has room for names
    assert len(boxes) > 9
    for one, other in combinations(boxes, 2):
        is_beside = one["right"] <= other["left"] or other["right"] <= one["left"]
        assert is_beside or abs(one["top"] - other["top"]) > 11
    other = next(one for one in summary["ues"] if one != name)
    click(page, f".player[data-ue={other}] .body")
    wait_until(lambda: texts(page, "#followed-name") == [other])


def test_sixteen_pages_load_though_a_browser_has_six_connections(page, capsys):
    """Frames of one page draw on the same six connections as tabs do."""
    open_pages = """async (pages) => {
      for (let index = 0; index < pages; index++) {
        const frame = Object.assign(document.createElement("iframe"), { src: "/" });
        document.body.prepend(frame);
        await new Promise((loaded) => frame.addEventListener("load", loaded));
      }
    }"""
    names = "() => Array.from(window, (one) => one.document.querySelector('#scenario').textContent)"
    with two_ues(page, capsys):
        page.set_viewport_size({"width": 1280, "height": 1200})
        page.evaluate(open_pages, 15)
        wait_until(lambda: page.evaluate(names) == ["my-cell"] * 15)
