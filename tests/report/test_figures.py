import json
import tracemalloc
from dataclasses import replace
from datetime import datetime

import networkx as nx
import pandas as pd
import pytest

from core.base.clock import parse_start, period_at, time_text
from core.base.errors import InputError
from core.base.settings import Settings
from core.city.districts import node_districts
from core.damage.model import Repair
from core.planner import make_plan, random_damage
from core.readers.load import load_city
from core.report import figures, flow_figures
from core.report.assess import outcome_of
from core.report.driving import crew_jobs, crew_table, legs
from core.report.map.scene import plan_scene
from core.report.places import node_name, place_names
from core.saved.exports import facilities
from core.saved.folder import plan_files
from tests.cities import grid_city
from tests.town import ONE_CREW, STREETS, damage, scheduled, town, usual_plan


def test_people_and_days():
    plan = usual_plan()
    assert flow_figures.people_without(plan)[:5, 0].tolist() == [350, 250, 250, 50, 0]
    assert flow_figures.person_days_lost(plan) == pytest.approx({"water": 900 / 2, "road": 250 * 5 / 2})
    assert flow_figures.days_to(plan) == {"water": 2.0, "road": 2.5}


def test_a_long_schedule_is_kept_as_its_changes():
    city, settings = grid_city(12), replace(ONE_CREW, period_hours=0.25)
    jobs = {"0-0e": (20_000, 1), "0-0n": (20_001, 1)}
    plan_files(scheduled({"0-0e": (0, 1)}, settings, city))  # so that imports and compiling are not counted
    tracemalloc.start()
    plan = scheduled(jobs, settings, city)
    files = plan_files(plan)
    briefing_scene = plan_scene(plan, outcome_of(plan), None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(plan.service.met) > 20_000
    assert peak < len(plan.service.met) * len(city.nodes) * 8 / 4
    assert len(json.dumps(briefing_scene)) < 10_000
    assert len(files["schedule.xlsx"]) < 50_000


def test_people_are_counted_past_the_horizon():
    short = usual_plan(settings=replace(ONE_CREW, horizon=2))
    assert flow_figures.person_days_lost(short) == flow_figures.person_days_lost(usual_plan())


def test_districts_share_the_loss():
    table = flow_figures.district_table(usual_plan()).set_index(["district", "layer"])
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


def facility_table(plan):
    return facilities(plan, outcome_of(plan))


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
    assert (
        figures.proof_words(replace(plan, lost_bound=plan.lost * 0.9, status="feasible"))
        == "Service is within 2.8% of the best."
    )
    assert "has not been proven" in figures.gap_sentence(replace(plan, lost_bound=None, status="feasible"))


def moved(city, east):
    return replace(city, nodes=city.nodes.assign(lon=city.nodes["lon"] + east))


def test_places_are_named_for_a_crew():
    assert place_names(town(), damage(r1=1, p2=1, p3=1)) == [
        "Ash St at Beech St",
        "Beech St at Ash St",
        "1,600 ft W of General",
    ]
    named = replace(town(), links=town().links.assign(name=["Pump 1", "Pump 2", "", *STREETS]))
    assert place_names(named, damage(p1=1)) == ["Pump 1"]
    nameless = town(streets=("", "", ""))
    nameless = replace(nameless, nodes=nameless.nodes.assign(name=""))
    assert place_names(nameless, damage(p1=1)) == ["S to a (28.00000, -82.49500)"]
    assert place_names(replace(nameless, placed=False), damage(p1=1)) == ["S to a"]


@pytest.mark.parametrize("name", ["", "Hyde Park side street", "Unnamed Road"])
def test_an_unnamed_street_is_found_from_a_crossing(name):
    city = town(streets=(name, "Beech St", "Cedar St"))
    assert place_names(city, damage(r1=1)) == ["4,850 ft W of Beech St at Cedar St"]
    assert place_names(moved(city, 90), damage(r1=1)) == ["1,470 m W of Beech St at Cedar St"]
    assert place_names(city, damage(r2=1)) == ["Beech St at Cedar St"]


def test_the_blocks_of_one_street_differ():
    city = town(streets=("Ash St", "Ash St", "Ash St"))
    lane = city.links.iloc[[-1]].assign(id="r4", name="Elm St", **{"from": "A", "to": "A"})
    city = replace(city, links=pd.concat([city.links, lane], ignore_index=True))
    assert place_names(city, damage(r1=1, r2=1, r3=1)) == [
        "Ash St, west of Elm St",
        "Ash St, east of Elm St",
        "Ash St, 4,850 ft E of Elm St",
    ]


def test_every_road_of_tampa_has_a_place_of_its_own_but_for_a_few():
    city = load_city("tampa")
    roads = [Repair("road", "link", name, 1) for name in city.links.query("layer == 'road'")["id"]]
    places = pd.Series(place_names(city, roads))
    assert not places.str.contains(r"side street|Near |\(2").any()
    assert places.duplicated(keep=False).mean() < 0.03


def test_a_water_junction_is_named_for_the_streets_beside_it():
    city = grid_city(3)
    city = replace(
        city, links=city.links.assign(name=city.links["name"].where(city.links["layer"] == "road"))
    )
    assert node_name(city, city.node_at["water", "1-2"]) == "Street 2 at Avenue 1"
    assert node_name(replace(town(streets=("", "", "")), placed=False), 1) == "water:a"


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
