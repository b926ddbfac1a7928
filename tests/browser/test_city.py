import io
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.serving import serving
from tests.readers.files import POWER_LINKS, POWER_NODES, box, epanet, geojson, grid, point
from tests.readers.osm_server import environment, osm_server


@pytest.fixture(scope="module")
def osm():
    with osm_server(step=1000, south=1400) as server:  # with a corner by Tampa General Hospital
        yield server


@pytest.fixture(scope="module")
def server(browser, own_cache, osm):
    """A dashboard that fetches places from `osm`."""
    with serving(**environment(osm.server_port)) as running:
        yield running.url


def upload(app, key, name, data):
    box = app.page.locator(f"[class*='st-key-city-{key}'] input[type=file]")
    box.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})
    app.settle()


def press(app, name, role="button"):
    app.page.get_by_role(role, name=name).first.click()
    app.settle()


def test_a_city_is_built_checked_used_saved_and_opened_again(app):
    page = app.open("city")
    card, report = page.locator(".st-key-city-card"), page.locator(".st-key-city-report")
    press(app, "Roads", "tab")
    upload(app, "roads", "town.geojson", b"{ not JSON")
    press(app, "Build the city")
    expect(page.get_by_test_id("stAlert")).to_contain_text("town.geojson, line 1: this is not valid JSON")
    expect(card).to_contain_text("Tampa")

    upload(app, "roads", *geojson(grid(), "town.geojson"))
    upload(app, "water", *epanet())
    upload(app, "population", *geojson([box(-9, -9, 309, 309, pop=1234)], "areas.geojson"))
    upload(app, "facilities", *geojson([point(210, 20, name="General")], "hospitals.geojson"))
    upload(app, "nodes", "nodes.csv", POWER_NODES.encode())
    upload(app, "links", "links.csv", POWER_LINKS.replace(",8", ",0").encode())
    press(app, "More", "tab")
    page.get_by_label("The city's name").fill("*Sea* <b>side</b>")
    press(app, "Build the city")
    expect(card).to_contain_text("*Sea* <b>side</b>")
    expect(card).to_contain_text("Not in use yet")
    expect(card).to_contain_text("No source reaches 100.00% of the power layer")
    expect(report).to_contain_text("1,234 people were shared out over the streets")
    expect(report).to_contain_text("4 beside, 3 under, 1 needs")
    expect(app.map.get_by_text("Demand with no source")).to_be_visible()

    saved = app.download("Download (zip)")
    assert "1,234 people" in zipfile.ZipFile(io.BytesIO(saved)).read("report.txt").decode()
    press(app, "Discard")
    expect(card).to_contain_text("Tampa")
    press(app, "Start", "tab")
    upload(app, "zip", "seaside.zip", saved)
    press(app, "Use this city")
    expect(card).to_contain_text("This is the city that every page plans")

    upload(app, "zip", "broken.zip", saved[:200])
    expect(page.get_by_test_id("stAlert").last).to_contain_text("broken.zip is not a zip file")
    expect(card).to_contain_text("*Sea* <b>side</b>")
    app.go("Plan")
    expect(app.map.get_by_text("Power").first).to_be_visible()


def test_tampa_s_real_streets_are_one_button(app, osm):
    page = app.open("city")
    osm.replies["search"].insert(0, (503, b""))
    press(app, "Tampa, real streets")
    expect(page.get_by_test_id("stAlert")).to_contain_text("refused the request: 503")
    press(app, "Tampa, real streets")
    expect(page.locator(".st-key-city-card")).to_contain_text("Tampa, real streets")
    report = page.locator(".st-key-city-report")
    expect(report).to_contain_text("The water mains are synthetic")
    expect(report).to_contain_text("OpenStreetMap contributors")
    assert "tampa, florida" in osm.asked[0][1]
