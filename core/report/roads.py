"""The roads as a plan opens them."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.compiled import compiled, inner
from ..base.heap import pop, push
from ..city.schema import ROAD
from ..damage.model import row_of
from ..schedule.model.plan import Plan

ROUNDING_M = 1.0  # a stated length may be this much under the straight line


def opening_periods(plan: Plan) -> tuple[Ints, Ints]:
    """The period from which each link is open, and that from which each node is whole."""
    city = plan.city
    mended = {"link": np.zeros(len(city.links), np.int64), "node": np.zeros(len(city.nodes), np.int64)}
    for repair, finish in zip(plan.damage, plan.finish.tolist(), strict=True):
        mended[repair.type][row_of(city, repair)] = finish
    opens = np.maximum.reduce([mended["link"], mended["node"][city.tail], mended["node"][city.head]])
    np.maximum.at(opens, city.under[:, 1], mended["link"][city.under[:, 0]])
    return opens, mended["node"]


class _Arcs(NamedTuple):
    """Each road in both directions, in the order of the node that it leaves."""

    first: Ints  # for each node, its first arc
    target: Ints
    length: Floats
    opens: Ints


class Router:
    """Shortest drives on a plan's roads, taken as two-way."""

    def __init__(self, plan: Plan) -> None:
        city = plan.city
        roads = np.flatnonzero(city.links["layer"] == ROAD)
        tail, head, length = city.tail[roads], city.head[roads], city.length_m[roads]
        order = np.argsort(np.r_[tail, head], kind="stable")
        self._arcs = _Arcs(
            first=np.searchsorted(np.r_[tail, head][order], np.arange(len(city.nodes) + 1)),
            target=np.r_[head, tail][order],
            length=np.tile(length, 2)[order],
            opens=np.tile(opening_periods(plan)[0][roads], 2)[order],
        )
        # The search aims by straight lines, so shrink the map until no road is shorter than its line.
        straight = np.linalg.norm(city.points[tail] - city.points[head], axis=1)
        self._points = city.points * ((length + ROUNDING_M) / (straight + 1e-9)).min(initial=1.0)
        self._heap = np.empty(len(order) + 2), np.empty(len(order) + 2, np.int64)

    def metres(self, here: Ints, there: Ints, period: int) -> float:
        """From either of two nodes to either of two others, on the roads open then; else infinite."""
        count = len(self._points)
        work = np.full(count, np.inf), np.zeros(count, dtype=bool)
        return _search(self._arcs, self._points, here, there, period, *work, *self._heap)


@compiled
def _search(
    arcs: _Arcs,
    points: Floats,
    here: Ints,
    there: Ints,
    period: int,
    best: Floats,
    settled: Bools,
    keys: Floats,
    items: Ints,
) -> float:
    """A* search."""
    size = 0
    for node in here:
        best[node] = 0.0
        size = push(keys, items, size, 0.0, node)
    while size:
        node = items[0]
        size = pop(keys, items, size)
        if node == there[0] or node == there[1]:
            return float(best[node])
        if settled[node]:
            continue
        settled[node] = True
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            onward, driven = arcs.target[arc], best[node] + arcs.length[arc]
            if arcs.opens[arc] <= period and driven < best[onward]:
                best[onward] = driven
                left = min(_apart(points, onward, there[0]), _apart(points, onward, there[1]))
                size = push(keys, items, size, driven + left, onward)
    return np.inf


@inner
def _apart(points: Floats, one: int, other: int) -> float:
    squares = 0.0
    for axis in range(3):
        squares += (points[one, axis] - points[other, axis]) ** 2
    return math.sqrt(squares)
