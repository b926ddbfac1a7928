from dataclasses import replace

import pandas as pd
import pytest

from core.city.model import City
from core.city.overlay import overlay
from tests.cities import line_city

DEGREE_M = 111_195


def drawn(kinds=(), **lines):
    """Links on the equator, from points in metres. Those named r... are roads. `r1` joins `r1a` to `r1b`."""
    nodes, links = [], []
    for name, points in lines.items():
        layer, places = (
            "road" if name[0] == "r" else "water",
            [(x / DEGREE_M, y / DEGREE_M) for x, y in points],
        )
        nodes += [(layer, name + "a", *places[0], 0, 0), (layer, name + "b", *places[-1], 0, 0)]
        wkt = f"LINESTRING ({', '.join(f'{lon} {lat}' for lon, lat in places)})"
        links.append((layer, name, name + "a", name + "b", 1, wkt, dict(kinds).get(name, "")))
    return City(
        pd.DataFrame(nodes, columns=["layer", "id", "lon", "lat", "supply", "demand"]),
        pd.DataFrame(links, columns=["layer", "id", "from", "to", "capacity", "geometry", "kind"]),
    )


def pairs(city, kind):
    rows = city.dependencies[city.dependencies["kind"] == kind]
    return sorted(zip(rows["id"], rows["other_id"], strict=True))


@pytest.mark.parametrize(
    ("pipe", "above"),
    [
        ([(0, 5), (200, 5)], ["r1"]),
        ([(400, -5), (0, -5)], ["r1", "r2"]),
        ([(0, 5), (220, 5)], ["r1"]),
        ([(90, 5), (110, 5)], ["r1"]),
        ([(0, 40), (200, 40)], []),
        ([(100, -100), (100, 100)], []),
        ([(0, 0), (0, 100), (200, 100), (200, 0)], []),
        ([(100, 0), (100, 0)], []),
    ],
    ids=["along", "two blocks", "overshoots", "short", "too far", "crosses", "goes round", "no length"],
)
def test_a_pipe_is_under_the_roads_that_it_runs_along(pipe, above):
    city = overlay(drawn(r1=[(0, 0), (200, 0)], r2=[(200, 0), (400, 0)], p=pipe))
    assert pairs(city, "under") == [("p", road) for road in above]


def test_of_two_carriageways_only_the_nearer_is_dug_up():
    city = drawn(r1=[(0, 0), (200, 0)], r2=[(200, 12), (0, 12)], p=[(0, 8), (200, 8)])
    assert pairs(overlay(city), "under") == [("p", "r2")]


@pytest.mark.parametrize("kinds", [{"r": "motorway"}, {"p": "pump"}])
def test_freeways_and_pumps_are_left_out(kinds):
    assert pairs(overlay(drawn(kinds, r=[(0, 0), (200, 0)], p=[(0, 1), (200, 1)])), "under") == []


def test_nodes_pair_one_to_one_within_the_distance():
    city = drawn(r=[(0, 0), (200, 0)], p=[(0, 20), (200, 40)], q=[(0, 10), (0, 500)])
    assert pairs(overlay(city), "beside") == [("qa", "ra")]
    assert pairs(overlay(city, beside_m=50), "beside") == [("pb", "rb"), ("qa", "ra")]


def test_a_second_overlay_adds_nothing():
    once = overlay(drawn(r=[(0, 0), (200, 0)], p=[(0, 1), (200, 1)]))
    assert len(once.dependencies) == len(overlay(once).dependencies) == 3


def test_a_lone_layer_or_a_drawing_is_left_alone():
    for city in (line_city([1]), replace(drawn(r=[(0, 0), (9, 0)], p=[(0, 0), (9, 0)]), placed=False)):
        assert overlay(city) is city


def test_it_finds_again_the_streets_that_tampas_mains_were_laid_under(tampa):
    found, laid = (set(pairs(city, "under")) for city in (overlay(replace(tampa, dependencies=None)), tampa))
    assert len(found ^ laid) < 0.01 * len(laid)
