"""The service that a schedule gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, ints


class MetDemand:
    """Each node's demand met in each period, kept as its changes: periods times nodes can fill the memory."""

    def __init__(self, nodes: int) -> None:
        self.changes: dict[int, tuple[Ints, Floats]] = {}  # by period: the nodes, and their new amounts
        self.last: Floats = np.zeros(nodes)
        self._periods = 0

    def append(self, met: Floats | None = None) -> None:
        """Add a period. Without `met` it is like the one before."""
        if met is not None:
            nodes = np.flatnonzero(met != self.last)
            if len(nodes) or not self.changes:
                self.changes[self._periods], self.last = (nodes, met[nodes]), met
        self._periods += 1

    def __len__(self) -> int:
        return self._periods

    def __getitem__(self, period: int) -> Floats:
        """Return each node's demand met in one period."""
        period, met = range(len(self))[period], np.zeros(len(self.last))
        for changed, (nodes, amounts) in self.changes.items():
            if changed <= period:
                met[nodes] = amounts
        return met

    @property
    def starts(self) -> Ints:
        """The first period of each span in which nothing changes."""
        return ints(self.changes)

    @property
    def lengths(self) -> Ints:
        """The periods in each span."""
        return np.diff(self.starts, append=len(self))

    def by_span(self, measure: Callable[[Floats], Floats]) -> Floats:
        """Return a row for each span: what `measure` makes of the nodes' demand met."""
        return np.array([measure(met) for met in self._spans()])

    def by_period(self, measure: Callable[[Floats], Floats]) -> Floats:
        """Return the same with a row for each period, so `measure` should return few numbers."""
        return self.by_span(measure).repeat(self.lengths, axis=0)

    def _spans(self) -> Iterator[Floats]:
        met = np.zeros(len(self.last))
        for nodes, amounts in self.changes.values():
            met[nodes] = amounts
            yield met.copy()


@dataclass(frozen=True, eq=False)
class Service:
    """The service in each period, from 0 to the horizon, or on to full service if that comes later."""

    share: Floats  # [period, layer]: weighted demand met, over weighted demand
    met: MetDemand
    value: Floats  # [period]: the objective, summed over layers
    intact: float  # that value if nothing were damaged
