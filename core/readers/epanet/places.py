"""Place a network's nodes and the vertices of its pipes in longitude and latitude."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from ...base.arrays import Bools, Floats
from ...base.errors import InputError
from ...base.names import tally
from ...city.model import EARTH_RADIUS_M, points_m
from ...epanet.network import Network
from ...formats.crs import LON_LAT, parse_crs

DEGREE_M = EARTH_RADIUS_M * np.pi / 180
SOUTHERNMOST_TOWN = -56.0
AREA_MARGIN = 5.0  # degrees by which a network may lie outside its coordinate system's own area
SAME_SCALE = 2.0  # drawn and stated lengths agree if neither is more than this many times the other
STRAY = 3.0  # times the size of the drawing: a point this far outside it cannot belong to it
PIVOTS = 30


@dataclass(frozen=True)
class Places:
    nodes: Floats  # [node, lon or lat]
    lines: list[str]  # WKT for each link that bends, or ""
    placed: bool
    notes: list[str]


def place(network: Network, crs: str | None) -> Places:
    notes: list[str] = []
    nodes = np.full((len(network.nodes), 2), np.nan)
    for row in network.inp.sections["COORDINATES"]:
        if row.fields[0] in network.node_at:
            nodes[network.node_at[row.fields[0]]] = [float(value) for value in row.fields[1:3]]
    bends = [row for row in network.inp.sections["VERTICES"] if row.fields[0] in network.link_at]
    if unreadable := network.inp.unreadable:
        lines_at = tally([f"line {row.line}" for row in unreadable])
        notes.append(f"Rows of coordinates or vertices that could not be read were left out: {lines_at}.")
    if (unplaced := _at_false_origin(network, nodes)).any():
        nodes[unplaced] = np.nan
        names = tally([network.nodes[node].fields[0] for node in np.flatnonzero(unplaced)])
        notes.append(f"Nodes at 0, 0, far from all the others, were taken to have no coordinates: {names}.")
    missing = np.isnan(nodes[:, 0])
    if missing.all() or not np.ptp(nodes[~missing], axis=0).any():
        if crs:
            raise InputError(f"{network.inp.name} has no [COORDINATES] to place. Leave out the water CRS.")
        notes.append("The model has no coordinates, so its drawing is only a sketch of how the pipes join.")
        return Places(_on_blank_map(network, _sketch(network)), [""] * len(network.links), False, notes)
    if missing.any():
        nodes = _filled(network, nodes)
        notes.append(f"Nodes with no coordinates are drawn among their neighbours: {missing.sum():,}.")

    vertices = np.array([row.fields[1:3] for row in bends], dtype=float).reshape(-1, 2)
    if (stray := _far_from(nodes, vertices)).any():  # as when the nodes were reprojected, and they were not
        names = tally(list(dict.fromkeys(row.fields[0] for row in compress(bends, stray))))
        notes.append(f"Vertices that lie far from every node were left out. Their links: {names}.")
        bends = list(compress(bends, ~stray))
    points = np.vstack([nodes, vertices[~stray]])
    found = _projected(network, points, crs, notes) if crs else _as_degrees(network, points, notes)
    if found is None:
        notes.append(
            "The model's coordinates are not longitude and latitude, so it is drawn on a blank map. "
            "Give their coordinate system (such as EPSG:2237) to place it."
        )
    else:
        lon, lat = np.median(found, axis=0)
        north, east = "NS"[int(lat < 0)], "EW"[int(lon < 0)]
        notes.append(f"The water network lies around {abs(lat):.2f}° {north}, {abs(lon):.2f}° {east}.")
    points = _on_blank_map(network, points) if found is None else found

    between = defaultdict(list)
    for number, row in enumerate(bends, len(nodes)):
        between[network.link_at[row.fields[0]]].append(number)
    lines = [""] * len(network.links)
    for link, numbers in between.items():
        line = points[[network.tail[link], *numbers, network.head[link]]].tolist()
        lines[link] = f"LINESTRING ({', '.join(f'{lon:.7f} {lat:.7f}' for lon, lat in line)})"
    return Places(points[: len(nodes)].round(7), lines, found is not None, notes)


def _far_from(drawing: Floats, points: Floats) -> Bools:
    """Return a mask of the points that lie much too far outside the drawing to be part of it."""
    low, high = drawing.min(axis=0), drawing.max(axis=0)
    return np.asarray(np.hypot(*(points - points.clip(low, high)).T) > STRAY * np.hypot(*(high - low)))


def _at_false_origin(network: Network, nodes: Floats) -> Bools:
    """Return a mask of the nodes at 0, 0, if that only stands for "unknown", as it does in many exports."""
    at_origin: Bools = np.asarray((nodes == 0).all(axis=1))
    others = np.where(at_origin[:, None], np.nan, nodes)
    placed = others[~np.isnan(others[:, 0])]
    if len(np.unique(placed, axis=0)) < 2 or not _far_from(placed, np.zeros((1, 2)))[0]:
        return np.zeros(len(nodes), dtype=bool)
    joins = at_origin[network.tail] != at_origin[network.head]
    drawn = np.linalg.norm(nodes[network.tail] - nodes[network.head], axis=1)
    long_main = drawn[joins] <= STRAY * _scale(network, others, unknown=0.0) * network.length_m[joins]
    return np.asarray(at_origin & ~long_main.any())


def _projected(network: Network, points: Floats, crs: str, notes: list[str]) -> Floats:
    from pyproj import Transformer

    system = parse_crs(crs, network.inp.name)
    transformer = Transformer.from_crs(system, LON_LAT, always_xy=True)
    west, south, east, north = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    width = (east - west) % 360 or 360
    for swapped in (False, True):
        lon, lat = transformer.transform(*(points.T[::-1] if swapped else points.T))
        if not (np.abs(lon) <= 180).all() or not (np.abs(lat) <= 90).all():
            continue
        inside = (np.median(lon) - west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        if inside and max(south - AREA_MARGIN, SOUTHERNMOST_TOWN) <= np.median(lat) <= north + AREA_MARGIN:
            found = np.column_stack([lon, lat])
            if swapped:
                notes.append("The coordinates made sense only with x and y swapped, so they were swapped.")
            if not 1 / SAME_SCALE <= (scale := _scale(network, points_m(lon, lat))) <= SAME_SCALE:
                notes.append(
                    f"Pipes are drawn at {scale:.2g} times their stated lengths. "
                    f"Check that {crs} is right, and whether the coordinates are in feet or metres."
                )
            return found
    x, y = points[0]
    raise InputError(
        f"{network.inp.name}: coordinates such as ({x:g}, {y:g}) lie outside the area of {system.name}. "
        "Give the system that the model was drawn in, or none to plan it on a blank map."
    )


def _as_degrees(network: Network, points: Floats, notes: list[str]) -> Floats | None:
    """Return the points as longitude and latitude, if the pipes then have about their stated lengths."""
    for swapped in (False, True):
        lon, lat = points.T[::-1] if swapped else points.T
        possible = (np.abs(lon) <= 180).all() and ((lat >= SOUTHERNMOST_TOWN) & (lat <= 90)).all()
        if possible and 1 / SAME_SCALE**2 <= _scale(network, points_m(lon, lat)) <= SAME_SCALE**2:
            order = "latitude then longitude, and swapped" if swapped else "longitude and latitude"
            notes.append(f"The coordinates were taken as {order}.")
            return np.column_stack([lon, lat])
    return None


def _scale(network: Network, points: Floats, unknown: float = 1.0) -> float:
    """Return the median ratio of a pipe's drawn length to its stated length in metres."""
    drawn = np.linalg.norm(points[network.tail] - points[network.head], axis=1)
    told = (drawn > 0) & (network.length_m > 0)
    return float(np.median(drawn[told] / network.length_m[told])) if told.any() else unknown


def _on_blank_map(network: Network, points: Floats) -> Floats:
    """Return the drawing at about its true size, around (0, 0) and within a degree of it."""
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return np.asarray(centred / max(_scale(network, points) * DEGREE_M, np.abs(centred).max()))


def _graph(network: Network) -> csr_array:
    graph = coo_array((np.ones(len(network.links)), (network.tail, network.head)), (len(network.nodes),) * 2)
    return ((graph + graph.T) > 0).astype(float).tocsr()


def _filled(network: Network, nodes: Floats) -> Floats:
    """Put each node without coordinates at the mean of its neighbours, or mid-map if none is placed."""
    graph, missing = _graph(network), np.isnan(nodes[:, 0])
    centre = nodes[~missing].mean(axis=0)
    laplacian = diags_array(graph.sum(axis=1)[missing] + 1e-9) - graph[missing][:, missing]
    filled = nodes.copy()
    filled[missing] = centre + spsolve(
        laplacian.tocsc(), graph[missing][:, ~missing] @ (nodes[~missing] - centre)
    )
    return filled


def _sketch(network: Network) -> Floats:
    """Return a layout from the number of pipes between each node and a few others (pivot MDS)."""
    graph = _graph(network)
    _, piece = connected_components(graph)
    firsts = np.unique(piece, return_index=True)[1]
    graph += coo_array((np.full(len(firsts) - 1, 3.0), (firsts[:-1], firsts[1:])), graph.shape)
    pivots = np.linspace(0, len(piece) - 1, min(PIVOTS, len(piece))).astype(int)
    squares = dijkstra(graph, directed=False, indices=pivots).T ** 2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * np.sqrt(sizes[:2])
    spread = np.median(np.linalg.norm(points[network.tail] - points[network.head], axis=1))
    return np.asarray(points + np.random.default_rng(0).normal(0, spread / 5, points.shape))  # parts twins
