"""Hospitals and other facilities, joined to the road and the main that serve them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..base.arrays import Bools
from ..base.errors import InputError
from ..base.names import tally
from ..city.facilities import NOT_FACILITIES
from ..city.model import City
from ..city.schema import ROAD, WATER
from .lines.chains import unique_ids
from .points import WITHIN_M, Points, read_points
from .recipe import Facilities
from .roads.classes import CLASSES, FAST

HOSPITAL = "hospital"
KINDS = {
    HOSPITAL: r"hospital|trauma|medical cent",
    "fire station": r"\bfire",
    "police": r"police|sheriff",
    "shelter": r"shelter",
    "care home": r"nursing|care home|assisted living",
    "clinic": r"clinic|dialysis",
    "school": r"school",
}
# Those who must reach a facility by road, if its file does not say: patients, staff and visitors.
PEOPLE_A_BED, AT_A_HOSPITAL, AT_ANOTHER = 3, 500, 50


class Group(NamedTuple):
    """The facilities of one file."""

    points: Points
    kinds: list[str]
    people: list[float]


def read_facilities(given: Facilities, notes: list[str]) -> Group:
    points = read_points(given.file, notes, "|".join([*KINDS.values(), "facilit"]))
    fields, stem = points.fields, f"{points.fields.reading.layer} {Path(given.file.name).stem}"
    stated = fields.words(fields.find(["kind", "amenity"], "kind"))
    described = fields.words(fields.find(["type", "facilitytype", "factype", "category", "class"], "type"))
    kinds = [
        _clean_kind(given.kind) or _clean_kind(own) or _kind_in(about, stem, name) or "facility"
        for own, about, name in zip(stated, described, points.names, strict=True)
    ]
    if taken := sorted(set(kinds) & set(NOT_FACILITIES)):
        raise InputError(
            f"{points.file}: {taken[0]!r} is a part of a network, not a kind of facility. Rename it."
        )
    people, beds = (
        fields.amounts(fields.find(choices, choices[0]), points.file, whole=True).where(
            lambda count: count > 0
        )
        for choices in (["people"], ["beds", "bedcount", "numbeds", "totalbeds", "licensedbeds"])
    )
    people = people.fillna(PEOPLE_A_BED * beds)
    usual = pd.Series([AT_A_HOSPITAL if kind == HOSPITAL else AT_ANOTHER for kind in kinds], people.index)
    if people.isna().any():
        notes.append(
            f"{points.file}: with no 'people' or 'beds', a hospital counts as {AT_A_HOSPITAL} people and any "
            f"other facility as {AT_ANOTHER}."
        )
    notes.append(f"{points.file}: {fields.note()}")
    return Group(points, kinds, people.fillna(usual).tolist())


def _clean_kind(kind: str) -> str:
    words = " ".join(kind.lower().replace("_", " ").split())
    return next((known for known in KINDS if words in (known, f"{known}s")), words)


def _kind_in(*texts: str) -> str:
    words = (re.sub(r"[_-]", " ", text.lower()) for text in texts)
    return next((kind for text in words for kind, pattern in KINDS.items() if re.search(pattern, text)), "")


def add_facilities(city: City, groups: Sequence[Group], notes: list[str]) -> City:
    """Return `city` with a node and a drive for each facility, so that closing one closes no street.

    In a city with no roads, the nearest customer becomes the facility.
    """
    if not groups:
        return city
    if not city.placed:
        raise InputError("Facilities cannot be placed on a blank map. Give the water's coordinate system.")
    layer = ROAD if ROAD in city.layers else city.layers[0]
    hosts = np.flatnonzero(_hosts(city, layer))
    if not len(hosts):
        raise InputError(f"The {layer} layer has no junction with demand, so it can serve no facility.")
    found = []
    for points, kinds, people in groups:
        kept, host = points.nearest(city.nodes[["lon", "lat"]].to_numpy()[hosts], f"{layer} network", notes)
        rows = pd.DataFrame(points.places, columns=["lon", "lat"])
        found.append(
            rows.assign(name=points.names, kind=kinds, demand=people).iloc[kept].assign(host=hosts[host])
        )
    sites = pd.concat(found, ignore_index=True)
    number = (sites.groupby("kind").cumcount() + 1).astype(str)
    sites.loc[sites["name"] == "", "name"] = sites["kind"].str.capitalize() + " " + number
    if layer != ROAD and (shared := sites["host"].duplicated()).any():
        notes.append(
            f"Facilities at the same junction as another were dropped: {tally(list(sites['name'][shared]))}."
        )
        sites = sites[~shared]
    counts = ", ".join(f"{kind} {count:,}" for kind, count in Counter(sites["kind"]).most_common())
    notes.append(f"Facilities, each joined to the nearest {layer} junction: {counts}.")
    if layer == ROAD:
        return _with_water(_with_drives(city, sites), len(city.nodes), notes)
    nodes = city.nodes.copy()
    nodes.loc[sites["host"], ["kind", "name"]] = sites[["kind", "name"]].to_numpy()
    return replace(city, nodes=nodes)


def _hosts(city: City, layer: str) -> Bools:
    own = ((city.nodes["layer"] == layer) & city.nodes["kind"].isin(("junction", "gateway"))).to_numpy()
    served = own & (city.nodes["demand"] > 0).to_numpy()
    if layer != ROAD or served.any():
        return np.asarray(served)
    street = ~city.links["kind"].isin(FAST).to_numpy()
    return np.asarray(own & np.isin(np.arange(len(own)), np.r_[city.tail[street], city.head[street]]))


def _with_drives(city: City, sites: pd.DataFrame) -> City:
    node_ids, link_ids = (
        unique_ids([*rows["id"][rows["layer"] == ROAD], *[""] * len(sites)], prefix)[-len(sites) :]
        for rows, prefix in ((city.nodes, "F"), (city.links, "FL"))
    )
    host = city.nodes.iloc[sites["host"]]
    nodes = sites.drop(columns="host").round({"lon": 7, "lat": 7})
    nodes = nodes.assign(layer=ROAD, id=node_ids, supply=0.0, district=host["district"].to_numpy())
    if city.nodes["population"][city.nodes["layer"] == ROAD].notna().any():
        nodes["population"] = 0.0
    drive = CLASSES["local"]
    links = pd.DataFrame({"id": link_ids, "from": host["id"].to_numpy(), "to": node_ids}).assign(
        layer=ROAD,
        capacity=np.maximum(drive.people, sites["demand"]),
        kind="local",
        name=sites["name"] + " entrance",
        speed_kph=drive.speed_kph,
    )
    return replace(city, nodes=pd.concat([city.nodes, nodes]), links=pd.concat([city.links, links]))


def _with_water(city: City, first: int, notes: list[str]) -> City:
    """Return `city` with each hospital from row `first` on made to need the nearest water customer."""
    customers = np.flatnonzero((city.nodes["layer"] == WATER) & (city.nodes["demand"] > 0))
    hospitals = first + np.flatnonzero(city.nodes["kind"].iloc[first:] == HOSPITAL)
    if not len(customers) or not len(hospitals):
        return city
    distance, found = cKDTree(city.points[customers]).query(city.points[hospitals])
    near, ids = distance <= WITHIN_M, city.nodes["id"].to_numpy()
    if not near.all():
        names = city.nodes["name"].iloc[hospitals[~near]].tolist()
        notes.append(f"Hospitals that are far from every main do not depend on them: {tally(names)}.")
    if near.any():
        notes.append("A hospital works only while the nearest water junction gets all of its demand.")
    rows = pd.DataFrame({"id": ids[hospitals[near]], "other_id": ids[customers[found[near]]]})
    rows = rows.assign(kind="needs", layer=ROAD, other_layer=WATER)
    return replace(city, dependencies=pd.concat([city.dependencies, rows]))
