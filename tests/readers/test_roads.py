import bz2

import networkx as nx
import osmnx
import pytest

from core.base.errors import InputError
from core.readers.recipe import Facilities, File
from tests.readers.files import at, box, geojson, graph, grid, line, pieces, point, roads, said, zipped


def test_lines_are_noded_at_shared_vertices():
    city = roads(grid()).city
    assert (len(city.nodes), len(city.links)) == (16, 24)
    assert city.length_m == pytest.approx(100, abs=0.1)
    assert set(city.links["name"]) == {each["properties"]["name"] for each in grid()}


def test_a_road_stored_under_two_names_is_one_road():
    built = roads([*grid(), line((300, 0), (200, 0), (100, 0), name="State Road 60")])
    assert len(built.city.links) == 24
    assert "drawn twice was merged: 200 m" in said(built)


def test_a_bend_is_kept_in_the_geometry_and_is_no_node():
    city = roads([*grid(), line((300, 300), (400, 300), (400, 400), name="Bend")]).city
    (bend,) = city.links[city.links["name"] == "Bend"].itertuples()
    assert bend.length_m == pytest.approx(200, abs=0.2)
    assert bend.geometry.count(",") == 2


def test_sketched_lines_join_where_they_cross_or_nearly_touch():
    sketch = [line((0, 100), (200, 100)), line((100, 0), (100, 200)), line((150, 101), (150, 200))]
    ways = graph(roads(sketch, gap_m=0).city).to_undirected()
    assert sorted(degree for _, degree in ways.degree)[-2:] == [3, 4]
    assert pieces(roads(sketch[:2], gap_m=0, crossings="apart").city) == 2


def test_in_a_careful_file_a_crossing_with_no_vertex_is_an_overpass():
    built = roads([*grid(), line((0, 0), (250, 50), name="Flyover")])
    assert (built.city.links["name"] == "Flyover").sum() == 1
    assert "pass over each other, in 2 places" in said(built)


def test_a_motorway_joins_the_streets_only_by_its_ramp():
    motorway = line((-200, 150), (-100, 150), (50, 150), (500, 150), MTFCC="S1100", name="I-1")
    under = line((50, 0), (50, 150), (50, 300), MTFCC="S1400", name="Beneath")
    ramp = line((-100, 150), (0, 100), MTFCC="S1630", name="Exit")
    city = roads([*grid(MTFCC="S1400"), motorway, under, ramp], crossings="apart").city
    ends = {kind: {*links["from"], *links["to"]} for kind, links in city.links.groupby("kind")}
    assert not ends["motorway"] & ends["local"]
    assert ends["ramp"] & ends["motorway"]
    assert ends["ramp"] & ends["local"]
    nodes = city.nodes.set_index("id")
    assert nodes["demand"][list(ends["motorway"])].sum() == 0
    assert (nodes["kind"][list(ends["motorway"])] == "gateway").sum() == 2


def test_a_bridge_passes_over_the_street_that_shares_its_vertex():
    over = line((0, 0), (50, 100), (100, 200), bridge="yes", name="Viaduct")
    streets = [*grid(), line((0, 100), (50, 100), (100, 100), name="Street 100")]
    del streets[1]
    links = roads([*streets, over]).city.links
    assert links["kind"][links["name"] == "Viaduct"].tolist() == ["bridge"]


@pytest.mark.parametrize(
    ("value", "east", "west"),
    [
        ("yes", True, False),
        ("FT", True, False),
        (1, True, False),
        ("-1", False, True),
        ("TF", False, True),
        ("no", True, True),
        (None, True, True),
    ],
)
def test_one_way_values(value, east, west):
    streets = grid()
    streets[1]["properties"]["ONEWAY"] = value
    ways = graph(roads(streets).city)
    assert (ways.has_edge((100, 100), (200, 100)), ways.has_edge((200, 100), (100, 100))) == (east, west)


def test_capacity_is_from_lanes_or_else_from_class():
    streets = grid(highway="residential")
    streets[0]["properties"] |= {"highway": "primary", "lanes": "6", "maxspeed": "45 mph"}
    streets[1]["properties"] |= {"highway": "primary"}
    links = roads([*streets, line((0, 0), (-50, -50), highway="footway")]).city.links.groupby("name").first()
    assert links["capacity"][["Street 0", "Street 100", "Street 200"]].tolist() == [67_500, 45_000, 15_000]
    assert links["speed_kph"]["Street 0"] == pytest.approx(72.4)
    assert len(links) == 8


def test_a_small_gap_is_bridged_and_a_far_scrap_is_dropped_aloud():
    streets = [*grid(), *grid(east=400), line((0, 2000), (50, 2000), name="Lost Lane")]
    built = roads(streets)
    assert pieces(built.city) == 1
    assert built.city.links["length_m"][built.city.links["kind"] == "assumed"].tolist() == [
        pytest.approx(100, 0.01)
    ]
    assert "dropped: 1, with 50 m of road, such as Lost Lane" in said(built)
    apart = roads(streets, gap_m=0)
    assert pieces(apart.city) == 2
    assert not apart.no_source.any()


def test_a_vertex_at_null_island_does_not_take_the_city_s_people():
    streets = grid()
    streets[0]["geometry"]["coordinates"].append([0, 0])
    built = roads(streets)
    assert built.city.length_m.sum() == pytest.approx(2400, abs=2)
    assert "stray point at 0, 0 does, were dropped: 1" in said(built)


def test_gateways_can_be_given_and_people_beyond_their_reach_are_reported():
    gateways = geojson([point(2, 2, name="West gate")], "gates.geojson")
    built = roads([*grid(), *grid(east=2000)], gap_m=0, gateways=gateways, people=1000)
    assert built.city.nodes["name"][built.city.nodes["supply"] > 0].tolist() == ["West gate"]
    assert built.layers.loc["road", "no_source"] == pytest.approx(500, abs=1)
    assert "No source reaches" in built.warnings[0]


def test_a_dense_city_gets_roads_that_can_serve_it():
    built = roads(grid(), people=2_000_000)
    assert built.layers.loc["road", "met"] == pytest.approx(1)
    assert "Capacity was raised" in said(built)


@pytest.mark.parametrize("most", [60, 200])
def test_thinning_keeps_the_people_the_facilities_and_the_connections(most):
    streets = grid(20)
    for number, street in enumerate(streets):
        street["properties"]["oneway"] = ("no", "FT", "TF")[number % 3]
    areas = geojson(
        [box(-10, -10, 950, 2000, population=90_000), box(950, -10, 2000, 2000, population=10_000)]
    )
    hospital = Facilities(geojson([point(1210, 1310, name="General")], "hospitals.geojson"))
    built = roads(streets, max_nodes=most, population=areas, facilities=(hospital,))
    nodes = built.city.nodes
    assert 0.7 * most <= len(nodes) <= most
    assert nodes["population"].sum() == 100_000
    assert nodes["population"][nodes["lon"] < at(950, 0)[0]].sum() == pytest.approx(90_000, rel=0.1)
    assert graph(built.city).has_edge((1200, 1300), (1210, 1310))
    assert built.layers.loc["road", "met"] == pytest.approx(1)


def test_thinning_too_far_is_refused():
    with pytest.raises(InputError, match="cannot be thinned so far"):
        roads(grid(8), max_nodes=2)


def osm_xml(extra=""):
    spots = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (100, 100), 5: (100, -100), 6: (100, 0)}
    nodes = "".join('<node id="{}" lon="{}" lat="{}"/>'.format(name, *at(*xy)) for name, xy in spots.items())
    ways = {
        10: ((1, 2, 3), {"highway": "primary", "name": "Calle Añil", "lanes": "3.0"}),
        11: ((4, 6, 5), {"highway": "residential", "bridge": "yes"}),
        12: ((3, 4), {"highway": "residential", "oneway": "-1"}),
        13: ((1, 5), {"highway": "residential"}),
        14: ((2, 4), {"highway": "footway"}),
    }
    body = "".join(
        f'<way id="{name}">'
        + "".join(f'<nd ref="{node}"/>' for node in path)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for name, (path, tags) in ways.items()
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{nodes}{body}{extra}</osm>'.encode()


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lambda data: zipped({"map/town.osm": data})])
def test_osm_ways_join_only_at_shared_nodes(pack):
    city = roads(File("town.osm", pack(osm_xml()))).city
    assert set(city.nodes["id"]) == {"1", "3", "4", "5"}
    links = city.links.set_index("id")
    assert links.loc["12", ["from", "to", "directed"]].tolist() == ["4", "3", True]
    assert links.loc["10", ["name", "capacity"]].tolist() == ["Calle Añil", 1.5 * 22_500]
    assert "OpenStreetMap contributors" in city.sources[0]


def test_a_clipped_osm_extract_is_read_as_far_as_it_goes():
    """osmnx 662."""
    cut = '<way id="15"><nd ref="5"/><nd ref="3"/><nd ref="99"/><tag k="highway" v="residential"/></way>'
    built = roads(File("town.osm", osm_xml(cut)))
    assert "15" in set(built.city.links["id"])
    assert "as in a clipped extract: 1" in said(built)


def streets_graph():
    ways = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for name, xy in {"007": (0, 0), "NA": (100, 0), "a-b": (100, 100), "4": (0, 100)}.items():
        ways.add_node(name, **dict(zip("xy", at(*xy), strict=True)), street_count="3.0")
    for number, (start, end) in enumerate([("007", "NA"), ("NA", "a-b"), ("a-b", "4")]):
        for ends in ((start, end), (end, start)):
            ways.add_edge(
                *ends, osmid=f"w{number}", oneway=False, highway=["primary", "secondary"], lanes="4.0"
            )
    ways.add_edge("4", "007", osmid=[8, 9], oneway=True, highway="residential", name=["Oak St", "Elm St"])
    return ways


@pytest.mark.parametrize("change", [lambda ways: ways, lambda ways: osmnx.project_graph(ways)])
def test_graphml_with_text_ids_and_decimal_integers(tmp_path, change):
    """osmnx 1049 and 727, in a file that osmnx itself saved."""
    osmnx.save_graphml(change(streets_graph()), tmp_path / "town.graphml")
    city = roads(File(tmp_path / "town.graphml")).city
    assert set(city.nodes["id"]) == {"007", "NA", "a-b", "4"}
    assert city.links["capacity"].tolist() == [45_000] * 3 + [15_000]
    ways = graph(city)
    assert ways.has_edge((0, 100), (0, 0))
    assert not ways.has_edge((0, 0), (0, 100))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (File("a.osm", osm_xml()[:-20]), "not valid XML, or it is cut short"),
        (File("a.osm", b"<osm/>"), "no ways tagged highway"),
        (File("a.graphml", b"<graphml><graph><node id='1'/></graph></graphml>"), "no edges"),
        (File("a.kml", b"<kml></kml>"), "holds no lines"),
        (File("a.osm.pbf", b"\0\0\0\r\n\tOSMHeader"), "Convert it to XML"),
        (File("a.geojson", b""), "is empty"),
        (File("nowhere.geojson"), "There is no file"),
        (geojson([point(0, 0)]), "holds no lines, only points"),
        (geojson([line((0, 0), (0, 0))]), "only lines of no length"),
        (geojson(grid(highway="footway")), "only paths"),
    ],
)
def test_a_file_that_is_not_roads_is_explained(file, message):
    with pytest.raises(InputError, match=message):
        roads(file)


def test_one_street_is_a_city():
    built = roads([line((0, 0), (100, 0))], synthetic_water=True)
    assert built.layers["met"].tolist() == pytest.approx([1, 1])
