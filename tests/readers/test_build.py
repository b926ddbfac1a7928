import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.city.facilities import facility_nodes
from core.city.inspection import inspect
from core.cli import main
from core.damage.model import Repair
from core.planner import make_plan
from core.readers.build import build_city
from core.readers.load import load_city
from core.readers.recipe import Facilities, File, Layer, Recipe
from tests.cities import line_city
from tests.readers.files import (
    POWER_LINKS,
    POWER_NODES,
    at,
    box,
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

HOSPITAL = Facilities(geojson([point(210, 20, NAME="Bay General", BEDS=100)], "hospitals.geojson"))
POWER = Layer("power", File("n.csv", POWER_NODES.encode()), File("l.csv", POWER_LINKS.encode()))
LOCAL = epanet({"R": (5000, 5000), "A": (5100, 5000), "B": (5200, 5000), "C": (5300, 5000)})
MAINS = [
    line((0, 2), (100, 2), (200, 2), ASSETID="007", DIAMETER=12),
    line((100, 2.5), (100, 200), ASSETID="M2", DIAMETER=8),
    line((200, 2), (300, 2), ASSETID="M3", DIAMETER=None),
    line((0, 2), (0, 300), ASSETID="Old", DIAMETER=6, STATUS="Abandoned"),
]


def rows(city, kind):
    own = city.dependencies[city.dependencies["kind"] == kind]
    return list(zip(own["id"], own["other_id"], strict=True))


def test_with_no_water_file_the_mains_are_synthetic_and_say_so():
    sources = geojson([point(-20, 0, name="River works"), point(320, 300, name="Hill", type="Tower")])
    built = roads(grid(), synthetic_water=True, water_sources=sources, facilities=(HOSPITAL,))
    city = built.city
    assert city.synthetic == ("water",)
    assert "water (synthetic)" in said(built)
    assert "counts of people are assumed" in city.about
    assert "assumed" not in roads(grid(), people=500).city.about
    assert set(city.nodes["name"][(city.nodes["layer"] == "water") & (city.nodes["supply"] > 0)]) == {
        "River works",
        "Hill",
    }
    assert city.nodes["name"][facility_nodes(city)].tolist() == ["Bay General"]
    assert len(city.needs) == 1


def test_a_model_and_roads_are_joined_by_distance():
    built = roads(grid(), water=epanet(), facilities=(HOSPITAL,))
    city, names = built.city, built.city.links.set_index("id")["name"]
    assert (city.synthetic, bool(city.epanet)) == ((), True)
    assert [(pipe, names[road]) for pipe, road in rows(city, "under")] == [
        (f"P{n}", "Street 0") for n in (1, 2, 3)
    ]
    assert [node for node, _ in rows(city, "beside")] == ["A", "B", "C", "R"]
    assert rows(city, "needs") == [("F1", "B")]
    assert city.nodes["demand"][city.node_at["road", "F1"]] == 300
    assert not len(roads(grid(), water=epanet(), under_m=2, beside_m=2).city.dependencies)


def test_a_model_in_local_coordinates_is_planned_alone_on_a_blank_map():
    city = build_city(Recipe(water=LOCAL, people=800)).city
    assert not city.placed
    assert city.people.tolist() == [200, 400, 200, 0]
    with pytest.raises(InputError, match="--water-crs"):
        roads(grid(), water=LOCAL)


def test_layers_in_different_places_are_refused():
    far = epanet({name: at(100 * place, 50_000) for place, name in enumerate("RABC")})
    with pytest.raises(InputError, match="50 km from the rest"):
        roads(grid(), water=far)


@pytest.mark.parametrize("own_file", [False, True])
def test_water_from_gis_lines(own_file):
    marked = [point(0, 0, kind="Treatment plant", name="Works", MGD=1), point(300, 0, kind="tank")]
    water = geojson([*MAINS, point(50, 2, kind="hydrant"), *([] if own_file else marked)], "mains.geojson")
    built = build_city(Recipe(water=water, water_sources=geojson(marked) if own_file else None, people=1000))
    links, nodes = built.city.links.set_index("id"), built.city.nodes.set_index("kind")
    assert links["diameter_mm"].to_dict() == {"007_1": 304.8, "007_2": 304.8, "M2": 203.2, "M3": 203.2}
    assert links["capacity"]["M2"] == pytest.approx(3502, abs=1)  # an 8-inch bore at 1.25 m/s
    assert nodes["supply"][["reservoir", "tank"]].tolist() == pytest.approx([3785.41, 21.5])
    assert nodes["demand"].sum() == pytest.approx(430)
    for note in (
        "read in inches",
        "only planned were dropped: 1",
        "neither lines nor sources were dropped: 1",
    ):
        assert note in said(built)
    assert not built.warnings


def test_gis_lines_need_a_source_and_a_part_without_one_is_reported():
    with pytest.raises(InputError, match="marks no source of water"):
        build_city(Recipe(water=geojson(MAINS)))
    island = line((0, 900), (500, 900), ASSETID="Far", DIAMETER=8)
    built = build_city(Recipe(water=geojson([*MAINS, island, point(0, 0, kind="well")]), people=1000))
    assert built.no_source.sum() == 2
    assert "No source reaches 50" in built.warnings[0]


def test_people_go_to_the_streets_of_their_own_area():
    areas = [
        box(-20, -20, 140, 320, Total_popu="1,200"),
        box(160, -20, 320, 320, Total_popu="300"),
        box(145, 20, 155, 80, Total_popu="50"),  # holds no street
        box(9000, 0, 9500, 500, Total_popu="7000"),
        box(0, 0, 10, 10, Total_popu="-999"),
    ]
    built = roads(grid(), population=geojson(areas))
    nodes = built.city.nodes
    assert nodes["demand"].sum() == 1550
    assert 1200 <= nodes["demand"][nodes["lon"] < at(150, 0)[0]].sum() <= 1250
    assert "The other 7,000 live beyond them" in said(built)
    assert "blank or negative were taken as empty: 1" in said(built)


def test_an_area_far_larger_than_the_network_gives_only_its_share():
    people = roads(grid(), population=geojson([box(-5000, -5000, 5000, 5000, pop=100_000)])).city.people
    assert 90 <= people.sum() <= 500  # the streets cover 0.09 of its 100 km2


@pytest.mark.parametrize(
    ("properties", "column", "message"),
    [
        ({"HOUSES": 4, "FOLK": 9, "LABEL": "a"}, "", r"Columns of numbers: HOUSES, FOLK\."),
        ({"Total_popu": 9}, "total_pop", "Nearest: 'Total_popu'"),
        ({"pop": "many"}, "", "feature 1: pop is 'many'"),
        ({"pop": 0}, "", "counts nobody"),
    ],
)
def test_a_population_column_that_cannot_be_used(properties, column, message):
    with pytest.raises(InputError, match=message):
        roads(grid(), population=geojson([box(0, 0, 300, 300, **properties)]), population_column=column)


def test_facilities_get_their_kind_from_the_flag_a_column_or_a_name():
    table = "Site name;Type;Longitude;Latitude\nA;Fire Rescue;{};{}\nElm School;;{};{}\nFar;;0;0\n".format(
        *at(10, 10), *at(290, 10)
    )
    given = Facilities(File("sites.csv", table.encode())), Facilities(geojson([point(5, 290)]), "Shelters")
    built = roads(grid(), facilities=(*given, HOSPITAL), people=1000)
    nodes = built.city.nodes.iloc[facility_nodes(built.city)]
    assert dict(zip(nodes["name"], nodes["kind"], strict=True)) == {
        "A": "fire station", "Elm School": "school", "Shelter 1": "shelter", "Bay General": "hospital",
    }  # fmt: skip
    assert list(graph(built.city)[210, 20]) == [(200, 0)]
    assert built.city.people.sum() == 1000
    assert "were dropped: 1 (Far)" in said(built)


def test_with_no_roads_a_facility_is_its_nearest_customer():
    city = build_city(Recipe(water=epanet(), facilities=(HOSPITAL,))).city
    assert city.nodes.loc[facility_nodes(city), ["id", "name"]].to_numpy().tolist() == [["B", "Bay General"]]


def test_a_further_layer_gets_crews_and_a_curve_and_water_waits_for_it():
    needs = File("needs.csv", b"kind,layer,id,other_layer,other_id\nneeds,water,R,power,T\n")
    base = roads(grid(), water=epanet()).city
    city = build_city(Recipe(base=base, layers=(POWER,), dependencies=needs, units={"power": "MW"})).city
    assert (city.layers, city.units["power"], city.name) == (("water", "road", "power"), "MW", "streets")
    assert len(city.dependencies) == len(base.dependencies) + 1
    plan = make_plan(city, (Repair("power", "link", "L1", 2),), Settings(time_limit=0, horizon=3))
    assert list(plan.crew) == ["power-1"]
    assert plan.service.share[1:3].tolist() == [[0, 1, 0], [1, 1, 1]]


def test_a_fault_in_a_further_layer_names_its_file_and_row():
    links = File("l.csv", f"{POWER_LINKS}L2,S,TT,1\n".encode())
    with pytest.raises(InputError, match=r"l.csv, row 3: to is 'TT'.*Nearest: 'T'"):
        roads(grid(), layers=(POWER._replace(links=links),))
    with pytest.raises(InputError, match="already has a layer 'road'"):
        roads(grid(), layers=(POWER._replace(name="Road"),))


def test_the_report_finds_demand_that_capacity_or_a_parent_leaves_unmet():
    weak = POWER._replace(links=File("l.csv", POWER_LINKS.replace(",8", ",3").encode()))
    built = build_city(Recipe(layers=(weak,)))
    assert built.layers.loc["power", "met"] == pytest.approx(0.75)
    assert "only 75.0% of its demand" in built.warnings[0]
    cut = POWER._replace(links=File("l.csv", POWER_LINKS.replace(",8", ",0").encode()))
    needs = File("needs.csv", b"kind,layer,id,other_layer,other_id\nneeds,water,B,power,T\n")
    built = build_city(Recipe(water=epanet(), layers=(cut,), dependencies=needs))
    assert built.city.nodes["id"][built.no_source].tolist() == ["B", "C", "T"]
    assert not inspect(line_city([1, 2])).warnings


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({}, "Give roads, a water network or both"),
        ({"water": LOCAL, "max_nodes": 50}, "need roads"),
        ({"water": LOCAL, "gap_m": float("nan")}, "from 0 to 1,000 m"),
        ({"water": LOCAL, "people": -1}, "number of people"),
        ({"water": LOCAL, "facilities": (HOSPITAL,)}, "blank map"),
        ({"water": LOCAL, "water_sources": HOSPITAL.file}, "its own reservoirs"),
        ({"water": LOCAL, "units": {"watter": "l"}}, "Nearest: 'water'"),
    ],
)
def test_choices_that_do_not_fit_are_refused(choices, message):
    with pytest.raises(InputError, match=message):
        build_city(Recipe(**choices))


def test_the_command_builds_from_every_kind_of_file(tmp_path, capsys):
    streets, water, people, sites, nodes, links = (
        saved(file, tmp_path)
        for file in (
            geojson(grid()), epanet(), geojson([box(0, 0, 300, 300, n=900)], "areas.geojson"),
            geojson([point(5, 5)], "sites.geojson"), POWER.nodes, POWER.links,
        )
    )  # fmt: skip
    flags = ["--roads", streets, "--water", water, "--water-crs", "EPSG:4326", "--population", people]
    flags += ["--population-column", "N", "--facilities", f"hospital={sites}", "--name", "Seaside"]
    flags += ["--layer", "power", nodes, links, "--unit", "power=MW", "--out", str(tmp_path / "city")]
    assert main(["city", "build", *flags]) == 0
    city = load_city(tmp_path / "city")
    assert (city.name, city.layers, len(city.needs)) == ("Seaside", ("water", "road", "power"), 1)
    assert city.people.sum() == 3 * 900
    assert (tmp_path / "city" / "report.txt").read_text("utf-8") in capsys.readouterr().out


def test_a_failed_build_leaves_the_folder_as_it_was(tmp_path, capsys):
    out, streets = tmp_path / "city", saved(geojson(grid()), tmp_path)
    assert main(["city", "build", "--roads", streets, "--no-water", "--out", str(out)]) == 0
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    assert main(["city", "build", "--roads", streets, "--water", streets, "--out", str(out)]) == 2
    assert "streets.geojson marks no source" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_export_writes_the_built_in_city(tmp_path):
    assert main(["city", "export", "tampa", "--out", str(tmp_path)]) == 0
    exported, tampa = load_city(tmp_path), load_city("tampa")
    assert exported.links.equals(tampa.links)
    assert (exported.synthetic, exported.epanet) == (("water",), tampa.epanet)


@pytest.mark.parametrize(
    ("beds", "supply"), [("1,200", "1,500.5"), ("1.200", "1.500,5"), ("1\u00a0200", "1.5005E+03")]
)
def test_amounts_in_a_table_of_points_are_read_as_people_write_them(beds, supply):
    def table(heading, value):
        return File("hospitals.csv", "lon\tlat\t{}\n{}\t{}\t{}\n".format(heading, *at(0, 0), value).encode())

    facilities = (Facilities(table("beds", beds)),)
    nodes = roads(
        grid(), water=geojson(MAINS), water_sources=table("supply", supply), facilities=facilities
    ).city.nodes
    assert nodes["demand"][nodes["kind"] == "hospital"].tolist() == [3600]
    assert nodes["supply"][nodes["kind"] == "reservoir"].tolist() == [1500.5]
    with pytest.raises(InputError, match="row 2: supply is '#DIV/0!'"):
        roads(grid(), water=geojson(MAINS), water_sources=table("supply", "#DIV/0!"))
