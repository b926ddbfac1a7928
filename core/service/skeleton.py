"""Skeletonisation: trimming a network's branches and merging its pipes, and the order in which to solve it."""

import heapq
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, indices, ints, packed
from ..epanet.laws import PIPE_EXPONENT, Laws
from ..epanet.network import Network
from .kernels.gradient import Factor

MOST_BRANCH_LOSS_M = 5.0  # at mean demand, along a branch that is trimmed
MOST_SHIFT_M = 3.0  # lost at 1 m/s between a customer and the node to which it is moved


class Skeleton(NamedTuple):
    home: Ints  # by node of the network: the node that takes its demand
    branch_loss: Floats  # by node: the metres that its water loses after that one, at mean demand
    tail: Ints  # by merged pipe
    head: Ints
    resistance: Floats
    usual_flow: Floats


def skeleton(network: Network, laws: Laws, pipes: Bools, kept: Bools, demand: Floats) -> Skeleton:
    """Return these `pipes` with branches trimmed, and with those in series or in parallel merged.

    The `kept` nodes stay. `demand` is each node's mean, in L/s.
    """
    count = len(network.nodes)
    joined: list[dict[int, tuple[float, float]]] = [{} for _ in range(count)]  # resistance and usual flow
    members, carried, shift = [[node] for node in range(count)], demand.tolist(), [0.0] * count
    branch_loss = np.zeros(count)

    def join(one: int, two: int, resistance: float, flow: float) -> None:
        if other := joined[one].get(two):
            conductance = sum(each ** (-1 / PIPE_EXPONENT) for each in (resistance, other[0]))
            resistance, flow = conductance**-PIPE_EXPONENT, flow + other[1]
        joined[one][two] = joined[two][one] = resistance, flow

    def remove(node: int, into: int) -> None:
        members[into] += members[node]
        carried[into] += carried[node]
        for other in joined[node]:
            del joined[other][node]
        members[node], joined[node] = [], {}

    def trim(node: int) -> bool:
        ((parent, (resistance, _)),) = joined[node].items()
        loss = resistance * abs(carried[node]) ** PIPE_EXPONENT
        if loss + branch_loss[members[node]].max() > MOST_BRANCH_LOSS_M:
            return False
        branch_loss[members[node]] += loss
        shift[parent] = max(shift[parent], shift[node])
        remove(node, parent)
        return True

    def bypass(node: int) -> bool:
        (near, (short, flow)), (far, (long, other_flow)) = sorted(
            joined[node].items(), key=lambda way: way[1]
        )
        flow = min(flow, other_flow)
        moved = (shift[node] + short * flow**PIPE_EXPONENT) * bool(carried[node])
        if moved > MOST_SHIFT_M:
            return False
        shift[near] = max(shift[near], moved)
        remove(node, near)
        join(near, far, short + long, flow)
        return True

    columns = network.tail, network.head, laws.resistance, laws.usual_flow
    for pipe in zip(*(column[pipes].tolist() for column in columns), strict=True):
        join(*pipe)
    free = np.flatnonzero(~kept).tolist()
    while True:
        free = [node for node in free if joined[node]]
        trimmed = sum(trim(node) for node in free if len(joined[node]) == 1)
        if not trimmed and not sum(bypass(node) for node in free if len(joined[node]) == 2):
            break
    home = np.zeros(count, dtype=np.int64)
    home[[member for own in members for member in own]] = np.repeat(np.arange(count), list(map(len, members)))
    rows = [(one, two, *way) for one, ways in enumerate(joined) for two, way in ways.items() if one < two]
    tail, head, resistance, flow = np.array(rows).reshape(-1, 4).T
    return Skeleton(home, branch_loss, tail.astype(np.int64), head.astype(np.int64), resistance, flow)


def minimum_degree(count: int, nodes: Ints, tail: Ints, head: Ints) -> tuple[Ints, Factor, Ints]:
    """Return the place of each of `count` nodes in an order of elimination, the factor, and each link's entry.

    Only `nodes` are placed. The others get -1.
    """
    joined: dict[int, set[int]] = {node: set() for node in nodes.tolist()}
    for one, two in zip(tail.tolist(), head.tolist(), strict=True):
        joined[one].add(two)
        joined[two].add(one)
    waiting = sorted((len(others), node) for node, others in joined.items())
    columns: dict[int, set[int]] = {}
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node not in columns and degree == len(joined[node]):
            columns[node] = others = joined[node]
            for other in others:
                joined[other] |= others
                joined[other] -= {node, other}
                heapq.heappush(waiting, (len(joined[other]), other))
    columns = _in_postorder(columns)
    place = np.full(count, -1)
    place[list(columns)] = np.arange(len(columns))
    at = place.tolist()
    later = [sorted(at[other] for other in others) for others in columns.values()]
    entry = {pair: at for at, pair in enumerate((one, two) for one, own in enumerate(later) for two in own)}
    filled = ints(entry[pair] for own in later for pair in combinations(own, 2))
    ends = np.sort([place[tail], place[head]], axis=0).T.tolist()
    return place, Factor(*map(indices, (*packed(later), filled))), ints(entry[one, two] for one, two in ends)


def _in_postorder(columns: dict[int, set[int]]) -> dict[int, set[int]]:
    """Return the same elimination with each subtree's nodes together, so that the cache holds them."""
    turn = {node: at for at, node in enumerate(columns)}
    children: dict[int, list[int]] = {node: [] for node in (*columns, -1)}
    for node, others in columns.items():
        children[min(others, key=turn.__getitem__, default=-1)].append(node)
    order, stack = [], children[-1]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    return {node: columns[node] for node in reversed(order)}
