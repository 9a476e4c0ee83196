"""Reports opened as files, in both browsers, from a phone's width to a wide screen's."""

import shutil
import warnings

import pytest

import yawcast
from tests.support.browser import BROWSERS, WIDTHS, browser_page, cut_or_unreadable, texts
from tests.support.cells import DATA
from tests.support.processes import wait_until
from yawcast.reports.report import read_page

pytestmark = pytest.mark.slow

# For each figure: the width in pixels of the PNG that the browser chose, and its width on the page.
IMAGES = """() => [...document.images].map((image) => {
  const header = atob(image.currentSrc.split(",")[1].slice(0, 32));
  return [256 * header.charCodeAt(18) + header.charCodeAt(19), image.complete && image.width];
})"""
# By a PNG's width: its width in inches, and the size in points of its smallest text.
DRAWN = {1440: (7.2, 8.33), 704: (3.2, 6.66)}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("reports")
    changes = {"ue.count": 3, "ue.xr.rate_mbps": 800, "timing.period_frames": 250}
    cell = yawcast.load_scenario("arena", changes | {"timing.periods": 1})
    with warnings.catch_warnings(action="ignore"):
        yawcast.compare(cell, ["on-time", "round-robin"], runs=2, jobs=1, out=root / "comparison")
    shutil.copytree(DATA / "release-0.2.0" / "capacity", root / "capacity")
    found = [root / "comparison", root / "comparison/examples/on-time", root / "capacity"]
    for folder in found:
        yawcast.write_report(folder)
    return found


@pytest.mark.parametrize("browser", BROWSERS)
def test_each_kind_of_report_opens_with_its_answer_and_is_readable_at_any_width(folders, browser):
    with browser_page(1280, 800, browser) as page:
        for folder in folders:
            page.goto((folder / "report.html").as_uri())
            assert texts(page, "h1 + p") == [read_page(folder).answer]
            assert cut_or_unreadable(page) == {}
            for width in WIDTHS:
                page.set_viewport_size({"width": width, "height": 800})
                wait_until(lambda: min(map(text_pixels, page.evaluate(IMAGES))) >= 10)


def text_pixels(image):
    (width_in, points), shown_pixels = DRAWN[image[0]], image[1]
    return points / 72 * shown_pixels / width_in
