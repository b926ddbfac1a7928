"""Quickest routes on the roads that are open at a time, by Dijkstra's algorithm."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Indices, Ints
from ...base.compiled import compiled, inner, outlined
from ...base.heap import pop, push

DEFAULT_KPH, CRAWL_KPH = 30.0, 5.0
BY_OPEN, BY_CLOSED, BY_LINE = range(3)  # the kinds of route


class Streets(NamedTuple):
    """The roads, taken as two-way. A place is a repair's site or a crew's yard, and has some road nodes."""

    out_first: Indices  # by node, into the arcs
    target: Indices  # by arc
    minutes: Floats
    metres: Floats
    closer_first: Indices  # by arc, into `closer`
    closer: Indices  # the repairs that must finish before it opens
    site_first: Indices  # by place, into `site`
    site: Indices
    centre: Floats  # [place, 3], in metres


class RouteScratch(NamedTuple):
    minutes: Floats  # by node
    via: Ints  # by node: the arc that reached it, or -1
    seen: Ints  # by node: the number of the last search that reached it
    wanted: Ints  # by node: the number of the last search that was for it
    search: Ints  # [2]: the number of the last search, and the node at which it ended
    keys: Floats  # the heap
    items: Ints


@inner
def straight_metres(streets: Streets, origin: int, goal: int) -> float:
    squares = 0.0
    for axis in range(3):
        squares += (streets.centre[origin, axis] - streets.centre[goal, axis]) ** 2
    return math.sqrt(squares)


@inner
def quickest(
    streets: Streets, scratch: RouteScratch, finish: Ints, origin: int, goal: int, time: int
) -> tuple[float, int]:
    """Return the minutes between two places, and the kind of route: closed roads only if no open ones do."""
    for kind in range(BY_LINE):
        _dijkstra(streets, scratch, finish, origin, goal, time, kind)
        if scratch.search[1] >= 0:
            return scratch.minutes[scratch.search[1]], kind
    return straight_metres(streets, origin, goal) * 0.06 / DEFAULT_KPH, BY_LINE


@compiled
def find_route(
    streets: Streets, scratch: RouteScratch, finish: Ints, origin: int, goal: int, time: int
) -> tuple[float, int]:
    return quickest(streets, scratch, finish, origin, goal, time)


@compiled
def fill_table(streets: Streets, scratch: RouteScratch, finish: Ints, times: Ints, table: Floats) -> None:
    """Fill in the minutes from each place to each repair, for a crew that leaves the place at its time."""
    for origin in range(len(table)):
        row = table[origin]
        for goal in range(len(row)):
            row[goal] = np.inf
        for kind in range(BY_LINE):
            _dijkstra(streets, scratch, finish, origin, len(streets.centre), times[origin], kind)
            missing = False
            for goal in range(len(row)):
                if row[goal] == np.inf:
                    for node in streets.site[streets.site_first[goal] : streets.site_first[goal + 1]]:
                        if scratch.seen[node] == scratch.search[0]:
                            row[goal] = min(row[goal], scratch.minutes[node])
                    missing |= row[goal] == np.inf
            if not missing:
                break
        for goal in range(len(row)):
            if row[goal] == np.inf:
                row[goal] = straight_metres(streets, origin, goal) * 0.06 / DEFAULT_KPH


@outlined
def _dijkstra(
    streets: Streets, scratch: RouteScratch, finish: Ints, origin: int, goal: int, time: int, kind: int
) -> None:
    """Search until a node of `goal` is reached, or everywhere if that is no place."""
    least, seen, size = scratch.minutes, scratch.seen, 0
    search = scratch.search[0] = scratch.search[0] + 1
    scratch.search[1] = -1
    if goal < len(streets.centre):
        for place in range(streets.site_first[goal], streets.site_first[goal + 1]):
            scratch.wanted[streets.site[place]] = search
    for place in range(streets.site_first[origin], streets.site_first[origin + 1]):
        first = streets.site[place]
        least[first], scratch.via[first], seen[first] = 0.0, -1, search
        size = push(scratch.keys, scratch.items, size, 0.0, first)
    while size:
        reached, node = scratch.keys[0], scratch.items[0]
        size = pop(scratch.keys, scratch.items, size)
        if reached > least[node]:
            continue
        if scratch.wanted[node] == search:
            scratch.search[1] = node
            return
        for arc in range(streets.out_first[node], streets.out_first[node + 1]):
            other, further = streets.target[arc], reached + streets.minutes[arc]
            if seen[other] == search and further >= least[other]:
                continue
            for place in range(streets.closer_first[arc], streets.closer_first[arc + 1]):
                if finish[streets.closer[place]] > time:
                    crawl = max(streets.metres[arc] * 0.06 / CRAWL_KPH, streets.minutes[arc])
                    further = reached + crawl if kind == BY_CLOSED else np.inf
            if further < (least[other] if seen[other] == search else np.inf):
                least[other], scratch.via[other], seen[other] = further, arc, search
                size = push(scratch.keys, scratch.items, size, further, other)
