"""Whatever users call their schedulers and files stays text, and fits."""

import hashlib
import html
from pathlib import Path

import pytest
from matplotlib.text import Text

import yawcast
from tests.support.browser import browser_page
from tests.support.cells import small
from yawcast.reports.report import read_page, write_report

HOSTILE = "_$^$<script>&"
LONG = "a/long/path/" * 8 + "my.py"
MOTION = "t,yaw_deg\n0,0\n1,40\n2,60\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("users")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        Path(LONG).parent.mkdir(parents=True)
        for name in (f"{HOSTILE}.py", LONG):
            Path(name).write_text(
                "from bs_service.schedulers import RoundRobin\nclass Mine(RoundRobin): pass\n"
            )
        Path(f"{HOSTILE}.csv").write_text(MOTION)
        yawcast.compare(
            small(ue__motion={"file": f"{HOSTILE}.csv"}, ue__arrival_rate=500),
            [f"{HOSTILE}.py:Mine", f"{LONG}:Mine"],
            runs=2,
            sweep=("ue.static.name", ["用户", "b"]),
            jobs=1,
            out="out",
        )
    # No scenario key takes such a value as it is, short of a whole path.
    summary = root / "out" / "comparison.json"
    summary.write_text(summary.read_text().replace(': "b"', f': "{HOSTILE}"'))
    write_report(root / "out")
    return root / "out"


def test_the_page_escapes_users_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    for place in ("{}.py:Mine", "{}.csv", "<span>{}</span></td>"):
        assert place.format(html.escape(HOSTILE)) in page


def test_every_figure_names_both_schedulers_inside_its_edges(folder):
    for chart in read_page(folder).charts:
        figure = chart.figure
        figure.draw_without_rendering()
        for label in (f"{HOSTILE}.py:Mine", "path/my.py:Mine"):
            [text] = {t for t in figure.findobj(Text) if t.get_visible() and label in t.get_text()}
            box = text.get_window_extent()
            assert 0 <= box.x0 < box.x1 <= figure.bbox.x1, chart.name


@pytest.mark.slow
def test_a_browser_shows_the_page_from_one_file_at_any_width(folder):
    address, requests, complaints = (folder / "report.html").as_uri(), [], []
    with browser_page(1200, 800) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
        text = page.inner_text("main")
        for width in (1200, 320):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
    assert (requests, complaints) == ([address], [])
    assert {folder / link for link in links} == {
        *folder.glob("figures/*"),
        *folder.glob("tables/*"),
    }
    digest = hashlib.sha256(MOTION.encode()).hexdigest()
    for expected in (f"{HOSTILE}.py:Mine", f"{LONG}:Mine", digest, "overloaded", "yaw_deg"):
        assert expected in text
