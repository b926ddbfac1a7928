"""Cut-set inequalities on the arcs into a set of nodes, which every plan keeps and fractional solutions violate.

A fraction of a large main carries as much as a district needs, for a fraction of its work. So for a set of
nodes that would go short by D without the closed arcs into it,

    unmet demand inside + sum over those arcs of min(capacity, D) * used >= D

and a set with no source is fed no more than the arcs into it are used.
"""

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Bools, Floats, Ints, components
from ...service.kernels.flow import TINY, serve
from .matrix import Rows, rows, stacked
from .period import Period

LEAST = 1e-3  # the least violation of a cut, as a share of its right-hand side
MOST = 60  # cuts from one family of sets
WHOLLY = 0.999


class CutSetInequalities:
    def __init__(self, period: Period) -> None:
        self.period, self.network = period, period.network
        self._flows, self._random = self.network.empty_flows(1), np.random.default_rng(0)
        self._tail, self._head = self.network.ends.ravel(), self.network.target  # by arc
        self._capacity, self._column = self.network.capacity.ravel(), period.used_column

    def cuts(self, values: Floats) -> Rows:
        """Return cuts that this solution violates."""
        used, flow = self.period.by_residual_arc(values)
        opened = used.reshape(-1, 2).sum(axis=1)
        everywhere = np.ones(len(self.network.layer), dtype=bool)
        pieces = self._clusters(everywhere, opened > WHOLLY, np.where(opened > 1e-6, opened, np.nan))
        heads = np.unique(self._head[(used < WHOLLY) & (flow > 1e-6)])
        zones = self._reaching(heads, self._capacity * used - flow > 1e-6)
        is_open = opened > self._random.random(len(opened)) ** 2
        connectivity = self._reach_cuts(pieces, values, used)
        capacity = self._shortfall_cuts(np.r_[pieces, zones], values, used, used > WHOLLY)
        sampled = self._shortfall_cuts(self._short_sets(is_open, opened), values, used, np.repeat(is_open, 2))
        return stacked([connectivity, capacity, sampled])

    def _reaching(self, nodes: Ints, arcs: Bools) -> Bools:
        """Return [set, node]: for each of these nodes, those that can reach it over these arcs."""
        count = len(self.network.layer)
        ends = self._head[arcs], self._tail[arcs]
        back = sparse.csr_array((np.ones(arcs.sum()), ends), shape=(count, count))
        return np.asarray(dijkstra(back, indices=nodes, unweighted=True) < np.inf).reshape(-1, count)

    def _short_sets(self, is_open: Bools, opened: Floats) -> Bools:
        """Return node sets beyond the min cut, when only these arcs are open."""
        network, flows = self.network, self._flows
        serve(network.graph, flows, is_open, np.zeros(network.layer_count))
        slack = is_open & (flows.residual[0].reshape(-1, 2) > TINY).all(axis=1)
        capacity = network.capacity.max(axis=1)
        strength = np.where(is_open, 2 + capacity, np.where(opened > 1e-6, opened, np.nan))
        return self._clusters(flows.label[0] > 0, slack, strength)

    def _clusters(self, among: Bools, joined: Bools, strength: Floats) -> Bools:
        """Return [set, node]: the components of `joined` arcs, and each union as others join, strongest first."""
        ends = self.network.ends
        inside = among[ends].all(axis=1)
        piece = components(len(among), *ends[joined & inside].T)
        arcs = np.flatnonzero(inside & ~joined & ~np.isnan(strength))
        sets = {each: piece == each for each in np.unique(piece[among]).tolist()}
        found, groups = list(sets.values()), DisjointSet(sets)
        for one, two in piece[ends[arcs[np.argsort(-strength[arcs])]]].tolist():
            one, two = groups[one], groups[two]
            if groups.merge(one, two):
                sets[groups[one]] = sets[one] | sets[two]
                found.append(sets[groups[one]])
        return np.array(found, dtype=bool).reshape(-1, len(among))

    def _entering(self, sets: Bools) -> tuple[Ints, Ints]:
        group, arc = np.nonzero(sets[:, self._head] & ~sets[:, self._tail] & (self._capacity > 0))
        return group, arc

    def _reach_cuts(self, sets: Bools, values: Floats, used: Floats) -> Rows:
        period = self.period
        sets = sets[~(sets & period.rooted[period.island]).any(axis=1)]
        group, arc = self._entering(sets)
        fed = period.fed[period.island[np.where(sets, values[period.fed[period.island]], -1).argmax(axis=1)]]
        chosen, row = _worst(values[fed] - np.bincount(group, used[arc], len(sets)), LEAST)
        own = row[group] >= 0
        terms = [(row[group[own]], self._column[arc[own]], 1), (row[chosen], fed[chosen], -1)]
        return rows(len(chosen), period.width, terms, 0, np.inf)

    def _shortfall_cuts(self, sets: Bools, values: Floats, used: Floats, is_open: Bools) -> Rows:
        period, network, count = self.period, self.network, len(sets)
        group, arc = self._entering(sets)
        capacity, unmet = self._capacity[arc], values[period.unmet]
        granted = is_open[arc] & (used[arc] > 0.5)
        counted = sets[:, network.sink_node] & (unmet < 0.7 * network.demand)
        entering = np.bincount(group, capacity * granted, count)
        short = counted @ network.demand - sets @ network.supply - entering
        share = np.minimum(capacity / short.clip(min=1e-3)[group], 1.0) * ~granted
        violation = 1 - np.bincount(group, share * used[arc], count) - counted @ unmet / short.clip(min=1e-3)
        chosen, row = _worst(np.where((short > 1e-3) & (violation > LEAST), violation * short, 0), 1e-3)
        own = (row[group] >= 0) & ~granted
        inside, sink = np.nonzero(counted[chosen])
        terms = [
            (row[group[own]], self._column[arc[own]], (share * short[group])[own]),
            (inside, period.unmet[sink], 1),
        ]
        return rows(len(chosen), period.width, terms, short[chosen], np.inf)


def _worst(violation: Floats, least: float) -> tuple[Ints, Ints]:
    """Return the sets whose cuts are most violated, without likely duplicates; and each set's row, or -1."""
    amounts, sets = np.unique(violation.round(7), return_index=True)
    chosen, row = sets[amounts > least][-MOST:], np.full(len(violation), -1)
    row[chosen] = np.arange(len(chosen))
    return chosen, row
