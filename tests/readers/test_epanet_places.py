"""Where a model lies."""

import re

import numpy as np
import pytest
import shapely

from core.base.errors import InputError
from tests.epanet.models import model, read

# Zone 17's central meridian, 81 degrees west, is at x = 500,000.
UTM = ["R 500000 3100000", "A 501000 3100000", "B 501300 3100400", "C 501300 3099600"]
DEGREES = {"R": (-82.46, 27.95), "A": (-82.45, 27.95), "B": (-82.447, 27.954), "C": (-82.447, 27.946)}


def test_a_crs_moves_nodes_and_bends_alike():  # WNTR 283
    nodes, links, notes, city = read(model(COORDINATES=UTM, vertices=["main 500000 3100100"]), "EPSG:32617")
    start, bend, end = shapely.get_coordinates(shapely.from_wkt(links.geometry["main"]))
    assert city.placed
    assert start == pytest.approx([-81, 28.025], abs=1e-3)
    assert bend - start == pytest.approx([0, 0.0009], abs=1e-5)
    assert end == pytest.approx(nodes.loc["A", ["lon", "lat"]].tolist())
    assert "28.03° N, 80.99° W" in notes


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
@pytest.mark.parametrize("step", [1, -1])
def test_degrees_are_recognised_either_way_round(crs, step):  # WNTR 404
    rows = ["{} {} {}".format(name, *place[::step]) for name, place in DEGREES.items()]
    nodes, _, notes, city = read(model(COORDINATES=rows), crs)
    assert city.placed
    assert tuple(nodes.loc["B", ["lon", "lat"]]) == DEGREES["B"]
    assert ("swapped" in notes) == (step == -1)


@pytest.mark.parametrize("rows", [UTM, ["R 10 10", "A 20 10", "B 23 14", "C 23 6"]])
def test_local_coordinates_go_on_a_blank_map_at_their_true_size(rows):
    _, _, notes, city = read(model(COORDINATES=rows))
    assert not city.placed
    assert "blank map" in notes
    drawn = np.linalg.norm(city.points[city.tail] - city.points[city.head], axis=1)
    assert drawn == pytest.approx([1000, 500, 500], rel=1e-3)


def test_nodes_with_no_coordinates_are_drawn_all_the_same():
    nodes, _, notes, _ = read(model(COORDINATES=[UTM[0], *UTM[2:]]), "32617")
    assert nodes.lon["A"] == pytest.approx(nodes.lon[["R", "B", "C"]].mean())
    assert "among their neighbours: 1" in notes
    nodes, _, notes, _ = read(model(COORDINATES=[]))
    assert not nodes.duplicated(["lon", "lat"]).any()
    assert "sketch" in notes


def test_feet_taken_for_metres_are_pointed_out():
    rows = [
        f"{name} {float(x) * 3.28 - 1.14e6} {float(y) * 3.28 - 7e6}" for name, x, y in map(str.split, UTM)
    ]
    assert "3.3 times their stated lengths" in read(model(COORDINATES=rows), "EPSG:32617")[2]


@pytest.mark.parametrize(
    ("rows", "crs", "message"),
    [
        (UTM, "EPSG:4326", "outside the area"),
        (UTM, "Florida", "is not known"),
        (UTM, "+init=grid.txt:1", "is not known"),
        ([], "EPSG:32617", r"no \[COORDINATES\]"),
    ],
)
def test_a_wrong_crs_is_refused(rows, crs, message):
    with pytest.raises(InputError, match=message):
        read(model(COORDINATES=rows), crs)


@pytest.mark.parametrize(
    ("crs", "rows"), [("EPSG:32617", UTM), (None, [f"{n} {x} {y}" for n, (x, y) in DEGREES.items()])]
)
@pytest.mark.parametrize(
    ("unknown", "note"), [("0 0", "at 0, 0.*1 \\(A\\)"), ("-1.#IND -1.#IND", "line 15"), ("7", "line 15")]
)
def test_a_node_whose_place_is_not_known_is_drawn_between_its_neighbours(crs, rows, unknown, note):
    nodes, _, notes, city = read(model(COORDINATES=[rows[0], f"A {unknown}", *rows[2:]]), crs)
    assert city.placed
    assert nodes.lon["A"] == pytest.approx(nodes.lon[["R", "B", "C"]].mean())
    assert re.search(note, notes)


def test_a_node_may_really_lie_at_the_origin():
    rows = ["R 0 0", "A 9000 0", "B 9300 400", "C 9300 -400"]
    assert "0, 0" not in read(model(COORDINATES=rows).replace("R A 1000", "R A 9000"))[2]


@pytest.mark.parametrize("vertex", ["-82.455", "4971363 3905596", "0 0"])
def test_a_vertex_that_is_unreadable_or_in_another_system_is_left_out(vertex):
    rows = [f"{name} {lon} {lat}" for name, (lon, lat) in DEGREES.items()]
    _, links, notes, city = read(
        model(COORDINATES=rows, vertices=[f"main {vertex}", "left -82.45 27.954"]), "4269"
    )
    assert city.placed
    assert (links.geometry != "").tolist() == [False, True, False]
    assert "left out" in notes
