import re
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from common.cluster import Cluster
from common.protocol.events import Began, Joined
from tests.support.browser import browser_page
from yawcast.dashboard.server import serve_dashboard

expect.set_options(timeout=60_000)
pytestmark = pytest.mark.slow

TURNING_LEFT = """
version = 1
tracking = { beams = "tracked", predictor = "hold" }
[[ue]]
name = "turner"
motion = { file = "turn.csv" }
clusters = [{ aoa_deg = -30, aod_deg = 0, ray_variance = 1e-14, aoa_spread_deg = 1 }]
"""
# What is painted at a bearing, clockwise from the top, and a share of the first dial's radius.
PAINTED_AT = """([bearingDeg, share]) => {
  const box = document.querySelector(".floor").getBoundingClientRect();
  const [angle, radius] = [bearingDeg * Math.PI / 180, box.width / 2];
  const x = box.x + radius * (1 + share * Math.sin(angle));
  const y = box.y + radius * (1 - share * Math.cos(angle));
  return document.elementFromPoint(x, y).closest("[class]").getAttribute("class");
}"""


@pytest.fixture(scope="module")
def shared_page():
    with browser_page(1280, 800) as page:
        yield page


@pytest.fixture
def page(shared_page):
    errors = []
    shared_page.on("pageerror", lambda error: errors.append(error))
    shared_page.set_viewport_size({"width": 1280, "height": 800})
    yield shared_page
    shared_page.goto("about:blank")
    assert errors == []


def test_a_left_turn_is_drawn_to_the_left_with_the_beam_on_its_cluster(page, start):
    """The UE turns 60° left, past a cluster 30° to its left, which is then 30° to its right.

    That is beam 12 of 16, as 2·12/16 − 1 = sin 30°. The view spans 90° left to 30° left.
    """
    rows = [f"{tenths / 10},{min(20 * tenths, 60)}" for tenths in range(2100)]
    Path("turn.csv").write_text("\n".join(["time_s,yaw_deg", *rows]))
    Path("cell.toml").write_text(TURNING_LEFT)
    cell = start("run", "cell.toml", "--in-process", "--realtime", "--periods=200", "--no-trace")
    page.goto(cell.url)
    [ue] = cell.state_when(lambda state: state["frames"] > 50)["ues"]
    assert (ue["yaw_deg"], ue["ue_beam"]) == (60, 12)
    expect(page.locator("#status")).to_contain_text("Running")
    expect(page.locator("#serving")).to_contain_text("turner")
    cell.stop()
    expect(page.locator("#notice")).to_contain_text(f"stopped after {cell.summary()['frames']:,} ")

    assert page.evaluate(PAINTED_AT, [-30, 1.0]) == "clusters"
    assert page.evaluate(PAINTED_AT, [-30, 0.7]) == "beam"
    for bearing_deg, painted in {-95: "floor", -85: "view", -40: "view", -20: "floor"}.items():
        assert page.evaluate(PAINTED_AT, [bearing_deg, 0.7]) == painted


def test_eighty_ues_fit_a_narrow_window_with_nothing_from_the_internet(page, start_run):
    cell = start_run("vr-room", "--in-process", "--set=ue.count=80", "--set=timing.frame_ms=100")
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(cell.url)
    expect(page.locator("#lost")).to_contain_text("80 of 80 in the cell")
    expect(page.locator(".dial .clusters circle")).to_have_count(80 * 6)
    expect(page.locator("#rows tr")).to_have_count(80)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator(".floor").first.bounding_box()["width"] > 40
    fetched = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched and all(url.startswith(cell.url) for url in fetched)


def test_the_page_says_whom_the_bs_awaits_and_then_that_it_is_gone(page, lonely_bs):
    page.goto(lonely_bs.url)
    expect(page.locator("#notice")).to_contain_text("waiting for static1, rotating1 to join")
    lonely_bs.process.kill()
    lonely_bs.process.wait()
    expect(page.locator("#status")).to_contain_text("Connection lost")


def test_odd_and_lost_ues_are_drawn_and_text_stays_text(page, tally, odd_frame, capsys):
    many = [Cluster(aoa_deg=n * 0.6, aod_deg=0, ray_variance=n * 1e-17) for n in range(600)]
    with serve_dashboard("0", tally) as listen:

        def give(*results):
            for result in results:
                tally.add(result)
                listen(result)

        page.goto(re.search(r"http\S+", capsys.readouterr().err)[0])
        give(Joined(ue=0, clusters=[]), Joined(ue=1, clusters=many))
        give(Began(files=[], warnings=["<b>overloaded</b>"]), odd_frame)
        expect(page.locator(".dial .remark")).to_have_text(["no yaw", ""])
        expect(page.locator("#rows .snr").first).to_have_text("no signal")
        expect(page.locator(".dial .clusters circle")).to_have_count(36)
        expect(page.locator("#left-out")).to_contain_text("strongest in each direction")
        expect(page.locator("#warnings")).to_have_text("<b>overloaded</b>")
        expect(page.locator("#run")).to_contain_text("<img src=x>.py:Mine")

        give(replace(odd_frame, absent=[1], gain=[0.0, None]))
        expect(page.locator(".dial .remark")).to_have_text(["no yaw", "✕ lost"])
        expect(page.locator("#lost dd")).to_have_text(["1", "1 of 2 in the cell"])


@pytest.mark.parametrize(
    ("flag", "clock", "detail"),
    [("--paced", "paced", "× real time"), ("--realtime", "real time", "of frames")],
)
def test_the_page_names_the_clock_and_blames_the_host_for_late_frames(
    page, start, flag, clock, detail
):
    cell = start("run", "paper", flag, "--periods=0", "--in-process", "--scheduler=longest-queue")
    page.goto(cell.url)
    expect(page.locator("#run")).to_contain_text(f"· {clock} ·")
    expect(page.locator("#late")).to_contain_text(re.compile(f"Host ran late.*{detail}"))
    expect(page.locator("#video")).to_be_hidden()
    assert cell.metrics_when(bool)["yawcast_paced"] == (flag == "--paced")
