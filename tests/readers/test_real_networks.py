"""Other people's files. benchmarks/networks.py also plans the large ones."""

from dataclasses import replace

import networkx as nx
import pytest

from benchmarks.networks import recipes, trial
from core.readers.build import build_city
from core.readers.recipe import File
from tests.readers.files import pieces


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky4", "ky10"])
def test_the_networks_of_wntr_build_and_plan(name, shared, check_plan, tmp_path):
    outcome = trial(recipes(shared / "data")[name], check_plan, tmp_path)
    assert (outcome.faults, outcome.repairs > 0) == ([], True)
    assert outcome.built.city.placed == name.startswith("ky")


@pytest.mark.parametrize("name", ["9_Iglesias-Rey", "BIN", "GWSL_4", "L-TOWN", "West-Oakland", "nyc_graph"])
def test_published_networks_build_and_plan(name, shared, check_plan, tmp_path):
    outcome = trial(recipes(shared / "data")[name], check_plan, tmp_path)
    assert (outcome.faults, outcome.repairs > 0) == ([], True)


def test_alameda_s_two_layers_build_together(shared, check_plan, tmp_path):
    outcome = trial(recipes(shared / "data")["Alameda"], check_plan, tmp_path)
    city = outcome.built.city
    assert (outcome.faults, city.layers, city.synthetic) == ([], ("water", "road"), ())
    assert (city.nodes["layer"] == "water").sum() == 1431
    assert min(len(city.beside), len(city.under)) > 100


def test_tampa_s_streets_are_connected_with_davis_islands_and_its_hospital(shared):
    """The county's tracts, of which only the city's part should count."""
    tracts = File(shared / "data" / "tampa" / "vulnerability.geojson")
    built = build_city(replace(recipes(shared / "data")["Tampa"], synthetic_water=False, population=tracts))
    city = built.city
    assert (pieces(city), built.warnings) == (1, [])
    assert city.people.sum() == pytest.approx(385_000, rel=0.05)  # the census's figure
    (hospital,) = city.nodes["id"][city.nodes["name"].str.contains("Tampa General")]
    real = city.links[city.links["kind"] != "assumed"]
    island = nx.node_connected_component(nx.Graph(zip(real["from"], real["to"], strict=True)), hospital)
    assert real["name"][real["from"].isin(island)].str.contains("Davis Blvd").any()
    assert city.nodes["population"][city.nodes["id"].isin(island)].sum() > 4000
