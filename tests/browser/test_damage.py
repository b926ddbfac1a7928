import json

import shapely
from playwright.sync_api import expect

from core.damage.hazard import hazard_damage
from core.damage.ready import ready_scenarios
from core.readers.load import load_city
from tests.town import usual_plan


def listed(app):
    """The ids in the downloaded damage list."""
    lines = app.download("Damage list (CSV)").decode("utf-8-sig").splitlines()
    return [line.split(",")[2] for line in lines[1:]]


def test_a_ready_scenario_is_chosen_and_undone(first_visitor):
    app, surge = first_visitor, ready_scenarios()["surge"]
    page = app.open("damage", disruption=1)
    expect(page.get_by_test_id("stTopNavLink").filter(has_text="Coalitions").last).to_be_visible()
    summary = page.locator(".st-key-damage-summary")
    expect(summary).to_contain_text("Random, 1% of links")
    app.press("Ready", "tab")
    app.press("Use it")
    expect(summary).to_contain_text("Coastal surge (illustration)")
    expect(app.map.get_by_label("Hazard zone")).to_be_checked()
    assert "scenario=surge" in page.url
    assert listed(app) == [
        repair.id for repair in hazard_damage(load_city("tampa"), surge.hazard, surge.settings)
    ]
    app.press("Undo")
    expect(summary).to_contain_text("Random, 1% of links")


def test_damage_by_hand_from_a_file_and_from_a_hazard(app):
    page = app.adopt(usual_plan(), "Damage")
    summary = page.locator(".st-key-damage-summary")
    app.press("By hand", "tab")
    app.point_at(-82.495, 28.0, click=True)
    expect(summary).to_contain_text("2 water, 1 road")
    app.press("Roads", "radio")
    app.point_at(-82.495, 28.0, click=True)
    expect(summary).to_contain_text("2 water, 2 road")
    assert listed(app) == ["p2", "p3", "r2", "r1"]

    app.press("Upload", "tab")
    assert b"layer" in app.download("Template (CSV)")
    app.upload("calls.csv", b"layer,id\nwater,p9\n")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("p9")
    expect(summary).to_contain_text("4 repairs")
    app.upload("calls.csv", b"layer,id,duration\nwater,p3,4\n")
    expect(summary).to_contain_text("calls.csv: 1 water, 0 road")

    cell = page.get_by_test_id("stDataFrame").first
    cell.hover()
    app.settle()
    cell.dblclick(position={"x": 0.36 * cell.bounding_box()["width"], "y": 52})
    editor = page.locator(".gdg-input")
    expect(editor).to_have_value("p3")
    editor.fill("p9")
    editor.press("Enter")
    expect(page.get_by_test_id("stSidebar")).to_contain_text("Not in the plan yet: edits to the damage list")
    app.press("Repair times", "tab")
    app.press("Damage list", "tab")
    cell.hover()
    app.settle()
    cell.dblclick(position={"x": 0.36 * cell.bounding_box()["width"], "y": 52})
    expect(editor).to_have_value("p9")
    editor.fill("p1")
    editor.press("Enter")
    app.settle()
    assert listed(app) == ["p1"]

    app.press("Hazard", "tab")
    app.point_at(-82.495, 28.0, click=True)
    app.slide("Chance that a water link breaks", "End")
    app.slide("Chance that a road link breaks", "Home")
    expect(summary).to_contain_text("Circle, 2 mi in radius: 3 water, 0 road")
    app.slide("Radius", "Home")
    expect(summary).to_contain_text("Circle, 0.1 mi in radius: 1 water, 0 road")

    app.press("Footprint file", "radio")
    app.upload("far.geojson", footprint(10, 50))
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("touches no link")
    app.upload("flood.geojson", footprint(-82.475, 28))
    expect(summary).to_contain_text("flood.geojson")
    assert listed(app) == ["p3"]
    page.get_by_role("link", name="See the plan").click()
    expect(page.locator(".figures td").first).to_have_text("50")


def footprint(lon, lat):
    shape = shapely.geometry.mapping(shapely.Point(lon, lat).buffer(0.002))
    feature = {"type": "Feature", "properties": {}, "geometry": shape}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()


def test_a_published_list_is_read_another_way_from_its_preview(app):
    app.adopt(usual_plan(), "Damage")
    app.press("Upload", "tab")
    app.upload("calls.csv", b"Main ID,Checked\np1,p2\np9,p3\n")
    app.press("Skip 1 bad row")
    summary = app.page.locator(".st-key-damage-summary")
    expect(summary).to_contain_text("1 repair")
    expect(app.page.get_by_text("Left out: calls.csv, row 3")).to_be_visible()
    app.press("Columns")
    app.press("Asset id", "combobox")
    app.press("Checked", "option")
    app.press("Read it this way")
    expect(summary).to_contain_text("2 repairs")
    expect(app.page.get_by_text("Bad rows were left out")).to_have_count(0)
