"""Valve segments: the least part of the water network that can be shut off around a pipe."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import components, grouped
from .model import City
from .schema import WATER


class Segment(NamedTuple):
    """Links and nodes are rows of the city's tables."""

    valves: tuple[tuple[int, int], ...]  # those to shut: each on a link, at the end by a node
    links: tuple[int, ...]  # inside the valves
    nodes: tuple[int, ...]


class _Segments:
    def __init__(self, city: City) -> None:
        links, nodes = len(city.links), len(city.nodes)
        valves = {(city.link_at[WATER, link], city.node_at[WATER, node]) for link, node in city.valves}
        ends = zip(np.tile(np.arange(links), 2).tolist(), np.r_[city.tail, city.head].tolist(), strict=True)
        joints = np.array([end for end in ends if end not in valves], dtype=np.int64).reshape(-1, 2)
        self.part = components(links + nodes, joints[:, 0], links + joints[:, 1])
        self.links = links
        self.first, self.members = grouped(self.part, int(self.part.max()) + 1)
        self.boundary: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for link, node in sorted(valves):
            if self.part[link] != self.part[links + node]:
                self.boundary[self.part[link]].append((link, node))
                self.boundary[self.part[links + node]].append((link, node))

    def around(self, link: int) -> Segment:
        part = self.part[link]
        members = self.members[self.first[part] : self.first[part + 1]]
        links, nodes = members[members < self.links], members[members >= self.links] - self.links
        return Segment(tuple(self.boundary[part]), tuple(links.tolist()), tuple(nodes.tolist()))


_segments = lru_cache(maxsize=2)(_Segments)


def segment_of(city: City, link: int) -> Segment:
    """Return the segment around a water link. In a city with no valves, each link has one at both ends."""
    if not city.valves:
        return Segment(((link, int(city.tail[link])), (link, int(city.head[link]))), (link,), ())
    return _segments(city).around(link)


def valve_label(city: City, valve: tuple[int, int]) -> str:
    """Return a valve as `P12 at J7`: on that pipe, at the end by that junction."""
    return f"{city.links['id'].iat[valve[0]]} at {city.nodes['id'].iat[valve[1]]}"
