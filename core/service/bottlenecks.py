"""The intact arcs that are sure to matter: narrow ones between two places that each could pass far more."""

import numpy as np

from ..base.arrays import Bools
from .network import SCALE, Network

NARROW = 0.2  # a neck's capacity is under this share of what the lesser of its two sides could pass


def bottleneck_arcs(network: Network) -> Bools:
    """By arc. Contracting one would make a trunk main of the small pipes round a break.

    Nodes are merged along intact arcs, widest first. A group could pass as much as its widest arc, intact or
    not, or its supply, or its demand.
    """
    count, capacity = len(network.layer), network.capacity.max(axis=1)
    demands = np.bincount(network.sink_node, network.demand, count)
    widest = np.maximum(network.supply, demands)
    np.maximum.at(widest, network.ends, capacity[:, None])
    width, demand, leader = widest.clip(max=SCALE).tolist(), demands.tolist(), list(range(count))

    def group(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    found, intact = np.zeros(len(capacity), dtype=bool), np.flatnonzero(network.gate == 0)
    intact = intact[np.argsort(-capacity[intact], kind="stable")]
    for arc, ends, own in zip(intact, network.ends[intact].tolist(), capacity[intact].tolist(), strict=True):
        one, two = map(group, ends)
        if one == two:
            continue
        if own < NARROW * min(width[one], width[two]):
            found[arc] = True
        else:
            leader[one], demand[two] = two, demand[one] + demand[two]
            width[two] = max(width[one], width[two], demand[two])
    return found
