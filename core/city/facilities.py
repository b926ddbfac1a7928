"""A city's hospitals, shelters and the like, and the nodes that serve them."""

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Ints, ints
from .model import City
from .schema import PLANT, ROAD

NOT_FACILITIES = ("", "junction", "gateway", *PLANT)


def facility_nodes(city: City) -> Ints:
    """Return one node for each facility: its road node, if it has a node in several layers."""
    kind, is_road = city.nodes["kind"].to_numpy(), (city.nodes["layer"] == ROAD).to_numpy()
    chosen = ~np.isin(kind, NOT_FACILITIES) & ((city.nodes["demand"] > 0) | (city.nodes["supply"] == 0))
    facilities = set(np.flatnonzero(chosen).tolist())
    for pair in np.r_[city.needs, city.beside].tolist():
        kept, twin = pair[::-1] if is_road[pair[1]] else pair
        if kept in facilities and kind[kept] == kind[twin] and city.node_layer[kept] != city.node_layer[twin]:
            facilities.discard(twin)
    return np.array(sorted(facilities), dtype=np.int64)


def served_from(city: City, facilities: Ints, layer: int) -> Ints:
    """Return each facility's node in a layer: itself, one it needs or is beside, or the nearest customer."""
    inside = city.node_layer == layer
    customers = inside & (city.nodes["demand"] > 0).to_numpy()
    if city.layers[layer] == ROAD or not customers.any():
        customers = inside
    pairs = np.r_[city.beside, city.beside[:, ::-1], city.needs[:, ::-1], city.needs]  # later ones win
    partner = dict(pairs[customers[pairs[:, 1]]].tolist())
    nearest = np.flatnonzero(customers)[cKDTree(city.points[customers]).query(city.points[facilities])[1]]
    return ints(
        node if customers[node] else partner.get(node, near)
        for node, near in zip(facilities.tolist(), nearest.tolist(), strict=True)
    )
