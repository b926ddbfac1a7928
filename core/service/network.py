"""A damaged city as one flow network, in which every rule about service is a condition (gate) on an arc."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components, grouped, indices, ints, packed
from ..base.settings import Settings
from ..city.model import City
from ..damage.model import ISOLATE, Damage, row_of
from .kernels.flow import Flows, Graph

SCALE = 1000.0  # each layer's flows are scaled so that its whole demand is this


@dataclass(frozen=True, eq=False)
class Gates:
    """A gate is open when all its repairs are finished and all its parents have their demand in full."""

    repairs: list[tuple[int, ...]]
    parents: list[tuple[int, ...]]

    @cached_property
    def packed_repairs(self) -> tuple[Ints, Ints]:
        return packed(self.repairs)

    @cached_property
    def packed_parents(self) -> tuple[Ints, Ints]:
        return packed(self.parents)

    def opening(self, finish: Ints) -> Ints:
        """Return the period in which each gate's last repair finishes."""
        return _greatest(finish, *self.packed_repairs)

    def closed_by(self, failed: Bools) -> Bools:
        """Return a mask of the gates that have a `failed` parent."""
        return _greatest(failed.astype(np.int64), *self.packed_parents) > 0


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes, arcs and sinks, each sorted by layer. Gate 0 is always open."""

    layer_count: int
    layer: Ints  # by node
    supply: Floats
    ends: Ints  # [arc, 2]: tail and head
    capacity: Floats  # [arc, 2]: forward and backward
    gate: Ints  # by arc
    gates: Gates
    sink_node: Ints
    demand: Floats  # by sink
    worth: Floats  # by sink: what a unit of its demand adds to the objective
    level: Ints  # by sink: the rank of its weight, from 1
    parent_sink: Ints  # by parent

    @cached_property
    def sink_layer(self) -> Ints:
        return self.layer[self.sink_node]

    @cached_property
    def target(self) -> Ints:
        """The head of each residual arc: `2a` runs along arc `a`, and `2a + 1` against it."""
        return self.ends[:, ::-1].flatten()

    @cached_property
    def graph(self) -> Graph:
        bounds = np.arange(self.layer_count + 1)
        indexes = (
            np.searchsorted(self.layer, bounds),
            np.searchsorted(self.layer[self.ends[:, 0]], bounds),
            np.searchsorted(self.sink_layer, bounds),
            *grouped(self.ends.ravel(), len(self.layer)),
            self.target,
            np.lexsort((-self.level, self.sink_layer)),
            self.sink_node,
        )
        numbers = self.level, self.capacity.ravel(), self.demand, self.worth
        return Graph._make([*map(indices, indexes), *numbers])

    def with_priority(self, parents: Bools) -> Graph:
        """Return the graph in which these parents are served before any other sink."""
        if not parents.any():
            return self.graph
        level = self.level.copy()
        level[self.parent_sink[parents]] = level.max() + 1
        order = self.graph.sink_order
        key = 2 * self.sink_layer[order] - (level[order] > self.level[order])
        return self.graph._replace(level=level, sink_order=order[np.argsort(key, kind="stable")])

    def empty_flows(self, slots: int) -> Flows:
        """Return zero flows, with every gate but 0 closed."""
        count = len(self.layer)
        return Flows(
            np.tile((self.capacity * (self.gate == 0)[:, None]).ravel(), (slots, 1)),
            np.tile(self.supply, (slots, 1)),
            np.zeros((slots, len(self.demand))),
            np.zeros((slots, count), dtype=np.int64),
            np.zeros(count + 1, dtype=np.uint32),
            np.zeros(count, dtype=np.int64),
        )

    def contracted(self, kept: Bools) -> "Network":
        """Return the network with every intact arc contracted but the `kept` ones. Its service is no lower."""
        island = components(len(self.layer), *self.ends[(self.gate == 0) & ~kept].T)
        count = int(island.max()) + 1
        ends, capacity = island[self.ends], self.capacity.copy()
        turned = ends[:, 0] > ends[:, 1]
        ends[turned], capacity[turned] = ends[turned, ::-1], capacity[turned, ::-1]
        joins = ends[:, 0] != ends[:, 1]
        arcs, arc = np.unique(np.column_stack([ends, self.gate])[joins], axis=0, return_inverse=True)
        total = np.zeros((len(arcs), 2))
        np.add.at(total, arc, capacity[joins])
        parent = np.full(len(self.demand), -1)
        parent[self.parent_sink] = np.arange(len(self.parent_sink))
        kinds = np.column_stack([island[self.sink_node], self.level, parent])
        _, sample, sink = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        return replace(
            self,
            layer=self.layer[np.unique(island, return_index=True)[1]],
            supply=np.bincount(island, self.supply, count).clip(max=2 * SCALE),
            ends=arcs[:, :2].copy(),
            capacity=total.clip(max=2 * SCALE),
            gate=arcs[:, 2].copy(),
            sink_node=island[self.sink_node[sample]],
            demand=np.bincount(sink, self.demand, len(sample)).astype(float),
            worth=self.worth[sample],
            level=self.level[sample],
            parent_sink=sink[self.parent_sink],
        )


def customers(city: City) -> Ints:
    """Return the city's node for each sink of its whole network."""
    rows = np.flatnonzero(city.nodes["demand"].to_numpy() > 0)
    return rows[np.argsort(city.node_layer[rows], kind="stable")]


def share_per_unit(city: City) -> Floats:
    """Return what a unit of each node's demand adds to its layer's share."""
    weight = city.nodes["weight"].to_numpy()
    total = np.bincount(city.node_layer, weight * city.nodes["demand"].to_numpy())[city.node_layer]
    return np.asarray(np.divide(weight, total, out=np.zeros(len(weight)), where=total > 0))


def worth_per_unit(city: City, settings: Settings) -> Floats:
    """Return what a unit of each node's demand adds to the objective."""
    layer_weight = np.array([settings.layer_weights.get(layer, 1.0) for layer in city.layers])
    unit = share_per_unit(city) if settings.objective == "share" else city.nodes["weight"].to_numpy()
    return np.asarray(layer_weight[city.node_layer] * unit)


def closing_repairs(city: City, damage: Damage) -> tuple[dict[int, set[int]], dict[int, set[int]]]:
    """Return the repairs that each node, and each link, waits for before it works."""
    of_node: dict[int, set[int]] = defaultdict(set)
    of_link: dict[int, set[int]] = defaultdict(set)
    for number, repair in enumerate(damage):
        if repair.type != ISOLATE:
            (of_link if repair.type == "link" else of_node)[row_of(city, repair)].add(number)
    own = {link: set(repairs) for link, repairs in of_link.items()}
    for lower, upper in city.under.tolist():
        if lower in own:
            of_link[upper] |= own[lower]
    for node, repairs in of_node.items():
        for link in city.links_of[node]:
            of_link[link] |= repairs
    return dict(of_node), dict(of_link)


def whole_network(city: City, damage: Damage, settings: Settings) -> Network:
    supply, demand, limit = city.nodes[["supply", "demand", "capacity"]].to_numpy(float).T
    total = np.bincount(city.node_layer, demand)
    scale = (SCALE / np.where(total > 0, total, 1))[city.node_layer]
    gates, node_gate, link_gate, parents = _gates(city, damage)

    # A node with a capacity, or one that could serve itself while closed, is split into two and an arc.
    split = np.isfinite(limit) | ((node_gate > 0) & (supply > 0) & (demand > 0))
    order = np.argsort(city.node_layer, kind="stable")
    leave = np.empty(len(order), dtype=np.int64)
    leave[order] = np.cumsum(1 + split[order]) - 1
    enter = leave - split
    tail, head, directed = city.tail, city.head, city.links["directed"].to_numpy()
    ahead = city.links["capacity"].to_numpy() * scale[tail] * (tail != head)
    twin = (split[tail] | split[head]) & ~directed
    ends = np.r_[
        np.c_[leave[tail], enter[head]], np.c_[leave[head], enter[tail]][twin], np.c_[enter, leave][split]
    ]
    one_way = np.r_[ahead[twin], (np.where(np.isnan(limit), np.inf, limit) * scale)[split]]
    capacity = np.c_[np.r_[ahead, one_way], np.r_[ahead * ~(directed | twin), np.zeros(len(one_way))]]
    arcs = np.flatnonzero(capacity[:, 0] > 0)
    arcs = arcs[np.argsort(ends[arcs, 0], kind="stable")]

    layer = np.repeat(city.node_layer[order], 1 + split[order])
    rows = customers(city)
    sink_of = {row: sink for sink, row in enumerate(rows.tolist())}
    return Network(
        layer_count=len(city.layers),
        layer=layer,
        supply=np.bincount(enter, supply * scale, len(layer)).clip(max=2 * SCALE),
        ends=ends[arcs],
        capacity=capacity[arcs].clip(max=2 * SCALE),
        gate=np.r_[link_gate, link_gate[twin], node_gate[split]][arcs],
        gates=gates,
        sink_node=leave[rows],
        demand=(demand * scale)[rows],
        worth=(worth_per_unit(city, settings) / scale)[rows],
        level=np.unique(city.nodes["weight"].to_numpy()[rows], return_inverse=True)[1] + 1,
        parent_sink=ints(sink_of[parent] for parent in parents),
    )


def _gates(city: City, damage: Damage) -> tuple[Gates, Ints, Ints, list[int]]:
    """Return the distinct gates, the gate of each node and of each link, and the parent nodes."""
    node_repairs, link_repairs = closing_repairs(city, damage)
    demand, own = city.nodes["demand"].to_numpy(), dict(node_repairs)
    parents: dict[int, int] = {}
    node_parents: dict[int, set[int]] = {}
    link_parents: dict[int, set[int]] = {}
    for child, parent in city.needs.tolist():
        # A parent with no demand has only to be undamaged.
        wanted = {parents.setdefault(parent, len(parents))} if demand[parent] > 0 else set()
        for repairs, needed, rows in (
            (node_repairs, node_parents, [child]),
            (link_repairs, link_parents, city.links_of[child]),
        ):
            for row in rows:
                repairs[row] = repairs.get(row, set()) | own.get(parent, set())
                needed[row] = needed.get(row, set()) | wanted

    known: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {((), ()): 0}

    def numbered(count: int, repairs: dict[int, set[int]], needed: dict[int, set[int]]) -> Ints:
        gate = np.zeros(count, dtype=np.int64)
        for row, waited in repairs.items():
            conditions = tuple(sorted(waited)), tuple(sorted(needed.get(row, ())))
            gate[row] = known.setdefault(conditions, len(known))
        return gate

    node_gate = numbered(len(city.nodes), node_repairs, node_parents)
    link_gate = numbered(len(city.links), link_repairs, link_parents)
    gates = Gates([gate[0] for gate in known], [gate[1] for gate in known])
    return gates, node_gate, link_gate, list(parents)


def _greatest(values: Ints, first: Ints, items: Ints) -> Ints:
    greatest = np.zeros(len(first) - 1, dtype=np.int64)
    if len(items):
        filled = first[1:] > first[:-1]
        greatest[filled] = np.maximum.reduceat(values[items], first[:-1][filled])
    return greatest
