"""Fixtures for tests that use the dashboard in Chromium.

def test_something(app):
    page = app.open("damage", disruption=5)  # a new session; settings go in the URL
    page.get_by_role("button", name="...").click()
    app.settle()
    assert app.map.locator(".clock").inner_text() == "..."
    data = app.download("Download schedule (CSV)")

A test fails if a page shows a traceback, a script throws, or anything is asked of another host.
"""

import json
import math
import os
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from core.saved.scenario import save_scenario
from tests.browser.serving import chromium_path, launch, serving

START = datetime(2030, 9, 1, 6)  # noqa: DTZ001 (the event, for a plan given to `adopt`)
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def browser():
    if not chromium_path():
        if os.environ.get("CI"):
            pytest.fail("Chromium is not installed")
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def window(browser):
    """Each person has a tab of one window. A tab is a session of its own, and scripts load only once."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    return context


@pytest.fixture(scope="session")
def server(browser, own_cache):
    """The address of one dashboard that all tests share."""
    with serving() as running:
        yield running.url


class App:
    """One person at the dashboard, with no internet."""

    def __init__(self, context, url):
        self.url, self.page = url, context.new_page()
        self.outside, self.errors = [], []
        self.page.on("request", self._note)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def _note(self, request):
        if urlsplit(request.url).hostname not in ("localhost", None):
            self.outside.append(request.url)

    def open(self, path="", **settings):
        """Start a new session at a page's own URL. Plans are first plans unless `time_limit` is given."""
        self.page.goto(f"{self.url}/{path}?{urlencode({'time_limit': 0} | settings)}")
        self.page.locator("h1").first.wait_for()
        self.settle()
        return self.page

    def adopt(self, plan, title="Plan"):
        """Start a new session with `plan` and its city, at the page of that title. Small cities are cheap."""
        self.open("compare", disruption=0)  # the page that has least to do
        file = {"name": "test.mendmap", "mimeType": "application/zip", "buffer": save_scenario(plan, START)}
        sidebar = self.page.get_by_test_id("stSidebar")
        sidebar.get_by_text("Open a scenario", exact=True).click()
        sidebar.locator("input[type=file]").set_input_files(file)
        sidebar.get_by_text("test.mendmap").and_(sidebar.locator("strong")).wait_for()
        sidebar.get_by_text("Open a scenario", exact=True).click()
        self.go(title)
        return self.page

    def go(self, title):
        """Change page by the menu, in the same session."""
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()
        self.settle()

    def settle(self):
        """Wait until the page has been at rest for a moment, with no first plan pending."""
        self.page.wait_for_function(
            """since => {
                const busy = !document.querySelector('[data-test-script-state="notRunning"]')
                    || document.querySelector('[class*="st-key-pending"]');
                window.lastBusy = busy ? Date.now() : Math.max(window.lastBusy ?? 0, since);
                return Date.now() - window.lastBusy > 400;
            }""",
            arg=self.page.evaluate("Date.now()"),
            polling=50,
        )
        assert self.page.get_by_test_id("stException").all_inner_texts() == []

    @property
    def map(self):
        """The first map on the page, once it is drawn."""
        frame = self.page.frame_locator("iframe[title$='map.map']").first
        frame.locator(".mendmap[data-drawn]").wait_for()
        return frame

    def point_at(self, lon, lat, *, click=False):
        """Move the mouse to a place on the first map."""
        frame = self.map
        camera = json.loads(frame.locator(".mendmap").get_attribute("data-camera"))
        pixels = 512 * 2 ** camera["zoom"] / (2 * math.pi)  # for a radian of longitude
        north = math.asinh(math.tan(math.radians(lat))) - math.asinh(
            math.tan(math.radians(camera["latitude"]))
        )
        x = camera["width"] / 2 + pixels * math.radians(lon - camera["longitude"])
        canvas = frame.locator(".canvas")
        (canvas.click if click else canvas.hover)(
            position={"x": x, "y": camera["height"] / 2 - pixels * north}
        )
        self.settle()

    def press(self, name, role="button"):
        """Click a button, or a control of another role such as "tab"."""
        self.page.get_by_role(role, name=name).first.click()
        self.settle()

    def click_row(self, row):
        """Click a row, from 0, of the first table. Its grid takes a click only where the mouse has been."""
        table, place = self.page.get_by_test_id("stDataFrame").first, {"x": 60, "y": 50 + 32 * row}
        table.hover(position=place)
        self.settle()
        table.click(position=place, delay=80)
        self.settle()

    def slide(self, label, key):
        """Press a key such as "ArrowRight" or "End" on the first slider of that name."""
        self.page.get_by_role("slider", name=label).first.press(key)
        self.settle()

    def upload(self, name, data):
        """Drop a file in the first file box of the page proper."""
        box = self.page.get_by_test_id("stMain").locator("input[type=file]").first
        with self.page.expect_response(lambda response: "upload_file" in response.url):
            box.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})
        self.settle()

    def download(self, label):
        """Press a download button and return the file's bytes."""
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label).first.click()
        self.settle()
        return Path(started.value.path()).read_bytes()

    def close(self):
        tracebacks = self.page.get_by_test_id("stException").all_inner_texts()
        self.page.close()
        assert (tracebacks, self.errors, self.outside) == ([], [], [])


@pytest.fixture
def visit(window, server):
    """Makes further people: `visit()` on the shared server, or `visit(url)` on another."""
    people = []

    def arrive(url=server):
        people.append(App(window, url))
        return people[-1]

    yield arrive
    for person in people:
        person.close()


@pytest.fixture
def app(visit):
    return visit()


@pytest.fixture
def first_visitor(window, own_cache):
    """Someone at a server that nobody has opened yet, where Streamlit runs a page's URL without app.py."""
    with serving() as fresh:
        person = App(window, fresh.url)
        yield person
        person.close()
