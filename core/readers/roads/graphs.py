"""Roads from an osmnx graph, live or saved as GraphML. Its nodes and edges are kept as they are."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.names import note_count
from ...formats.crs import LON_LAT, parse_crs
from ...formats.fields import Fields, attribute_table, spelled
from ...formats.markup import elements
from ...formats.reading import WARNING, Reading
from ..lines.net import Net
from .classes import CLOSED, road_lines

Attributes = Mapping[str, Any]
Edge = tuple[str, str, Attributes]


def graphml_net(
    text: str, name: str, crs: str | None, notes: list[str], reading: Reading | None = None
) -> Net:
    keys: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    nodes: dict[str, Attributes] = {}
    edges: list[Edge] = []
    graph: dict[str, str] = {}
    for tag, element in elements(text, name, {"key", "node", "edge", "graph"}):
        if tag == "key":
            keys[element.get("id", "")] = title = element.get("attr.name", "")
            for kind, own in defaults.items():
                if element.get("for", "all") in (kind, "all") and (value := element.findtext("{*}default")):
                    own[title] = value.strip()
            continue
        given = {
            keys[item.attrib["key"]]: (item.text or "").strip() for item in element if item.get("key") in keys
        }
        data = defaults[tag] | given
        if tag == "node":
            nodes[element.get("id", "")] = data
        elif tag == "edge":
            ends = element.get("source", ""), element.get("target", "")
            if (data.get("to"), data.get("from")) == ends:  # an undirected graph keeps the direction in these
                ends = ends[::-1]
            if "directed" in element.attrib:
                data.setdefault("oneway", element.attrib["directed"])
            edges.append((*ends, data))
        else:
            graph = data | element.attrib
    directed = graph.get("edgedefault") != "undirected" and _means_one_way(edges, notes)
    net = graph_net(
        nodes, edges, name, notes, crs=crs or graph.get("crs"), directed=directed, reading=reading
    )
    return net.fixing(np.arange(len(nodes))) if graph.get("simplified") != "False" else net


def _means_one_way(edges: Sequence[Edge], notes: list[str]) -> bool:
    """Return whether a directed graph's edges are one-way. Many programs write `directed` for any graph."""
    pairs = {(start, end) for start, end, _ in edges if start != end}
    titles = {spelled(title) for title in {title for _, _, data in edges for title in data}}
    if not pairs or titles & {"oneway", "directed"} or any(pair[::-1] in pairs for pair in pairs):
        return True
    if {start for start, _ in pairs} == {end for _, end in pairs}:
        notes.append(
            f"{WARNING}Every road is one-way, since no edge has a reverse. If not, give each a 'oneway' of false."
        )
        return True
    notes.append(
        "The graph is directed, but no edge has a reverse or says 'oneway', so all were taken as two-way."
    )
    return False


def graph_net(
    nodes: Mapping[str, Attributes],
    edges: Sequence[Edge],
    name: str,
    notes: list[str],
    *,
    crs: str | None = None,
    directed: bool = True,
    reading: Reading | None = None,
) -> Net:
    """Return the roads of a graph. The first vertices are `nodes`, in their order."""
    given = [(node.get("x", node.get("lon")), node.get("y", node.get("lat"))) for node in nodes.values()]
    xy = pd.DataFrame(given, columns=["x", "y"]).apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    at = {node: row for row, node in enumerate(nodes) if np.isfinite(xy[row]).all()}
    whole = [edge for edge in edges if edge[0] in at and edge[1] in at]
    if not whole:
        raise InputError(f"{name} has no edges between nodes with x and y. Save it with osmnx.save_graphml.")
    note_count(notes, "Edges to nodes that the file does not place were dropped", len(edges) - len(whole))
    lines = road_lines(
        Fields(attribute_table([data for _, _, data in whole], name), reading), name, notes, one_way=directed
    )
    drawn = shapely.from_wkt([data.get("geometry") or None for _, _, data in whole], on_invalid="ignore")
    bends: dict[tuple[float, ...], int] = {}  # an edge and its reverse share these, and no other edge does
    paths = []
    for (start, end, _), shape, grade in zip(whole, drawn, lines["grade"], strict=True):
        first, last = at[start], at[end]
        between = _bends(shape, xy[first], xy[last])
        keys = [(*point, min(first, last), max(first, last)) for point in between]
        inner = [len(xy) + bends.setdefault(key, len(bends)) for key in keys]
        paths.append([] if grade == CLOSED else [first, *inner, last])
    points = np.r_[xy, np.array(list(bends)).reshape(-1, 4)[:, :2]]
    points[~np.isfinite(points).all(axis=1)] = xy[at[whole[0][0]]]
    net = Net.of_lines(
        lines.assign(backward=False),  # osmnx has already turned those round
        np.arange(len(paths)).repeat([len(path) for path in paths]),
        np.array([vertex for path in paths for vertex in path]),
        _lon_lat(points, crs, name),
        np.array([*nodes, *[""] * len(bends)], dtype=object),
    )
    if net.segments.empty:
        raise InputError(f"{name} has no road between two different nodes. Give a larger area.")
    return net


def _bends(shape: Any, start: Floats, end: Floats) -> list[list[float]]:
    """Return a line's inner points, from `start` on."""
    if shape is None or len(points := shapely.get_coordinates(shape)) < 3:
        return []
    forward = np.hypot(*(points[0] - start)) <= np.hypot(*(points[0] - end))
    return list(points[1:-1][:: 1 if forward else -1].tolist())


def _lon_lat(points: Floats, crs: str | None, name: str) -> Floats:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    with suppress(ProjError):
        if crs:
            transformer = Transformer.from_crs(parse_crs(crs, name), LON_LAT, always_xy=True)
            points = np.column_stack(transformer.transform(*points.T))
        if (np.abs(points) <= (180, 90)).all():
            return points
    raise InputError(
        f"{name}: x and y are not longitude and latitude, and the graph's crs is missing or wrong. "
        "Give the system, as a code such as EPSG:32617."
    )
