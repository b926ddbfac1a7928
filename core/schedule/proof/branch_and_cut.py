"""Best-first branch and cut on windows of periods. The least bound of a tree's leaves bounds its window's loss."""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats
from ..model.incumbent import Incumbent
from .arc_capacity_cuts import ArcCapacityCuts
from .branching import BranchingScore
from .cut_sets import CutSetInequalities
from .lower_bounds import LowerBounds
from .matrix import Rows, stacked
from .mir_cuts import MirCuts
from .pdhg import Iterate, PdhgSolver
from .period import Period
from .window import WINDOW_PERIODS, Window

STEPS = 200  # between restarts
FIRST_STEPS = (50, 100, 150, 200, 300)
NEARLY = 0.005  # a use this near 0 or 1 is taken for that
STALL, ROUNDS = 0.002, 8  # the root is done when so many rounds of cuts gain less than this share
PATIENCE, MIN_SCORE = 20, 0.003  # the most steps without gain, and the least score worth a branch
MEMORY = 200e6  # bytes for the leaves; then they are only cut further
POOL, AGAIN = 4000, 150  # the size of the cut pool, and the most cuts that return from it at once
NEAR = 0.02  # a bound within this share of the loss is for the MILPs to close


@dataclass(order=True)
class Leaf:
    bound: float
    point: Iterate = field(compare=False)
    solved: bool = field(compare=False)  # ready for branching; until then, the iterate is its parent's


class BranchAndCutTree:
    def __init__(self, window: Window) -> None:
        self.window, self.period, self._pdhg = window, window.period, PdhgSolver(window)
        period = self.period
        self._mir = MirCuts(period)
        downstream, upstream = ArcCapacityCuts(period, upstream=False), ArcCapacityCuts(period, upstream=True)
        self._others = downstream, CutSetInequalities(period), upstream
        self._leaves, self._estimates = [Leaf(0.0, self._pdhg.start(), False)], list[float]()
        self._pool, self._turn = self._leaves[0].point.cuts, 0
        self._branching = BranchingScore(period)
        self._stuck = 0  # steps in a row that gained nothing

    @property
    def bound(self) -> float:
        return self._leaves[0].bound

    @property
    def relaxed(self) -> Floats:
        """[job, lane]: the fraction done, in the leaf with the least bound."""
        done = np.zeros((len(self.period.column_of), self.window.length))
        done[self.period.jobs] = self._leaves[0].point.values[self.period.done, : self.window.length]
        return done.clip(0, 1)

    def done(self, near: bool) -> bool:
        """Return whether to stop: the best leaf is solved, and the bound is `near` enough or has stalled."""
        return self._leaves[0].solved and (near or self._stuck > PATIENCE)

    def step(self, over: Callable[[], bool]) -> None:
        """Cut or branch once at the leaf with the least bound."""
        leaf = self._leaves[0]
        has_memory = len(self._leaves) * (leaf.point.values.nbytes + leaf.point.duals.nbytes) < MEMORY
        if len(self._leaves) == 1 and not leaf.solved:
            self._cut_root(leaf)
        elif not (leaf.solved and has_memory and self._branch(leaf)):
            before = leaf.bound
            self._solve_leaf(leaf, over)
            self._stuck = self._stuck + 1 if leaf.bound <= before * (1 + STALL / ROUNDS) else 0
        heapq.heapify(self._leaves)

    def _cut_root(self, leaf: Leaf) -> None:
        estimates = self._estimates
        if len(estimates) < len(FIRST_STEPS):
            self._advance(leaf, FIRST_STEPS[len(estimates)])
        else:
            self._cut(leaf, lanes=2)
            self._advance(leaf, STEPS)
        estimates.append(self._pdhg.estimate(leaf.point))
        if len(estimates) > len(FIRST_STEPS) + ROUNDS:
            leaf.solved = estimates[-1] - estimates[-1 - ROUNDS] <= STALL * estimates[-1]

    def _solve_leaf(self, leaf: Leaf, over: Callable[[], bool]) -> None:
        before = leaf.bound
        self._advance(leaf, STEPS)
        self._cut(leaf, lanes=1)
        self._advance(leaf, STEPS)
        for _ in range(3):  # until the bound has half of what it is going to gain
            estimate = self._pdhg.estimate(leaf.point)
            if over() or estimate - leaf.bound < (estimate - before) / 2:
                break
            self._advance(leaf, STEPS)
        leaf.solved = True

    def _advance(self, leaf: Leaf, steps: int) -> None:
        leaf.point = self._pdhg.advance(leaf.point, steps)
        leaf.bound = max(leaf.bound, self._pdhg.bound(leaf.point))

    def _cut(self, leaf: Leaf, lanes: int) -> None:
        """Separate new cuts in a few periods, and add them with the pool's cuts that any period violates."""
        period, values, found = self.period, leaf.point.values, list[Rows]()
        for _ in range(lanes):
            self._turn += 1
            own = values[:, int(self.window.length * (self._turn * 0.618 % 1) ** 1.2)].astype(float)
            used = own[period.used]
            own[period.used] = np.where(np.minimum(used, 1 - used) < NEARLY, used.round(), used)
            found += [self._mir.cuts(own), self._others[self._turn % 3].cuts(own)]
        pool = self._pool
        violation = (pool.low[:, None] - pool.matrix @ values[:, : self.window.length]).max(axis=1)
        depth = violation / abs(pool.matrix[:, period.used.ravel()]).max(axis=1).toarray().clip(min=1e-3)
        again = np.argsort(-depth)[: min(int((depth > 0.05).sum()), AGAIN)]
        leaf.point = self._pdhg.with_cuts(leaf.point, stacked([*found, pool.taken(again)]))
        rest = np.setdiff1d(np.arange(len(depth)), again)
        self._pool = stacked([*found, pool.taken(np.r_[again, rest][:POOL])])

    def _branch(self, leaf: Leaf) -> bool:
        """Branch on whether one repair is done by one period. Return False if none scores enough."""
        point, score = leaf.point, self._branching.at(leaf.point)
        score[:, self.window.length :] = 0
        if not score.size or score.max() < MIN_SCORE:
            return False
        job, lane = np.unravel_index(score.argmax(), score.shape)
        low, high = point.low.copy(), point.high.copy()
        low[job, lane:], high[job, : lane + 1] = True, False
        children = point._replace(low=low), point._replace(high=high)
        self._leaves[:1] = [Leaf(leaf.bound, child, solved=False) for child in children]
        return True


def is_near(best: Incumbent) -> bool:
    return best.bound > (1 - NEAR) * best.candidate.cost


def branch_and_cut(period: Period, best: Incumbent, bounds: LowerBounds, seconds: float) -> None:
    """Grow a tree for each window of the horizon, with more time for those that have more left to prove."""
    end = time.monotonic() + seconds
    trees, spent = dict[int, BranchAndCutTree](), dict[int, float]()  # by the period before the window
    while not best.over() and (began := time.monotonic()) < end:
        losses, least = best.candidate.losses, NEAR * best.candidate.cost / 10
        near, starts = is_near(best), range(0, len(losses), WINDOW_PERIODS)
        proven = {at: tree.bound for at, tree in trees.items()}
        left = {at: losses[at : at + WINDOW_PERIODS].sum() - proven.get(at, 0) for at in starts}
        due = [at for at in starts if left[at] > least and not (at in trees and trees[at].done(near))]
        if not due:
            return
        before = max(due, key=lambda before: left[before] / spent.get(before, 1e-9))
        if before not in trees:
            trees[before] = BranchAndCutTree(Window(period, before))
        trees[before].step(best.over)
        bounds.raise_interval(before, before + WINDOW_PERIODS, trees[before].bound)
        best.relaxed = best.relaxed if before else trees[0].relaxed
        spent[before] = spent.get(before, 1e-9) + time.monotonic() - began
