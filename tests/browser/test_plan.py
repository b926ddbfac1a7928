import csv
import io
import json
import re
from urllib.parse import parse_qsl, urlsplit

import openpyxl
from playwright.sync_api import expect

from core.base.settings import Settings
from core.planner import random_damage
from core.readers.load import load_city
from core.saved.scenario import open_scenario
from tests.town import town, usual_plan

MARKUP = "<img src=x onerror=alert(1)>"
MARKDOWN = "**a** [b](http://localhost/b) :red[c] </script>"


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def camera(app):
    return app.map.locator(".mendmap").get_attribute("data-camera")


def test_from_the_sliders_to_the_map_and_the_csv(app):
    tampa = load_city("tampa")
    page = app.open("plan")
    expect(app.map.locator(".clock")).to_have_text("Day 0")
    expect(page.locator(".figures")).to_contain_text("Road cut off8,374")
    expect(app.map.locator(".crew.badge")).to_have_count(12)
    whole_city = json.loads(camera(app))["zoom"]
    assert 10 < whole_city < 11

    app.map.get_by_role("button", name="Zoom in").click()
    app.map.get_by_role("button", name="Play").click()
    expect(app.map.locator(".clock")).not_to_have_text("Day 0")
    app.map.get_by_role("button", name="Pause").click()
    zoomed, clock = camera(app), app.map.locator(".clock").inner_text()
    assert json.loads(zoomed)["zoom"] == whole_city + 1

    app.slide("Disruption", "ArrowRight")
    app.slide("Betweenness threshold", "ArrowRight")
    expect(page).to_have_url(re.compile("betweenness=0.075"))
    assert dict(parse_qsl(urlsplit(page.url).query)) == {
        "time_limit": "0",
        "betweenness": "0.075",
        "disruption": "11",
    }
    damage = random_damage(tampa, Settings(disruption=11, betweenness=0.075))
    expect(app.map.locator(".mendmap")).to_have_attribute("data-drawn", f"{len(damage)} repairs")
    app.settle()
    assert (json.loads(camera(app))["zoom"], app.map.locator(".clock").inner_text()) == (
        whole_city + 1,
        clock,
    )

    rows = rows_of(app.download("Download schedule (CSV)"))
    assert {(row["layer"], row["type"], row["id"]) for row in rows} == {repair.key for repair in damage}
    assert all(row["place"] and row["lon"] and row["start_time"] for row in rows)


def test_a_solve_goes_on_behind_the_page_until_it_is_stopped(app):
    page = app.open(time_limit=600, disruption=8)
    status = page.locator(".st-key-status")
    expect(status).to_contain_text("Improving")
    assert rows_of(app.download("Download schedule (CSV)"))
    page.get_by_role("button", name="Stop").click()
    expect(status).to_contain_text(re.compile("Stopped. Service is within .* of the best"))
    expect(page.locator(".figures")).to_contain_text("Low pressure")
    expect(page.locator(".st-key-checking")).to_have_count(0)
    page.get_by_role("button", name="Details").click()
    expect(page.get_by_text("of its loss could be avoided")).to_be_visible()
    page.keyboard.press("Escape")
    app.settle()
    figures = page.locator(".figures").inner_text()
    app.go("Damage")
    app.go("Plan")
    expect(status).to_contain_text("Stopped.")
    assert page.locator(".figures").inner_text() == figures
    expect(page.get_by_role("button", name="Keep improving")).to_be_visible()


def test_the_map_plays_who_is_served_and_the_page_says_why(app):
    page = app.adopt(usual_plan())
    assert page.locator(".figures td").all_inner_texts() == [
        "350",
        "Sep 3",
        "Sep 3",
        "250",
        "Sep 3",
        "Sep 3",
        "nobody",
        "",
        "",
    ]
    expect(page.locator(".st-key-results")).to_contain_text("Pressure not checked")
    slider, people = app.map.get_by_role("slider", name="Time"), app.map.locator(".now b")
    slider.fill("36")
    expect(people).to_have_text(["50", "250", "0"])
    expect(app.map.locator(".date")).to_have_text("Mon, Sep 2, 18:00")
    expect(app.map.locator(".crew.badge")).to_have_text(["W1", "R1"])
    app.map.get_by_label("Roads", exact=True).uncheck()
    expect(app.map.locator(".crew.badge")).to_have_text(["W1"])
    app.map.get_by_label("Roads", exact=True).check()

    app.point_at(-82.485, 28.0)
    expect(app.map.locator(".tooltip")).to_contain_text("Under repair · crew road-1")
    app.point_at(-82.485, 28.0, click=True)
    expect(page.locator(".st-key-reason")).to_contain_text("road link r2")
    app.press("Close")
    app.press("water-1")
    expect(page.locator(".st-key-reason")).to_contain_text("water link p1")

    page.get_by_label("Find").fill("beech")
    page.get_by_label("Find").press("Enter")
    expect(page.get_by_text("3 of 4 repairs")).to_be_visible()
    app.click_row(1)
    expect(page.locator(".st-key-row-reason")).to_contain_text("water link p2")
    page.locator(".st-key-row-reason").get_by_role("button", name="Close").click()
    expect(page.locator(".st-key-row-reason")).to_have_count(0)
    app.click_row(1)
    expect(page.locator(".st-key-row-reason")).to_contain_text("water link p2")
    app.press("Crews", "tab")
    expect(page.locator(".st-key-gantt .bars .point")).to_have_count(4)
    app.press("Who waits", "tab")
    expect(page.locator("td", has_text="East")).to_be_attached()
    app.press("Schedule", "tab")
    expect(page.get_by_label("Find")).to_have_value("beech")

    page.set_viewport_size({"width": 390, "height": 800})
    expect(app.map.get_by_text("Crew at work")).to_be_hidden()
    boxes = (app.map.locator(name).bounding_box() for name in (".stage", ".now", ".legend"))
    stage, *covers = (box["width"] * box["height"] for box in boxes)
    assert sum(covers) < stage / 3


def test_every_download_and_names_that_look_like_code(app, visit, tmp_path):
    plan = usual_plan(city=town(streets=("=1+1", MARKUP, MARKDOWN), name=MARKUP + MARKDOWN))
    page = app.adopt(plan)
    expect(page.locator("h1")).to_contain_text(MARKUP)
    expect(page.locator(".st-key-first")).to_contain_text(MARKUP)
    app.point_at(-82.485, 28.0)
    expect(app.map.locator(".tooltip b")).to_contain_text(MARKUP)
    app.press("road-1")
    expect(page.locator(".st-key-reason")).to_contain_text(MARKUP)
    app.press("Crews", "tab")
    page.locator(".st-key-gantt .bars .point").last.hover(force=True)
    expect(page.locator(".st-key-gantt .hovertext")).to_contain_text(MARKUP)
    assert app.map.locator("img").count() == page.locator('img[src="x"], a[href$="/b"]').count() == 0

    app.press("Save and share", "tab")
    rows = rows_of(app.download("Download schedule (CSV)"))
    assert [row["start_time"] for row in rows][:2] == ["2030-09-01 06:00", "2030-09-01 18:00"]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    book = openpyxl.load_workbook(io.BytesIO(app.download("Workbook (Excel)")))
    assert {"water-1", "road-1"} <= set(book.sheetnames)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert len(json.loads(app.download("Repairs (GeoJSON)"))["features"]) == 4
    saved = open_scenario(app.download("Scenario file")).plan
    assert (saved.city.name, saved.start.tolist(), saved.crew) == (
        plan.city.name,
        plan.start.tolist(),
        plan.crew,
    )

    (path := tmp_path / "briefing.html").write_bytes(app.download("Briefing (HTML)"))
    briefing, asked = visit().page, []
    briefing.on("request", lambda request: asked.append(request.url))
    briefing.goto(path.as_uri())
    expect(briefing.locator(".mendmap")).to_have_attribute("data-drawn", "4 repairs")
    expect(briefing.locator("h1")).to_have_text(f"Repair plan for {plan.city.name}")
    briefing.get_by_role("button", name="Play").click()
    expect(briefing.locator(".now b")).to_have_text(["0", "0", "0"])
    assert (briefing.locator("img, a").count(), asked) == (0, [path.as_uri()])
    assert briefing.pdf().count(b"/Type /Page\n") <= 2
