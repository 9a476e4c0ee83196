"""Real browsers, for tests of pages, and what those tests ask of a page in any of them."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.firefox import firefox_page
from tests.support.processes import wait_until

_PROGRAMS = {
    "Chromium": ("chromium", "chromium-browser", "google-chrome"),
    "Firefox": ("firefox-esr", "firefox"),
}
BROWSERS = list(_PROGRAMS)
WIDTHS = 400, 640, 1024, 1280, 1920

# Each piece of visible text that is under 10 px, or reaches past the window, its card or a part
# that clips it; and each part that scrolls sideways.
_FAULTS = """async () => {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const faults = [];
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const [text, range] = [texts.currentNode, document.createRange()];
    range.selectNodeContents(text);
    const [box, part] = [range.getBoundingClientRect(), text.parentElement];
    if (!text.data.trim() || !box.width || !part.checkVisibility()) continue;
    const { a, b } = part.getScreenCTM?.() ?? { a: 1, b: 0 };
    const pixels = parseFloat(getComputedStyle(part).fontSize) * Math.hypot(a, b);
    if (pixels < 10) faults.push(`${pixels} px: ${text.data}`);
    for (let outer = part; outer; outer = outer.parentElement) {
      const clips = getComputedStyle(outer).overflowX !== "visible";
      const edges = outer.getBoundingClientRect();
      const isPast = box.left < edges.left - 1 || box.right > edges.right + 1;
      if (isPast && (clips || outer.matches("html, section, dl > div, td, th"))) {
        faults.push(`cut: ${text.data}`);
      }
    }
  }
  for (const part of document.querySelectorAll("html, .wide")) {
    if (part.scrollWidth > part.clientWidth + 1) faults.push(`scrolls: ${part.innerText}`);
  }
  return faults;
}"""


def _program(browser):
    program = next(filter(None, map(shutil.which, _PROGRAMS[browser])), None)
    if program is None:
        # A skip in CI would leave the pages unchecked without anyone noticing.
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"{browser} is not on PATH.")
    return program


@contextlib.contextmanager
def browser_page(width, height, browser="Chromium"):
    """A page of that size in pixels, in the browser on PATH."""
    program, size = _program(browser), {"width": width, "height": height}
    if browser == "Firefox":
        with firefox_page(program) as page:
            page.set_viewport_size(size)
            yield page
        return
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        with contextlib.closing(chromium):
            yield chromium.new_context(viewport=size).new_page()


def texts(page, selector):
    return page.evaluate("s => [...document.querySelectorAll(s)].map(p => p.textContent)", selector)


def wait_for_text(page, selector, words):
    wait_until(lambda: any(words in text for text in texts(page, selector)))


def click(page, selector):
    """With the mouse, in the middle of the first part that matches."""
    middle = """(selector) => {
      const part = document.querySelector(selector);
      part.scrollIntoView({ block: "center" });
      const box = part.getBoundingClientRect();
      return [box.x + box.width / 2, box.y + box.height / 2];
    }"""
    page.mouse.click(*page.evaluate(middle, selector))


def cut_or_unreadable(page):
    """Return the faults that the page has at each of `WIDTHS`, if it has any."""
    faults = {}
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 800})
        faults[width] = page.evaluate(_FAULTS)
    return {width: found for width, found in faults.items() if found}
