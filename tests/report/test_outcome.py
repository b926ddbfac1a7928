"""The outcome itself: its states, its times and its fallbacks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.city.model import City
from core.report import people
from core.report.assess import by_one_model, flow_outcome, known_outcome, outcome_of
from core.report.explain import why
from core.report.outcome import BOIL, Condition, Recovery
from core.saved.folder import summary
from core.saved.scenario import open_scenario, save_scenario
from core.service.evaluator import REDUCED, WITHOUT, Closure
from core.service.hourly_flow import FlowEvaluator
from tests.epanet.models import break_epanet
from tests.report.valley import valley
from tests.town import ONE_CREW, damage, scheduled, town, usual_plan

NO_WATER, LOW, NOTICE = (Condition("water", state) for state in (WITHOUT, REDUCED, BOIL))
CUT_OFF, CONGESTED = Condition("road", WITHOUT), Condition("road", REDUCED)


def with_links(city, *rows):
    more = pd.DataFrame(rows, columns=["layer", "id", "from", "to", "capacity"])
    return replace(city, links=pd.concat([city.links[[*more, "name"]], more], ignore_index=True))


def test_ninety_percent_is_of_those_affected_and_the_last_customer_has_a_date():
    outcome = outcome_of(usual_plan())
    assert outcome.recoveries[NO_WATER] == Recovery(350, 350, 48, 48, 450)
    few = outcome_of(scheduled({"p3": (2, 1)}))  # 86% of the town never loses water
    assert few.recoveries[NO_WATER] == Recovery(50, 50, 36, 36, 75)
    city = town()
    city = replace(city, nodes=city.nodes.assign(population=[0, 100, 200, 5] * 2))
    plan = usual_plan(city=city)
    assert people.headlines(plan, outcome_of(plan), pd.Timestamp("2030-09-01 06:00"))[1] == (
        "No water: 305 people at worst. 90% of those affected are back after 1.5 days, "
        "and the last after 2 days (2030-09-03 06:00)."
    )


def test_a_narrow_detour_is_congested_and_no_route_is_cut_off():
    plan = scheduled({"r1": (0, 2), "r3": (2, 1)}, city=with_links(town(), ("road", "lane", "G", "A", 100)))
    outcome = outcome_of(plan)
    assert outcome.recoveries[CUT_OFF] == Recovery(50, 50, 36, 36, 75)
    assert (outcome.recoveries[CONGESTED].at_worst, outcome.recoveries[CONGESTED].last_back) == (200, 24)
    assert people.facility_table(outcome)[["cut_off_days", "congested_days"]].to_numpy().tolist() == [
        [1.5, 0]
    ]
    assert why(plan, 0).effect == "It restores clear roads to 200 people."


@pytest.mark.parametrize(("child", "cut_off"), [("H", 0), ("B", 250)])
def test_a_hospital_without_water_keeps_its_road_but_a_drawbridge_does_not(child, cut_off):
    needs = pd.DataFrame([("needs", "road", child, "water", "h")], columns=town().dependencies.columns[:5])
    outcome = outcome_of(scheduled({"p3": (0, 2)}, city=replace(town(), dependencies=needs)))
    assert (outcome.recoveries[CUT_OFF].at_worst, outcome.recoveries[CONGESTED].at_worst) == (cut_off, 0)


def test_the_flow_model_counts_from_the_next_whole_hour_and_takes_closures():
    evaluator = FlowEvaluator(town(), damage(p1=1, p3=1), ONE_CREW, "water")
    delivery = evaluator.evaluate(np.array([2.25, np.inf]), 10, [Closure(1, 5, 7)])
    out = delivery.totals(np.array([100.0, 200, 50]))[:, WITHOUT]
    assert out.tolist() == [350, 350, 350, 50, 50, 250, 250, 50, 50, 50]


@pytest.mark.parametrize("layer", ["water", "road"])
def test_a_layer_of_no_weight_still_reports_its_people(layer):
    settings = replace(ONE_CREW, horizon=1, layer_weights={layer: 0})
    plan, usual = usual_plan(settings=settings), usual_plan()
    assert outcome_of(plan).recoveries == outcome_of(usual).recoveries
    assert summary(plan)["person_days_lost"] == summary(usual)["person_days_lost"]
    assert [why(plan, at).effect for at in range(4)] == [why(usual, at).effect for at in range(4)]
    assert open_scenario(save_scenario(plan)).plan.lost == plan.lost


def test_low_pressure_no_water_and_the_boil_notice_are_apart():
    plan = scheduled({"wide": (0, 2), "spur": (2, 1)}, city=valley())
    outcome = outcome_of(plan)
    assert outcome.recoveries == {
        NO_WATER: Recovery(30, 30, 36, 36, 45),
        LOW: Recovery(1000, 1000, 24, 24, 1000),
        NOTICE: Recovery(1030, 1030, 72, 84, 2060),
    }
    assert flow_outcome(plan).recoveries[NO_WATER].last_back == 36
    assert why(plan, 0).effect == "It restores full pressure to 1,030 people. That helps Clinic."
    assert why(plan, 1).effect == "It restores water to 30 people. That helps Clinic."

    brief = outcome_of(replace(plan, settings=replace(plan.settings, boil_hours=6)))
    assert brief.recoveries[NOTICE] == Recovery(1000, 1030, 30, 42, 257.5)
    with pytest.raises(InputError, match="at least 1 m"):
        Settings(required_m=0.5)


def test_a_hospital_loses_water_once_the_tank_is_empty():
    tank = {"TANKS": ["T 16 4 0 4 20 0"], "pipes": ["riser T A 10 400 120"], "coordinates": ["T 900 50"]}
    plan = scheduled({"wide": (0, 10), "thin": (10, 1)}, city=valley(**tank))
    outcome = outcome_of(plan)
    empty = np.pi * 10**2 * 4 / (10.3 * 3.6)  # hours: the tank's volume over the demand
    assert people.outcome_summary(outcome)["people_without"] == {"water": 0}
    assert people.facility_table(outcome)["no_water_days"][0] == pytest.approx(5 - empty / 24, abs=0.05)


def test_a_place_that_is_always_low_counts_only_when_it_has_no_water():
    city = valley(clinic_height=10)
    outcome = outcome_of(scheduled({"spur": (0, 2)}, city=city))
    assert (outcome.recoveries[NO_WATER], outcome.recoveries[LOW].at_worst) == (
        Recovery(30, 30, 24, 24, 30),
        0,
    )
    assert outcome.recoveries[NOTICE].last_back == 72
    assert "Not counted: 30 people at low pressure at times even with no damage." in people.outcome_notes(
        outcome
    )


def test_a_model_that_will_not_converge_gets_the_flow_model_labelled(monkeypatch, tmp_path):
    good = scheduled({"spur": (0, 1)}, city=valley())
    assert outcome_of(good).pressure_checked
    break_epanet(monkeypatch, tmp_path, "diverge")
    plan = scheduled({"spur": (0, 2)}, city=good.city)
    outcome = outcome_of(plan)
    assert outcome.recoveries == {NO_WATER: Recovery(30, 30, 24, 24, 30)}
    (note,) = people.outcome_notes(outcome)
    assert note.startswith("Pressure not checked")
    assert "did not converge" in note
    assert people.outcome_summary(outcome)["low_pressure_days"] is None
    assert [each.pressure_checked for each in by_one_model([good, plan])] == [False, False]


def test_plans_that_differ_only_in_their_bound_share_an_outcome():
    plan = scheduled({"spur": (0, 1)}, city=valley())
    assert known_outcome(plan) is None
    assert outcome_of(plan) is known_outcome(replace(plan, lost_bound=0.0))
    assert known_outcome(scheduled({"spur": (1, 1)}, city=plan.city)) is None


def test_people_who_are_not_known_are_never_zero():
    city = town()
    nodes, links = (table[table["layer"] == "water"] for table in (city.nodes, city.links))
    plan = scheduled({"p2": (0, 4)}, city=City(nodes.drop(columns="population"), links))
    lines, facts = people.headlines(plan, outcome_of(plan)), summary(plan)
    assert lines[1].startswith(
        "No water: 71.4% of demand at worst. 90% of those affected are back after 2 days"
    )
    assert any("--people" in line for line in lines)
    assert facts["person_days_lost"] == facts["outcome"]["people_without"] == {"water": None}
    hourly = people.hourly_table(outcome_of(plan))
    assert hourly["people_without"].isna().all()
    assert hourly["share_served"][[47, 48]].tolist() == pytest.approx([100 / 350, 1], abs=1e-6)
    assert why(plan, 0).effect.startswith("It restores water to 71.4% of demand.")
