"""The LP relaxation of a single period: its least loss, over all repairs that fit in the work before it."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from ...base.arrays import Floats
from ..model.highs import run_lp
from ..model.incumbent import Incumbent
from .arc_capacity_cuts import ArcCapacityCuts
from .cut_sets import CutSetInequalities
from .matrix import Rows, add_rows, loaded, stacked
from .period import Period

STALL = 0.003  # cuts end when two rounds gain less than this share of the loss, over the rounds allowed


class Relaxation:
    """One HiGHS LP for all periods. Only its work budgets change, so its basis and its cuts carry over."""

    def __init__(self, period: Period) -> None:
        self.period = period
        downstream, upstream = ArcCapacityCuts(period, upstream=False), ArcCapacityCuts(period, upstream=True)
        self._families = CutSetInequalities(period), downstream, upstream
        fixed = stacked([period.budgets(1), period.rows])
        self._highs, self._fixed = loaded(period.cost, period.low, period.high, fixed), len(fixed.low)
        self._cuts = self._none = fixed.taken(np.zeros(0, dtype=np.int64))
        self._tight: dict[int, Rows] = {}  # by period: the cuts that bind there

    def solve(
        self, time: int, rounds: int, best: Incumbent, on_bound: Callable[[float], object]
    ) -> Floats | None:
        """Return the LP's solution after at most `rounds` of cuts; None if the solve is over first."""
        highs, period, bounds = self._highs, self.period, list[float]()
        for row, most in enumerate(period.budgets(time).high.tolist()):
            highs.changeRowBounds(row, -np.inf, most)
        low, high = period.limits(time)
        highs.changeColsBounds(len(period.done), period.done, low[period.done], high[period.done])
        cuts, least = self._tight.get(time, self._none), STALL * best.candidate.cost / (rounds + 1)
        while True:
            add_rows(highs, cuts)
            self._cuts = stacked([self._cuts, cuts])
            if not run_lp(highs, best):
                return None
            bounds.append(period.loss(highs.getInfo().objective_function_value))
            on_bound(bounds[-1])
            values, loss = np.array(highs.getSolution().col_value), best.candidate.losses[time - 1]
            stalled = bounds[-1] - (bounds[-3] if len(bounds) > 2 else -np.inf) < least
            enough = stalled or len(bounds) > rounds or bounds[-1] >= loss - best.tolerance
            cuts = self._none if enough else stacked([family.cuts(values) for family in self._families])
            if not len(cuts.low) or not len(bounds) % 3:
                self._drop_slack_cuts()
                self._tight[time] = self._cuts
            if not len(cuts.low):
                return values

    def rows(self, time: int) -> Rows:
        """Return one period's budgets, constraints and binding cuts."""
        return stacked([self.period.budgets(time), self.period.rows, self._tight.get(time, self._none)])

    def milp(self, time: int) -> Any:
        return loaded(self.period.cost, *self.period.limits(time), self.rows(time), self.period.integers)

    def _drop_slack_cuts(self) -> None:
        statuses = self._highs.getBasis().row_status[self._fixed :] if len(self._cuts.low) else []
        slack = np.array([status == highspy.HighsBasisStatus.kBasic for status in statuses], dtype=bool)
        self._highs.deleteRows(int(slack.sum()), self._fixed + np.flatnonzero(slack))
        self._cuts = self._cuts.taken(np.flatnonzero(~slack))
