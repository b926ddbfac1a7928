"""Which streets get a main, and where the plant and the tanks join them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...base.arrays import Bools, Floats, Ints, components
from ...city.model import City, points_m
from ...city.schema import ROAD

NO_MAINS = ("motorway", "ramp")
DETOUR = {"arterial": 0.5, "bridge": 0.5, "collector": 0.7}  # trunk mains follow the larger streets
TRUNK_SHARE = 0.03  # of the people, beyond a pipe that is laid before all others
CROSS_SHARE = 0.017  # of junctions are chosen to keep four pipes, which makes them valves
CROSS_SPACING = 3.0  # the least distance between those, in typical blocks
SHORTEST_M = 5.0
OUTLET_REACH_M = 2_500
PEOPLE_A_TANK, MOST_TANKS = 80_000, 12


class Site(NamedTuple):
    """A treatment plant or a tank."""

    name: str
    lon: float
    lat: float

    @property
    def point(self) -> Floats:
        return np.asarray(points_m(np.array([self.lon]), np.array([self.lat]))[0])


@dataclass(frozen=True)
class Layout:
    """The mains as a graph. Junctions are numbered as `nodes`, and the plant's outlet comes after them."""

    nodes: Ints  # the city's node above each junction
    ends: Ints  # [pipe, end]
    street: Ints  # the city's link above each pipe, or -1
    length_m: Floats


def lay_mains(city: City, users: Floats, plant: Site, seed: int) -> Layout:
    """Return looped mains that join the plant to every node with `users`."""
    street = _streets(city)
    nodes = np.union1d(np.r_[city.tail[street], city.head[street]], np.flatnonzero(users))
    ends = np.searchsorted(nodes, np.column_stack([city.tail[street], city.head[street]]))
    used = _in_use(ends, users[nodes] > 0)
    street = street[used[ends].all(axis=1)]
    nodes = nodes[used]
    ends = np.searchsorted(nodes, np.column_stack([city.tail[street], city.head[street]]))

    points = np.vstack([city.points[nodes], plant.point])
    arterial = np.isin(np.arange(len(nodes)), ends[city.links["kind"].iloc[street] == "arterial"])
    extra = np.vstack([_joins(ends, points[:-1]), _outlets(points, arterial)])
    straight = np.linalg.norm(points[extra[:, 0]] - points[extra[:, 1]], axis=1)
    length_m = np.maximum(np.r_[city.length_m[street], straight], SHORTEST_M)
    detour = np.r_[
        [DETOUR.get(kind, 1.0) for kind in city.links["kind"].iloc[street]], np.full(len(extra), 0.5)
    ]
    ends, street = np.vstack([ends, extra]), np.r_[street, np.full(len(extra), -1)]

    jitter = 1 + 0.1 * np.random.Generator(np.random.PCG64(seed)).random(len(ends))
    share = _tree_loads(ends, length_m * detour * jitter, np.r_[users[nodes], 0.0]) / users.sum()
    crosses = _four_way_junctions(
        ends, points, 1 - detour + share, CROSS_SPACING * float(np.median(length_m))
    )
    only_way = (np.bincount(ends.ravel())[ends] == 1).any(axis=1)
    order = np.lexsort((jitter, -share, np.where(only_way | (share > TRUNK_SHARE), 0, detour)))
    kept = _select_pipes(ends, (street < 0) | crosses[ends].any(axis=1), detour == 1, order)
    return Layout(nodes, ends[kept], street[kept], length_m[kept])


def central_site(city: City, users: Floats) -> Site:
    """Return a plant just off the street corner nearest to the middle of the population."""
    homes = np.flatnonzero(users)
    middle = np.average(city.points, axis=0, weights=users)
    nearest = homes[np.linalg.norm(city.points[homes] - middle, axis=1).argmin()]
    return _site_by(city, int(nearest), "Water plant")


def tank_sites(city: City, users: Floats, plant: Site) -> list[Site]:
    """Return sites for tanks, each where many people live far from the plant and from the other tanks."""
    homes = np.flatnonzero(users)
    points, sites = city.points[homes], list[Site]()
    distance = np.linalg.norm(points - plant.point, axis=1)
    for number in range(int(np.clip(users.sum() // PEOPLE_A_TANK, 1, MOST_TANKS))):
        order = np.argsort(distance, kind="stable")
        chosen = order[np.searchsorted(np.cumsum(users[homes[order]]), 0.9 * users.sum())]
        sites.append(_site_by(city, int(homes[chosen]), f"Tank {number + 1}"))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen], axis=1))
    return sites


def _site_by(city: City, node: int, name: str) -> Site:
    lon, lat = city.nodes[["lon", "lat"]].iloc[node]
    return Site(name, lon - np.copysign(0.0003, lon), lat - np.copysign(0.0003, lat))


def _streets(city: City) -> Ints:
    """Return the links that may have a main: the shortest between each pair of nodes."""
    fit = (city.links["layer"] == ROAD) & ~city.links["kind"].isin(NO_MAINS) & (city.tail != city.head)
    links = np.flatnonzero(fit)
    links = links[np.argsort(city.length_m[links], kind="stable")]
    pairs = np.sort(np.column_stack([city.tail[links], city.head[links]]), axis=1)
    return np.sort(links[np.unique(pairs, axis=0, return_index=True)[1]])


def _in_use(ends: Ints, lived_at: Bools) -> Bools:
    """Return a mask of the nodes that remain without the components and dead ends where nobody lives."""
    piece = components(len(lived_at), *ends.T)
    used = np.isin(piece, piece[lived_at])
    while True:
        degree = np.bincount(ends[used[ends].all(axis=1)].ravel(), minlength=len(used))
        idle = used & (degree <= 1) & ~lived_at
        if not idle.any():
            return used
        used &= ~idle


def _joins(ends: Ints, points: Floats) -> Ints:
    """Return pipes across the gaps between the network's components, outwards from the largest."""
    piece = components(len(points), *ends.T)
    joined = piece == np.bincount(piece).argmax()
    joins = np.zeros((0, 2), dtype=np.int64)
    while not joined.all():
        inside, outside = np.flatnonzero(joined), np.flatnonzero(~joined)
        gap, nearest = cKDTree(points[inside]).query(points[outside])
        order = np.argsort(gap, kind="stable")
        order = order[gap[order] <= 2 * gap.min() + 200]
        chosen = order[np.unique(piece[outside[order]], return_index=True)[1]]
        joins = np.vstack([joins, np.column_stack([inside[nearest[chosen]], outside[chosen]])])
        joined |= np.isin(piece, piece[outside[chosen]])
    return joins


def _outlets(points: Floats, arterial: Bools) -> Ints:
    """Return mains from the plant (the last point) in up to four directions, preferring near arterials."""
    offset = points[:-1] - points[-1]
    distance = np.linalg.norm(offset, axis=1)
    heading = offset / np.maximum(distance, 1e-9)[:, None]
    free, chosen = distance <= distance.min() + OUTLET_REACH_M, list[int]()
    cost = distance + OUTLET_REACH_M * ~arterial
    while free.any() and len(chosen) < 4:
        chosen.append(int(np.where(free, cost, np.inf).argmin()))
        free &= heading @ heading[chosen[-1]] < 0.5
        free[chosen[-1]] = False
    return np.column_stack([np.full(len(chosen), len(offset)), chosen])


def _tree_loads(ends: Ints, cost: Floats, users: Floats) -> Floats:
    """Return the users downstream of each pipe in the shortest-path tree from the last node."""
    graph = coo_array((cost, ends.T), shape=(len(users),) * 2).tocsr()
    distance, parent = dijkstra(graph, directed=False, indices=len(users) - 1, return_predecessors=True)
    load = users.copy()
    for node in np.argsort(-distance, kind="stable")[:-1].tolist():
        load[parent[node]] += load[node]
    return np.asarray((load[ends] * (parent[ends] == ends[:, ::-1])).sum(axis=1))


def _four_way_junctions(ends: Ints, points: Floats, worth: Floats, spacing_m: float) -> Bools:
    """Return a mask of the junctions that keep four pipes: where the most important meet, some way apart."""
    degree = np.bincount(ends.ravel())
    free, crosses, tree = degree >= 4, np.zeros(len(points), dtype=bool), cKDTree(points)
    left = round(CROSS_SHARE * len(points))
    for node in np.argsort(-np.bincount(ends.ravel(), np.repeat(worth, 2)) / degree, kind="stable").tolist():
        if left and free[node]:
            crosses[node], left = True, left - 1
            free[tree.query_ball_point(points[node], spacing_m)] = False
    return crosses


def _select_pipes(ends: Ints, needed: Bools, minor: Bools, order: Ints) -> Bools:
    """Return a mask of pipes to keep: the needed, then in `order` those that make tees, then any to connect.

    Minor pipes that reach new ground go before those that close a loop, so that little is left to join.
    """
    kept, pairs = np.zeros(len(ends), dtype=bool), ends.tolist()
    degree, pieces = [0] * (ends.max() + 1), DisjointSet(range(ends.max() + 1))
    everywhere = np.ones(len(ends), dtype=bool)
    for offered, most, may_loop in (
        (needed, np.inf, everywhere),
        (everywhere, 3, ~minor),
        (everywhere, 3, everywhere),
        (everywhere, np.inf, ~everywhere),
    ):
        for pipe in order[(offered & ~kept)[order]].tolist():
            first, second = pairs[pipe]
            if max(degree[first], degree[second]) < most and (pieces.merge(first, second) or may_loop[pipe]):
                kept[pipe] = True
                degree[first] += 1
                degree[second] += 1
    return kept
