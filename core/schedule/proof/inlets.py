"""Cuts on the ways into a set of nodes: inequalities that every plan keeps, and fractional solutions break.

A fraction of a large main carries as much as a district needs, for a fraction of its work. So for a set of
nodes that would go short by D without the closed arcs into it,

    unmet demand inside + sum over those arcs of min(capacity, D) * used >= D

and a set with no source is fed no more than the arcs into it are used.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Bools, Floats, Ints, components
from ...service.kernels.flow import TINY, serve
from .matrix import Rows, rows, stacked
from .period import Period

LEAST = 1e-3  # how far a cut must be broken, as a share of its right-hand side
MOST = 60  # cuts from one family of sets
WHOLLY = 0.999


class Inlets:
    def __init__(self, period: Period) -> None:
        self.period, self.network = period, period.network
        self._flows, self._random = self.network.no_flows(1), np.random.default_rng(0)
        self._tail, self._head = self.network.ends.ravel(), self.network.target  # by half
        self._capacity, self._column = self.network.capacity.ravel(), period.half_column

    def cuts(self, values: Floats) -> Rows:
        """Some that this solution breaks."""
        used, flow = self.period.by_half(values)
        opened = used.reshape(-1, 2).sum(axis=1)
        everywhere = np.ones(len(self.network.layer), dtype=bool)
        pieces = self._clusters(everywhere, opened > WHOLLY, np.where(opened > 1e-6, opened, np.nan))
        heads = np.unique(self._head[(used < WHOLLY) & (flow > 1e-6)])
        zones = self._reaching(heads, self._capacity * used - flow > 1e-6)
        is_open = opened > self._random.random(len(opened)) ** 2
        return stacked(
            [
                self._reach_cuts(pieces, values, used),
                self._shortfall_cuts(np.r_[pieces, zones], values, used, used > WHOLLY),
                self._shortfall_cuts(self._short_sets(is_open, opened), values, used, np.repeat(is_open, 2)),
            ]
        )

    def _reaching(self, nodes: Ints, halves: Bools) -> Bools:
        """[set, node]: for each of these nodes, those that can reach it over these halves."""
        count = len(self.network.layer)
        back = sparse.csr_array(
            (np.ones(halves.sum()), (self._head[halves], self._tail[halves])), shape=(count, count)
        )
        return np.asarray(dijkstra(back, indices=nodes, unweighted=True) < np.inf).reshape(-1, count)

    def _short_sets(self, is_open: Bools, opened: Floats) -> Bools:
        """Sets beyond the min cut, when just these arcs are open."""
        network, flows = self.network, self._flows
        serve(network.graph, flows, is_open, np.zeros(network.layer_count))
        slack = is_open & (flows.room[0].reshape(-1, 2) > TINY).all(axis=1)
        capacity = network.capacity.max(axis=1)
        strength = np.where(is_open, 2 + capacity, np.where(opened > 1e-6, opened, np.nan))
        return self._clusters(flows.label[0] > 0, slack, strength)

    def _clusters(self, among: Bools, joined: Bools, strength: Floats) -> Bools:
        """[set, node]: the pieces that `joined` arcs make, and each union as the others join, strongest first."""
        ends = self.network.ends
        inside = among[ends].all(axis=1)
        piece = components(len(among), *ends[joined & inside].T)
        arcs = np.flatnonzero(inside & ~joined & ~np.isnan(strength))
        sets = {each: piece == each for each in np.unique(piece[among]).tolist()}
        found, leader = list(sets.values()), list(range(len(among)))
        for one, two in piece[ends[arcs[np.argsort(-strength[arcs])]]].tolist():
            while leader[one] != one:
                one = leader[one]
            while leader[two] != two:
                two = leader[two]
            if one != two:
                leader[two], sets[one] = one, sets[one] | sets[two]
                found.append(sets[one])
        return np.array(found, dtype=bool).reshape(-1, len(among))

    def _entering(self, sets: Bools) -> tuple[Ints, Ints]:
        group, half = np.nonzero(sets[:, self._head] & ~sets[:, self._tail] & (self._capacity > 0))
        return group, half

    def _reach_cuts(self, sets: Bools, values: Floats, used: Floats) -> Rows:
        period = self.period
        sets = sets[~(sets & period.rooted[period.island]).any(axis=1)]
        group, half = self._entering(sets)
        fed = period.fed[period.island[np.where(sets, values[period.fed[period.island]], -1).argmax(axis=1)]]
        chosen, row = _worst(values[fed] - np.bincount(group, used[half], len(sets)), LEAST)
        own = row[group] >= 0
        terms = [(row[group[own]], self._column[half[own]], 1), (row[chosen], fed[chosen], -1)]
        return rows(len(chosen), period.width, terms, 0, np.inf)

    def _shortfall_cuts(self, sets: Bools, values: Floats, used: Floats, is_open: Bools) -> Rows:
        period, network, count = self.period, self.network, len(sets)
        group, half = self._entering(sets)
        capacity, unmet = self._capacity[half], values[period.unmet]
        granted = is_open[half] & (used[half] > 0.5)
        counted = sets[:, network.sink_node] & (unmet < 0.7 * network.demand)
        short = (
            counted @ network.demand - sets @ network.supply - np.bincount(group, capacity * granted, count)
        )
        share = np.minimum(capacity / short.clip(min=1e-3)[group], 1.0) * ~granted
        broken = 1 - np.bincount(group, share * used[half], count) - counted @ unmet / short.clip(min=1e-3)
        chosen, row = _worst(np.where((short > 1e-3) & (broken > LEAST), broken * short, 0), 1e-3)
        own = (row[group] >= 0) & ~granted
        inside, sink = np.nonzero(counted[chosen])
        terms = [
            (row[group[own]], self._column[half[own]], (share * short[group])[own]),
            (inside, period.unmet[sink], 1),
        ]
        return rows(len(chosen), period.width, terms, short[chosen], np.inf)


def _worst(broken: Floats, least: float) -> tuple[Ints, Ints]:
    """The sets whose cuts are broken most, leaving out likely twins; and each set's row, or -1."""
    amounts, sets = np.unique(broken.round(7), return_index=True)
    chosen, row = sets[amounts > least][-MOST:], np.full(len(broken), -1)
    row[chosen] = np.arange(len(chosen))
    return chosen, row
