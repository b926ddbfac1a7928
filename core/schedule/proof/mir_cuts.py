"""Mixed-integer rounding (MIR) cuts on node sets: a need of two and a half mains takes three mains.

What enters a set, and what goes unmet in it, covers its demand less its supply. The flow on each arc that
enters is replaced in one of two ways, whichever the solution is nearer to:

    flow <= capacity * used
    flow  = slack - capacity back * used back,   with slack >= 0

An intact arc is always used. Mixed-integer rounding (Marchand and Wolsey, 2001) then gives the cut.
"""

import numpy as np

from ...base.arrays import Bools, Floats, Ints, components, grouped
from .kernels.separation import NONE, WHOLE, Balance, Found, SeparationScratch, rounded, search
from .matrix import Rows, rows
from .period import Period

SEARCHES, MOVES = 50, 100
SHALLOWEST = 2e-3


class MirCuts:
    def __init__(self, period: Period) -> None:
        self.period, self.network = period, period.network
        self._random = np.random.default_rng(0)
        self._tail, self._head = self.network.ends.ravel(), self.network.target  # by arc
        self._capacity, self._gated = self.network.capacity.ravel(), period.used_column >= 0
        self._back = np.arange(len(self._tail)) ^ 1

    def cuts(self, values: Floats) -> Rows:
        """Return cuts that this solution violates. Each call draws its own thresholds, and so finds others."""
        network, capacity, gated, back = self.network, self._capacity, self._gated, self._back
        threshold, nodes = self._random.uniform(0.2, 0.9), len(network.layer)
        (used, flow), unmet = self.period.by_residual_arc(values), values[self.period.unmet]
        residual = capacity * used - flow
        turned = residual[back] < threshold * (residual + residual[back]) - 1e-3
        counted = unmet < threshold * network.demand
        size = np.where(turned, -capacity[back], capacity)
        balance = Balance(
            *grouped(self._head, nodes),
            self._tail,
            size * gated,
            np.where(turned, used[back], used) * gated,
            -size * ~gated,
            (residual[back] * turned).clip(min=0),
            np.bincount(network.sink_node, network.demand * counted, nodes) - network.supply,
            np.bincount(network.sink_node, unmet * counted, nodes).astype(float),
        )
        opened = used + used[back]
        loose = (np.minimum(residual, residual[back]) > 200 ** self._random.random()) & (opened > WHOLE)
        piece = components(nodes, self._tail[loose], self._head[loose]).astype(np.int64)
        return self._rows(balance, self._found(balance, piece, opened > NONE), turned, counted)

    def _found(self, balance: Balance, piece: Ints, is_open: Bools) -> Found:
        """Return the best sets among unions of pieces, since a cut through an arc with much slack is weak."""
        arcs = np.flatnonzero(is_open & (piece[self._tail] != piece[self._head]))
        head, use, count = piece[self._head[arcs]], balance.use[arcs], int(piece.max()) + 1
        coarse = Balance(
            *grouped(head, count),
            piece[self._tail[arcs]],
            balance.size[arcs],
            use,
            balance.need[arcs],
            balance.slack[arcs],
            np.bincount(piece, balance.node_need).astype(float),
            np.bincount(piece, balance.node_slack).astype(float),
        )
        seeds = self._random.permutation(head[(use > 1e-3) & (use < WHOLE)])[:SEARCHES]
        found = Found(np.zeros((len(seeds), count), dtype=bool), *np.zeros((3, len(seeds))))
        borders = np.zeros((2, len(arcs)), dtype=np.int64)
        scratch = SeparationScratch(np.zeros(count, dtype=bool), borders, *np.zeros((2, len(arcs))))
        search(coarse, seeds, 1 - self._random.random((len(seeds), MOVES, 3)), found, scratch)
        depths, chosen = np.unique(found.depth.round(7), return_index=True)
        found = Found(*(each[chosen[depths > SHALLOWEST]] for each in found))  # type: ignore[arg-type]
        return found._replace(sets=found.sets[:, piece])

    def _rows(self, balance: Balance, found: Found, turned: Bools, counted: Bools) -> Rows:
        period, count, divisor = self.period, len(found.depth), found.divisor
        row, arc = np.nonzero(found.sets[:, self._head] & ~found.sets[:, self._tail])
        size, gated, turned = balance.size[arc], self._gated[arc], turned[arc]
        complemented = balance.use[arc] >= found.complemented[row]
        entering = np.bincount(row, balance.need[arc] - size * complemented, count)
        need = found.sets @ balance.node_need + entering
        whole, remainder = np.divmod(need / divisor, 1)
        sign, per_slack = 1 - 2 * complemented, 1 / (divisor * remainder)
        factor = sign * rounded(sign * size / divisor[row], remainder[row])  # type: ignore[arg-type]
        outward = per_slack[row] * self._capacity[arc ^ 1] * turned
        inside, sink = np.nonzero(found.sets[:, self.network.sink_node] & counted)
        terms = [
            (row[gated], period.used_column[arc ^ turned][gated], (factor + outward)[gated]),
            (row, period.flow[arc >> 1], per_slack[row] * (1 - 2 * (arc & 1)) * turned),
            (inside, period.unmet[sink], per_slack[inside]),
        ]
        least = whole + 1 + np.bincount(row, factor * complemented - outward * ~gated, count)
        return rows(count, period.width, terms, least, np.inf)
