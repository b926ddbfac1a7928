"""The roads as crews drive them, between the sites of repairs and the crews' yards."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Bools, Floats, Ints, components, grouped, indices, packed
from ..base.crew import Roster
from ..city.model import City, points_m
from ..city.schema import ROAD
from ..damage.model import Damage, row_of
from ..schedule.model.access import repair_sites
from ..schedule.model.kernels.decode import Roads
from ..service.network import closing_repairs
from .kernels.access import Islands
from .kernels.routing import BY_LINE, DEFAULT_KPH, RouteScratch, Streets, find_route, straight_metres
from .plan import CLOSED, OPEN, STRAIGHT


class Route(NamedTuple):
    minutes: float
    km: float
    kind: str
    nodes: tuple[int, ...]
    links: tuple[int, ...]


class RoadMap:
    """Places are the repairs, in their order, and then a yard for each crew of the roster."""

    def __init__(self, city: City, damage: Damage, roster: Roster) -> None:
        self.city, self.repairs = city, len(damage)
        is_road = (city.nodes["layer"] == ROAD).to_numpy()
        self._nodes, self._links = np.flatnonzero(is_road), np.flatnonzero(is_road[city.tail])
        closers = closing_repairs(city, damage)[1]
        self.closers = {link: tuple(sorted(closers.get(link, ()))) for link in self._links.tolist()}

        rows = [(repair.type != "node", row_of(city, repair)) for repair in damage]
        ends = [(city.tail[row], city.head[row]) if link else (row, row) for link, row in rows]
        yards = np.array([(crew.lon or 0.0, crew.lat or 0.0) for crew in roster]).reshape(-1, 2)
        middles = city.points[np.array(ends, dtype=int).reshape(-1, 2)].mean(axis=1)
        self._centre = np.r_[middles, points_m(*yards.T)]
        self.sites: list[list[int]] = [[] for _ in self._centre]  # by place: its road nodes
        if len(self._nodes) and damage:
            nearest = self._nodes[cKDTree(city.points[self._nodes]).query(self._centre[len(damage) :])[1]]
            sites = [*repair_sites(city, damage, self._nodes), *nearest[:, None]]
            self.sites = [sorted(set(site.tolist())) for site in sites]

    @cached_property
    def link_minutes(self) -> Floats:
        """The time to drive each of the city's links."""
        kph = self.city.links["speed_kph"].to_numpy()
        return np.asarray(self.city.length_m * 0.06 / np.where(kph > 0, kph, DEFAULT_KPH))

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints, Ints]:
        """Each node's first arc, and each arc's link and head. A road has an arc each way."""
        ends = np.column_stack([self.city.tail, self.city.head])[self._links]
        first, arcs = grouped(ends.ravel(), len(self.city.nodes))
        return first, self._links[arcs >> 1], ends.ravel()[arcs ^ 1]

    @cached_property
    def streets(self) -> Streets:
        first, link, head = self._arcs
        closers = map(indices, packed([self.closers[each] for each in link.tolist()]))
        sites, lengths = map(indices, packed(self.sites)), (self.link_minutes[link], self.city.length_m[link])
        return Streets._make([indices(first), indices(head), *lengths, *closers, *sites, self._centre])

    def scratch(self) -> RouteScratch:
        nodes = len(self.city.nodes)
        heap = len(self.streets.target) + nodes + 1
        via, seen, wanted, search, items = (
            np.zeros(size, np.int64) for size in (nodes, nodes, nodes, 2, heap)
        )
        return RouteScratch(np.zeros(nodes), via, seen, wanted, search, np.zeros(heap), items)

    def route(self, scratch: RouteScratch, finish: Ints, origin: int, goal: int, time: int) -> Route:
        """Return the quickest route between two places, on the roads that these finishes open by `time`."""
        minutes, kind = find_route(self.streets, scratch, finish, origin, goal, time)
        if kind == BY_LINE:
            return Route(minutes, straight_metres(self.streets, origin, goal) / 1000, STRAIGHT, (), ())
        nodes, links, (link_of, tail_of) = [int(scratch.search[1])], [], self._way_back
        while (arc := scratch.via[nodes[-1]]) >= 0:
            links.append(link_of[arc])
            nodes.append(tail_of[arc])
        km = float(self.city.length_m[links].sum()) / 1000
        return Route(minutes, km, (OPEN, CLOSED)[kind], tuple(nodes[::-1]), tuple(links[::-1]))

    @cached_property
    def _way_back(self) -> tuple[list[int], list[int]]:
        first, link, _ = self._arcs
        return link.tolist(), np.repeat(np.arange(len(first) - 1), np.diff(first)).tolist()

    def islands(self, needs_gateway: Bools, access: bool) -> Islands:
        """Return the parts that intact roads join, or none if crews need no open road."""
        city, links = self.city, self._links if access else self._links[:0]
        closed = np.array([bool(self.closers[link]) for link in links.tolist()], dtype=bool)
        ends, count = np.column_stack([city.tail, city.head])[links], len(city.nodes)
        island = np.full(count, -1)
        used = self._nodes if access else self._nodes[:0]
        island[used] = np.unique(components(count, *ends[~closed].T)[used], return_inverse=True)[1]
        piece = np.zeros(island.max() + 1, dtype=np.int64)
        piece[island[used]] = components(count, *ends.T)[used]
        is_edge = closed & (island[ends[:, 0]] != island[ends[:, 1]])
        edges = island[ends[is_edge]]
        gateways = used[city.nodes["supply"].to_numpy()[used] > 0].tolist()
        sites = [sorted(set(island[site].tolist())) if access else [] for site in (*self.sites, gateways)]
        closer_first, closer = packed([self.closers[link] for link in links[is_edge].tolist()])
        edge_first, terms = grouped(closer, self.repairs)
        roads = Roads(
            *packed(sites),
            *grouped(edges.ravel(), len(piece)),
            edges[:, ::-1].flatten(),
            closer_first,
            closer,
            edge_first,
            np.repeat(np.arange(len(edges)), np.diff(closer_first))[terms],
        )
        return Islands(roads, piece, needs_gateway, np.zeros(len(sites) * access, dtype=bool))
