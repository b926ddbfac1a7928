"""The city folder and its zip."""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.base.errors import InputError
from core.base.files import MANIFEST
from core.city.folder import city_files, city_zip, write_city
from core.city.model import City
from core.readers.load import load_city, open_city
from tests.readers.files import zipped

SAMPLE = Path(__file__).parents[1] / "samples" / "city-1"
AWKWARD = [
    "007",
    "7",
    "NA",
    "1e3",
    "nan",
    "=1+1",
    "'=x",
    '="7"',
    "#5",
    "a,b",
    'say "a"',
    "-1",
    "id",
    "a\nb",
    "a\rb",
]
TEXTS = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6
)
AMOUNTS = st.floats(0, 1e12)


@st.composite
def cities(draw):
    layer = draw(st.sampled_from(["water", "road", "Gas línea"]))
    ids = draw(st.lists(TEXTS, min_size=2, max_size=4, unique=True))
    either = st.sampled_from(ids)
    node = {"lon": st.floats(-180, 180), "lat": st.floats(-90, 90), "supply": AMOUNTS, "demand": AMOUNTS}
    node |= {"name": TEXTS | st.just(""), "weight": AMOUNTS, "population": AMOUNTS | st.just(math.nan)}
    link = {"from": either, "to": either, "capacity": AMOUNTS, "directed": st.booleans(), "owner": TEXTS}
    nodes = [{"id": name} | draw(st.fixed_dictionaries(node)) for name in ids]
    links = [{"id": name} | draw(st.fixed_dictionaries(link)) for name in ids[1:]]
    needs = {"kind": "needs", "layer": layer, "id": ids[0], "other_layer": layer, "other_id": ids[1]}
    return City(
        pd.DataFrame(nodes).assign(layer=layer),
        pd.DataFrame(links).assign(layer=layer),
        pd.DataFrame([needs] * draw(st.integers(0, 1))),
        name=draw(TEXTS),
        units={layer: draw(TEXTS)},
        synthetic=draw(st.sampled_from([(), (layer,)])),
        placed=draw(st.booleans()),
    )


@settings(max_examples=50)
@given(cities())
def test_any_city_survives_its_zip(city):
    again = open_city("city.zip", city_zip(city)).city
    for table in ("nodes", "links", "dependencies"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(city, table), check_exact=True)
    assert (again.name, again.units, again.synthetic, again.placed) == (
        city.name,
        city.units,
        city.synthetic,
        city.placed,
    )
    assert city_zip(again) == city_zip(city)


def test_the_sample_of_format_1_opens():
    city = load_city(SAMPLE)
    assert (city.name, city.layers, city.synthetic) == ("Seaside", ("water", "road", "power"), ("power",))
    assert city.nodes["id"].tolist() == ["R", "007", "NA", "G", "H", "S", "T"]
    assert city.nodes.loc[4, ["name", "kind", "weight", "district"]].tolist() == [
        "Clínica, Bay",
        "hospital",
        10,
        "Bay",
    ]
    assert city.links["directed"].tolist() == [False, True, False, False]
    assert (len(city.beside), len(city.under), len(city.needs)) == (1, 1, 2)
    assert city.epanet.startswith("[JUNCTIONS]")
    assert city.backdrop["features"][0]["properties"]["kind"] == "water"


def test_a_zip_of_the_folder_opens_as_windows_makes_it():
    files = {f"My city/{path.name.upper()}": path.read_bytes() for path in SAMPLE.iterdir()}
    assert city_files(open_city("city.zip", zipped(files)).city) == city_files(load_city(SAMPLE))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("city.json", '"format": 1', '"format": 2', "Upgrade Mendmap"),
        ("city.json", '"Seaside"', "7", "name must be text"),
        ("nodes.csv", "demand", "wants", "no column 'demand'"),
        ("nodes.csv", "water,NA", "water,007", "nodes.csv, row 4: the id '007' is used twice"),
        ("nodes.csv", "-82.459,27.95,0,40", "-82.459,127.95,0,40", "row 3: lat is 127.95"),
        ("links.csv", "R,007,500", "R,008,500", r"links.csv, row 2: to is '008'"),
        ("links.csv", "R,007,500", "R,007,-500", "row 2: capacity is -500"),
        ("links.csv", "LINESTRING", "CURVE", "not a WKT LINESTRING"),
        ("dependencies.csv", "under,", "below,", "write beside, under or needs"),
        ("dependencies.csv", "under,", "under,road,S1,water,P1\nunder,", "and also above it"),
    ],
)
def test_a_fault_names_its_file_and_row(tmp_path, file, old, new, message):
    folder = shutil.copytree(SAMPLE, tmp_path / "city")
    (folder / file).write_text((SAMPLE / file).read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        load_city(folder)


def test_writing_again_drops_the_old_city_s_files_and_keeps_the_planner_s(tmp_path):
    city = load_city(SAMPLE)
    write_city(city, tmp_path, "A report")
    (tmp_path / "notes.txt").write_text("mine")
    write_city(City(city.nodes, city.links), tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"nodes.csv", "links.csv", "dependencies.csv", "city.json", "notes.txt", MANIFEST}
    assert not len(load_city(tmp_path).dependencies)
