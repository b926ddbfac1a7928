"""The master problem's LP for a window of consecutive periods that share one matrix. No access or penalties."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Floats
from ...service.kernels.simd import LANES
from .matrix import NO_TERMS, Terms, rows, stacked
from .period import Period

WINDOW_PERIODS = LANES  # one period in each SIMD lane
REACH = 4  # periods that a row may look ahead; a longer repair counts as this long, which only relaxes it


class Block(NamedTuple):
    """Rows that are repeated in every period of a window."""

    matrices: list[Any]  # the terms of a row's own period, of the next one, and so on up to REACH
    low: Floats  # [row, lane]
    high: Floats


class Window:
    """Lane `k` is period `before + k + 1`. In lanes beyond the horizon no row binds, so nothing is lost."""

    def __init__(self, period: Period, before: int) -> None:
        self.period, self.problem, self.before = period, period.problem, before
        self.length = min(WINDOW_PERIODS, self.problem.settings.horizon - before)
        times = range(before + 1, before + WINDOW_PERIODS + 1)
        self.low, self.high = (np.column_stack(each) for each in zip(*map(period.limits, times), strict=True))
        blocks = [
            self._ties([], np.full((1, WINDOW_PERIODS), np.inf), REACH),
            *self._crews(),
            *map(self._under, range(REACH, 0, -1)),
            self._stays_done(),
            self._own(times),
        ]
        matrices, low, high = zip(*blocks, strict=True)
        joint = [sparse.vstack(each, format="csr") for each in zip(*matrices, strict=True)]
        self.rows = Block(joint, np.concatenate(low), np.concatenate(high))
        self.rows.low[:, self.length :], self.rows.high[:, self.length :] = -np.inf, np.inf

    def _ties(self, terms: Sequence[tuple[Terms, Any]], most: Floats, reach: int) -> Block:
        """Return rows whose terms are each so many periods ahead, and which are void in their last `reach` lanes.

        The kernel reads the duals of such a row across the end of the row before it. So the rows come in
        falling order of reach, after an empty one, and those reads meet only zeros.
        """
        matrices = []
        for ahead in range(REACH + 1):
            own = [(row, column, factor * np.equal(lead, ahead)) for (row, column, factor), lead in terms]
            matrices.append(rows(len(most), self.period.width, [NO_TERMS, *own], 0, 0).matrix)
        most[:, WINDOW_PERIODS - reach :] = np.inf
        return Block(matrices, np.full(most.shape, -np.inf), most)

    def _crews(self) -> list[Block]:
        """Return the crew limits. A repair holds a crew at a period's end if it finishes within its duration."""
        problem, period = self.problem, self.period
        pool, done = problem.pool[period.free], period.column_of[period.free]
        span = problem.duration[period.free].clip(max=REACH)
        times = self.before + np.arange(WINDOW_PERIODS + 1)
        available = np.column_stack([period.free_crews(int(time)) for time in times]).astype(float)
        at_first = np.where((np.arange(WINDOW_PERIODS) == 0) & (self.before == 0), available[:, :1], np.inf)
        return [
            self._ties([((pool, done, 1), span), ((pool, done, -1), 0)], available[:, 1:], REACH),
            self._ties([((pool, done, 1), span - 1)], at_first, REACH),
        ]

    def _under(self, lag: int) -> Block:
        lower, upper = np.array(self.problem.under, dtype=np.int64).reshape(-1, 2).T
        column = self.period.column_of
        own = (column[upper] >= 0) & (self.problem.duration[upper].clip(max=REACH) == lag)
        row = np.arange(own.sum())
        terms = [((row, column[upper[own]], 1), lag), ((row, column[lower[own]], -1), 0)]
        return self._ties(terms, np.zeros((len(row), WINDOW_PERIODS)), lag)

    def _stays_done(self) -> Block:
        done = self.period.done
        return self._ties(
            [((done, done, 1), 0), ((done, done, -1), 1)], np.zeros((len(done), WINDOW_PERIODS)), 1
        )

    def _own(self, times: range) -> Block:
        budgets = [self.period.budgets(time) for time in times]
        matrix, *limits = stacked([budgets[0], self.period.rows])
        low, high = (np.repeat(each[:, None], WINDOW_PERIODS, axis=1) for each in limits)
        high[: len(budgets[0].high)] = np.column_stack([each.high for each in budgets])
        return Block([matrix, *[sparse.csr_array(matrix.shape)] * REACH], low, high)
