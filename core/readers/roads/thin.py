"""Fewer roads for the same people: the quickest routes between neighbourhoods, and in from the gateways."""

import heapq
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError
from ..lines.chains import chains, junctions
from ..lines.net import Net, km
from ..population import move_people
from .loads import hours, tree_paths


def thin_roads(
    net: Net, people: Floats, gateways: Ints, sites: Ints, most: int, notes: list[str]
) -> tuple[Net, Bools, Floats]:
    """Return a net of at most `most` nodes, `gateways` and `sites` included, its nodes, and their people."""
    thinner = _Thinner(net, people, gateways, sites)
    best, low, high = None, 1, max(min(most, int(np.count_nonzero(people))), 1)
    while low <= high:
        middle = (low + high) // 2
        trial = thinner.with_centres(middle)
        size = len({end for path, _ in chains(*trial) for end in (path[0], path[-1])})
        if size <= most:
            best, low = trial, middle + 1 + middle // 100
        else:
            high = middle - 1 - middle // 100
    if best is None:
        raise InputError(
            "The roads cannot be thinned so far: their gateways and facilities alone need "
            f"{size + len(sites):,} nodes. Allow more."
        )
    thin, stops = best
    moved = move_people(net, people, stops & (people > 0))
    notes.append(
        f"Thinning kept {km(thin.length_m.sum())} of {km(net.length_m.sum())} of road, and moved everyone "
        "to the nearest junction that remains. The dropped streets are no longer there as detours."
    )
    return thin, stops, moved


class _Thinner:
    def __init__(self, net: Net, people: Floats, gateways: Ints, sites: Ints) -> None:
        self.net, self.people, self.pinned = net, people, np.r_[gateways, sites]
        self.graph = net.graph(hours(net))
        self.parent = dijkstra(self.graph, True, gateways, return_predecessors=True, min_only=True)[1]
        self.size = net.at_vertices(net.segments["capacity"]) * np.minimum(net.degree, 4)

    def with_centres(self, count: int) -> tuple[Net, Bools]:
        """Return the routes that join this many centres to their neighbours, each way, and to the gateways."""
        net = self.net
        ends = np.unique(np.r_[self._centres(count), self.pinned])
        out, before, start = dijkstra(self.graph, True, ends, return_predecessors=True, min_only=True)
        home, after, finish = dijkstra(self.graph.T, True, ends, return_predecessors=True, min_only=True)
        arcs = self.graph.tocoo()
        total = out[arcs.row] + arcs.data + home[arcs.col]
        pairs = np.column_stack([start[arcs.row], finish[arcs.col]])
        order = np.argsort(total, kind="stable")
        order = order[(np.isfinite(total) & (pairs[:, 0] != pairs[:, 1]))[order]]
        quickest = order[np.unique(pairs[order], axis=0, return_index=True)[1]]
        u, v = arcs.row[quickest], arcs.col[quickest]
        keep = np.zeros(len(net.segments), dtype=bool)
        keep[net.between(u, v)] = True
        for parent, leaves in ((before, u), (after, v), (self.parent, ends)):
            path = tree_paths(parent, leaves)
            keep[net.between(path, parent[path])] = True
        alone = np.setdiff1d(ends, np.r_[net.tail[keep], net.head[keep]])  # a gateway that serves no one
        keep |= np.isin(net.tail, alone) | np.isin(net.head, alone)
        thin = net.with_segments(net.segments[keep])
        thin = replace(thin, fixed=np.isin(np.arange(len(net.places)), ends))
        return thin, junctions(thin, alike=())

    def _centres(self, count: int) -> Ints:
        """Return `count` centres: halve the most spread-out group repeatedly, and take a large junction in each."""
        xy, people = self.net.xy, self.people

        def entry(group: Ints) -> tuple[float, int, Ints, Floats]:
            offset = xy[group] - np.average(xy[group], axis=0, weights=people[group])
            return -float(people[group] @ np.hypot(*offset.T)), int(group[0]), group, offset

        groups = [entry(np.flatnonzero(people))]
        while len(groups) < count and len(groups[0][2]) > 1:
            _, _, group, offset = heapq.heappop(groups)
            order = group[np.argsort(offset[:, offset.var(axis=0).argmax()], kind="stable")]
            for half in np.array_split(order, 2):
                heapq.heappush(groups, entry(half))
        centres = []
        for _, _, group, offset in groups:
            away = np.hypot(*offset.T)
            centres.append(group[np.argmax(self.size[group] / (away + away.mean() + 1))])
        return np.array(centres, dtype=np.int64)
