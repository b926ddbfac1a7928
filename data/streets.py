"""Tampa's street graph: the named corridors, a generated grid between them, and the freeways above."""

from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.ops import substring

from core.base.arrays import Floats, components

from .ground import Ground, facts, metres, waypoints

# Blocks are a quarter of a mile wide, so that side streets fall evenly between the survey's section lines.
GRID_CORNER, GRID_STEP = (-82.4512, 27.9961), (0.00415, 0.00195)
GAPS = 0.08  # the share of side streets that are left out, as parks and schools break a real grid
CLEARANCE_M = 120  # between a side street and a corridor that runs the same way
SEAFRONT_M = 130  # side streets stop this far from the bay, since its shoreline is rough
SNAP_M = 50  # corners closer than this are one corner
OVERSHOOT_M = 45  # corridors are drawn this much too long, so that they surely meet
SHORTEST_STUB_M = 170


def street_graph(ground: Ground, seed: int) -> nx.Graph:
    """Return a graph whose nodes are (x, y, level), freeways being level 1. Edges have name, kind and line."""
    corridors = [
        (row["name"], row["class"], shapely.LineString(waypoints(row))) for row in facts("corridors")
    ]
    freeways = {name: line for name, kind, line in corridors if kind == "motorway"}
    surface = [(name, kind, _lengthened(line)) for name, kind, line in corridors if kind != "motorway"]
    grid = _grid(ground, [line for *_, line in corridors], list(freeways.values()))
    graph = _noded([*surface, *(("", "local", line) for line in grid)])
    _trim(graph, ground)
    _leave_gaps(graph, seed)
    _straighten(graph)
    _add_freeways(graph, freeways)
    return graph


def _lengthened(line: Any) -> Any:
    points = shapely.get_coordinates(line)
    if not line.is_closed:
        for end, inner in ((0, 1), (-1, -2)):
            heading = points[end] - points[inner]
            points[end] += OVERSHOOT_M * heading / np.linalg.norm(heading)
    return shapely.LineString(points)


def _grid(ground: Ground, corridors: list[Any], freeways: list[Any]) -> list[Any]:
    """Return the side streets. They stop at the water and at freeways, which only named corridors cross."""
    room = ground.settled.buffer(15) - _waterside(ground) - shapely.MultiLineString(freeways).buffer(60)
    stretches = np.array([pair for line in corridors for pair in pairwise(line.coords)])
    run = np.abs(stretches[:, 1] - stretches[:, 0])
    lines = []
    for axis in (0, 1):
        alongside = shapely.linestrings(stretches[run[:, axis] < 0.45 * run[:, 1 - axis]])
        free = room - shapely.union_all(shapely.buffer(alongside, CLEARANCE_M, cap_style="flat")).buffer(-10)
        for step in range(-70, 70):
            ends = np.array([GRID_CORNER, GRID_CORNER])
            ends[:, axis] += step * GRID_STEP[axis]
            ends[:, 1 - axis] += (-0.2, 0.2)
            lines += list(shapely.get_parts(shapely.LineString(metres(ends)) & free))
    return [line for line in lines if line.length > SNAP_M]


def _waterside(ground: Ground) -> Any:
    return ground.water.buffer(60) | ground.bay.buffer(SEAFRONT_M)


def _noded(streets: list[tuple[str, str, Any]]) -> nx.Graph:
    """Return the graph of the streets cut at every crossing. Where two run together, the earlier stays."""
    lines = np.array([line for *_, line in streets])
    first, second = shapely.STRtree(lines).query(lines, "intersects")
    first, second = first[first != second], second[first != second]
    crossings, pair = shapely.get_coordinates(
        shapely.intersection(lines[first], lines[second]), return_index=True
    )
    tips = shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]]))
    points, owner = np.vstack([crossings, tips]), np.r_[first[pair], np.tile(np.arange(len(lines)), 2)]
    close = cKDTree(points).query_pairs(SNAP_M, output_type="ndarray")
    corner = components(len(points), *close.T)
    # A corner lies at its first point, which is a crossing on the most important street if there is one.
    at = points[np.unique(corner, return_index=True)[1]]

    graph = nx.Graph()
    for number, (name, kind, line) in enumerate(streets):
        own = np.flatnonzero(owner == number)
        stops = sorted(
            zip(shapely.line_locate_point(line, shapely.points(points[own])), corner[own], strict=True)
        )
        if line.is_closed:
            stops.append((line.length, stops[0][1]))
        for (start, here), (end, there) in pairwise(stops):
            ends = _node(at[here]), _node(at[there])
            if here != there and not graph.has_edge(*ends):
                bends = substring(line, start, end).coords[1:-1]
                graph.add_edge(
                    *ends, name=name, kind=kind, line=shapely.LineString([at[here], *bends, at[there]])
                )
    return graph


def _node(point: Floats, level: int = 0) -> tuple[int, int, int]:
    return round(point[0]), round(point[1]), level


def _trim(graph: nx.Graph, ground: Ground) -> None:
    """Drop loose pieces and stubs. A side street that runs down to the water stays."""
    graph.remove_nodes_from(set(graph) - max(nx.connected_components(graph), key=len))
    waterside = _waterside(ground).buffer(10)
    for tip in [node for node, degree in graph.degree if degree == 1]:
        for *_, street in list(graph.edges(tip, data=True)):
            wanted = street["kind"] != "local" or waterside.contains(shapely.Point(tip[:2]))
            if not wanted or street["line"].length < SHORTEST_STUB_M:
                graph.remove_node(tip)


def _leave_gaps(graph: nx.Graph, seed: int) -> None:
    draws = np.random.Generator(np.random.PCG64(seed))
    for first, second, kind in list(graph.edges(data="kind")):
        if kind == "local" and graph.degree[first] == graph.degree[second] == 4 and draws.random() < GAPS:
            graph.remove_edge(first, second)


def _straighten(graph: nx.Graph) -> None:
    """Remove the nodes at which a street only goes on."""
    for node in list(graph):
        if graph.degree[node] == 2:
            (before, one), (after, other) = graph[node].items()
            line = shapely.line_merge(shapely.MultiLineString([one["line"], other["line"]]))
            same = (one["name"], one["kind"]) == (other["name"], other["kind"])
            if same and line.length < 600 and not graph.has_edge(before, after):
                graph.remove_node(node)
                graph.add_edge(before, after, **(one | {"line": line}))


def _add_freeways(graph: nx.Graph, freeways: dict[str, Any]) -> None:
    """Add the freeways, which meet each other at their ends, and streets only by their interchanges' ramps."""
    ends = [point for line in freeways.values() for point in line.boundary.geoms]
    exits = {row["freeway"]: row["streets"].split("; ") for row in facts("interchanges")}
    for name, line in freeways.items():
        stops = {line.project(end): _node(end.coords[0], 1) for end in ends if line.distance(end) < SNAP_M}
        for street in exits.get(name, ()):
            corners = [end for *pair, own in graph.edges(data="name") if own == street for end in pair]
            corner = min(corners, key=lambda node: line.distance(shapely.Point(node[:2])))
            along = line.project(shapely.Point(corner[:2]))
            along = next((stop for stop in stops if abs(stop - along) < 2 * SNAP_M), along)
            above = stops.setdefault(along, _node(line.interpolate(along).coords[0], 1))
            ramp = shapely.LineString([above[:2], corner[:2]])
            graph.add_edge(above, corner, name=f"{name} ramp at {street}", kind="ramp", line=ramp)
        for (start, here), (end, there) in pairwise(sorted(stops.items())):
            drawn = shapely.LineString([here[:2], *substring(line, start, end).coords[1:-1], there[:2]])
            graph.add_edge(here, there, name=name, kind="motorway", line=drawn)
