"""The road layer's tables: the street graph with its people, hospitals and gateways."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from core.base.arrays import Floats
from core.city.schema import ROAD

from .ground import Ground, degrees, facts, metres

# People a day, and km/h with the delay at signals: round planning figures.
CLASSES = {
    "motorway": (150_000, 85),
    "ramp": (40_000, 40),
    "arterial": (45_000, 50),
    "bridge": (20_000, 40),
    "collector": (15_000, 40),
    "local": (5_000, 30),
}
SHORTEST_RAMP_M = 300
PEOPLE_A_BED = 3  # patients, staff and visitors
PLOT_M = 60


def road_tables(streets: nx.Graph, ground: Ground) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the road layer's nodes and links, numbered from the north-west."""
    graph = streets.copy()
    _add_places(graph)
    order = sorted(graph, key=lambda node: (-node[1] // 200, node))
    points = np.array(order, dtype=float)[:, :2]
    nodes = pd.DataFrame([graph.nodes[node] for node in order])
    nodes = nodes.fillna({"kind": "junction", "name": "", "supply": 0.0, "demand": 0.0})
    nodes["id"] = [f"N{number + 1}" for number in range(len(order))]
    nodes[["lon", "lat"]] = degrees(points)
    names, shapes = zip(*ground.districts.items(), strict=True)
    nodes["district"] = np.array(names)[shapely.STRtree(shapes).nearest(shapely.points(points))]
    homes = (nodes["kind"] == "junction") & (np.array(order)[:, 2] == 0)
    nodes["population"] = _population(points, nodes["district"].where(homes), ground)
    nodes["demand"] += nodes["population"]

    row_of = {node: row for row, node in enumerate(order)}
    pairs = sorted(sorted((row_of[first], row_of[second])) for first, second in graph.edges)
    links = pd.DataFrame(
        {"id": f"S{number + 1}", "from": nodes["id"].iat[tail], "to": nodes["id"].iat[head]}
        | _link(graph.edges[order[tail], order[head]], points[tail], nodes["district"].iat[tail], ground)
        for number, (tail, head) in enumerate(pairs)
    )
    return nodes.assign(layer=ROAD), links.assign(layer=ROAD)


def _add_places(graph: nx.Graph) -> None:
    """Mark the gateways, and add each hospital on its own drive, so that losing water closes no street."""
    corners = [node for node in graph if node[2] == 0 and graph.degree[node] > 1]
    tips = [node for node in graph if graph.degree[node] == 1 or node[2] == 1]
    for row in facts("places"):
        point = metres([row["lon"], row["lat"]])
        if row["kind"] == "gateway":
            graph.nodes[_nearest(tips, point)].update(
                kind="gateway", name=row["name"], supply=float(row["size"])
            )
        elif row["kind"] == "hospital":
            door, corner = (round(point[0]), round(point[1]), 0), _nearest(corners, point)
            graph.add_node(door, kind="hospital", name=row["name"], demand=PEOPLE_A_BED * float(row["size"]))
            drive = shapely.LineString([door[:2], corner[:2]])
            graph.add_edge(door, corner, name=f"{row['name']} entrance", kind="collector", line=drive)


def _nearest(nodes: list[Any], point: Floats) -> Any:
    return nodes[np.linalg.norm(np.array(nodes)[:, :2] - point, axis=1).argmin()]


def _population(points: Floats, district: pd.Series, ground: Ground) -> Floats:
    """Return the people at each point: a district's are spread over its settled land, to the nearest corner."""
    people = np.zeros(len(points))
    for row in facts("districts"):
        land = ground.districts[row["name"]] & ground.settled
        west, south, east, north = land.bounds
        plots = np.mgrid[west:east:PLOT_M, south:north:PLOT_M].reshape(2, -1).T
        plots = plots[shapely.contains_xy(land, *plots.T)]
        corners = np.flatnonzero(district == row["name"])
        share = np.bincount(cKDTree(points[corners]).query(plots)[1], minlength=len(corners)) / len(plots)
        people[corners] = np.diff(np.round(np.cumsum(share) * int(row["population"])), prepend=0)
    return people


def _link(street: dict[str, Any], start: Floats, district: str, ground: Ground) -> dict[str, Any]:
    kind, line = street["kind"], street["line"].simplify(8)
    capacity, speed_kph = CLASSES[kind]
    if kind in ("arterial", "collector") and line.crosses(ground.river):
        kind = "bridge"
    points = shapely.get_coordinates(line)
    if np.linalg.norm(points[0] - start) > np.linalg.norm(points[-1] - start):
        points = points[::-1]
    return {
        "capacity": capacity,
        "length_m": round(max(line.length, SHORTEST_RAMP_M if kind == "ramp" else 1)),
        "kind": kind,
        "name": street["name"] or f"{district} side street",
        "speed_kph": speed_kph,
        "geometry": shapely.LineString(degrees(points)).wkt if len(points) > 2 else "",
    }
