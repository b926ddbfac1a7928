"""Building a city from a planner's own files."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..base.errors import InputError
from ..city.inspection import Inspection, inspect
from ..city.model import City
from ..city.overlay import overlay
from ..city.schema import ROAD, WATER
from ..city.validate import check_city, nearest
from ..formats.archives import decompressed
from ..formats.gis import holds_features
from ..formats.reading import PART_ONLY
from .epanet import read_epanet
from .facilities import Group, add_facilities, read_facilities
from .layers import add_tables
from .lines.gaps import ASSUMED
from .mains import add_mains
from .population import Census, people_at, read_population, round_people
from .recipe import File, Recipe
from .roads.fetch import fetch_net
from .roads.files import read_roads
from .roads.layer import road_layer
from .roads.osm import CREDIT
from .valves import add_valves
from .waterlines import plant_and_tanks, water_layer

TOPICS = ("Roads", "Water", "People", "Facilities", "Further layers", "Dependencies")
INCOMPLETE = "It was built from a file that held only part of its data."
SAME_PLACE_M = 5_000

Notes = dict[str, list[str]]
Progress = Callable[[str], None]
Poll = Callable[[], None]


def build_city(recipe: Recipe, progress: Progress = lambda _: None, poll: Poll = lambda: None) -> Inspection:
    """Return the city with its report.

    `progress` is told each step, and `poll` is called often during a download. Either may raise to stop.
    """
    notes: Notes = {topic: list(recipe.base_notes.get(topic, ())) for topic in (*TOPICS, *recipe.base_notes)}
    progress("Reading the files")  # the quick ones first, so that a fault in them shows before a download
    census = recipe.population and read_population(
        recipe.population, recipe.population_column, notes["People"]
    )
    facilities = [read_facilities(given, notes["Facilities"]) for given in recipe.facilities]
    model = recipe.water and _model(recipe.water, recipe, census, notes)

    city, has_roads = recipe.base, recipe.has_roads
    if has_roads:
        city = _with_layer(city, _roads(recipe, census, facilities, notes, progress, poll))
    if recipe.water:
        progress("Adding the water network")
        total = recipe.people or (city.people[city.nodes["layer"] == ROAD].sum() if city else None)
        city = _with_layer(city, model or water_layer(recipe.water, recipe, census, total, notes))
    if city and (has_roads or recipe.water):
        city = _overlaid(city, recipe, notes)
    if city:
        city = add_facilities(city, facilities, notes["Facilities"])
        tabled = [layer.name.strip().lower() for layer in recipe.layers]
        if has_roads and recipe.synthetic_water and WATER not in (*city.layers, *tabled):
            progress("Laying synthetic mains")
            plant, tanks = plant_and_tanks(recipe.water_sources, notes["Water"])
            city = add_mains(city, plant=plant, tanks=tanks, notes=notes["Water"])
    if city is None or recipe.layers or recipe.dependencies:
        before = city.layers if city else ()
        city = add_tables(city, recipe.layers, recipe.dependencies, notes["Further layers"])
        if {ROAD, WATER} & (set(city.layers) - set(before)):
            city = _overlaid(city, recipe, notes)
        if not before:
            city = add_facilities(city, facilities, notes["Facilities"])
    progress("Checking the city")
    city = _described(city, recipe, notes)
    check_city(city)
    if recipe.valves:
        city = add_valves(city, recipe.valves, notes["Water"], recipe.water_crs)
        notes["Water"].append(f"Isolation valves, from {recipe.valves.name}: {len(city.valves):,}.")
    return inspect(city, notes)


def _roads(
    recipe: Recipe,
    census: Census | None,
    facilities: Sequence[Group],
    notes: Notes,
    progress: Progress,
    poll: Poll,
) -> City:
    if recipe.roads:
        progress(f"Reading {recipe.roads.name}")
        net, credit = read_roads(recipe.roads, recipe.roads_crs, recipe.crossings, notes["Roads"])
    else:
        net, credit = fetch_net(recipe.place, notes["Roads"], recipe.refresh, progress, poll), CREDIT
    progress("Joining the roads")
    roads = road_layer(net, recipe, census, [group.points for group in facilities], notes)
    return replace(roads, sources=(credit,))


def _model(file: File, recipe: Recipe, census: Census | None, notes: Notes) -> City | None:
    """Return the water layer, with its people, if `file` is an EPANET model. Otherwise return None."""
    data = decompressed(file.read(), file.name)
    if ".inp" not in file.name.lower() and holds_features(file.name, data):
        return None
    if recipe.water_sources:
        raise InputError(f"{file.name} has its own reservoirs and tanks. Leave out the water sources.")
    water, told = read_epanet(file.name, recipe.water_crs, data=data)
    notes["Water"] += told
    if not water.placed and (recipe.has_roads or recipe.base or census):
        raise InputError(
            f"{file.name} is not in longitude and latitude, so it cannot be laid over other files. Give its "
            "coordinate system (--water-crs, such as EPSG:2237), or build it alone, on a blank map."
        )
    demand = water.nodes["demand"].to_numpy()
    if not demand.any() or not (census or recipe.people):
        return water
    customers, people = demand > 0, demand / demand.sum() * (recipe.people or 0)
    if census:
        places = water.nodes[["lon", "lat"]].to_numpy()[customers]
        people[customers] = people_at(census, places, demand[customers], "water junctions", notes["People"])
    return replace(water, nodes=water.nodes.assign(population=round_people(people)))


def _with_layer(city: City | None, layer: City) -> City:
    if city is None:
        return layer
    (name,) = layer.layers
    if name in city.layers:
        raise InputError(f"{city.name} already has a {name} layer. Build the city afresh to replace it.")
    if not city.placed:
        raise InputError(f"{city.name} is on a blank map, so no {name} layer can be laid over it.")
    if (apart := cKDTree(city.points).query(layer.points)[0].min()) > SAME_PLACE_M:
        here, there = (
            ", ".join(f"{x:.3f}" for x in one.nodes[["lon", "lat"]].median()) for one in (layer, city)
        )
        raise InputError(
            f"The {name} layer lies around {here}, which is {apart / 1000:,.0f} km from the rest, around "
            f"{there}. Check their coordinate systems, and whether longitude and latitude are swapped."
        )
    parts = (layer, city) if name == WATER else (city, layer)
    return replace(
        city,
        nodes=pd.concat([part.nodes for part in parts]),
        links=pd.concat([part.links for part in parts]),
        units={**city.units, **layer.units},
        sources=city.sources + layer.sources,
        epanet=city.epanet or layer.epanet,
    )


def _overlaid(city: City, recipe: Recipe, notes: Notes) -> City:
    if not {ROAD, WATER} <= set(city.layers):
        return city
    city = overlay(city, beside_m=recipe.beside_m, under_m=recipe.under_m)
    pipes = np.flatnonzero(city.links["layer"] == WATER)
    notes["Dependencies"].append(
        f"Water and road junctions within {recipe.beside_m:g} m are beside each other. A main that runs "
        f"along a road within {recipe.under_m:g} m is under it: {np.isin(pipes, city.under).sum():,} of "
        f"{len(pipes):,} are."
    )
    return city


def _described(city: City, recipe: Recipe, notes: Notes) -> City:
    for layer in recipe.units:
        if layer not in city.layers:
            raise InputError(
                f"There is a unit for {layer!r}, which is not a layer.{nearest(layer, city.layers)}"
            )
    file = recipe.roads or recipe.water
    found = recipe.place.partition(",")[0].strip() or (file and Path(file.name).name.partition(".")[0])
    name = recipe.name.strip() or (recipe.base.name if recipe.base else found) or city.name
    given = [("Population", recipe.population), *(("Facilities", each.file) for each in recipe.facilities)]
    given += [(layer.name.capitalize(), layer.nodes) for layer in recipe.layers]
    sources = (*city.sources, *(f"{what}: {file.name}" for what, file in given if file))
    about = " ".join(filter(None, [city.about, *_caveats(city, recipe)]))
    if any(PART_ONLY in note for own in notes.values() for note in own) and INCOMPLETE not in about:
        about = f"{about} {INCOMPLETE}".strip()
    return replace(city, name=name, units={**city.units, **recipe.units}, sources=sources, about=about)


def _caveats(city: City, recipe: Recipe) -> Iterator[str]:
    """Yield what anyone who is shown a plan for this city should know, without its report to hand."""
    if recipe.has_roads:
        yield "Road capacities are planning figures."
    if recipe.base:
        return
    if not (recipe.population or recipe.people) and city.people.any() and (recipe.has_roads or recipe.water):
        yield "No population was given: counts of people are assumed from the network's length."
    if assumed := int((city.links["kind"] == ASSUMED).sum()):
        yield f"Links that are assumed, to bridge gaps in the files: {assumed:,}."
