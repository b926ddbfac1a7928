"""Every figure about people, wherever it is shown, agrees with outcome.csv."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core.base.settings import Settings
from core.cli import main
from core.field.changes import change_sentences
from core.planner import make_plan, random_damage
from core.readers.load import load_city
from core.report.assess import outcome_of
from core.report.briefing.document import briefing
from core.report.briefing.sheets import district_sheet
from core.report.explain import why
from core.report.helped import helped_by
from core.report.people import headlines
from core.saved.folder import plan_files, write_plan
from pages.parts.compare.comparisons import _results
from pages.parts.widgets.charts import outcome_chart

STATES = {
    "no_water": ("water", "people_without", "No water"),
    "low_pressure": ("water", "people_reduced", "Low pressure"),
    "boil_notice": ("water", "people_boil_notice", "Boil notice"),
    "cut_off": ("road", "people_without", "Road cut off"),
    "congested": ("road", "people_reduced", "Congested"),
}


@pytest.fixture(scope="module")
def plans():
    city, settings = load_city("tampa"), Settings(disruption=6, crews=40, time_limit=0, method="betweenness")
    damage = random_damage(city, settings)
    return [make_plan(city, damage, replace(settings, crews=crews)) for crews in (60, 40)]


@pytest.fixture(scope="module")
def files(plans):
    return plan_files(plans[1])


def table(files, name):
    return pd.read_csv(io.BytesIO(files[name]))


def series(files, key):
    (layer, column, _), hourly = STATES[key], table(files, "outcome.csv")
    return hourly[hourly["layer"] == layer][column].to_numpy()


@pytest.mark.parametrize("key", STATES)
def test_summary_headline_workbook_briefing_map_and_curves(plans, files, key):
    plan, (layer, column, title), hourly = plans[1], STATES[key], series(files, key)
    outcome, worst, days = outcome_of(plan), hourly.max(), hourly.sum() / 24
    assert worst > 0
    stated = json.loads(files["summary.json"])["outcome"]["states"][key]
    assert (stated["people_at_worst"], stated["person_days"]) == (worst, pytest.approx(days, rel=1e-3))
    assert stated["last_customer_days"] >= round((np.flatnonzero(hourly)[-1] + 1) / 24, 4)
    assert f"{title}: {worst:,.0f} people at worst." in " ".join(headlines(plan, outcome))

    book = pd.read_excel(io.BytesIO(files["schedule.xlsx"]), ["Outcome", "Hour by hour"])
    assert book["Outcome"].set_index("state").loc[title].to_dict() == pytest.approx(stated)
    changes = book["Hour by hour"][book["Hour by hour"]["layer"] == layer]
    assert changes[column].tolist() == hourly[changes["hour"]].tolist()

    page = briefing(plan).decode()
    assert f"{title}</th><td><b>{worst:,.0f}</b>" in page
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page, re.DOTALL)[1])
    scene = data["scene"]["plan"]
    drawn = scene["outcome"][plan.city.layers.index(layer)]
    (shown,) = (each for each in drawn["conditions"] if each["title"] == title)
    assert shown["amounts"] == hourly[drawn["hours"]].tolist()
    shaded = [
        int(node)
        for node, codes in scene["changes"].items()
        if plan.city.nodes["layer"][int(node)] == layer
        and [0, *(code for code in codes if code // 4 <= hourly.argmax())][-1] % 4 == shown["state"]
    ]
    assert round(plan.city.people[shaded].sum()) == worst

    (curve,) = (trace for trace in outcome_chart(outcome, layer).data if trace.name == title)
    assert round(max(curve.y)) == worst
    (condition,) = (each for each in outcome.recoveries if each.key == key)
    assert district_sheet(outcome, condition)["Person-days"].sum() == pytest.approx(days, rel=1e-3, abs=20)

    # The hospitals' days are those for which the map shades them.
    hospitals = plan.city.nodes.query("kind == 'hospital' and layer == @layer")
    for node, name in hospitals["name"].items():
        codes = np.array(scene["changes"].get(node) or scene["changes"].get(str(node), [0]))
        hours = np.diff(codes // 4)[codes[:-1] % 4 == shown["state"]].sum()
        assert table(files, "facilities.csv").set_index("facility")[f"{key}_days"][name] == round(
            hours / 24, 4
        )


def test_everyone_is_counted_once_and_districts_add_up(plans, files):
    hourly, districts = table(files, "outcome.csv"), table(files, "districts.csv")
    assert set(hourly[["people_without", "people_reduced", "people_served"]].sum(axis=1)) == {324_000}
    at_event = json.loads(files["summary.json"])["outcome"]["people_without"]
    assert at_event == hourly[hourly["hour"] == 0].set_index("layer")["people_without"].to_dict()
    for state in ("without", "reduced"):
        by_district = districts.groupby("layer")[f"{state}_person_days"].sum()
        by_hour = hourly.groupby("layer")[f"people_{state}"].sum() / 24
        assert by_district.to_dict() == pytest.approx(by_hour.to_dict(), rel=1e-3)


def test_comparisons_give_each_plan_its_own_figures(plans, files, tmp_path, capsys):
    for name, plan in zip("ab", plans, strict=True):
        write_plan(plan, tmp_path / name)
    old, new = (
        json.loads((tmp_path / name / "summary.json").read_bytes())["outcome"]["states"] for name in "ab"
    )
    main(["compare", str(tmp_path / "a"), str(tmp_path / "b"), "--out", str(tmp_path / "c")])
    said, changes = capsys.readouterr().out, pd.read_csv(tmp_path / "c" / "district-changes.csv")
    row = _results(plans[1], outcome_of(plans[1]))
    for key, phrase, column in (
        ("no_water", "without water", "after"),
        ("low_pressure", "at low pressure", "reduced_after"),
    ):
        before, after = (states[key]["person_days"] for states in (old, new))
        figures = re.search(
            rf"{phrase}: ([\d,]+), against ([\d,]+)", " ".join(change_sentences(*plans))
        ).groups()
        assert [int(each.replace(",", "")) for each in figures] == pytest.approx([after, before], abs=0.6)
        more = int(re.search(rf"has ([\d,]+) more person-days {phrase}", said)[1].replace(",", ""))
        assert more == pytest.approx(after - before, abs=1.1)
        assert changes.query("layer == 'water'")[column].sum() == pytest.approx(after, abs=2)
        assert row[f"{STATES[key][2]}: person-days"] == pytest.approx(after, abs=0.6)


def test_a_repair_helps_those_who_are_out_if_it_is_put_off(plans):
    plan, outcome = plans[1], outcome_of(plans[1])
    water = [at for at in np.argsort(plan.finish, kind="stable").tolist() if plan.damage[at].layer == "water"]
    repair = next(at for at in water if "water" in helped_by(plan, outcome, at))
    helped, start = helped_by(plan, outcome, repair)["water"], plan.start.copy()
    start[repair] = helped.hour // 12 + 1
    late = outcome_of(replace(plan, start=start)).layers["water"]
    more = (late.totals(helped.hour + 1) - outcome.layers["water"].totals(helped.hour + 1))[-1]
    without = sum(amount for each, amount in helped.amounts.items() if each.key == "no_water")
    assert more[2] == pytest.approx(without, abs=1)
    assert all(f"{amount:,.0f} people" in why(plan, repair).effect for amount in helped.amounts.values())
