"""Roads from OpenStreetMap XML. Ways join where they share a node, and nowhere else."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...formats.fields import Fields
from ...formats.markup import elements
from ...formats.reading import partial_warning
from ..lines.net import Net
from .classes import CLOSED, road_lines

CREDIT = "Roads: © OpenStreetMap contributors, ODbL"
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
TAGS = ("highway", "name", "ref", "oneway", "lanes", "maxspeed", "bridge")


def osm_net(text: str, name: str, notes: list[str]) -> Net:
    places: dict[str, tuple[str, str]] = {}
    ways: list[dict[str, str]] = []
    paths: list[list[str]] = []
    for tag, element in elements(text, name, {"node", "way", "relation", "remark"}):
        if tag == "remark" and "error" in (element.text or ""):
            notes.append(partial_warning(name, repr(" ".join((element.text or "").split())[:100])))
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        for point in [element] if tag == "node" else element.iter("nd"):  # Overpass can put places in the way
            if "lon" in point.attrib:
                places[point.get("id") or point.get("ref", "")] = point.attrib["lon"], point.get("lat", "")
        if tag == "way":
            tags = {item.get("k", ""): item.get("v", "") for item in element.iter("tag")}
            if "highway" in tags:
                ways.append(_attributes(tags) | {"id": element.get("id", "")})
                paths.append([point.get("ref", "") for point in element.iter("nd")])
    if not ways:
        raise InputError(f"{name} has no ways tagged highway. Export an area with its roads.")
    lines = road_lines(Fields(pd.DataFrame(ways)), name, notes)
    paths = [path if grade != CLOSED else [] for path, grade in zip(paths, lines["grade"], strict=True)]
    vertex, names = pd.factorize(np.array([node for path in paths for node in path], dtype=object))
    given = pd.DataFrame([places.get(node, ("", "")) for node in names], columns=["lon", "lat"])
    found = given.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    known = (np.abs(found) <= (180, 90)).all(axis=1)
    if not known.all():
        notes.append(
            "Nodes that the ways name but the file does not place, as in a clipped extract: "
            f"{(~known).sum():,}. The stretches that lead to them were dropped."
        )
    line = np.arange(len(paths)).repeat([len(path) for path in paths])
    found = np.where(known[:, None], found, 0)
    net = Net.of_lines(lines, line, np.where(known[vertex], vertex, -1), found, names)
    if net.segments.empty:
        raise InputError(f"{name} has roads but not their nodes. Export it with the nodes of its ways.")
    return net


def is_public(tags: Mapping[str, Any]) -> bool:
    """Return whether anyone may drive along a way. The most specific of its access tags decides."""
    access = next((tags[key] for key in ACCESS if key in tags), "")
    return access not in ("no", "private") and tags.get("area") != "yes"


def _attributes(tags: dict[str, str]) -> dict[str, str]:
    """Return the tags that matter, with what OpenStreetMap leaves implied."""
    kept = {key: tags[key] for key in TAGS if key in tags}
    circles = tags.get("junction") in ("roundabout", "circular")
    kept.setdefault("oneway", "yes" if circles or tags["highway"] == "motorway" else "no")
    if not is_public(tags):
        kept["highway"] = "no"
    return kept
