"""The operations model in the browser: crews on the road, the roster, and a replan by the clock."""

import re
from dataclasses import replace

from playwright.sync_api import expect

from core.base.crew import Crew
from core.planner import make_plan
from tests.browser.conftest import START
from tests.town import ONE_CREW, damage, town

ROSTER = (Crew("Ada 1", "water", shift="06:00-18:00", lon=-82.5, lat=28.0), Crew("Bo 2", "road"))


def test_a_crew_drives_to_its_job_and_a_replan_takes_a_time_from_the_table(app):
    settings = replace(ONE_CREW, model="operations", roster=ROSTER).starting(START)
    page = app.adopt(make_plan(town(), damage(p3=2), settings))
    slider, badge = app.map.get_by_role("slider", name="Time"), app.map.locator(".crew.badge")
    expect(badge).to_have_text(["A1"])
    expect(badge).to_contain_class("driving")
    at_the_yard = badge.bounding_box()["x"]
    slider.fill("0.05")
    expect(app.map.locator(".date")).to_have_text("Sun, Sep 1, 06:03")
    on_the_way = badge.bounding_box()["x"]
    slider.fill("13")
    expect(badge).to_contain_class("resting")
    assert at_the_yard < on_the_way < badge.bounding_box()["x"]

    app.go("Roster")
    app.upload("crews.csv", b"Crew,Layer,Shift\nCy,water,0600-1400\n")
    expect(page.get_by_test_id("stSidebar")).to_contain_text("Your roster: 1 water, 0 road")

    app.go("In the field")
    app.press("Replan", "tab")
    grid = page.get_by_test_id("stDataFrame").last
    grid.hover()
    app.settle()
    grid.dblclick(position={"x": 0.76 * grid.bounding_box()["width"], "y": 52})
    editor = page.locator("#portal input")
    expect(editor).to_have_value(re.compile("2030-09-03T"))
    editor.fill("2030-09-01T09:30")
    editor.press("Enter")
    expect(page.get_by_text("1 repair marked")).to_be_visible()
    app.press("Replan")
    app.go("Plan")
    assert b"2030-09-01 09:30" in app.download("Download tasks (CSV)")
