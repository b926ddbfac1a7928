from dataclasses import replace
from datetime import datetime

import networkx as nx
import pytest

from core.base.clock import parse_start, period_at, time_text
from core.base.errors import InputError
from core.base.settings import Settings
from core.city.districts import node_districts
from core.planner import make_plan, random_damage
from core.report import figures
from core.report.driving import crew_jobs, crew_table, legs
from core.report.facilities import facility_table
from core.report.places import node_name, place_names
from tests.cities import grid_city
from tests.town import ONE_CREW, STREETS, damage, scheduled, town, usual_plan


def test_people_and_days():
    plan = usual_plan()
    assert figures.people_without(plan)["water"].tolist()[:5] == [350, 250, 250, 50, 0]
    assert figures.person_days_lost(plan) == pytest.approx({"water": 900 / 2, "road": 250 * 5 / 2})
    assert figures.days_to(plan) == {"water": 2.0, "road": 2.5}
    assert figures.headlines(plan)[:2] == [
        "4 repairs, the last done after 2.5 days.",
        "Water: 350 people cut off, 90% of service after 2 days, 450 person-days lost.",
    ]


def test_people_are_counted_past_the_horizon():
    short = usual_plan(settings=replace(ONE_CREW, horizon=2))
    assert figures.person_days_lost(short) == figures.person_days_lost(usual_plan())


def test_districts_share_the_loss():
    table = figures.district_table(usual_plan()).set_index(["district", "layer"])
    assert table["person_days_lost"].to_dict() == {
        ("East", "road"): 625,
        ("East", "water"): 400,
        ("West", "water"): 50,
        ("West", "road"): 0,
    }


def test_a_city_without_districts_is_cut_into_named_squares():
    city = town()
    areas = node_districts(replace(city, nodes=city.nodes.drop(columns="district")))
    assert (areas.iloc[0], areas.iloc[-1]) == ("Area A1 (Ash St)", "Area F1")


def test_when_the_hospital_gets_water_and_a_road():
    (row,) = facility_table(usual_plan()).itertuples()
    assert (row.facility, row.district, row.water_days, row.road_days) == ("General", "East", 2, 2.5)
    (row,) = facility_table(scheduled({"p3": (2, 1)})).itertuples()
    assert (row.water_days, row.road_days) == (1.5, 0)


def test_a_broken_pipe_closes_the_road_above():
    assert facility_table(scheduled({"p2": (0, 3)}))["road_days"].tolist() == [1.5]


def test_a_gap_is_never_understated():
    plan = usual_plan()
    sentence = figures.gap_sentence(replace(plan, lost_bound=plan.lost * (1 - 0.01201), status="feasible"))
    assert "at most 1.3% of its loss" in sentence
    assert "has not been proven" in figures.gap_sentence(replace(plan, lost_bound=None, status="feasible"))


def test_places_are_named_for_a_crew():
    assert place_names(town(), damage(r1=1, p2=1, p3=1)) == [
        "Ash St at Beech St",
        "Beech St at Ash St",
        "Near Cedar St",
    ]
    named = replace(town(), links=town().links.assign(name=["Pump 1", "Pump 2", "", *STREETS]))
    assert place_names(named, damage(p1=1)) == ["Pump 1"]
    assert place_names(town(streets=("", "", "")), damage(p1=1)) == ["S to a"]


def test_a_water_junction_is_named_for_the_streets_beside_it():
    city = grid_city(3)
    city = replace(
        city, links=city.links.assign(name=city.links["name"].where(city.links["layer"] == "road"))
    )
    assert node_name(city, city.node_at["water", "1-2"]) == "Street 2 at Avenue 1"
    assert node_name(town(streets=("", "", "")), 1) == "water:a"


def test_a_junction_with_a_ramp_names_its_street_once():
    city = town(streets=("Ash St", "I-4 ramp at Ash St", "Cedar St"))
    assert node_name(city, city.node_at["road", "A"]) == "Ash St at I-4 ramp"


def test_a_crew_drives_one_block_between_the_ends_of_the_street():
    open_road = crew_table(scheduled({"p1": (0, 1), "p3": (1, 1)})).iloc[0]
    assert (open_road["drive_km"], open_road["trips_with_no_open_road"]) == (1, 0)
    closed = (
        crew_table(scheduled({"p1": (0, 1), "p3": (1, 1), "r2": (0, 2)})).set_index("crew").loc["water-1"]
    )
    assert (closed["drive_km"], closed["trips_with_no_open_road"]) == (1, 1)


def test_drives_are_the_shortest_on_open_roads():
    city, settings = grid_city(6), Settings(method="random", crews=2, disruption=25, time_limit=0)
    plan = make_plan(city, random_damage(city, settings), settings)
    rows = [city.link_at[repair.layer, repair.id] for repair in plan.damage]
    mended, compared = dict(zip(rows, plan.finish, strict=True)), 0
    for before, job in nx.utils.pairwise(crew_jobs(plan)["road-1"]):
        broken = {row for row in rows if mended[row] > plan.start[job]}
        closed = broken | {road for pipe, road in city.under if pipe in broken}
        graph = nx.Graph()
        graph.add_nodes_from(city.nodes.index)
        for row in set(city.links.index[city.links["layer"] == "road"]) - closed:
            graph.add_edge(city.tail[row], city.head[row], weight=city.length_m[row])
        reach = nx.multi_source_dijkstra_path_length(
            graph, {city.tail[rows[before]], city.head[rows[before]]}
        )
        metres = [reach[end] for end in (city.tail[rows[job]], city.head[rows[job]]) if end in reach]
        assert (legs(plan)["route"][job] == "open roads") == bool(metres)
        if metres:
            assert legs(plan)["km"][job] == pytest.approx(min(metres) / 1000)
            compared += 1
    assert compared >= 3


@pytest.mark.parametrize("start", [None, parse_start("2030-09-01 06:00")])
@pytest.mark.parametrize("hours", [12, 7.77])
def test_times_read_back_as_periods(start, hours):
    settings = Settings(period_hours=hours)
    assert [period_at(time_text(at, settings, start), settings, start) for at in range(9)] == list(range(9))


def test_the_calendar():
    assert time_text(3, Settings(), datetime.fromisoformat("2030-12-31 18:00")) == "2031-01-02 06:00"
    assert time_text(3, Settings()) == "Day 2, 12:00"
    with pytest.raises(InputError, match="like 2030-09-01"):
        parse_start("1/9/30")
