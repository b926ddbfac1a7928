from dataclasses import replace

import pandas as pd
import pytest

from core.base.errors import InputError
from core.field.lookup import Finder
from core.planner import make_plan
from core.report.driving import out_of_reach
from core.report.explain import wait_texts, why
from tests.cities import line_city
from tests.town import ONE_CREW, damage, jobs_of, scheduled, town, usual_plan


def test_whom_each_repair_reconnects():
    plan = usual_plan()
    for at, people in enumerate([100, 200, 50]):
        assert f"It restores water to {people} people" in why(plan, at).effect
    assert why(plan, 3).effect == "It restores road access to 250 people. That helps General."


def test_a_repair_beyond_a_break_helps_only_later():
    answer = why(scheduled({"p3": (0, 1), "p1": (1, 2)}), 0)
    assert answer.effect == (
        "It helps nobody at once. By Day 2, 12:00, with later repairs, it restores water to 50 people. "
        "That helps General. (Pressure not checked.)"
    )


def test_in_a_city_with_no_facilities():
    plan = scheduled({"p2": (0, 1)}, city=line_city([10, 20, 30]))
    assert why(plan, 0).effect == "It restores water to 50 people. (Pressure not checked.)"


def test_a_spare_route_reconnects_nobody():
    city = town()
    twin = city.links[city.links["id"] == "p3"].assign(id="p4")
    plan = scheduled({"p3": (0, 1)}, city=replace(city, links=pd.concat([city.links, twin])))
    assert why(plan, 0).effect.startswith("It reconnects nobody:")


def test_what_each_repair_waits_for():
    plan = usual_plan()
    assert [why(plan, at).waiting for at in (0, 2, 3)] == [
        "It waits for nothing, and starts at once.",
        "It waits for its crew, which makes 2 repairs first.",
        "Until Day 2, 12:00 it waits for the repair beneath it: water link p2 (Beech St at Ash St).",
    ]


@pytest.mark.parametrize("method", ["coalition", "central", "independent", "betweenness", "random"])
def test_a_water_crew_waits_for_the_road_crew(method):
    plan = make_plan(town(), damage(p3=1, r1=3), replace(ONE_CREW, method=method, access=True))
    assert jobs_of(plan) == {"p3": (3, 4, "water-1"), "r1": (0, 3, "road-1")}
    assert wait_texts(plan).tolist() == ["a road to the site: road link r1", ""]
    assert why(plan, 0).waits_on == (1,)


def test_a_plan_without_the_access_rule_tells_what_is_out_of_reach():
    assert out_of_reach(scheduled({"r1": (0, 3), "p3": (2, 1)})) == [1]
    assert out_of_reach(scheduled({"r1": (0, 3), "p3": (3, 1)})) == []


def test_coalition_and_rank():
    plan = make_plan(town(), damage(p1=2, p2=1), replace(ONE_CREW, method="coalition", betweenness=1))
    assert why(plan, 1).coalition == (
        "It has rank 2 in the coalition of key node water:S (3,200 ft W of Ash St at Beech St). "
        "Of the coalition's 2 repairs, 1 ranks ahead of it."
    )
    assert "central method ignores ranks" in why(usual_plan(), 0).coalition


def test_repairs_are_found_as_people_name_them():
    finder = Finder((*damage(**{"007": 1, "a:b": 1, "r1": 1}), damage(r1=1)[0]._replace(layer="water")))
    assert [finder.named(name) for name in ("7", "water:a:b", "a:b", "Road:R1", "water:link:r1")] == [
        0,
        1,
        1,
        2,
        3,
    ]
    with pytest.raises(InputError, match="could be road:link:r1 or water:link:r1"):
        finder.named("r1")
    with pytest.raises(InputError, match="Did you mean water link 007"):
        finder.named("0078")
