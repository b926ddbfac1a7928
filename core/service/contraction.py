"""Network contraction: a small relaxation of the whole network, refined wherever it overstates service."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..base.arrays import Bools, Floats, Ints
from .max_flow import MaxFlowSolver
from .network import SCALE, Network

NARROW = 0.2  # a bottleneck's capacity is under this share of what the smaller of its two sides could pass


class ContractedNetwork:
    """`network` has its intact arcs contracted, except the `kept` ones of min cuts. Not thread-safe."""

    def __init__(self, whole: Network, kept: Bools | None = None) -> None:
        self.whole, self._true = whole, MaxFlowSolver(whole)
        self._contract(np.zeros(len(whole.gate), dtype=bool) if kept is None else kept)
        everything = np.ones(len(whole.gates.repairs), dtype=bool)
        self.intact, self.close = float(self._true.measure(everything).sum()), self._true.close
        self.check(everything)

    def true_losses(self, finish: Ints, periods: int) -> Floats:
        """Return the service lost on the whole network in periods 1, 2, ..."""
        values = self._true.timeline(finish, range(1, periods + 1), self.intact)
        lost = self.intact - np.array([layers.sum() for layers in values])
        return np.where(lost > self.close, lost, 0.0)

    def losses(self, finish: Ints, periods: int) -> Floats:
        """Return the same as `true_losses`, and refine `network` wherever it understated them."""
        opening = self.whole.gates.opening(finish)
        changes, lost, missed = set(opening.tolist()), np.zeros(periods), np.zeros_like(self.kept)
        for period in range(1, periods + 1):
            if period > 1 and period not in changes:
                lost[period - 1] = lost[period - 2]
                continue
            true = _compare(self._true, self._contracted, opening <= period, missed)
            if true >= self.intact - self.close:
                break
            lost[period - 1] = self.intact - true
        self.keep(missed)
        return lost

    def check(self, *states: Bools) -> bool:
        """Refine `network` until it is exact for these masks of open gates. Return whether it changed."""
        missed = np.zeros_like(self.kept)
        for gate_open in states:
            _compare(self._true, self._contracted, gate_open, missed)
        return self.keep(missed)

    def check_fractions(self, openness: Floats) -> bool:
        """Do as `check`, for gates that pass only this share of their arcs' capacity."""
        true, contracted = (
            MaxFlowSolver(replace(network, capacity=network.capacity * openness[network.gate, None]))
            for network in (self.whole, self.network)
        )
        missed = np.zeros_like(self.kept)
        _compare(true, contracted, openness > 0, missed)
        return self.keep(missed)

    def keep(self, arcs: Bools | None) -> bool:
        if arcs is None or not (arcs & ~self.kept).any():
            return False
        self._contract(self.kept | arcs)
        return True

    def _contract(self, kept: Bools) -> None:
        self.kept, self.network = kept, self.whole.contracted(kept)
        self._contracted = MaxFlowSolver(self.network)


def _compare(true: MaxFlowSolver, contracted: MaxFlowSolver, gate_open: Bools, missed: Bools) -> float:
    """Return the true value. If the contracted one is greater, add the min cuts' intact arcs to `missed`."""
    value = float(true.measure(gate_open).sum())
    if contracted.measure(gate_open).sum() > value + true.close:
        missed |= true.binding & (true.network.gate == 0)
    return value


def bottleneck_arcs(network: Network) -> Bools:
    """Return a mask of intact arcs far narrower than the parts that they join.

    Contraction gives an arc unlimited capacity, so contracting these would overstate service. Nodes are
    merged along intact arcs, widest first. A group could pass as much as its widest arc, supply or demand.
    """
    count, capacity = len(network.layer), network.capacity.max(axis=1)
    demands = np.bincount(network.sink_node, network.demand, count)
    widest = np.maximum(network.supply, demands)
    np.maximum.at(widest, network.ends, capacity[:, None])
    width, demand, groups = widest.clip(max=SCALE).tolist(), demands.tolist(), DisjointSet(range(count))
    found, intact = np.zeros(len(capacity), dtype=bool), np.flatnonzero(network.gate == 0)
    intact = intact[np.argsort(-capacity[intact], kind="stable")]
    for arc, ends, own in zip(intact, network.ends[intact].tolist(), capacity[intact].tolist(), strict=True):
        one, two = groups[ends[0]], groups[ends[1]]
        if one == two:
            continue
        if own < NARROW * min(width[one], width[two]):
            found[arc] = True
        else:
            groups.merge(one, two)
            demand[groups[one]] = total = demand[one] + demand[two]
            width[groups[one]] = max(width[one], width[two], total)
    return found
