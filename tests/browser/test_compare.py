import io
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

from core.base.settings import Settings
from core.planner import make_plan, random_damage
from core.readers.load import load_city
from core.saved.scenario import open_scenario
from tests.cities import grid_city


def table_of(app):
    return pd.read_csv(io.BytesIO(app.download("Comparison (CSV)")), index_col=0)


def test_methods_are_compared_on_the_same_damage(app):
    tampa, settings = load_city("tampa"), Settings(disruption=3, time_limit=0)
    page = app.open("compare", disruption=3)
    expect(page.locator(".legendtext")).to_have_count(5)
    assert page.locator(".wrapped").evaluate("box => box.scrollWidth <= box.clientWidth")
    lost = table_of(app)["Service lost"]
    damage = random_damage(tampa, settings)
    coalition, central = (
        make_plan(tampa, damage, replace(settings, method=name)).lost for name in ("coalition", "central")
    )
    assert lost[["Coalitions", "One decision maker"]].tolist() == pytest.approx(
        [coalition, central], abs=1e-3
    )
    expect(page.get_by_test_id("stMetric").first).to_contain_text(f"{coalition / central - 1:.1%}")


def test_crews_kept_scenarios_and_the_thesis(app):
    city, settings = grid_city(5), Settings(crews=1, disruption=40, time_limit=0)
    plan = make_plan(city, random_damage(city, settings), settings)
    page = app.adopt(plan, "Compare")
    app.press("One more crew", "tab")
    expect(page.get_by_test_id("stMetric")).to_have_count(2)
    lost = table_of(app)["Service lost"]
    assert lost["One more water crew"] < lost["The crews you have"]

    app.press("Kept scenarios", "tab")
    page.get_by_label("Name", exact=True).fill("=1+1 <b>few</b>")
    app.press("Keep this plan")
    page.get_by_label("Water crews").last.fill("3")
    page.get_by_label("Water crews").last.press("Enter")
    app.settle()
    page.get_by_label("Name", exact=True).fill("More")
    app.press("Keep this plan")
    expect(page.locator(".legendtext")).to_have_text(["=1+1 <b>few</b>", "More"])
    expect(page.get_by_text("fewer person-days without water")).to_be_visible()
    expect(page.locator("td", has_text="water 3, road 1")).to_be_attached()
    assert not table_of(app).index[0].startswith("=")
    app.press("<b>few</b>")
    assert open_scenario(app.download("Download it")).plan.start.tolist() == plan.start.tolist()
    page.keyboard.press("Escape")

    app.press("four scenarios", "tab")
    app.press("Run the four scenarios")
    assert table_of(app)["Repairs"].to_dict() == {"5%": 4, "10%": 8, "12%": 10, "15%": 12}
