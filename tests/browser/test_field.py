"""The In the field page, on the town whose answers are known."""

import csv
import io
import json

from playwright.sync_api import expect

from core.planner import make_plan
from tests.town import ONE_CREW, damage, scheduled, town, town_of_own_mains, typed_into, usual_plan

ROW_PIXELS = 32


def open_tab(app, name):
    app.press(name, "tab")
    return app.page.get_by_role("tabpanel", name=name)


def upload(app, label, name, data):
    box = app.page.get_by_test_id("stFileUploader").filter(has=app.page.locator(f'[aria-label^="{label}"]'))
    with app.page.expect_response(lambda response: "upload_file" in response.url):
        box.locator("input").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})
    app.settle()


def choose(app, label, option):
    app.page.get_by_role("combobox", name=label).click()
    app.page.get_by_role("option", name=option).click()
    app.page.keyboard.press("Escape")
    app.settle()


def edit_cell(app, x, row, option):
    """Choose an option in the table's cell that lies `x` pixels from its left edge."""
    page, grid = app.page, app.page.get_by_test_id("stDataFrame").last
    grid.locator("td").first.wait_for(state="attached")
    box, choice = grid.bounding_box(), page.get_by_role("option", name=option)
    for _ in range(20):  # the table is a canvas: one click selects a cell, and a later one opens it
        if page.locator("#portal input").count():
            break
        page.mouse.click(box["x"] + x, box["y"] + 36 + (row + 0.5) * ROW_PIXELS, delay=80)
        app.settle()
    choice.click()
    app.settle()


def changes(app):
    rows = csv.DictReader(io.StringIO(app.download("Download the changes").decode("utf-8-sig")))
    return {row["id"]: (row["change"], int(row["start"])) for row in rows}


def test_with_no_damage_each_tab_has_a_sentence(app):
    page = app.open("field", disruption=0)
    expect(page.get_by_text("Nothing is damaged, so there are no repairs.")).to_be_visible()
    for name in ("Replan", "Check a schedule", "Why this repair?"):
        expect(open_tab(app, name)).to_contain_text("Nothing is damaged")


def test_access_and_why(app):
    city = town(streets=("<img src=x> *Ash*", "Beech St", "Cedar St"))
    page = app.adopt(scheduled({"r1": (0, 3), "p3": (0, 1)}, city=city), "In the field")
    tab = page.get_by_role("tabpanel", name="Access")
    expect(tab).to_contain_text("This plan starts 1 repair before a crew can drive there.")
    tab.get_by_text("Crews need a road").click()
    expect(tab).to_contain_text("1 repair must wait for a road. It takes 1 repair to open the way.")
    expect(tab).to_contain_text("a road to the site: road link r1")
    expect(app.map.get_by_text("Opens the way")).to_be_visible()

    tab = open_tab(app, "Why this repair?")
    choose(app, "Repair", "water link p3")
    expect(tab).to_contain_text(
        "Until 2030-09-02 18:00 it waits for a road to the site: "
        "road link r1 (<img src=x> *Ash* at Beech St)."
    )
    expect(tab).to_contain_text("It restores water to 50 people")
    app.point_at(-82.492, 28.0, click=True)
    expect(tab).to_contain_text("It restores road access to 350 people")


def test_who_comes_first(app):
    page = app.adopt(make_plan(town_of_own_mains(), damage(p1=2, p3=2), ONE_CREW), "In the field")
    tab = open_tab(app, "Who comes first")
    choose(app, "Facilities first", "hospital")
    expect(tab).to_contain_text("General is without water for 1 day less.")
    expect(tab).to_contain_text("West pays most, with 100 more. East gains most, with 50 fewer.")
    expect(app.map.get_by_text("More person-days")).to_be_visible()
    tab.get_by_role("button", name="Clear all").click()
    expect(page.get_by_text("What the priorities cost")).to_have_count(0)

    ring = [[-82.475, 27.9], [-82.4, 27.9], [-82.4, 28.1], [-82.475, 28.1], [-82.475, 27.9]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    tract = {"type": "Feature", "properties": {"RPL_THEMES": 0.9}, "geometry": shape}
    tab.get_by_text("Vulnerable neighbourhoods first").click()
    upload(
        app,
        "Polygons",
        "svi.geojson",
        json.dumps({"type": "FeatureCollection", "features": [tract]}).encode(),
    )
    expect(tab).to_contain_text("1 of 1 areas have RPL_THEMES of 0.75 or more")
    expect(tab).to_contain_text("General is without water for 1 day less.")


def test_replan_undo_and_check_a_schedule(app):
    app.adopt(usual_plan(), "In the field")
    tab = open_tab(app, "Replan")
    edit_cell(app, 50, 1, "done")  # the status of p2
    expect(tab).to_contain_text("1 repair marked")
    tab.get_by_text("Upload the statuses").click()
    upload(app, "Statuses", "news.csv", b"layer,id,status,start\nwater,p3,postponed,1\n")
    app.press("Replan")
    expect(tab).to_contain_text("give it a start from period 2")
    upload(app, "Statuses", "news.csv", b"layer,id,status,start\nwater,p3,postponed,5\n")
    tab.get_by_text("Add new damage").click()
    app.settle()
    upload(app, "Or upload a damage list", "found.csv", b"layer,id,duration\nroad,r3,1\n")
    expect(tab).to_contain_text("2 repairs marked, 1 newly damaged.")
    app.press("Replan")
    expect(tab).to_contain_text("4 repairs of 5 changed")
    assert changes(app) == {"p2": ("shorter", 1), "r2": ("earlier", 2), "r3": ("new", 4), "p3": ("later", 5)}

    app.press("Undo the replan")
    expect(tab).to_contain_text("2 repairs marked, 1 newly damaged.")
    expect(tab).not_to_contain_text("What changes")

    tab = open_tab(app, "Check a schedule")
    workbook = app.download("Download the schedule")
    upload(app, "Edited schedule", "mine.xlsx", typed_into(workbook, r2={"start": 0}))
    expect(tab).to_contain_text("before water link p2 beneath it is finished")
    upload(app, "Edited schedule", "mine.xlsx", typed_into(workbook, p3={"start": 5}))
    expect(tab).to_contain_text("Person-days without water: 500, against 450 before.")
    assert changes(app) == {"p3": ("later", 5)}
    app.press("Use this schedule")
    tab = open_tab(app, "Why this repair?")
    choose(app, "Repair", "water link p3")
    expect(tab).to_contain_text("from 2030-09-03 18:00 to 2030-09-04 06:00")
