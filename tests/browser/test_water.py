"""The hydraulic check and the Stress test page."""

import io
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from core.base.settings import Settings
from core.damage.model import Repair
from core.planner import make_plan
from core.sweep.design import Sweep
from tests.cities import grid_city
from tests.epanet.models import read, through_the_thin_main, twin_mains
from tests.sweep.sweeps import swept


def test_the_hydraulic_check_shows_where_pressure_falls(app):
    settings = Settings(time_limit=0, horizon=4)
    page = app.adopt(
        make_plan(read(twin_mains())[3], (Repair("water", "link", "wide", 2),), settings), "In the field"
    )
    page.get_by_role("tab", name="Water pressure").click()
    page.get_by_role("button", name="Check this plan in EPANET").click()
    part = through_the_thin_main()[0]
    expect(page.get_by_text("furthest above EPANET")).to_contain_text(f"against {part:.1%}")
    app.settle()
    expect(page.locator(".js-plotly-plot .legendtext")).to_have_text(["Flow model", "EPANET"])
    expect(app.map.get_by_text("Lowest pressure, psi")).to_be_visible()
    assert pd.read_csv(io.BytesIO(app.download("Download low-pressure places")))["id"].tolist() == ["A"]


def test_a_stress_test_answers_each_question_with_the_rows_of_the_command(app, tmp_path):
    city, settings = grid_city(4), Settings(time_limit=0, crews=1, disruption=30, horizon=12)
    page = app.adopt(make_plan(city, (), settings), "Stress test")
    page.get_by_label("Storms", exact=True).fill("4")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Start 24 runs").click()
    expect(page.get_by_text("The chance that it takes longer than 3 days")).to_contain_text("from 4 storms")
    app.settle()

    page.get_by_label("Within days").fill("40")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The chance that it takes longer than 40 days is 0%")).to_be_visible()
    for tab, words in (
        ("Crews", "in 9 of 10 storms: 1 crew in each layer"),
        ("Price of decentralising", "95% interval"),
        ("Links to harden", "of the service lost in 4 storms"),
    ):
        page.get_by_role("tab", name=tab).click()
        expect(page.get_by_role("tabpanel", name=tab).get_by_text(words).first).to_be_visible()
        app.settle()
    expect(app.map.get_by_text("Links to harden")).to_be_visible()

    with zipfile.ZipFile(io.BytesIO(app.download("Download all results"))) as archive:
        runs = pd.read_csv(archive.open("runs.csv"))
    sweep = Sweep(settings=settings, seeds=4, crews=(1, 2, 4), methods=("coalition", "central"))
    assert runs["lost"].tolist() == pytest.approx(swept(tmp_path, city, sweep).runs["lost"].tolist())
