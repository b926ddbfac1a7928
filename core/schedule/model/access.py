"""Where crews can drive: islands of open road, and the repairs that close the roads between them."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Bools, Floats, Ints, components, grouped, packed
from ...city.model import City
from ...city.schema import ROAD
from ...damage.model import Damage, row_of
from ...service.network import Gates, closing_repairs
from .kernels.decode import NEVER

SAME_PLACE_M = 1.0


@dataclass(frozen=True, eq=False)
class Access:
    """The roads as islands and closed edges. Island 0 holds every road supply node, where crews start."""

    islands: int
    ends: Ints  # [edge, 2]
    closers: Gates  # by edge
    sites: list[tuple[int, ...]]  # by repair: the islands from which it can be done; none if it needs no road

    @cached_property
    def out(self) -> tuple[Ints, Ints]:
        """The arcs that leave each island, as `grouped` gives them. Edge `e` has arcs `2e` and `2e + 1`."""
        return grouped(self.ends.ravel(), self.islands)

    @cached_property
    def packed_sites(self) -> tuple[Ints, Ints]:
        return packed(self.sites)

    def without(self, exempt: Bools) -> "Access":
        sites = [() if free else site for site, free in zip(self.sites, exempt, strict=True)]
        return replace(self, sites=sites)

    def ready(self, finish: Ints) -> Ints:
        """Return the first period in which a crew can drive to each repair."""
        first, site = self.packed_sites
        ready, placed = np.zeros(len(self.sites), dtype=np.int64), first[1:] > first[:-1]
        if placed.any():
            reach = self.shortest_paths(self.closers.opening(finish).astype(float), max)[0].clip(max=NEVER)
            ready[placed] = np.minimum.reduceat(reach[site], first[:-1][placed])
        return ready

    def shortest_paths(self, cost: Floats, join: Callable[[float, float], float]) -> tuple[Floats, list[int]]:
        """Return each island's least cost from island 0 and its last arc, by Dijkstra. `join` adds an edge."""
        first, out = (part.tolist() for part in self.out)
        ends, costs = self.ends.ravel().tolist(), cost.tolist()
        least, via, heap = [0.0] + [np.inf] * (self.islands - 1), [-1] * self.islands, [(0.0, 0)]
        while heap:
            reached, island = heapq.heappop(heap)
            for arc in out[first[island] : first[island + 1]] if reached == least[island] else ():
                other, further = ends[arc ^ 1], join(reached, costs[arc >> 1])
                if further < least[other]:
                    least[other], via[other] = further, arc
                    heapq.heappush(heap, (further, other))
        return np.array(least), via

    def repairs_on_path(self, via: list[int], island: int) -> list[int]:
        """Return the repairs that close the path to an island, the nearest to it first."""
        found: list[int] = []
        while via[island] >= 0:
            found += self.closers.repairs[via[island] >> 1]
            island = int(self.ends.flat[via[island]])
        return list(dict.fromkeys(found))


def free_access(repairs: int) -> Access:
    return Access(1, np.zeros((0, 2), dtype=np.int64), Gates([], []), [()] * repairs)


def road_access(city: City, damage: Damage) -> tuple[Access, list[int]]:
    """Return the roads, and the repairs exempt from access because even intact roads do not reach them."""
    is_road = (city.nodes["layer"] == ROAD).to_numpy()
    depots = np.flatnonzero(is_road & (city.nodes["supply"] > 0).to_numpy()) + 1
    if not len(depots) or not damage:
        return free_access(len(damage)), list(range(len(damage)))
    closers = closing_repairs(city, damage)[1]
    ends, roads = np.column_stack([city.tail, city.head]) + 1, is_road[city.tail]  # node 0 joins the depots
    closed = np.isin(np.arange(len(roads)), list(closers))

    def pieces(links: Bools) -> Ints:
        return components(len(is_road) + 1, *np.r_[ends[links], np.c_[0 * depots, depots]].T)

    ever, piece = pieces(roads) == 0, pieces(roads & ~closed)
    island = np.full(len(ever), -1)
    island[ever] = np.unique(piece[ever], return_inverse=True)[1]
    edges = np.flatnonzero(roads & closed & (island[ends[:, 0]] != island[ends[:, 1]]))
    gates = Gates([tuple(sorted(closers[link])) for link in edges.tolist()], [()] * len(edges))
    found = [
        set(island[site + 1].tolist()) - {-1} for site in repair_sites(city, damage, np.flatnonzero(is_road))
    ]
    sites = [() if 0 in site else tuple(sorted(site)) for site in found]
    access = Access(int(island.max()) + 1, island[ends[edges]], gates, sites)
    return access, [repair for repair, site in enumerate(found) if not site]


def repair_sites(city: City, damage: Damage, roads: Ints) -> list[Ints]:
    """Return, for each repair, the road nodes nearest to the ends of its links and of any road above them."""
    above: dict[int, list[int]] = {}
    for lower, upper in city.under.tolist():
        above.setdefault(lower, []).append(upper)
    places = []
    for repair in damage:
        row = row_of(city, repair)
        links = city.links_of[row] if repair.type == "node" else [row, *above.get(row, ())]
        places.append([*city.tail[links], *city.head[links]] or [row])
    first, nodes = packed(places)
    tree, points = cKDTree(city.points[roads]), city.points[nodes]
    nearest = tree.query_ball_point(points, tree.query(points)[0] + SAME_PLACE_M)
    return [roads[np.concatenate(nearest[begin:end])] for begin, end in pairwise(first)]
