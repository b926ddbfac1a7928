"""Branch and cut on one window: the least of its leaves' bounds is a floor under the window's loss."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats
from .descent import Descent, Point
from .doubt import Doubt
from .inlets import Inlets
from .matrix import Rows, stacked
from .outlets import Outlets
from .rounding import Rounding
from .window import Window

STEPS = 200  # between restarts
FIRST_STEPS = (50, 100, 150, 200, 300)
NEARLY = 0.005  # a use this near 0 or 1 is taken for that
STALL, ROUNDS = 0.002, 8  # the root is done when so many rounds of cuts gain less than this share
PATIENCE, LEAST_DOUBT = 20, 0.003
MEMORY = 200e6  # bytes for the leaves; then they are only cut further
POOL, AGAIN = 4000, 150  # cuts that are remembered, and the most that come back at once


@dataclass(order=True)
class Leaf:
    bound: float
    point: Point = field(compare=False)
    ripe: bool = field(compare=False)  # for branching; until then, the point is its parent's


class Tree:
    def __init__(self, window: Window) -> None:
        self.window, self.period, self._descent = window, window.period, Descent(window)
        period = self.period
        self._rounding = Rounding(period)
        self._others = Outlets(period, upstream=False), Inlets(period), Outlets(period, upstream=True)
        self._leaves, self._estimates = [Leaf(0.0, self._descent.start(), False)], list[float]()
        self._pool, self._turn = self._leaves[0].point.cuts, 0
        self._doubt = Doubt(period)
        self._stuck = 0  # steps in a row that gained nothing

    @property
    def bound(self) -> float:
        return self._leaves[0].bound

    @property
    def relaxed(self) -> Floats:
        """[job, lane]: how far it is done, in the leaf with the least bound."""
        done = np.zeros((len(self.period.column_of), self.window.length))
        done[self.period.jobs] = self._leaves[0].point.values[self.period.done, : self.window.length]
        return done.clip(0, 1)

    def done(self, near: bool) -> bool:
        """Whether it has no more to give: nothing to branch on, or no need to, with the bound `near` enough."""
        return self._leaves[0].ripe and (near or self._stuck > PATIENCE)

    def step(self, over: Callable[[], bool]) -> None:
        """Work on the leaf with the least bound, for a moment."""
        leaf = self._leaves[0]
        room = len(self._leaves) * (leaf.point.values.nbytes + leaf.point.duals.nbytes) < MEMORY
        if len(self._leaves) == 1 and not leaf.ripe:
            self._cut_root(leaf)
        elif not (leaf.ripe and room and self._branch(leaf)):
            before = leaf.bound
            self._ripen(leaf, over)
            self._stuck = self._stuck + 1 if leaf.bound <= before * (1 + STALL / ROUNDS) else 0
        heapq.heapify(self._leaves)

    def _cut_root(self, leaf: Leaf) -> None:
        estimates = self._estimates
        if len(estimates) < len(FIRST_STEPS):
            self._advance(leaf, FIRST_STEPS[len(estimates)])
        else:
            self._cut(leaf, lanes=2)
            self._advance(leaf, STEPS)
        estimates.append(self._descent.estimate(leaf.point))
        if len(estimates) > len(FIRST_STEPS) + ROUNDS:
            leaf.ripe = estimates[-1] - estimates[-1 - ROUNDS] <= STALL * estimates[-1]

    def _ripen(self, leaf: Leaf, over: Callable[[], bool]) -> None:
        before = leaf.bound
        self._advance(leaf, STEPS)
        self._cut(leaf, lanes=1)
        self._advance(leaf, STEPS)
        for _ in range(3):  # until the bound has half of what it is going to gain
            estimate = self._descent.estimate(leaf.point)
            if over() or estimate - leaf.bound < (estimate - before) / 2:
                break
            self._advance(leaf, STEPS)
        leaf.ripe = True

    def _advance(self, leaf: Leaf, steps: int) -> None:
        leaf.point = self._descent.advance(leaf.point, steps)
        leaf.bound = max(leaf.bound, self._descent.bound(leaf.point))

    def _cut(self, leaf: Leaf, lanes: int) -> None:
        """Add new cuts from a few periods, and those found before that any period breaks."""
        period, values, found = self.period, leaf.point.values, list[Rows]()
        for _ in range(lanes):
            self._turn += 1
            own = values[:, int(self.window.length * (self._turn * 0.618 % 1) ** 1.2)].astype(float)
            used = own[period.used]
            own[period.used] = np.where(np.minimum(used, 1 - used) < NEARLY, used.round(), used)
            found += [self._rounding.cuts(own), self._others[self._turn % 3].cuts(own)]
        pool = self._pool
        broken = (pool.low[:, None] - pool.matrix @ values[:, : self.window.length]).max(axis=1)
        depth = broken / abs(pool.matrix[:, period.used.ravel()]).max(axis=1).toarray().clip(min=1e-3)
        again = np.argsort(-depth)[: min(int((depth > 0.05).sum()), AGAIN)]
        leaf.point = self._descent.with_cuts(leaf.point, stacked([*found, pool.taken(again)]))
        rest = np.setdiff1d(np.arange(len(depth)), again)
        self._pool = stacked([*found, pool.taken(np.r_[again, rest][:POOL])])

    def _branch(self, leaf: Leaf) -> bool:
        """Split it on whether one repair is done by one period. False if nothing is in doubt."""
        point, doubt = leaf.point, self._doubt.at(leaf.point)
        doubt[:, self.window.length :] = 0
        if not doubt.size or doubt.max() < LEAST_DOUBT:
            return False
        job, lane = np.unravel_index(doubt.argmax(), doubt.shape)
        low, high = point.low.copy(), point.high.copy()
        low[job, lane:], high[job, : lane + 1] = True, False
        halves = point._replace(low=low), point._replace(high=high)
        self._leaves[:1] = [Leaf(leaf.bound, half, ripe=False) for half in halves]
        return True
