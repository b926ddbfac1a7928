"""Exact betweenness, by Brandes's algorithm, on a layer taken as undirected."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np

from ..base.arrays import Floats, Ints, grouped
from ..base.cache import disk_cached
from ..base.compiled import compiled
from ..base.heap import pop, push
from .model import City
from .schema import ROAD

BATCHES = 8  # fixed, so that sums round the same way whatever the number of cores


def node_betweenness(city: City, layer: str = ROAD) -> Floats:
    """Return, for each node of the city, the share of the layer's quickest routes that pass through it."""
    return _betweenness(city, layer)[0]


def link_betweenness(city: City, layer: str = ROAD) -> Floats:
    """Return, for each link of the city, the share of the layer's quickest routes that use it."""
    return _betweenness(city, layer)[1]


@lru_cache(maxsize=16)
def _betweenness(city: City, layer: str) -> tuple[Floats, Floats]:
    of_nodes, of_links = np.zeros(len(city.nodes)), np.zeros(len(city.links))
    nodes = np.flatnonzero(city.nodes["layer"] == layer)
    links = np.flatnonzero((city.links["layer"] == layer).to_numpy() & (city.tail != city.head))
    if not len(links):
        return of_nodes, of_links
    cost, speed = city.length_m[links], city.links["speed_kph"].to_numpy()[links]
    if (known := speed > 0).any():
        cost = cost / np.where(known, speed, np.median(speed[known]))
    cost = np.maximum(np.round(cost * 1e6), 1.0)  # whole numbers, so that equal routes tie exactly
    ends = np.sort(np.searchsorted(nodes, np.column_stack([city.tail[links], city.head[links]])), axis=1)

    # Of parallel links the quickest make one edge, and share its routes.
    pairs, edge = np.unique(ends, axis=0, return_inverse=True)
    least = np.full(len(pairs), np.inf)
    np.minimum.at(least, edge, cost)
    quickest = cost == least[edge]
    count = len(nodes)
    totals = disk_cached(
        "betweenness", [np.array(count), pairs, least], lambda: _path_counts(count, pairs, least)
    )
    of_nodes[nodes] = totals[:count] / max((count - 1) * (count - 2), 1)
    of_links[links] = quickest * (totals[count:] / np.bincount(edge, quickest))[edge] / (count * (count - 1))
    return of_nodes, of_links


def _path_counts(count: int, pairs: Ints, cost: Floats) -> Floats:
    """Return the count of shortest paths between ordered pairs through each node, and then each edge."""
    first, arcs = grouped(pairs.ravel(), count)
    target, edge = pairs.ravel()[arcs ^ 1], arcs >> 1

    def batch(number: int) -> Floats:
        totals = np.zeros(count + len(pairs))
        size = len(arcs) + count
        scratch = np.zeros((4, size)), np.zeros((2, size), dtype=np.int64)
        _accumulate(np.arange(number, count, BATCHES), first, target, edge, cost[edge], totals, *scratch)
        return totals

    with ThreadPoolExecutor(BATCHES) as pool:
        return np.asarray(np.sum(list(pool.map(batch, range(BATCHES))), axis=0))


@compiled
def _accumulate(
    sources: Ints,
    first: Ints,
    target: Ints,
    edge: Ints,
    cost: Floats,
    totals: Floats,
    floats: Floats,
    integers: Ints,
) -> None:
    count = len(first) - 1
    distance, paths, dependency, keys = floats[0], floats[1], floats[2], floats[3]
    items, settled = integers[0], integers[1]
    for source in sources:
        for node in range(count):
            distance[node], dependency[node] = np.inf, 0.0
        distance[source], paths[source] = 0.0, 1.0
        keys[0], items[0] = 0.0, source
        size, done = 1, 0
        while size:
            reached, node = keys[0], items[0]
            size = pop(keys, items, size)
            if reached > distance[node]:
                continue
            settled[done] = node
            done += 1
            for arc in range(first[node], first[node + 1]):
                other, further = target[arc], reached + cost[arc]
                if further < distance[other]:
                    distance[other], paths[other] = further, paths[node]
                    size = push(keys, items, size, further, other)
                elif further == distance[other]:
                    paths[other] += paths[node]
        for place in range(done - 1, 0, -1):
            node = settled[place]
            totals[node] += dependency[node]
            each = (1 + dependency[node]) / paths[node]
            for arc in range(first[node], first[node + 1]):
                other = target[arc]
                if distance[other] + cost[arc] == distance[node]:
                    dependency[other] += paths[other] * each
                    totals[count + edge[arc]] += paths[other] * each
