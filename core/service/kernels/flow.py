"""Incremental max flow in one layer: breadth-first augmenting paths, continued as arcs open and close.

Supply that cannot leave a node stays there as excess, as in a preflow. Closing an arc leaves an excess at its
tail and a deficit at its head. Arc `a` has two residual arcs, `2a` forward and `2a + 1` backward.
"""

from typing import NamedTuple

from ...base.arrays import Bools, Floats, Indices, Ints
from ...base.compiled import compiled, inner, outlined

TINY = 1e-9  # flow below this counts as zero; a layer's whole demand is 1,000
UNREACHED = 1 << 40
BLOCKED = -1  # in `via`: the tree path to this node is saturated
ROOT = -2  # in `via`: a root with excess; below this, a root that takes flow from sink `ROOT - 1 - via`


class Graph(NamedTuple):
    """A network in arrays. Nodes, arcs and sinks are sorted by layer, and `sink_order` by falling level."""

    node_first: Indices  # by layer
    arc_first: Indices
    sink_first: Indices
    out_first: Indices  # by node, into `out`
    out: Indices  # the residual arcs that leave each node
    target: Indices  # by residual arc: its head
    sink_order: Indices
    sink_node: Indices
    level: Ints  # by sink, from 1: a higher level is served first
    capacity: Floats  # by residual arc
    demand: Floats
    worth: Floats  # by sink: what a unit of its demand adds to the objective


class Flows(NamedTuple):
    """Several flows on one graph, each in a row (its slot). `queue` and `via` are scratch."""

    residual: Floats  # [slot, residual arc]: residual capacity; 0 both ways if the arc is closed
    excess: Floats  # [slot, node]
    inflow: Floats  # [slot, sink]: demand met
    label: Ints  # [slot, node]: 0 if excess can reach it, else the lowest level whose flow could be diverted to it
    queue: Indices
    via: Ints


@inner
def is_open(flows: Flows, slot: int, arc: int) -> bool:
    return bool(flows.residual[slot, 2 * arc] + flows.residual[slot, 2 * arc + 1] > 0)


@inner
def toggle(graph: Graph, flows: Flows, slot: int, arc: int) -> None:
    """Open a closed arc, or close an open one. `max_flow` must follow."""
    residual, ahead, back = flows.residual[slot], 2 * arc, 2 * arc + 1
    if residual[ahead] + residual[back] > 0:
        carried = graph.capacity[ahead] - residual[ahead]
        flows.excess[slot, graph.target[back]] += carried
        flows.excess[slot, graph.target[ahead]] -= carried
        residual[ahead] = residual[back] = 0.0
    else:
        residual[ahead], residual[back] = graph.capacity[ahead], graph.capacity[back]


@inner
def copy_layer(graph: Graph, flows: Flows, layer: int, source: int, slot: int) -> None:
    for residual_arc in range(2 * graph.arc_first[layer], 2 * graph.arc_first[layer + 1]):
        flows.residual[slot, residual_arc] = flows.residual[source, residual_arc]
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        flows.excess[slot, node] = flows.excess[source, node]
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        flows.inflow[slot, sink] = flows.inflow[source, sink]


@outlined
def max_flow(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    """Augment the layer's flow to a maximum that serves higher levels first, and return its objective value."""
    residual, excess, inflow = flows.residual[slot], flows.excess[slot], flows.inflow[slot]
    label, queue, via, target = flows.label[slot], flows.queue, flows.via, graph.target
    nodes = range(graph.node_first[layer], graph.node_first[layer + 1])
    first, last = int(graph.sink_first[layer]), int(graph.sink_first[layer + 1])
    for node in nodes:
        while excess[node] < -TINY:
            _cancel_deficit(graph, flows, slot, layer, node)
    while True:
        size = 0
        for node in nodes:
            root = excess[node] > TINY
            label[node], via[node], queue[size] = 0 if root else UNREACHED, ROOT, node
            size += root
        _bfs(graph.out_first, graph.out, target, residual, label, via, queue, size)

        top = 0  # the highest level with unmet demand that no excess can reach
        for place in range(first, last):
            sink = graph.sink_order[place]
            if inflow[sink] < graph.demand[sink] - TINY and label[graph.sink_node[sink]] > 0:
                top = graph.level[sink]
                break
        for place in range(last - 1, first - 1, -1):
            sink = graph.sink_order[place]
            node = graph.sink_node[sink]
            if graph.level[sink] >= top:
                break
            if inflow[sink] > TINY and label[node] == UNREACHED:
                label[node], via[node], queue[0] = graph.level[sink], ROOT - 1 - int(sink), node
                _bfs(graph.out_first, graph.out, target, residual, label, via, queue, 1)

        moved, value = False, 0.0
        for place in range(first, last):
            sink = graph.sink_order[place]
            node, short = graph.sink_node[sink], graph.demand[sink] - inflow[sink]
            if short > TINY and label[node] < graph.level[sink]:
                inflow[sink] += _augment(target, residual, excess, inflow, via, node, short)
                moved = True
            value += inflow[sink] * graph.worth[sink]
        if not moved:
            return value


@inner
def _bfs(
    first: Indices,
    out: Indices,
    target: Indices,
    residual: Floats,
    label: Ints,
    via: Ints,
    queue: Indices,
    size: int,
) -> None:
    """Grow a breadth-first tree from the queued nodes, over arcs with residual capacity."""
    place = 0
    while place < size:
        node = queue[place]
        place, own = place + 1, label[node]
        for step in range(first[node], first[node + 1]):
            residual_arc = out[step]
            other = target[residual_arc]
            fresh = (label[other] == UNREACHED) & (residual[residual_arc] > TINY)
            label[other] += fresh * (own - UNREACHED)
            via[other] += fresh * (residual_arc - via[other])
            queue[size] = other
            size += fresh


@inner
def _augment(
    target: Indices, residual: Floats, excess: Floats, inflow: Floats, via: Ints, end: int, amount: float
) -> float:
    """Send up to `amount` along the tree path to node `end`, and return how much was sent."""
    node = end
    while via[node] >= 0 and amount > TINY:
        amount = min(amount, residual[via[node]])
        node = target[via[node] ^ 1]
    root, source = node, via[node]
    if source < 0:
        most = 0.0 if source == BLOCKED else excess[root] if source == ROOT else inflow[ROOT - 1 - source]
        amount = min(amount, most)
    node = end
    while node != root:
        residual_arc = via[node]
        if amount > TINY:
            residual[residual_arc] -= amount
            residual[residual_arc ^ 1] += amount
        else:
            via[node] = BLOCKED
        node = target[residual_arc ^ 1]
    if amount <= TINY:
        return 0.0
    if source == ROOT:
        excess[root] -= amount
    else:
        inflow[ROOT - 1 - source] -= amount
    return amount


@inner
def _cancel_deficit(graph: Graph, flows: Flows, slot: int, layer: int, deficit_node: int) -> None:
    """Reduce a node's deficit from the nearest excess; if none reaches it, by serving less downstream."""
    residual, excess, inflow = flows.residual[slot], flows.excess[slot], flows.inflow[slot]
    queue, via, target = flows.queue, flows.via, graph.target
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        via[node] = BLOCKED
    via[deficit_node], queue[0], place, size = ROOT, deficit_node, 0, 1
    while place < size:
        node = queue[place]
        place += 1
        if excess[node] > TINY:
            excess[node] -= _push(target, residual, excess, via, node, deficit_node, excess[node])
            return
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            residual_arc, other = graph.out[step] ^ 1, target[graph.out[step]]
            fresh = (via[other] == BLOCKED) & (residual[residual_arc] > TINY)
            via[other] += fresh * (residual_arc - via[other])
            queue[size] = other
            size += fresh
    paid = False
    for place in range(int(graph.sink_first[layer + 1]) - 1, int(graph.sink_first[layer]) - 1, -1):
        sink = graph.sink_order[place]
        node = graph.sink_node[sink]
        if via[node] != BLOCKED and inflow[sink] > TINY:
            amount = _push(target, residual, excess, via, node, deficit_node, inflow[sink])
            inflow[sink] -= amount
            paid |= amount > 0
            if excess[deficit_node] >= -TINY:
                return
    if not paid:  # only rounding is left
        excess[deficit_node] = 0.0


@inner
def _push(
    target: Indices, residual: Floats, excess: Floats, via: Ints, start: int, deficit_node: int, most: float
) -> float:
    """Push up to `most` along the tree to the deficit at its root, and return how much was pushed."""
    amount, node = min(most, -excess[deficit_node]), start
    while node != deficit_node and amount > TINY:
        amount = min(amount, residual[via[node]])
        node = target[via[node]]
    if amount <= TINY:
        return 0.0
    node = start
    while node != deficit_node:
        residual[via[node]] -= amount
        residual[via[node] ^ 1] += amount
        node = target[via[node]]
    excess[deficit_node] += amount
    return amount


@compiled
def serve(graph: Graph, flows: Flows, wanted: Bools, values: Floats) -> None:
    """Solve the max flow in slot 0 with only the `wanted` arcs open, and write each layer's value to `values`."""
    for layer in range(len(values)):
        for arc in range(graph.arc_first[layer], graph.arc_first[layer + 1]):
            if wanted[arc] != is_open(flows, 0, arc):
                toggle(graph, flows, 0, arc)
        values[layer] = max_flow(graph, flows, 0, layer)


@compiled
def mark_connected(graph: Graph, flows: Flows, wanted: Bools, found: Bools) -> None:
    """Mark in `found` every node that the `wanted` arcs connect to a marked one, in either direction."""
    queue, place, size = flows.queue, 0, 0
    for node in range(len(found)):
        if found[node]:
            queue[size] = node
            size += 1
    while place < size:
        for step in range(graph.out_first[queue[place]], graph.out_first[queue[place] + 1]):
            other = graph.target[graph.out[step]]
            if wanted[graph.out[step] >> 1] and not found[other]:
                found[other], queue[size] = True, other
                size += 1
        place += 1
