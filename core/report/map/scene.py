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
from ...operations.plan import OperationsPlan
from ...schedule.model.plan import Plan
from ..figures import now_hour
from ..outcome import BOIL, Condition, Outcome
from ..people import UNCHECKED
from ..places import place_names, repair_positions
from . import colours
from .marks import polygons
from .operations import tank_scene, work_scene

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
        "isFromOsm": any("OpenStreetMap" in source for source in city.sources),
        "colours": {
            "broken": colours.BROKEN,
            "working": colours.UNDER_REPAIR,
            "restored": colours.RESTORED,
            "leak": colours.LEAK,
        },
        "layers": [
            {
                "name": name,
                "title": layer_title(name),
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


def plan_scene(plan: Plan, outcome: Outcome, start: datetime | None) -> dict[str, Any]:
    """Return the repairs and the outcome, with every time in hours after the event."""
    start_text = start and start.replace(tzinfo=None).isoformat()
    work = work_scene(plan) | {"tanks": tank_scene(outcome)} if isinstance(plan, OperationsPlan) else None
    return _schedule_scene(plan) | _outcome_scene(outcome) | {"start": start_text, "work": work}


def layer_title(layer: str) -> str:
    return {"water": "Water", "road": "Roads"}.get(layer, layer[:1].upper() + layer[1:])


@once_each
def _schedule_scene(plan: Plan) -> dict[str, Any]:
    city, places = plan.city, place_names(plan.city, plan.damage)
    positions = repair_positions(city, plan.damage).round(DIGITS).tolist()
    starts, finishes = (hours.round(4).tolist() for hours in (plan.start_hours, plan.finish_hours))
    return {
        "now": now_hour(plan),
        "keys": [int(coalition.key) for coalition in plan.coalitions],
        "repairs": [
            {
                "type": repair.type,
                "row": row_of(city, repair),
                "start": starts[at],
                "finish": finishes[at],
                "crew": plan.crew[at],
                "place": places[at],
                "at": positions[at],
            }
            for at, repair in enumerate(plan.damage)
        ],
    }


@once_each
def _outcome_scene(outcome: Outcome) -> dict[str, Any]:
    """Return each layer's totals at the hours when they change, and each harmed node's changes of state."""
    layers, changes = [], dict[int, list[int]]()
    for name in outcome.city.layers:
        layer = outcome.layers[name]
        hour, customer, _, after = layer.changes
        hours = np.union1d(0, hour)
        totals = layer.totals(layer.end_hour + 1)[hours]
        amounts = totals.round().astype(int) if outcome.people_known else totals.round(4)
        conditions = [
            {
                "state": state,
                "title": Condition(name, state).title,
                "phrase": Condition(name, state).phrase,
                "colour": colours.STATE_COLOURS[state],
                "amounts": amounts[:, state].tolist(),
            }
            for state in layer.states
        ]
        served = layer.share_served(layer.end_hour + 1)[hours].round(4)
        layers.append({"hours": hours.tolist(), "served": served.tolist(), "conditions": conditions})
        for node, code in zip(
            layer.nodes[customer].tolist(), (hour * (BOIL + 1) + after).tolist(), strict=True
        ):
            changes.setdefault(node, []).append(code)  # 4 x hour + state, to keep the scene small
    note = UNCHECKED * outcome.pressure_unchecked
    return {"peopleKnown": outcome.people_known, "note": note, "outcome": layers, "changes": changes}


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
