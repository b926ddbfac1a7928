"""Isolation valves, as a table and as points."""

import json

import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.city.folder import write_city
from core.planner import make_plan
from core.readers.build import build_city
from core.readers.load import load_city
from core.readers.recipe import File, Recipe
from core.saved.scenario import open_scenario, save_scenario
from tests.epanet.models import model

PLACED = model(COORDINATES=["R -82.5 28", "A -82.49 28", "B -82.487 28.004", "C -82.487 27.996"])
VALVES = (("left", "A"), ("main", "R"))


def built(name, text, water=PLACED):
    return build_city(Recipe(water=File("town.inp", water.encode()), valves=File(name, text.encode())))


def points(*places):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": at}}
        for at in places
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("v.csv", "link,node\nleft,A\nmain,R\nleft,A\n"),
        ("v.csv", "Pipe ID;Junction;Turns\nLEFT;a;12\nmain;R;\n"),
        ("v.csv", "lon,lat\n-82.4897,28.0004\n-82.499,28.0001\n"),
        ("v.geojson", points([-82.4897, 28.0004], [-82.499, 28.0001], [-82.4, 28])),
    ],
)
def test_valves_are_read_from_a_table_or_from_points(name, text):
    assert built(name, text).city.valves == VALVES


@pytest.mark.parametrize(
    ("name", "text", "water", "words"),
    [
        ("v.csv", "link,node\nlefft,A\n", PLACED, "row 2: there is no water link 'lefft'. Nearest: 'left'"),
        ("v.csv", "link,node\nleft,C\n", PLACED, "'C' is not an end of 'left'. Give 'A' or 'B'"),
        ("v.csv", "link,turns\nleft,3\n", PLACED, "node"),
        ("v.geojson", points([-80, 28]), PLACED, "no point is within 30 m of a main"),
        ("v.geojson", points([-80, 28]), model(), "blank map"),
    ],
)
def test_a_wrong_valve_is_named(name, text, water, words):
    with pytest.raises(InputError, match=words):
        built(name, text, water)


def test_valves_stay_in_a_city_folder_and_in_a_scenario(tmp_path):
    write_city(built("v.csv", "link,node\nleft,A\nmain,R\n").city, tmp_path / "city")
    city = load_city(tmp_path / "city")
    assert city.valves == VALVES
    assert (
        open_scenario(save_scenario(make_plan(city, (), Settings(time_limit=0)))).plan.city.valves == VALVES
    )
