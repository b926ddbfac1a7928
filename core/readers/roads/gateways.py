"""Where help enters the city."""

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra

from ...base.arrays import Bools, Ints
from ..lines.net import Net

CLASS_RANK = {"motorway": 4, "arterial": 3, "collector": 2, "ramp": 1, "local": 1}
MOST, FEWEST = 12, 3
APART = 1 / 10  # of the distance across the piece
EDGE = 1 / 50  # likewise


def find_gateways(net: Net, stops: Bools) -> Ints:
    """Return the gateways of each component: inbound loose ends of motorways, and of main roads at its edge.

    Where there are too few, the largest roads on its edge serve.
    """
    graph = net.graph(net.length_m)
    strong = connected_components(graph, connection="strong")[1]
    rank = net.at_vertices(net.segments["grade"].map(CLASS_RANK))
    found = []
    for component in np.flatnonzero(net.component_m):
        own = np.flatnonzero((net.component == component) & stops)
        root = own[strong[own] == np.bincount(strong[own]).argmax()][0]
        leads_in = own[np.isfinite(dijkstra(graph.T, indices=root)[own])]
        found += _component_gateways(net, own, leads_in, rank[leads_in].astype(int))
    return np.array(found, dtype=np.int64)


def _component_gateways(net: Net, own: Ints, choices: Ints, rank: Ints) -> list[int]:
    across = float(np.hypot(*np.ptp(net.xy[own], axis=0)))
    outline = shapely.concave_hull(shapely.multipoints(net.xy[own]), 0.3)
    edge = outline.boundary if outline.geom_type == "Polygon" else outline
    inset = shapely.distance(shapely.points(net.xy[choices]), edge)
    at_edge, loose = inset <= max(EDGE * across, inset.min()), net.degree[choices] == 1
    clear = loose & ((rank == CLASS_RANK["motorway"]) | (at_edge & (rank >= CLASS_RANK["arterial"])))
    outward = np.hypot(*(net.xy[choices] - net.xy[own].mean(axis=0)).T)
    order = np.lexsort((-outward, ~loose, -rank))
    chosen: list[int] = []
    motorway = clear & (rank == CLASS_RANK["motorway"])
    rounds = (motorway, MOST, APART / 4), (clear, MOST, APART), (at_edge, FEWEST, 3 * APART)
    for fits, enough, apart in rounds:
        for vertex in choices[order[fits[order]]].tolist():
            if len(chosen) >= enough:
                break
            if (np.hypot(*(net.xy[chosen] - net.xy[vertex]).T) > apart * across).all():
                chosen.append(vertex)
    return chosen
