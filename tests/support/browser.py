"""A real browser, for tests of pages."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextlib.contextmanager
def browser_page(width, height):
    """A page of that size in pixels, in the Chromium on PATH."""
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        # A skip in CI would leave the pages unchecked without anyone noticing.
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        with contextlib.closing(browser):
            yield browser.new_page(viewport={"width": width, "height": height})
