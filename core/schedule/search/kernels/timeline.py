"""The service in every period, kept up to date as a schedule changes. Only what a change can touch is solved."""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Bools, Floats, Indices, Ints
from ....base.compiled import inner, outlined
from ....service.kernels.flow import TINY, Flows, Graph, copy_layer, is_open, settle, toggle


class ArcPrerequisites(NamedTuple):
    """What each arc waits for."""

    arc_layer: Indices
    job_first: Indices  # by arc, into `job`
    job: Indices
    arc_first: Indices  # by job, into `arc`
    arc: Indices
    parent_first: Indices  # by arc, into `parent`
    parent: Indices
    tied: Indices  # the arcs that have parents
    parent_sink: Indices
    parent_layer: Indices
    loops: Bools  # by parent: whether it has a child in a layer that is solved no later than its own
    layer_order: Ints
    intact: Floats  # by layer
    lure: Floats  # by sink: what its children are worth


class Timeline(NamedTuple):
    """Row `k` is period `k + 1`, whose flows are in slot `2k` or `2k + 1`. A `next_` is for the proposal."""

    finish: Ints
    opening: Ints  # by arc
    next_opening: Ints
    changed: Ints  # the arcs that the proposal moves; the last entry is their number
    slot: Ints  # [row, layer]
    next_slot: Ints
    value: Floats  # [row, layer]
    next_value: Floats
    stale: Bools  # [row, layer]: the proposal may change this flow
    widened: Floats  # [row, layer]: the capacity that it adds to the flow's min cut
    hope: Floats  # [row, layer]: the most that it could gain there
    touched: Bools  # by row: it had a stale flow
    served: Bools  # by parent


@outlined
def propose(
    graph: Graph,
    flows: Flows,
    wiring: ArcPrerequisites,
    line: Timeline,
    finish: Ints,
    least: float,
    faith: float,
) -> float:
    """What these finish times would gain; minus infinity as soon as that seems not to come to `least`.

    The flows yet to be solved are taken to gain, at best, the share `faith` of the most that they could. One
    layer is solved for all periods before the next, since most proposals fail in the first.
    """
    rows, layers = line.slot.shape
    _find_changes(graph, flows, wiring, line, finish)
    gain = hope = 0.0
    for row in range(rows):
        line.touched[row] = False
        for layer in range(layers):
            line.next_slot[row, layer] = line.slot[row, layer]
            line.next_value[row, layer] = line.value[row, layer]
            line.touched[row] |= line.stale[row, layer]
        if line.touched[row]:
            hope += _set_hope(graph, flows, wiring, line, row)
    for depth in range(layers):
        layer = wiring.layer_order[depth]
        for row in range(rows):
            if line.touched[row] and gain + faith * hope < least:
                gain = -np.inf
            elif line.touched[row]:
                gain += _solve_row(graph, flows, wiring, line, row, depth + 1)
            hope -= line.hope[row, layer]
            line.stale[row, layer], line.widened[row, layer], line.hope[row, layer] = False, 0.0, 0.0
    return gain


@outlined
def commit(graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, finish: Ints) -> None:
    """Adopt the last proposal."""
    rows, layers = line.slot.shape
    for row in range(rows):
        for layer in range(layers):
            line.slot[row, layer] = line.next_slot[row, layer]
            line.value[row, layer] = line.next_value[row, layer]
    for place in range(line.changed[-1]):
        arc = line.changed[place]
        old, new = line.opening[arc], line.next_opening[arc]
        line.opening[arc] = new
        if wiring.parent_first[arc] == wiring.parent_first[arc + 1]:
            for row in range(max(min(old, new) - 1, 0), max(old, new) - 1):
                slot = line.slot[row, wiring.arc_layer[arc]]
                if is_open(flows, slot, arc) != (new < old):  # it made no difference to this flow
                    toggle(graph, flows, slot, arc)
    for job in range(len(finish)):
        line.finish[job] = finish[job]


@inner
def loss(wiring: ArcPrerequisites, line: Timeline, row: int) -> float:
    total = 0.0
    for layer in range(len(wiring.intact)):
        total += layer_loss(wiring, line, row, layer)
    return total


@inner
def layer_loss(wiring: ArcPrerequisites, line: Timeline, row: int, layer: int) -> float:
    short = wiring.intact[layer] - line.value[row, layer]
    return float(short) if short > TINY * wiring.intact[layer] else 0.0


@inner
def is_short(graph: Graph, flows: Flows, wiring: ArcPrerequisites, slot: int, parent: int) -> bool:
    sink = wiring.parent_sink[parent]
    return bool(flows.got[slot, sink] < graph.demand[sink] - 10 * TINY)


@inner
def is_wanting(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, row: int, layer: int
) -> bool:
    """Whether another flow could do better. A parent may go short with no loss in its own layer."""
    return layer_loss(wiring, line, row, layer) > 0 or _lacks_parent(graph, flows, wiring, line, row, layer)


@inner
def _lacks_parent(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, row: int, layer: int
) -> bool:
    found = False
    for parent in range(len(line.served)):
        if wiring.parent_layer[parent] == layer:
            found |= is_short(graph, flows, wiring, line.slot[row, layer], parent)
    return found


@inner
def _find_changes(graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, finish: Ints) -> None:
    """List the arcs that open at another time, and mark the flows for which that matters."""
    beyond, count = len(line.slot) + 1, 0
    for place in range(line.changed[-1]):
        line.next_opening[line.changed[place]] = line.opening[line.changed[place]]
    for job in range(len(wiring.arc_first) - 1):
        if finish[job] == line.finish[job]:
            continue
        for place in range(wiring.arc_first[job], wiring.arc_first[job + 1]):
            arc, new = wiring.arc[place], 0
            for other in range(wiring.job_first[arc], wiring.job_first[arc + 1]):
                new = max(new, min(finish[wiring.job[other]], beyond))
            if new != line.next_opening[arc]:
                line.next_opening[arc], line.changed[count] = new, arc
                count += 1
    line.changed[-1] = count
    for place in range(count):
        arc = line.changed[place]
        old, new, layer = line.opening[arc], line.next_opening[arc], wiring.arc_layer[arc]
        tied = wiring.parent_first[arc] < wiring.parent_first[arc + 1]
        for row in range(max(min(old, new) - 1, 0), max(old, new) - 1):
            slot = line.slot[row, layer]
            if new > old:
                line.stale[row, layer] |= (
                    tied or abs(flows.room[slot, 2 * arc] - graph.capacity[2 * arc]) > TINY
                )
                continue
            rise = flows.label[slot, graph.target[2 * arc]] - flows.label[slot, graph.target[2 * arc + 1]]
            across = graph.capacity[2 * arc + (rise < 0)] if rise else 0.0
            if tied or (across > 0 and is_wanting(graph, flows, wiring, line, row, layer)):
                line.stale[row, layer] = True
                line.widened[row, layer] += across


@inner
def _set_hope(graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, row: int) -> float:
    """A flow gains no more than its cut is widened by. A parent that gains may open anything in any layer."""
    total, unlocks = 0.0, False
    for layer in range(len(wiring.intact)):
        if line.widened[row, layer]:
            unlocks |= _lacks_parent(graph, flows, wiring, line, row, layer)
    for layer in range(len(wiring.intact)):
        hope = layer_loss(wiring, line, row, layer)
        if not unlocks:
            widened = line.widened[row, layer]
            hope = (
                min(hope, widened * _dearest(graph, flows, line.slot[row, layer], layer)) if widened else 0.0
            )
        line.hope[row, layer] = hope
        total += hope
    return total


@inner
def _dearest(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    """The worth of a unit to the first sink that goes short, in order of level."""
    for place in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        sink = graph.sink_order[place]
        if flows.got[slot, sink] < graph.demand[sink] - TINY:
            return float(graph.worth[sink])
    return 0.0


@inner
def _solve_row(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, row: int, depth: int
) -> float:
    """Solve the stale ones of a period's first layers, shutting the children of each parent that goes short."""
    for parent in range(len(line.served)):
        line.served[parent] = True
    again, gain = True, 0.0
    while again:
        again = False
        for layer in wiring.layer_order[:depth]:
            slot, stale = line.next_slot[row, layer], line.stale[row, layer]
            for arc in wiring.tied:
                if not stale and wiring.arc_layer[arc] == layer:
                    stale = is_open(flows, slot, arc) != _wanted(wiring, line, row, arc)
            if stale:
                if slot == line.slot[row, layer]:
                    copy_layer(graph, flows, layer, slot, slot ^ 1)
                    slot = line.next_slot[row, layer] = slot ^ 1
                for place in range(-len(wiring.tied), line.changed[-1]):
                    arc = wiring.tied[place] if place < 0 else line.changed[place]
                    if wiring.arc_layer[arc] == layer and is_open(flows, slot, arc) != _wanted(
                        wiring, line, row, arc
                    ):
                        toggle(graph, flows, slot, arc)
                value = settle(graph, flows, slot, layer)
                gain += value - line.next_value[row, layer]
                line.next_value[row, layer], line.stale[row, layer] = value, False
            for parent in range(len(line.served)):
                own = wiring.parent_layer[parent] == layer
                if own and line.served[parent] and is_short(graph, flows, wiring, slot, parent):
                    line.served[parent] = False
                    again |= wiring.loops[parent]
    return gain


@inner
def _wanted(wiring: ArcPrerequisites, line: Timeline, row: int, arc: int) -> bool:
    wanted = line.next_opening[arc] <= row + 1
    for place in range(wiring.parent_first[arc], wiring.parent_first[arc + 1]):
        wanted &= line.served[wiring.parent[place]]
    return bool(wanted)
