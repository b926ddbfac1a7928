import io
import zipfile
from dataclasses import replace

from playwright.sync_api import expect

from core.readers.roads.osm import CREDIT
from tests.readers.files import POWER_LINKS, POWER_NODES, box, epanet, geojson, grid, point
from tests.town import town, usual_plan


def upload(app, key, name, data, _reading=None):
    field = app.page.locator(f"[class*='st-key-city-{key}'] input[type=file]")
    with app.page.expect_response(lambda response: "upload_file" in response.url):
        field.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})
    app.settle()


def test_a_city_is_built_checked_used_saved_and_opened_again(app):
    page = app.open("city")
    card, report = page.locator(".st-key-city-card"), page.locator(".st-key-city-report")
    upload(app, "roads", "town.geojson", b"{ not JSON")
    app.press("Roads", "tab")
    app.press("Build the city")
    expect(page.get_by_test_id("stAlert")).to_contain_text("town.geojson, line 1: this is not valid JSON")
    expect(card).to_contain_text("Tampa")

    upload(app, "roads", *geojson(grid(), "town.geojson"))
    upload(app, "water", *epanet())
    upload(app, "population", *geojson([box(-9, -9, 309, 309, pop=1234)], "areas.geojson"))
    upload(app, "facilities", *geojson([point(210, 20, name="General")], "hospitals.geojson"))
    upload(app, "nodes", "nodes.csv", POWER_NODES.encode())
    upload(app, "links", "links.csv", POWER_LINKS.replace(",8", ",0").encode())
    app.press("More", "tab")
    page.get_by_label("The city's name").fill("*Sea* <b>side</b>")
    page.keyboard.press("Enter")
    app.settle()
    app.press("Build the city")
    expect(card).to_contain_text("*Sea* <b>side</b>")
    expect(card).to_contain_text("Not in use yet")
    expect(card).to_contain_text("No source reaches 100.00% of the power layer")
    expect(report).to_contain_text("1,234 people were shared out over the streets")
    expect(report).to_contain_text("4 beside, 3 under, 1 needs")
    expect(app.map.get_by_text("Demand with no source")).to_be_visible()

    saved = app.download("Download (zip)")
    assert "1,234 people" in zipfile.ZipFile(io.BytesIO(saved)).read("report.txt").decode()
    app.press("Discard")
    expect(card).to_contain_text("Tampa")
    app.press("Start", "tab")
    upload(app, "zip", "download (1).zip", saved)
    app.press("Use this city")
    expect(report).to_contain_text("Report on *Sea* <b>side</b>")
    expect(report).to_contain_text("1,234 people were shared out over the streets")
    expect(card).to_contain_text("This is the city that every page plans")

    upload(app, "zip", "broken.zip", saved[:200])
    expect(page.get_by_test_id("stAlert").last).to_contain_text("broken.zip is not a zip file")
    expect(card).to_contain_text("*Sea* <b>side</b>")
    app.go("Plan")
    expect(app.map.get_by_text("Power").first).to_be_visible()


def test_the_map_credits_openstreetmap_for_roads_that_are_from_it(app):
    app.adopt(usual_plan(city=replace(town(), sources=(CREDIT,))))
    expect(app.map.get_by_text("© OpenStreetMap contributors")).to_be_visible()
