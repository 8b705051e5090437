"""Headless Chromium. Importing this skips a test file where there is none."""

import re
import shutil
from contextlib import contextmanager

import pytest

from helpers.processes import PATIENCE, wait_for

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=PATIENCE * 1000)

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
_OFFLINE_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]

if not CHROMIUM:
    pytest.skip("needs Chromium on PATH", allow_module_level=True)


@contextmanager
def chromium():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE_FLAGS)


@contextmanager
def watched_page(browser, **options):
    """Any error, and any request for a second file, fails the test."""
    page, errors, urls = browser.new_page(**options), [], []
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Failed to load" in line.text or errors.append(line.text))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    page.close()
    assert not errors
    assert len({re.sub(r"news\?.*|api/.*|#.*", "", url) for url in urls}) == 1


def address_of(process):
    """Return the page's address, with its port as the first group."""
    return wait_for(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", process.log))


def on_screen(page, cell):
    # The camera follows a change of layout only when the browser next draws.
    page.evaluate("new Promise(go => requestAnimationFrame(() => requestAnimationFrame(go)))")
    box = page.locator("#floor").bounding_box()
    x, y = page.evaluate("cell => harr.floor.camera.toScreen(cell)", cell)
    return box["x"] + x, box["y"] + y
