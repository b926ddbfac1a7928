"""The best flow in a layer, continued from an earlier one as arcs open and close.

The flow is a preflow: what cannot go on from a node stays there as spare supply. Closing an arc leaves spare
at one end and a debt at the other. Arc `a` has two halves, `2a` forward and `2a + 1` backward.
"""

from typing import NamedTuple

from ...base.arrays import Bools, Floats, Indices, Ints
from ...base.compiled import compiled, inner, outlined

TINY = 1e-9  # of a layer whose whole demand is 1,000
UNREACHED = 1 << 40
BLOCKED = -1  # in `via`: the tree path to this node is used up
SPARE = -2  # in `via`: a root with spare supply; less still, a root that gives up sink `SPARE - 1 - via`


class Graph(NamedTuple):
    """Nodes, arcs and sinks are each sorted by layer, and a layer's sinks by falling level."""

    node_first: Indices  # by layer
    arc_first: Indices
    sink_first: Indices
    out_first: Indices  # by node, into `out`
    out: Indices  # the halves that leave each node
    target: Indices  # by half
    sink_order: Indices
    sink_node: Indices
    level: Ints  # by sink, from 1: a higher level is served first
    capacity: Floats  # by half
    demand: Floats
    worth: Floats  # of a unit of demand


class Flows(NamedTuple):
    """Several flows on one graph, each in a row (its slot). `queue` and `via` are scratch."""

    room: Floats  # [slot, half]: what more it can carry; both halves are 0 if the arc is closed
    spare: Floats  # [slot, node]
    got: Floats  # [slot, sink]
    label: Ints  # [slot, node]: 0 if spare supply can reach it, else the lowest level that could yield to it
    queue: Indices
    via: Ints


@inner
def is_open(flows: Flows, slot: int, arc: int) -> bool:
    return bool(flows.room[slot, 2 * arc] + flows.room[slot, 2 * arc + 1] > 0)


@inner
def toggle(graph: Graph, flows: Flows, slot: int, arc: int) -> None:
    """Open a closed arc, or close an open one. `settle` must follow."""
    room, ahead, back = flows.room[slot], 2 * arc, 2 * arc + 1
    if room[ahead] + room[back] > 0:
        carried = graph.capacity[ahead] - room[ahead]
        flows.spare[slot, graph.target[back]] += carried
        flows.spare[slot, graph.target[ahead]] -= carried
        room[ahead] = room[back] = 0.0
    else:
        room[ahead], room[back] = graph.capacity[ahead], graph.capacity[back]


@inner
def copy_layer(graph: Graph, flows: Flows, layer: int, source: int, slot: int) -> None:
    for half in range(2 * graph.arc_first[layer], 2 * graph.arc_first[layer + 1]):
        flows.room[slot, half] = flows.room[source, half]
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        flows.spare[slot, node] = flows.spare[source, node]
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        flows.got[slot, sink] = flows.got[source, sink]


@outlined
def settle(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    """Make the layer's flow the best one, higher levels first. Returns the worth of what is served."""
    room, spare, got, label = flows.room[slot], flows.spare[slot], flows.got[slot], flows.label[slot]
    queue, via, target = flows.queue, flows.via, graph.target
    nodes = range(graph.node_first[layer], graph.node_first[layer + 1])
    first, last = int(graph.sink_first[layer]), int(graph.sink_first[layer + 1])
    for node in nodes:
        while spare[node] < -TINY:
            _pay(graph, flows, slot, layer, node)
    while True:
        size = 0
        for node in nodes:
            root = spare[node] > TINY
            label[node], via[node], queue[size] = 0 if root else UNREACHED, SPARE, node
            size += root
        _spread(graph.out_first, graph.out, target, room, label, via, queue, size)

        top = 0  # the highest level that goes short for want of a path from spare supply
        for place in range(first, last):
            sink = graph.sink_order[place]
            if got[sink] < graph.demand[sink] - TINY and label[graph.sink_node[sink]] > 0:
                top = graph.level[sink]
                break
        for place in range(last - 1, first - 1, -1):
            sink = graph.sink_order[place]
            node = graph.sink_node[sink]
            if graph.level[sink] >= top:
                break
            if got[sink] > TINY and label[node] == UNREACHED:
                label[node], via[node], queue[0] = graph.level[sink], SPARE - 1 - int(sink), node
                _spread(graph.out_first, graph.out, target, room, label, via, queue, 1)

        moved, value = False, 0.0
        for place in range(first, last):
            sink = graph.sink_order[place]
            node, short = graph.sink_node[sink], graph.demand[sink] - got[sink]
            if short > TINY and label[node] < graph.level[sink]:
                got[sink] += _draw(target, room, spare, got, via, node, short)
                moved = True
            value += got[sink] * graph.worth[sink]
        if not moved:
            return value


@inner
def _spread(
    first: Indices,
    out: Indices,
    target: Indices,
    room: Floats,
    label: Ints,
    via: Ints,
    queue: Indices,
    size: int,
) -> None:
    """Grow a breadth-first tree from the queued nodes, over halves with room."""
    place = 0
    while place < size:
        node = queue[place]
        place, own = place + 1, label[node]
        for step in range(first[node], first[node + 1]):
            half = out[step]
            other = target[half]
            fresh = (label[other] == UNREACHED) & (room[half] > TINY)
            label[other] += fresh * (own - UNREACHED)
            via[other] += fresh * (half - via[other])
            queue[size] = other
            size += fresh


@inner
def _draw(
    target: Indices, room: Floats, spare: Floats, got: Floats, via: Ints, end: int, amount: float
) -> float:
    """Bring up to `amount` to a node along its tree path. Returns how much came."""
    node = end
    while via[node] >= 0 and amount > TINY:
        amount = min(amount, room[via[node]])
        node = target[via[node] ^ 1]
    root, source = node, via[node]
    if source < 0:
        amount = min(
            amount, 0.0 if source == BLOCKED else spare[root] if source == SPARE else got[SPARE - 1 - source]
        )
    node = end
    while node != root:
        half = via[node]
        if amount > TINY:
            room[half] -= amount
            room[half ^ 1] += amount
        else:
            via[node] = BLOCKED
        node = target[half ^ 1]
    if amount <= TINY:
        return 0.0
    if source == SPARE:
        spare[root] -= amount
    else:
        got[SPARE - 1 - source] -= amount
    return amount


@inner
def _pay(graph: Graph, flows: Flows, slot: int, layer: int, debtor: int) -> None:
    """Pay some of a debt from the nearest spare supply; if none reaches it, by serving less downstream."""
    room, spare, got = flows.room[slot], flows.spare[slot], flows.got[slot]
    queue, via, target = flows.queue, flows.via, graph.target
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        via[node] = BLOCKED
    via[debtor], queue[0], place, size = SPARE, debtor, 0, 1
    while place < size:
        node = queue[place]
        place += 1
        if spare[node] > TINY:
            spare[node] -= _send(target, room, spare, via, node, debtor, spare[node])
            return
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            half, other = graph.out[step] ^ 1, target[graph.out[step]]
            fresh = (via[other] == BLOCKED) & (room[half] > TINY)
            via[other] += fresh * (half - via[other])
            queue[size] = other
            size += fresh
    paid = False
    for place in range(int(graph.sink_first[layer + 1]) - 1, int(graph.sink_first[layer]) - 1, -1):
        sink = graph.sink_order[place]
        node = graph.sink_node[sink]
        if via[node] != BLOCKED and got[sink] > TINY:
            amount = _send(target, room, spare, via, node, debtor, got[sink])
            got[sink] -= amount
            paid |= amount > 0
            if spare[debtor] >= -TINY:
                return
    if not paid:  # only rounding is left
        spare[debtor] = 0.0


@inner
def _send(
    target: Indices, room: Floats, spare: Floats, via: Ints, start: int, debtor: int, most: float
) -> float:
    """Move up to `most` down the tree to the debtor at its root. Returns how much went."""
    amount, node = min(most, -spare[debtor]), start
    while node != debtor and amount > TINY:
        amount = min(amount, room[via[node]])
        node = target[via[node]]
    if amount <= TINY:
        return 0.0
    node = start
    while node != debtor:
        room[via[node]] -= amount
        room[via[node] ^ 1] += amount
        node = target[via[node]]
    spare[debtor] += amount
    return amount


@compiled
def serve(graph: Graph, flows: Flows, wanted: Bools, values: Floats) -> None:
    """Bring slot 0 to the best flow with just the `wanted` arcs open. Each layer's worth goes to `values`."""
    for layer in range(len(values)):
        for arc in range(graph.arc_first[layer], graph.arc_first[layer + 1]):
            if wanted[arc] != is_open(flows, 0, arc):
                toggle(graph, flows, 0, arc)
        values[layer] = settle(graph, flows, 0, layer)


@compiled
def joined(graph: Graph, flows: Flows, wanted: Bools, found: Bools) -> None:
    """Add to the nodes `found` all that the `wanted` arcs join to them, in either direction."""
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
