"""Mains, centrelines and facilities as agencies publish them."""

import json

import geopandas
import pytest

from core.base.errors import InputError
from core.city.folder import city_zip
from core.cli import main
from core.formats.reading import Reading
from core.readers.build import build_city
from core.readers.load import load_city, open_city
from core.readers.recipe import Facilities, File, Layer, Recipe
from tests.readers.files import (
    POWER_LINKS,
    POWER_NODES,
    at,
    epanet,
    geojson,
    graph,
    grid,
    line,
    point,
    roads,
    said,
    saved,
)

PLANT = File("plant.csv", "name,kind,lon,lat\nWorks,plant,{},{}\n".format(*at(0, 0)).encode())


def mains(**columns):
    """Three mains in a row, with a value of each column."""
    return [
        line((100 * n, 0), (100 * n + 100, 0), **{key: own[n] for key, own in columns.items()})
        for n in range(3)
    ]


def water(source):
    return build_city(
        Recipe(water=source if isinstance(source, File) else geojson(source), water_sources=PLANT)
    )


def ids(built):
    return " ".join(built.city.links["id"])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        *(
            ({"OBJECTID": (1, 2, 3), title: (3, 1, 2)}, "3 1 2")
            for title in ("MAIN_NO", "WATMAINID", "FACILITY_I", "COMPKEY")
        ),
        ({"id": (0, 1, 2), "Asset Number": ("C", "A", "B")}, "C A B"),
        ({"id": (7, 9, 12), "OBJECTID": (7, 9, 12), "PIPE_NO": ("C", "A", "B")}, "C A B"),
        ({"id": (7, 9, 12), "MAIN_NO": (3, 1, 2)}, "7 9 12"),
        ({"OBJECTID": (1, 2, 3), "ROADSEGMENTID": (7, 8, 9), "PROJECT_NO": (4, 5, 6)}, "1 2 3"),
        ({"name": ("P-1", "P-7", "P-3")}, "P-1 P-7 P-3"),
        ({"name": ("Ash St", "1st Ave", "Elm St")}, "WL1 WL2 WL3"),
    ],
)
def test_a_main_s_own_id_wins_over_a_row_number(columns, expected):
    assert ids(water(mains(**columns))) == expected


def test_a_feature_s_number_hides_no_id():
    assert ids(water([own | {"id": n} for n, own in enumerate(mains(ID=("C", "A", "B")))])) == "C A B"
    assert ids(water([own | {"id": f"M{n}"} for n, own in enumerate(mains(id=(1, 2, 3)))])) == "M0 M1 M2"


@pytest.mark.parametrize(("key", "expected"), [("asset_id", "41 42 45"), ("fid", "WL1 WL2 WL3")])
def test_a_geopackage_s_key_is_the_id_unless_it_only_numbers_rows(tmp_path, key, expected):
    frame = geopandas.GeoDataFrame.from_features(mains(diameter=(6, 8, 12), **{key: (41, 42, 45)}), 4326)
    frame.to_file(tmp_path / "a.gpkg", layer_options={"FID": key})
    assert ids(water(File(tmp_path / "a.gpkg"))) == expected
    assert ids(water(File(tmp_path / "a.gpkg", reading=Reading({"id": key})))) == "41 42 45"


def test_the_command_warns_of_row_numbers_and_takes_a_column(tmp_path, capsys):
    file = saved(geojson(mains(OBJECTID=(1, 2, 3), ATLAS_NO=(9, 4, 6))), tmp_path)
    command = [
        "city",
        "build",
        "--water",
        file,
        "--water-sources",
        saved(PLANT, tmp_path),
        "--out",
        str(tmp_path / "c"),
    ]
    assert main(command) == 0
    assert "'OBJECTID', which only counts rows" in " ".join(capsys.readouterr().out.split())
    for flag in ("id=atlas_no", "water.id=ATLAS_NO"):
        assert main([*command, "--column", flag]) == 0
        assert load_city(tmp_path / "c").links["id"].tolist() == ["9", "4", "6"]
    for flag in ("id=ATLAS", "roads.id=ATLAS_NO", "wet.id=ATLAS_NO", "id"):
        assert main([*command, "--column", flag]) == 2


@pytest.mark.parametrize(
    "columns",
    [
        {"LifeCycleStatus": ("In Service", "To be abandoned", "Abandoned in place")},
        {"OP_STATUS": ("ACT", "ACT", "ABN")},
        {"STATUS": ("Existing",) * 3, "ACTIVEFLAG": (1, 1, 0)},
        {"Phase": ("Existing", "Existing", "Proposed")},
    ],
)
def test_what_is_not_in_use_is_dropped_from_mains_and_roads(columns):
    features = mains(id="ABC", **columns)
    for built in (water(features), roads(features)):
        assert ids(built) == "A B"
        assert "were dropped: 1" in said(built)


def test_a_shut_main_keeps_its_id_and_carries_nothing_and_a_strange_status_is_asked_about():
    built = water(mains(id="ABC", initial_status=("Open", "X", "Closed")))
    assert (built.city.links["capacity"] > 0).tolist() == [True, True, False]
    assert "not understood were kept: 1, with 'X'" in built.warnings[0]


def test_closed_facilities_are_dropped_and_bad_rows_can_be_skipped():
    rows = [
        "NAME,STATUS,POINT_X,POINT_Y",
        "New,OPEN,{},{}".format(*at(9, 9)),
        "Old,CLOSED,{},{}".format(*at(99, 9)),
        "Lost,OPEN,,",
    ]
    file = File("hospitals.csv", "\n".join(rows).encode())
    with pytest.raises(InputError, match="row 4: lon and lat are blank"):
        roads(grid(), facilities=(Facilities(file),))
    built = roads(grid(), facilities=(Facilities(file._replace(reading=Reading(skip_bad_rows=True))),))
    assert built.city.nodes.query("kind == 'hospital'")["name"].tolist() == ["New"]
    assert "were dropped: 1 (Old)" in said(built)
    assert "Left out: hospitals.csv, row 4" in said(built)


def test_a_layer_s_table_with_abandoned_rows_is_warned_of():
    links = File("l.csv", POWER_LINKS.replace("y\n", "y,Status\n").replace("8", "8,Abandoned").encode())
    built = build_city(Recipe(layers=(Layer("power", File("n.csv", POWER_NODES.encode()), links),)))
    assert "'Status' is 'Abandoned' in 1" in built.warnings[0]


def test_a_city_from_a_partial_download_says_so_wherever_it_goes():
    built = roads(File("a.geojson", json.dumps({"features": grid(), "exceededTransferLimit": True}).encode()))
    for report in (built, open_city("a.zip", city_zip(built.city, built.text()))):
        assert "only part of the data" in report.warnings[0]
        assert "only part of its data" in report.city.about
    nodes = "".join(f'<node id="{n}" lon="{at(99 * n, 0)[0]}" lat="27.95"/>' for n in (1, 2))
    way = '<way id="5"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    text = f"<osm>{nodes}{way}<remark>runtime error: Query timed out</remark></osm>"
    assert "Query timed out" in roads(File("a.osm", text.encode())).warnings[0]


SQUARE = (((0, 0), (100, 0)), ((100, 0), (100, 100)), ((0, 100), (100, 100)), ((0, 0), (0, 100)))
NORTH_THEN_WEST = {((100, 0), (100, 100)), ((100, 100), (0, 100))}


@pytest.mark.parametrize(
    ("title", "codes", "one_way"),
    [
        ("DIRECTION", ("B", "FT", "TF", "B"), NORTH_THEN_WEST),
        ("trafdir", ("TW", "FT", "TF", "TW"), NORTH_THEN_WEST),
        ("DIR_TRAVEL", "BFTB", NORTH_THEN_WEST),
        ("ONEWAY_DIR_CODE", (0, 1, -1, 0), NORTH_THEN_WEST),
        ("ONEWAY", ("", "N", "W", ""), NORTH_THEN_WEST),
        ("ONE_WAY", ("Two-way", "NB", "Westbound", "no"), NORTH_THEN_WEST),
        ("ONEWAY", "NNWN", {((100, 100), (0, 100))}),
        ("ONEWAY", "NNNN", set()),
        ("DIRECTION", "ENWS", set()),
    ],
)
def test_one_way_codes(title, codes, one_way):
    streets = [
        line(*ends, id=f"s{n}", **{title: code})
        for n, (ends, code) in enumerate(zip(SQUARE, codes, strict=True))
    ]
    ways = graph(roads(streets).city)
    assert {edge for edge in ways.edges if not ways.has_edge(*edge[::-1])} == one_way


@pytest.mark.parametrize(
    ("key", "edges", "directed"),
    [
        ('<key id="o" for="edge" attr.name="oneway"><default>false</default></key>', ("ab", "cb"), 0),
        ('<key id="o" for="edge" attr.name="oneway"><default>true</default></key>', ("ab", "bc"), 2),
        ("", ("ab-", "bc", "ca"), 2),
        ("", ("ab", "cb"), 0),
        ("", ("ab", "bc", "ca"), 3),
    ],
)
def test_graphml_s_defaults_and_directions(key, edges, directed):
    text = (
        f'<graphml><key id="x" attr.name="x"/><key id="y" attr.name="y"/>{key}<graph edgedefault="directed">'
    )
    for name, (x, y) in zip("abc", (at(0, 0), at(100, 0), at(100, 100)), strict=True):
        text += f'<node id="{name}"><data key="x">{x}</data><data key="y">{y}</data></node>'
    for edge in edges:
        text += '<edge source="{}" target="{}"{}/>'.format(*edge[:2], ' directed="false"' * ("-" in edge))
    built = roads(File("a.graphml", f"{text}</graph></graphml>".encode()))
    assert built.city.links["directed"].sum() == directed
    assert ("Every road is one-way" in said(built)) == (directed == 3)


@pytest.mark.parametrize(
    "titles", [("LFROMHN", "LTOHN"), ("FromAddr_R", "ToAddr_R"), ("LO_NUM_L", "HI_NUM_L")]
)
def test_house_numbers_are_shared_out_along_a_street_that_is_cut(titles):
    street = line(
        (0, 0),
        (100, 0),
        (400, 0),
        id="s",
        name="Ash",
        oneway="TF",
        **dict(zip(titles, (100, 500), strict=True)),
    )
    built = roads([street, line((100, 0), (100, 90), id="t"), line((0, 0), (100, 90), (400, 0), id="u")])
    numbers = built.city.links.set_index("id")["house_numbers"]
    assert numbers[["s_1", "s_2", "t"]].tolist() == ["200-100", "500-200", ""]


def test_a_source_among_the_mains_that_is_retired_supplies_nothing():
    sources = [point(0, 0, kind="plant", status="Active"), point(300, 0, kind="well", status="Retired")]
    built = build_city(Recipe(water=geojson([*mains(), *sources])))
    assert (built.city.nodes["supply"] > 0).sum() == 1


def test_valves_that_are_abandoned_are_left_out_and_closed_ones_are_not():
    states = {5: "Open", 105: "Closed", 205: "Abandoned"}
    valves = geojson([point(x, 0, STATUS=status) for x, status in states.items()], "valves.geojson")
    city = build_city(Recipe(water=geojson(mains(id="ABC")), water_sources=PLANT, valves=valves)).city
    assert [link for link, _ in city.valves] == ["A", "B"]


def test_people_that_nothing_gives_are_not_reported_as_none():
    assert "people not known (give --people)" in said(build_city(Recipe(water=epanet())))
