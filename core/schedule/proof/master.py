"""The master MILP for a plan's first periods, on a contracted network. It ignores access."""

import numpy as np
from scipy import sparse

from ...base.arrays import Floats, Ints
from ..model.highs import OPTIMAL
from ..model.kernels.decode import NEVER
from .matrix import NO_TERMS, Rows, at_most, loaded, rows, stacked
from .relaxation import Relaxation


class Master:
    """The periods' columns side by side, tied together by the crews."""

    def __init__(self, relaxation: Relaxation, length: int) -> None:
        self.period = period = relaxation.period
        self.problem, self.length, self.width = period.problem, length, length * period.width
        times, horizon = range(1, length + 1), self.problem.settings.horizon
        self._first = period.width * np.arange(length)[:, None]  # each period's first column
        self._repairs = period.repairs

        cost, self._penalty = np.concatenate([period.cost * (time <= horizon) for time in times]), 0.0
        if length >= horizon:
            cost[self._done(self._repairs, horizon)] -= self.problem.penalty[self._repairs] / period.unit
            self._penalty = float(self.problem.penalty.sum())
        matrices, low, high = zip(*map(relaxation.rows, times), strict=True)
        apart = Rows(sparse.block_diag(matrices, format="csr"), np.concatenate(low), np.concatenate(high))
        self._least, self._most = map(np.concatenate, zip(*map(period.limits, times), strict=True))
        constraints = stacked([apart, self._stays_done(), self._under(), self._crews()])
        binary = (self._first + period.integers).ravel()
        self.highs = loaded(cost, self._least, self._most, constraints, binary)

    def cost(self, objective: float) -> float:
        return self.period.loss(objective, min(self.length, self.problem.settings.horizon)) + self._penalty

    def start_from(self, finish: Ints, seconds: float) -> None:
        """Warm-start HiGHS with a schedule, and the flows that go with it.

        HiGHS would complete a partial solution itself. But it then tells its callbacks the bound of that
        restricted problem, as if it were this one's.
        """
        highs, columns = self.highs, (self._first + self.period.column_of[self._repairs]).ravel()
        done = (finish[self._repairs] <= np.arange(1, self.length + 1)[:, None]).ravel().astype(float)
        highs.changeColsBounds(len(columns), columns, done, done)
        highs.setOptionValue("time_limit", seconds)
        highs.run()
        values = highs.getSolution().col_value if highs.getModelStatus() == OPTIMAL else None
        highs.changeColsBounds(len(columns), columns, self._least[columns], self._most[columns])
        highs.clearSolver()
        if values:
            highs.setSolution(self.width, np.arange(self.width), np.array(values))

    def finish(self, values: Floats) -> Ints:
        """Return each repair's finish in a solution; NEVER for those not done in these periods."""
        done = values[self._first + self.period.column_of[self._repairs]] > 0.5
        finish = np.full(len(self.problem.damage), NEVER)
        finish[self._repairs] = np.where(done[-1], done.argmax(axis=0) + 1, NEVER)
        return finish

    def _done(self, jobs: Ints, time: int | Ints) -> Ints:
        return np.asarray(self.period.width * (time - 1) + self.period.column_of[jobs])

    def _stays_done(self) -> Rows:
        done = self._first + self.period.done
        return at_most(self.width, done[:-1].reshape(-1, 1), done[1:].ravel())

    def _under(self) -> Rows:
        lower, upper = np.array(self.problem.under, dtype=np.int64).reshape(-1, 2).T
        lag, times = self.problem.duration[upper], np.arange(1, self.length + 1)[:, None]
        time, pair = np.nonzero((times > lag) & (self.period.column_of[upper] >= 0))
        above, below = self._done(upper[pair], time + 1), self._done(lower[pair], time + 1 - lag[pair])
        return at_most(self.width, above[:, None], below)

    def _crews(self) -> Rows:
        problem, length, free, terms = self.problem, self.length, self.period.free, [NO_TERMS]
        for time in range(length):
            row = time * len(problem.crews) + problem.pool[free]
            terms.append((row, self._done(free, np.minimum(time + problem.duration[free], length)), 1))
            if time:
                terms.append((row, self._done(free, time), -1))
        available = np.concatenate([self.period.free_crews(time) for time in range(length)])
        return rows(len(available), self.width, terms, -np.inf, available)
