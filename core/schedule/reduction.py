"""A smaller network that promises at least the whole one's service, refined wherever it promises more."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .network import Network
from .service import Gauge


class Reduction:
    """Intact arcs are contracted, but for those that have turned up in min cuts. Use it from one thread."""

    def __init__(self, whole: Network, kept: Bools | None = None) -> None:
        self.whole = whole
        self.kept = np.zeros(len(whole.gate), dtype=bool)
        self._true = Gauge(whole)
        self._contract(self.kept if kept is None else kept)
        everything = np.ones(len(whole.gates.repairs), dtype=bool)
        self.intact = float(self._true.measure(everything).sum())
        self.close = self._true.close
        self.losses(np.zeros(0, dtype=np.int64), 1, gate_opens=0 * everything)

    def losses(self, finish: Ints, periods: int, gate_opens: Ints | None = None) -> Floats:
        """The service lost on the whole network in periods 1, 2, ... `network` is replaced if it said less."""
        opening = self.whole.gates.opening(finish) if gate_opens is None else gate_opens
        changes, lost, kept = set(opening.tolist()), np.zeros(periods), self.kept.copy()
        for period in range(1, periods + 1):
            if period > 1 and period not in changes:
                lost[period - 1] = lost[period - 2]
                continue
            true = self._true.measure(opening <= period).sum()
            if self._reduced.measure(opening <= period).sum() > true + self.close:
                kept |= self._true.binding & (self.whole.gate == 0)
            if true >= self.intact - self.close:
                break
            lost[period - 1] = self.intact - true
        self.keep(kept)
        return lost

    def keep(self, arcs: Bools) -> None:
        if (arcs & ~self.kept).any():
            self._contract(self.kept | arcs)

    def _contract(self, kept: Bools) -> None:
        self.kept, self.network = kept, self.whole.contracted(kept)
        self._reduced = Gauge(self.network)
