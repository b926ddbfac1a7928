"""Synthetic water mains under any street network, for a city whose real model is not to hand.

The mains are written as an EPANET model and read back like any other, so flows come from a run of it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats
from ...base.errors import InputError
from ...city.model import City
from ...city.schema import DEPENDENCY_COLUMNS, ROAD, WATER
from ...formats.crs import LON_LAT
from ..epanet import read_epanet
from .layout import Layout, Site, central_site, lay_mains, tank_sites
from .model import OUTLET, PLANT, PUMPS, epanet_text, junction_ids, pipe_ids, tank_ids

__all__ = ["M3_A_PERSON", "Site", "add_mains"]

M3_A_PERSON = 0.43  # a day, with business use: Tampa's 81 million gallons for 717,000 people
FARTHEST_SITE_M = 50_000
ABOUT = (
    "The water mains are synthetic: loops under the streets, on level ground, with demand by population and "
    "diameters sized to the flow. They are not the utility's network."
)


def add_mains(
    city: City,
    *,
    plant: Site | None = None,
    tanks: Sequence[Site] | None = None,
    seed: int = 0,
    notes: list[str] | None = None,
) -> City:
    """Return `city` with a water layer, its EPANET model, and the dependencies between it and the roads.

    The plant and the tanks are placed by population unless given. A facility on the roads gets a water node
    of its own kind and name, and a hospital needs that node.
    """
    if WATER in city.layers:
        raise InputError(f"{city.name} already has a water layer. Leave it out to get synthetic mains.")
    road = (city.nodes["layer"] == ROAD).to_numpy()
    facility = road & ~city.nodes["kind"].isin(("", "junction", "gateway")).to_numpy()
    users = _users(city, road, facility)
    for site in (*([plant] if plant else []), *(tanks or ())):
        if not np.linalg.norm(city.points[road] - site.point, axis=1).min() <= FARTHEST_SITE_M:
            raise InputError(f"{site.name} is far from every street. Give its longitude, then its latitude.")
    placed = "" if plant else " The plant stands in the middle of the population."
    plant = plant or central_site(city, users)
    tanks = tank_sites(city, users, plant) if tanks is None else tanks
    layout = lay_mains(city, users, plant, seed)
    model = epanet_text(city, layout, users[layout.nodes] * M3_A_PERSON, plant, tanks)
    water, _ = read_epanet("mains.inp", LON_LAT, data=model.encode())
    if notes is not None:
        notes.append(
            f"Synthetic mains: {layout.length_m.sum() / 1000:,.0f} km, for "
            f"{water.nodes['demand'].sum():,.0f} m3/day at {M3_A_PERSON} m3 a person.{placed}"
        )
    nodes, links = _described(city, water, layout, facility, plant, tanks)
    return replace(
        city,
        nodes=pd.concat([nodes, city.nodes]),
        links=pd.concat([links, city.links]),
        dependencies=pd.concat([city.dependencies, _dependencies(city, layout)]),
        units={**water.units, **city.units},
        synthetic=(*city.synthetic, WATER),
        about=f"{city.about} {ABOUT}".strip(),
        epanet=water.epanet,
    )


def _users(city: City, road: Bools, facility: Bools) -> Floats:
    """Return the people who draw water at each node. A facility counts as its demand, at least the median."""
    users = np.where(road, city.people, 0.0)
    if not users.any() or not (city.links["layer"] == ROAD).any():
        raise InputError(
            f"Synthetic mains need streets with people, and {city.name} has none. Add a population."
        )
    least = np.maximum(city.nodes["demand"].to_numpy(), np.median(users[users > 0]))
    return np.where(facility, np.maximum(users, least), users)


def _described(
    city: City, water: City, layout: Layout, facility: Bools, plant: Site, tanks: Sequence[Site]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the water layer's tables, with what EPANET does not hold: names, people and districts."""
    nodes, links = water.nodes.set_index("id"), water.links.set_index("id")
    above, junctions = city.nodes.iloc[layout.nodes], np.array(junction_ids(layout))
    nodes.loc[junctions, "population"] = city.people[layout.nodes]
    nodes.loc[junctions, "district"] = above["district"].to_numpy()
    twin = facility[layout.nodes]
    nodes.loc[junctions[twin], ["kind", "name"]] = above.loc[twin, ["kind", "name"]].to_numpy()
    nodes.loc[[PLANT, OUTLET], "name"] = [plant.name, f"{plant.name}, pump outlet"]
    links.loc[list(PUMPS), "name"] = [f"{plant.name}, pump {number + 1}" for number in range(len(PUMPS))]
    links.loc[links["from"] == OUTLET, "name"] = f"Main from {plant.name}"
    for name, tank in zip(tank_ids(tanks), tanks, strict=True):
        nodes.loc[name, "name"] = tank.name
        links.loc[links["from"] == name, "name"] = f"Main from {tank.name}"
    return nodes.reset_index(), links.reset_index()


def _dependencies(city: City, layout: Layout) -> pd.DataFrame:
    above, streets = city.nodes.iloc[layout.nodes], city.links["id"].tolist()
    corners = list(zip(junction_ids(layout), above["id"], above["kind"], strict=True))
    mains = zip(pipe_ids(layout), layout.street.tolist(), strict=True)
    rows = [
        *(("needs", ROAD, node, WATER, junction) for junction, node, kind in corners if kind == "hospital"),
        *(("beside", WATER, junction, ROAD, node) for junction, node, _ in corners),
        *(("under", WATER, pipe, ROAD, streets[street]) for pipe, street in mains if street >= 0),
    ]
    return pd.DataFrame(rows, columns=[column.name for column in DEPENDENCY_COLUMNS])
