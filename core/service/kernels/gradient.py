"""The global gradient algorithm (Todini and Pilati, 1988), for sixteen states of one network at once.

Flows are in L/s and heads in metres, in single precision. Two things keep that accurate: each iteration solves
for a change of head, and elimination only ever adds positive numbers. Demands, tanks and one-way links are flows
with bounds, held at a bound while the head pushes against it. Arrays of `Hydraulics` are by [item, lane].
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Indices
from ...base.compiled import inner, outlined
from .simd import (
    LANES,
    absolute,
    bits,
    clip,
    fill,
    floor,
    from_bits,
    if_above,
    larger,
    load,
    smaller,
    sqrt,
    store,
)

Singles = NDArray[np.float32]
NONE = 1e9  # as a bound
GROUNDING = 1e-6  # L/s for each metre at every node, so that a part with no source can be solved
HELD = 1e-3  # the slope of a demand at a bound, as a share of itself for each required pressure
MANTISSA, BIAS = 2.0**23, 127.0


class Links(NamedTuple):
    """The head lost is `resistance * flow**exponent - lift`. From `plain` on, links can close or have bounds."""

    tail: Indices
    head: Indices
    entry: Indices  # of the factor
    resistance: Singles
    exponent: Singles
    least_slope: Singles
    plain: int
    lift: Singles  # this and the next are by link from `plain` on
    least: Singles
    most: Singles
    setting: Singles  # the greatest head after it, or NONE


class Outlets(NamedTuple):
    """Each draws `demand * scale[row] * sqrt(pressure / span)`, with that root at most `most`."""

    node: Indices
    row: Indices
    demand: Singles
    elevation: Singles
    per_span: Singles
    most: Singles


class Factor(NamedTuple):
    """The pattern of the Cholesky factor. Nodes are numbered in the order of their elimination."""

    first: Indices  # by node, into the entries
    other: Indices  # by entry: a later node
    filled: Indices  # by pair of entries of one node, in turn: the entry that joins their others


class Layout(NamedTuple):
    links: Links
    outlets: Outlets
    factor: Factor
    inflow: Singles  # by node
    store_node: Indices  # by tank or reservoir
    lowest: float  # heads are kept between these
    highest: float


class Hydraulics(NamedTuple):
    head: Singles
    flow: Singles
    fraction: Singles  # by outlet
    intake: Singles  # by store
    level: Singles  # by store, as a head
    opening: Singles  # by link from `plain` on: 0 to 1
    scale: Singles
    store_slope: Singles  # L/s taken in for each metre above its level
    least_intake: Singles
    most_intake: Singles
    link_step: Singles  # scratch, [item, 2, lane]: the value if no head changes, and its slope
    outlet_step: Singles
    store_step: Singles
    node_step: Singles  # scratch, [node, 2, lane]: the imbalance and then the change of head; the grounding
    weight: Singles  # scratch, by entry
    error: Singles  # [1, lane]


@inner
def get(array: Singles, row: int) -> Any:
    return load(array, np.int64(row) * LANES)


@inner
def put(array: Singles, row: int, lanes: Any) -> None:
    store(array, np.int64(row) * LANES, lanes)


@inner
def add(array: Singles, row: int, lanes: Any) -> None:
    put(array, row, get(array, row) + lanes)


@inner
def any_above(array: Singles, row: int, limit: float) -> bool:
    found = False
    for lane in range(LANES):
        found |= array[row, lane] > limit
    return found


@inner
def power(base: Any, exponent: float) -> Any:
    """Return a power of positive numbers to within 1%, from their bits and a parabola for what those miss."""
    log = bits(base) * (1 / MANTISSA) - BIAS
    part = log - floor(log)
    log = (log + (part - part * part) * 0.344) * exponent
    part = log - floor(log)
    return from_bits((log - (part - part * part) * 0.344 + BIAS) * MANTISSA)


@outlined
def solve(layout: Layout, now: Hydraulics, most_iterations: int, tolerance: float) -> int:
    """Iterate from the present flows until every lane's error is within `tolerance`. Return the iterations."""
    for done in range(most_iterations):
        for node in range(len(layout.inflow)):
            put(now.node_step, 2 * node, fill(layout.inflow[node]))
            put(now.node_step, 2 * node + 1, fill(GROUNDING))
        for entry in range(len(layout.factor.other)):
            put(now.weight, entry, fill(1e-12))
        _linearise_links(layout.links, now)
        _linearise_draws(layout, now)
        _eliminate(layout.factor, now.weight, now.node_step)
        _update(layout, now)
        if not any_above(now.error, 0, tolerance):
            return done + 1
    return most_iterations


@inner
def _linearise_links(links: Links, now: Hydraulics) -> None:
    for link in range(links.plain):
        tail, head, flow = links.tail[link], links.head[link], get(now.flow, link)
        friction = power(absolute(flow) + 1e-6, links.exponent[link] - np.float32(1)) * links.resistance[link]
        slope = 1.0 / larger(friction * links.exponent[link], links.least_slope[link])
        flow += slope * (get(now.head, tail) - get(now.head, head) - friction * flow)
        _enter_link(links, now, link, flow, slope)
    for link in range(links.plain, len(links.tail)):
        own, tail, head = link - links.plain, links.tail[link], links.head[link]
        opening, upper = get(now.opening, own), get(now.head, tail)
        flow = get(now.flow, link) / larger(opening, 1e-3)
        friction = power(absolute(flow) + 1e-6, links.exponent[link] - np.float32(1)) * links.resistance[link]
        excess = smaller(upper, links.setting[own]) - get(now.head, head) + links.lift[own] - friction * flow
        # A chord in place of the tangent, or a link that has just opened would be given a flood.
        tangent = friction * links.exponent[link]
        chord = larger(tangent, sqrt(absolute(excess) * links.resistance[link]) * 0.3)
        slope = opening / larger(chord, links.least_slope[link])
        slope = if_above(excess, 0.0, if_above(links.most[own], flow, slope, 0.0), slope)
        slope = if_above(0.0, excess, if_above(flow, links.least[own], slope, 0.0), slope)
        _enter_link(links, now, link, flow * opening + slope * excess, slope)
        if links.setting[own] < NONE:  # while it regulates, its flow depends only on the head after it
            regulating = if_above(upper, links.setting[own], slope, 0.0)
            add(now.weight, links.entry[link], 0.0 - regulating)
            add(now.node_step, 2 * head + 1, regulating)
            add(now.node_step, 2 * tail, regulating * excess)


@inner
def _enter_link(links: Links, now: Hydraulics, link: int, flow: Any, slope: Any) -> None:
    put(now.link_step, 2 * link, flow)
    put(now.link_step, 2 * link + 1, slope)
    add(now.weight, links.entry[link], slope)
    add(now.node_step, 2 * links.tail[link], 0.0 - flow)
    add(now.node_step, 2 * links.head[link], flow)


@inner
def _linearise_draws(layout: Layout, now: Hydraulics) -> None:
    outlets = layout.outlets
    for outlet in range(len(outlets.node)):
        node, fraction = outlets.node[outlet], get(now.fraction, outlet)
        pressure = (get(now.head, node) - outlets.elevation[outlet]) * outlets.per_span[outlet]
        excess = pressure - fraction * fraction
        room = if_above(excess, 0.0, outlets.most[outlet] - fraction, fraction)
        slope = if_above(room, 0.01, 1.0 / (fraction + sqrt(absolute(pressure)) + 0.05), 0.0)
        fraction = if_above(
            room, 0.01, fraction + slope * excess, if_above(excess, 0.0, outlets.most[outlet], 0.0)
        )
        slope = (slope + HELD) * outlets.per_span[outlet]
        demand = get(now.scale, outlets.row[outlet]) * outlets.demand[outlet]
        put(now.outlet_step, 2 * outlet, fraction)
        put(now.outlet_step, 2 * outlet + 1, slope)
        add(now.node_step, 2 * node, 0.0 - demand * fraction)
        add(now.node_step, 2 * node + 1, demand * slope)
    for at, node in enumerate(layout.store_node):
        least, most, slope = get(now.least_intake, at), get(now.most_intake, at), get(now.store_slope, at)
        intake, free = get(now.intake, at), slope * (get(now.head, node) - get(now.level, at))
        room = if_above(free, most, most - intake, if_above(least, free, intake - least, 1.0))
        intake, slope = if_above(room, 0.1, free, clip(free, least, most)), if_above(room, 0.1, slope, HELD)
        put(now.store_step, 2 * at, intake)
        put(now.store_step, 2 * at + 1, slope)
        add(now.node_step, 2 * node, 0.0 - intake)
        add(now.node_step, 2 * node + 1, slope)


@inner
def _eliminate(factor: Factor, weight: Singles, step: Singles) -> None:
    """Replace each node's imbalance by the change of head that removes it."""
    pair, nodes = 0, len(factor.first) - 1
    for node in range(nodes):
        first, last = np.int64(factor.first[node]), np.int64(factor.first[node + 1])
        imbalance, grounding = get(step, 2 * node), get(step, 2 * node + 1)
        total = grounding
        for entry in range(first, last):
            total += get(weight, entry)
        inverse = 1.0 / total
        put(step, 2 * node, imbalance * inverse)
        for entry in range(first, last):
            share, other = get(weight, entry) * inverse, factor.other[np.uint64(entry)]
            add(step, 2 * other, share * imbalance)
            add(step, 2 * other + 1, share * grounding)
            put(weight, entry, share)
            for later in range(entry + 1, last):
                add(weight, factor.filled[np.uint64(pair)], share * get(weight, later))
                pair += 1
    for node in range(nodes - 1, -1, -1):
        change = get(step, 2 * node)
        for entry in range(np.int64(factor.first[node]), np.int64(factor.first[node + 1])):
            change += get(weight, entry) * get(step, 2 * factor.other[np.uint64(entry)])
        put(step, 2 * node, change)


@inner
def _update(layout: Layout, now: Hydraulics) -> None:
    """Take the step. The error is the share of the draw that disagrees with its head, and some of the step."""
    links, outlets, step = layout.links, layout.outlets, now.node_step
    moved, carried, wrong, wanted = fill(0.0), fill(1e-3), fill(0.0), fill(1e-3)
    for link in range(len(links.tail)):
        before, tail = get(now.flow, link), links.tail[link]
        upper = get(step, 2 * tail)
        if link >= links.plain and links.setting[link - links.plain] < NONE:
            upper = if_above(get(now.head, tail), links.setting[link - links.plain], 0.0, upper)
        flow = get(now.link_step, 2 * link) + get(now.link_step, 2 * link + 1) * (
            upper - get(step, 2 * links.head[link])
        )
        if link >= links.plain:
            bounded = clip(flow, links.least[link - links.plain], links.most[link - links.plain])
            wrong, flow = wrong + absolute(bounded - flow), bounded
            if links.setting[link - links.plain] < NONE:  # the node before it has not yet felt this change
                wrong += absolute(flow - before)
        put(now.flow, link, flow)
        moved, carried = moved + absolute(flow - before), carried + absolute(flow)
    for node in range(len(layout.inflow)):
        put(now.head, node, clip(get(now.head, node) + get(step, 2 * node), layout.lowest, layout.highest))
    for link in range(links.plain, len(links.tail)):
        own = link - links.plain
        if links.least[own] == 0 or links.most[own] < NONE:  # it may be held, or have begun to regulate
            flow, opening = get(now.flow, link), get(now.opening, own)
            whole = flow / larger(opening, 1e-3)
            excess = smaller(get(now.head, links.tail[link]), links.setting[own]) - get(
                now.head, links.head[link]
            )
            loss = (
                power(absolute(whole) + 1e-6, links.exponent[link] - np.float32(1))
                * links.resistance[link]
                * whole
            )
            excess += links.lift[own] - loss
            room = if_above(excess, 0.0, links.most[own] - flow, flow - links.least[own])
            wrong += smaller(absolute(excess) * opening, room)
    for outlet in range(len(outlets.node)):
        node, most = outlets.node[outlet], outlets.most[outlet]
        drawn = get(now.outlet_step, 2 * outlet) + get(now.outlet_step, 2 * outlet + 1) * get(step, 2 * node)
        put(now.fraction, outlet, clip(drawn, 0.0, most))
        pressure = (get(now.head, node) - outlets.elevation[outlet]) * outlets.per_span[outlet]
        demand = get(now.scale, outlets.row[outlet]) * outlets.demand[outlet]
        wrong += demand * absolute(drawn - smaller(sqrt(larger(pressure, 0.0)), most))
        wanted += demand
    for at, node in enumerate(layout.store_node):
        least, most = get(now.least_intake, at), get(now.most_intake, at)
        intake = get(now.store_step, 2 * at) + get(now.store_step, 2 * at + 1) * get(step, 2 * node)
        put(now.intake, at, clip(intake, least, most))
        wrong += absolute(
            intake - clip(get(now.store_slope, at) * (get(now.head, node) - get(now.level, at)), least, most)
        )
    put(now.error, 0, wrong / wanted + moved / carried * 0.05)
