from playwright.sync_api import expect

from core.base.settings import Settings
from core.game.coalitions import form_coalitions
from core.planner import make_plan, random_damage
from core.readers.load import load_city
from tests.cities import BLOCK, grid_city


def test_the_threshold_changes_the_key_nodes_and_a_row_opens_one(app):
    tampa = load_city("tampa")
    page = app.open("coalitions", disruption=2)
    before, after = (len(form_coalitions(tampa, Settings(betweenness=value))) for value in (0.07, 0.065))
    assert before < after
    expect(page.get_by_text(f"{before} key nodes")).to_be_visible()
    app.slide("Betweenness threshold", "ArrowLeft")
    expect(page.get_by_text(f"{after} key nodes")).to_be_visible()
    app.click_row(0)
    expect(page.locator("th", has_text="Shapley")).to_be_attached()
    expect(page.locator(".st-key-coalition-gantt .bars .point").first).to_be_visible()


def test_a_key_node_is_added_and_removed_on_the_map(app):
    city, settings = grid_city(3), Settings(betweenness=1, valve_degree=9, disruption=50, time_limit=0)
    page = app.adopt(make_plan(city, random_damage(city, settings), settings), "Coalitions")
    expect(page.get_by_text("1 key node:")).to_be_visible()
    app.point_at(-82.5 + BLOCK, 27.9 + BLOCK, click=True)
    expect(page.get_by_text("water:1-1 is in no coalition")).to_be_visible()
    app.press("Make it a key node")
    expect(page.get_by_text("2 key nodes:")).to_be_visible()
    # Two of its four neighbours stay with the reservoir, and the road junction above it joins.
    expect(app.map.locator(".badge")).to_have_text(["1", "2", "3"])
    app.press("Remove key node")
    expect(page.get_by_text("1 key node:")).to_be_visible()
