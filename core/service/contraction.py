"""A smaller network that promises at least the whole one's service, refined wherever it promises more."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from .max_flow import MaxFlowSolver
from .network import Network


class ContractedNetwork:
    """Intact arcs are contracted, but for those that have turned up in min cuts. Use it from one thread."""

    def __init__(self, whole: Network, kept: Bools | None = None) -> None:
        self.whole, self._true = whole, MaxFlowSolver(whole)
        self._contract(np.zeros(len(whole.gate), dtype=bool) if kept is None else kept)
        everything = np.ones(len(whole.gates.repairs), dtype=bool)
        self.intact, self.close = float(self._true.measure(everything).sum()), self._true.close
        self.check(everything)

    def true_losses(self, finish: Ints, periods: int) -> Floats:
        """The service lost on the whole network in periods 1, 2, ..."""
        values = self._true.timeline(finish, range(1, periods + 1), self.intact)
        lost = self.intact - np.array([layers.sum() for layers in values])
        return np.where(lost > self.close, lost, 0.0)

    def losses(self, finish: Ints, periods: int) -> Floats:
        """The same, and `network` is replaced if it said less."""
        opening = self.whole.gates.opening(finish)
        changes, lost, missed = set(opening.tolist()), np.zeros(periods), np.zeros_like(self.kept)
        for period in range(1, periods + 1):
            if period > 1 and period not in changes:
                lost[period - 1] = lost[period - 2]
                continue
            true = _compare(self._true, self._reduced, opening <= period, missed)
            if true >= self.intact - self.close:
                break
            lost[period - 1] = self.intact - true
        self.keep(missed)
        return lost

    def check(self, *states: Bools) -> bool:
        """Refine `network` for these sets of open gates. Returns whether it needed that."""
        missed = np.zeros_like(self.kept)
        for gate_open in states:
            _compare(self._true, self._reduced, gate_open, missed)
        return self.keep(missed)

    def check_fractions(self, openness: Floats) -> bool:
        """The same, for gates that let through only a share of their arcs' capacity."""
        true, reduced = (
            MaxFlowSolver(replace(network, capacity=network.capacity * openness[network.gate, None]))
            for network in (self.whole, self.network)
        )
        missed = np.zeros_like(self.kept)
        _compare(true, reduced, openness > 0, missed)
        return self.keep(missed)

    def keep(self, arcs: Bools | None) -> bool:
        if arcs is None or not (arcs & ~self.kept).any():
            return False
        self._contract(self.kept | arcs)
        return True

    def _contract(self, kept: Bools) -> None:
        self.kept, self.network = kept, self.whole.contracted(kept)
        self._reduced = MaxFlowSolver(self.network)


def _compare(true: MaxFlowSolver, reduced: MaxFlowSolver, gate_open: Bools, missed: Bools) -> float:
    """The true value. If the reduced one is greater, the intact arcs that bind are added to `missed`."""
    value = float(true.measure(gate_open).sum())
    if reduced.measure(gate_open).sum() > value + true.close:
        missed |= true.binding & (true.network.gate == 0)
    return value
