"""The traffic of an ordinary day, which shows where a road must be larger than its class says."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Floats, Ints
from ..lines.net import Net, km

HEADROOM = 1.25


def raise_capacities(net: Net, people: Floats, gateways: Ints, notes: list[str]) -> Net:
    """Return `net` with capacities raised to carry everyone on the quickest routes from the gateways."""
    drive, parent, _ = dijkstra(
        net.graph(hours(net)), True, gateways, return_predecessors=True, min_only=True
    )
    path, below = tree_paths(parent, np.flatnonzero(people)), people.copy()
    for vertex in path[np.argsort(-drive[path])].tolist():
        below[parent[vertex]] += below[vertex]
    loads = np.zeros(len(net.segments))
    loads[net.between(path, parent[path])] = below[path]
    capacity = net.segments["capacity"].to_numpy()
    if not (over := loads > capacity).any():
        return net
    notes.append(
        f"Capacity was raised on {km(net.length_m[over].sum())} of road that is the quickest way in for more "
        "people than it would otherwise carry."
    )
    raised = np.where(over, np.ceil(HEADROOM * loads / 1000) * 1000, capacity)
    return net.with_segments(net.segments.assign(capacity=raised))


def hours(net: Net) -> Floats:
    return np.asarray(net.length_m / 1000 / net.segments["speed_kph"].to_numpy())


def tree_paths(parent: Ints, leaves: Ints) -> Ints:
    """Return the vertices on the paths from `leaves` to their roots in a tree, without the roots."""
    seen = np.zeros(len(parent), dtype=bool)
    while len(leaves := np.unique(leaves[(parent[leaves] >= 0) & ~seen[leaves]])):
        seen[leaves] = True
        leaves = parent[leaves]
    return np.flatnonzero(seen)
