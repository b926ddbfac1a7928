"""A city and a plan as the JSON that web/map.js draws."""

import json
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...base.arrays import Ints
from ...base.memo import once_each
from ...city.model import City
from ...damage.model import row_of
from ...schedule.model.plan import Plan
from .. import figures
from ..places import place_names, repair_positions
from . import colours
from .marks import polygons

WEB_FOLDER = Path(__file__).parent / "web"
DIGITS = 5  # of a degree: about a metre
SMOOTHING = 2e-5  # degrees


def deck_folder() -> Path:
    """Return the folder of pydeck's deck.gl bundle, index.js, without importing pydeck, which is slow."""
    spec = find_spec("pydeck")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The map needs pydeck.")
    return Path(spec.origin).parent / "nbextension" / "static"


@once_each
def city_json(city: City) -> str:
    nodes, links = city.nodes, city.links
    palette = colours.layer_colours(city.layers)
    served = nodes["demand"].to_numpy() > 0
    scene = {
        "id": uuid4().hex,
        "placed": city.placed,
        "colours": {
            "broken": colours.BROKEN,
            "working": colours.UNDER_REPAIR,
            "restored": colours.RESTORED,
            "cutOff": colours.CUT_OFF,
        },
        "layers": [
            {
                "name": name,
                "title": layer_title(name),
                "without": without_words(name),
                "colour": palette[name],
                "synthetic": name in city.synthetic,
                "reach": _reach_m(city, np.flatnonzero(served & (city.node_layer == layer))),
            }
            for layer, name in enumerate(city.layers)
        ],
        "nodes": {
            "at": nodes[["lon", "lat"]].to_numpy().round(DIGITS).tolist(),
            "layer": city.node_layer.tolist(),
            "served": np.flatnonzero(served).tolist(),
            "people": city.people.round().astype(int).tolist(),
            "id": nodes["id"].tolist(),
        }
        | {column: _coded(nodes[column]) for column in ("name", "kind", "district")},
        "links": {
            "tail": city.tail.tolist(),
            "head": city.head.tolist(),
            "bends": _bends(city),
            "under": city.under.tolist(),
            "metres": city.length_m.round().astype(int).tolist(),
            "diameter": links["diameter_mm"].fillna(0).round().astype(int).tolist(),
            "id": links["id"].tolist(),
        }
        | {column: _coded(links[column]) for column in ("name", "kind")},
    }
    return json.dumps(scene | _backdrop(city), separators=(",", ":"))


def plan_scene(plan: Plan, start: datetime | None) -> dict[str, Any]:
    return _undated_scene(plan) | {"start": start and start.replace(tzinfo=None).isoformat()}


def layer_title(layer: str) -> str:
    return {"water": "Water", "road": "Roads"}.get(layer, layer[:1].upper() + layer[1:])


def without_words(layer: str) -> str:
    """Return words such as `without road access`."""
    return f"without {figures.service_name(layer)}"


@once_each
def _undated_scene(plan: Plan) -> dict[str, Any]:
    city, share = plan.city, plan.service.share
    places = place_names(city, plan.damage)
    positions = repair_positions(city, plan.damage).round(DIGITS).tolist()
    columns = zip(plan.damage, plan.start.tolist(), plan.crew, places, positions, strict=True)
    normal = np.divide(share, share[-1], out=np.ones(share.shape), where=share[-1] > 0)
    return {
        "periodHours": plan.settings.period_hours,
        "now": plan.situation.now,
        "keys": [int(coalition.key) for coalition in plan.coalitions],
        "repairs": [
            {
                "type": repair.type,
                "row": row_of(city, repair),
                "start": start,
                "finish": start + int(repair.duration),
                "crew": crew,
                "place": place,
                "at": position,
            }
            for repair, start, crew, place, position in columns
        ],
        "share": normal.T.round(4).tolist(),
        "without": figures.people_without(plan).to_numpy().T.round().tolist() if city.people.any() else None,
        "shortfalls": _shortfalls(plan),
    }


def _shortfalls(plan: Plan) -> dict[int, list[list[int]]]:
    """Return, for each node that loses service, [period, percent short] at each change."""
    met = figures.fraction_met(plan)
    percent = (100 * (met[-1] - met)).clip(min=0).round().astype(int)
    steps: dict[int, list[list[int]]] = {}
    for period, node in np.argwhere(np.diff(percent, axis=0, prepend=0)).tolist():
        steps.setdefault(node, []).append([period, int(percent[period, node])])
    return steps


def _coded(column: Any) -> dict[str, Any]:
    """Return a column of text as its distinct values and each row's place among them."""
    codes, values = column.factorize()
    return {"values": values.tolist(), "codes": codes.tolist()}


def _bends(city: City) -> dict[int, list[list[float]]]:
    """Return the paths of the links that are not straight lines between their ends."""
    texts = city.links["geometry"]
    texts = texts[texts != ""]
    lines = shapely.simplify(shapely.from_wkt(texts.to_numpy(dtype=object), on_invalid="ignore"), SMOOTHING)
    return {
        int(row): shapely.get_coordinates(line).round(DIGITS).tolist()
        for row, line, size in zip(texts.index, lines, shapely.get_num_coordinates(lines), strict=True)
        if size > 2
    }


def _reach_m(city: City, nodes: Ints) -> float:
    """Return the radius in metres to shade round a node: enough to close the gaps between most nodes."""
    points = np.unique(city.points[nodes], axis=0)
    if len(points) < 2:
        return 100.0
    distances, _ = cKDTree(points).query(points, k=[4 if len(points) > 20 else 2])
    return round(0.8 * float(np.percentile(distances, 85)), 2)


def _backdrop(city: City) -> dict[str, Any]:
    """Return open water's polygons, and a label for each district, the most populous first."""
    waters, labels = [], {}
    named = city.nodes.assign(people=city.people)[city.nodes["district"] != ""].groupby("district")
    middles = named[["lon", "lat"]].median().round(DIGITS)
    for name in named["people"].sum().sort_values(ascending=False, kind="stable").index:
        labels[name] = middles.loc[name].tolist()
    for feature in (city.backdrop or {}).get("features", ()):
        facts = feature.get("properties") or {}
        shape = shapely.from_geojson(json.dumps(feature.get("geometry")), on_invalid="ignore")
        if shape is None or shape.is_empty:
            continue
        if facts.get("kind") == "water":
            waters += polygons(shape)
        elif facts.get("kind") == "district" and facts.get("name"):
            labels.setdefault(str(facts["name"]), list(shape.centroid.coords[0][:2]))
    return {"waters": waters, "labels": [{"text": text, "at": at} for text, at in labels.items()]}
