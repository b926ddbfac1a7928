from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from core.base.errors import InputError
from core.city.model import City
from core.city.validate import check_city
from core.readers.load import load_city
from core.readers.mains import Site, add_mains
from core.readers.mains.sizing import size_for, steady_state
from tests.cities import grid_city


def roads_of(city):
    return City(city.nodes.query("layer == 'road'"), city.links.query("layer == 'road'"), name=city.name)


def changed(city, table, **columns):
    return replace(city, **{table: getattr(city, table).assign(**columns)})


def two_towns():
    """Two grids, 10 km apart, with no road between them."""
    one = roads_of(grid_city(3))
    nodes = one.nodes.assign(id="far" + one.nodes["id"], lon=one.nodes["lon"] + 0.1)
    links = one.links.assign(**{name: "far" + one.links[name] for name in ("id", "from", "to")})
    return City(pd.concat([one.nodes, nodes]), pd.concat([one.links, links]))


GRID, BLOCK = roads_of(grid_city(6)), roads_of(grid_city(2))
STREETS = {
    "grid": GRID,
    "one street": replace(BLOCK, links=BLOCK.links.iloc[:1]),
    "one house": changed(GRID, "nodes", demand=np.eye(36)[7], population=np.eye(36)[7]),
    "two towns": two_towns(),
    "only freeways": changed(GRID, "links", kind="motorway"),
    "all in one spot": changed(GRID, "nodes", lon=10.0, lat=10.0),
    "doubled streets": replace(
        GRID, links=pd.concat([GRID.links, GRID.links.assign(id="b" + GRID.links["id"])])
    ),
    "five million people": changed(GRID, "nodes", population=140_000.0),
    "long country roads": changed(GRID, "links", length_m=20_000.0),
    "south and east": changed(GRID, "nodes", lon=-GRID.nodes["lon"], lat=-GRID.nodes["lat"]),
    "on the equator at Greenwich": changed(
        GRID, "nodes", lon=GRID.nodes["lon"] + 82.5, lat=GRID.nodes["lat"] - 27.9
    ),
}


@pytest.mark.parametrize("name", STREETS)
def test_any_streets_get_mains_with_pressure_for_everyone(name, run_in_wntr):
    streets = STREETS[name]
    city = add_mains(streets)
    check_city(city)
    water = city.nodes.query("layer == 'water'")
    assert water["population"].sum() == streets.people.sum()
    assert water["demand"].sum() == pytest.approx(0.43 * streets.people.sum(), rel=1e-3)
    assert run_in_wntr(city)[0].min() >= 20
    assert city.links.query("layer == 'water'")["flow"].notna().all()
    assert "water" in city.synthetic
    assert "synthetic" in city.about


def test_real_streets_get_looped_mains(shared, run_in_wntr):
    city = add_mains(roads_of(load_city(shared / "bench" / "tampa-4k")))
    streets, mains = (
        nx.from_pandas_edgelist(city.links[city.links["layer"] == layer], "from", "to")
        for layer in ("road", "water")
    )
    assert run_in_wntr(city)[0].min() >= 20
    assert len(list(nx.bridges(mains))) < 1.25 * len(list(nx.bridges(streets)))


def test_the_seed_decides_the_layout():
    assert add_mains(GRID, seed=1).epanet == add_mains(GRID, seed=1).epanet != add_mains(GRID, seed=2).epanet


def test_a_hospital_needs_its_water_and_a_shelter_only_has_some():
    kinds = GRID.nodes["id"].map({"1-1": "hospital", "4-2": "shelter"}).fillna(GRID.nodes["kind"])
    city = add_mains(changed(GRID, "nodes", kind=kinds))
    ((child, parent),) = city.needs
    assert city.label(child) == "road:1-1"
    assert city.nodes.loc[parent, ["layer", "kind"]].tolist() == ["water", "hospital"]
    assert (city.nodes.query("layer == 'water' and kind == 'shelter'")["demand"] > 0).tolist() == [True]


def test_the_plant_and_tanks_stand_where_they_are_put():
    city = add_mains(GRID, plant=Site("Works", -82.51, 27.89), tanks=[Site("Tower", -82.489, 27.911)])
    sites = city.nodes.query("kind in ('reservoir', 'tank')")
    assert sites[["name", "lon", "lat"]].to_numpy().tolist() == [
        ["Works", -82.51, 27.89],
        ["Tower", -82.489, 27.911],
    ]
    assert "tank" not in set(add_mains(GRID, tanks=[]).nodes["kind"])


@pytest.mark.parametrize(
    ("city", "options", "message"),
    [
        (grid_city(2), {}, "already has a water layer"),
        (changed(GRID, "nodes", demand=0.0, population=0.0), {}, "Add a population"),
        (GRID, {"plant": Site("Works", 27.9, -82.5)}, "Works is far from every street"),
        (GRID, {"tanks": [Site("Tower", np.nan, 27.9)]}, "Tower is far from every street"),
        (changed(GRID, "nodes", population=1e8), {}, "One plant cannot serve"),
    ],
)
def test_what_cannot_have_mains_is_refused(city, options, message):
    with pytest.raises(InputError, match=message):
        add_mains(city, **options)


def test_head_loss_follows_hazen_williams():
    """Twin 300 mm mains share 100 L/s: 10.667 * 1000 * (0.05 / 120)^1.852 / 0.3^4.871 is 2.065 m."""
    flow, loss_m = steady_state(
        np.array([[1, 0], [0, 1]]), np.full(2, 1000.0), np.full(2, 300.0), np.array([0.1])
    )
    assert flow == pytest.approx([0.05, -0.05])
    assert loss_m == pytest.approx([2.065], rel=0.005)


def test_sizes_are_standard_and_follow_the_flow():
    assert size_for(np.array([0.001, -0.05, 1.0])) / 25.4 == pytest.approx([6, 12, 42])
