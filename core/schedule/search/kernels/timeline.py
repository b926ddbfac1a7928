"""Incremental evaluation of a schedule: a max flow for each period, solved again only if a move can change it."""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Bools, Floats, Indices, Ints
from ....base.compiled import inner, outlined
from ....service.kernels.flow import TINY, Flows, Graph, copy_layer, is_open, max_flow, toggle


class ArcPrerequisites(NamedTuple):
    """The jobs and parents that each arc waits for, and the order in which to solve the layers."""

    arc_layer: Indices
    job_first: Indices  # by arc, into `job`
    job: Indices
    arc_first: Indices  # by job, into `arc`
    arc: Indices
    parent_first: Indices  # by arc, into `parent`
    parent: Indices
    dependent: Indices  # the arcs that have parents
    parent_sink: Indices
    parent_layer: Indices
    loops: Bools  # by parent: whether it has a child in a layer that is solved no later than its own
    layer_order: Ints
    intact: Floats  # by layer
    dependent_value: Floats  # by sink: the service lost if its children fail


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
    added_capacity: Floats  # [row, layer]: the capacity that the proposal adds to the flow's min cut
    gain_bound: Floats  # [row, layer]: an upper bound on what the proposal gains there
    touched: Bools  # by row: it had a stale flow
    served: Bools  # by parent


@outlined
def propose(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, finish: Ints, least: float,
    gain_bound_fraction: float,
) -> float:  # fmt: skip
    """Return the service gained by these finish times, or minus infinity once it seems short of `least`.

    Unsolved flows are assumed to gain at most the given fraction of their bound; at 1 no good move is lost.
    One layer is solved for all periods before the next, since most proposals fail in the first.
    """
    rows, layers = timeline.slot.shape
    _find_changes(graph, flows, prereqs, timeline, finish)
    gain = gain_bound = 0.0
    for row in range(rows):
        timeline.touched[row] = False
        for layer in range(layers):
            timeline.next_slot[row, layer] = timeline.slot[row, layer]
            timeline.next_value[row, layer] = timeline.value[row, layer]
            timeline.touched[row] |= timeline.stale[row, layer]
        if timeline.touched[row]:
            gain_bound += _bound_gain(graph, flows, prereqs, timeline, row)
    for depth in range(layers):
        layer = prereqs.layer_order[depth]
        for row in range(rows):
            if timeline.touched[row] and gain + gain_bound_fraction * gain_bound < least:
                gain = -np.inf
            elif timeline.touched[row]:
                gain += _solve_row(graph, flows, prereqs, timeline, row, depth + 1)
            gain_bound -= timeline.gain_bound[row, layer]
            timeline.stale[row, layer] = False
            timeline.added_capacity[row, layer] = timeline.gain_bound[row, layer] = 0.0
    return gain


@outlined
def commit(graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, finish: Ints) -> None:
    """Make the last proposal the current schedule."""
    rows, layers = timeline.slot.shape
    for row in range(rows):
        for layer in range(layers):
            timeline.slot[row, layer] = timeline.next_slot[row, layer]
            timeline.value[row, layer] = timeline.next_value[row, layer]
    for place in range(timeline.changed[-1]):
        arc = timeline.changed[place]
        old, new = timeline.opening[arc], timeline.next_opening[arc]
        timeline.opening[arc] = new
        if prereqs.parent_first[arc] == prereqs.parent_first[arc + 1]:
            for row in range(max(min(old, new) - 1, 0), max(old, new) - 1):
                slot = timeline.slot[row, prereqs.arc_layer[arc]]
                if is_open(flows, slot, arc) != (new < old):  # it made no difference to this flow
                    toggle(graph, flows, slot, arc)
    for job in range(len(finish)):
        timeline.finish[job] = finish[job]


@inner
def loss(prereqs: ArcPrerequisites, timeline: Timeline, row: int) -> float:
    total = 0.0
    for layer in range(len(prereqs.intact)):
        total += layer_loss(prereqs, timeline, row, layer)
    return total


@inner
def layer_loss(prereqs: ArcPrerequisites, timeline: Timeline, row: int, layer: int) -> float:
    short = prereqs.intact[layer] - timeline.value[row, layer]
    return float(short) if short > TINY * prereqs.intact[layer] else 0.0


@inner
def is_short(graph: Graph, flows: Flows, prereqs: ArcPrerequisites, slot: int, parent: int) -> bool:
    sink = prereqs.parent_sink[parent]
    return bool(flows.inflow[slot, sink] < graph.demand[sink] - 10 * TINY)


@inner
def can_improve(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, row: int, layer: int
) -> bool:
    """Return whether the flow could improve. A parent may be short with no loss in its own layer."""
    lossy = layer_loss(prereqs, timeline, row, layer) > 0
    return lossy or _lacks_parent(graph, flows, prereqs, timeline, row, layer)


@inner
def _lacks_parent(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, row: int, layer: int
) -> bool:
    found = False
    for parent in range(len(timeline.served)):
        if prereqs.parent_layer[parent] == layer:
            found |= is_short(graph, flows, prereqs, timeline.slot[row, layer], parent)
    return found


@inner
def _find_changes(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, finish: Ints
) -> None:
    """List the arcs that open at another time, and mark the flows for which that matters."""
    beyond, count = len(timeline.slot) + 1, 0
    for place in range(timeline.changed[-1]):
        timeline.next_opening[timeline.changed[place]] = timeline.opening[timeline.changed[place]]
    for job in range(len(prereqs.arc_first) - 1):
        if finish[job] == timeline.finish[job]:
            continue
        for place in range(prereqs.arc_first[job], prereqs.arc_first[job + 1]):
            arc, new = prereqs.arc[place], 0
            for other in range(prereqs.job_first[arc], prereqs.job_first[arc + 1]):
                new = max(new, min(finish[prereqs.job[other]], beyond))
            if new != timeline.next_opening[arc]:
                timeline.next_opening[arc], timeline.changed[count] = new, arc
                count += 1
    timeline.changed[-1] = count
    for place in range(count):
        arc = timeline.changed[place]
        old, new, layer = timeline.opening[arc], timeline.next_opening[arc], prereqs.arc_layer[arc]
        dependent = prereqs.parent_first[arc] < prereqs.parent_first[arc + 1]
        for row in range(max(min(old, new) - 1, 0), max(old, new) - 1):
            slot = timeline.slot[row, layer]
            if new > old:
                carried = abs(flows.residual[slot, 2 * arc] - graph.capacity[2 * arc])
                timeline.stale[row, layer] |= dependent or carried > TINY
                continue
            rise = flows.label[slot, graph.target[2 * arc]] - flows.label[slot, graph.target[2 * arc + 1]]
            across = graph.capacity[2 * arc + (rise < 0)] if rise else 0.0
            if dependent or (across > 0 and can_improve(graph, flows, prereqs, timeline, row, layer)):
                timeline.stale[row, layer] = True
                timeline.added_capacity[row, layer] += across


@inner
def _bound_gain(graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, row: int) -> float:
    """Bound a period's gain by the capacity added to its min cuts; by its loss, if a parent may gain."""
    total, unlocks = 0.0, False
    for layer in range(len(prereqs.intact)):
        if timeline.added_capacity[row, layer]:
            unlocks |= _lacks_parent(graph, flows, prereqs, timeline, row, layer)
    for layer in range(len(prereqs.intact)):
        gain_bound = layer_loss(prereqs, timeline, row, layer)
        if not unlocks:
            added, slot = timeline.added_capacity[row, layer], timeline.slot[row, layer]
            gain_bound = min(gain_bound, added * _marginal_worth(graph, flows, slot, layer)) if added else 0.0
        timeline.gain_bound[row, layer] = gain_bound
        total += gain_bound
    return total


@inner
def _marginal_worth(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    """Return the worth of a unit to the first sink with unmet demand, in order of level."""
    for place in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        sink = graph.sink_order[place]
        if flows.inflow[slot, sink] < graph.demand[sink] - TINY:
            return float(graph.worth[sink])
    return 0.0


@inner
def _solve_row(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, row: int, depth: int
) -> float:
    """Solve a period's stale flows in `depth` layers, closing the children of short parents. Return the gain."""
    for parent in range(len(timeline.served)):
        timeline.served[parent] = True
    again, gain = True, 0.0
    while again:
        again = False
        for layer in prereqs.layer_order[:depth]:
            slot, stale = timeline.next_slot[row, layer], timeline.stale[row, layer]
            for arc in prereqs.dependent:
                if not stale and prereqs.arc_layer[arc] == layer:
                    stale = is_open(flows, slot, arc) != _wanted(prereqs, timeline, row, arc)
            if stale:
                if slot == timeline.slot[row, layer]:
                    copy_layer(graph, flows, layer, slot, slot ^ 1)
                    slot = timeline.next_slot[row, layer] = slot ^ 1
                for place in range(-len(prereqs.dependent), timeline.changed[-1]):
                    arc = prereqs.dependent[place] if place < 0 else timeline.changed[place]
                    own = prereqs.arc_layer[arc] == layer
                    if own and is_open(flows, slot, arc) != _wanted(prereqs, timeline, row, arc):
                        toggle(graph, flows, slot, arc)
                value = max_flow(graph, flows, slot, layer)
                gain += value - timeline.next_value[row, layer]
                timeline.next_value[row, layer], timeline.stale[row, layer] = value, False
            for parent in range(len(timeline.served)):
                own = prereqs.parent_layer[parent] == layer
                if own and timeline.served[parent] and is_short(graph, flows, prereqs, slot, parent):
                    timeline.served[parent] = False
                    again |= prereqs.loops[parent]
    return gain


@inner
def _wanted(prereqs: ArcPrerequisites, timeline: Timeline, row: int, arc: int) -> bool:
    wanted = timeline.next_opening[arc] <= row + 1
    for place in range(prereqs.parent_first[arc], prereqs.parent_first[arc + 1]):
        wanted &= timeline.served[prereqs.parent[place]]
    return bool(wanted)
