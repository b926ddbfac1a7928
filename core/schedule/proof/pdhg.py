"""The primal-dual hybrid gradient method (PDHG) for a window's LP, and a valid bound from its inexact duals.

The steps are in single precision and never quite converge. The bound does not depend on either: every column
has limits, so any duals at all prove the least value of their Lagrangian, which is summed in double
precision.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Floats
from .kernels.halpern import Side, Singles, iterate
from .matrix import Rows, stacked
from .window import WINDOW_PERIODS, Window

USUAL_FLOW = 100.0  # of a layer's 1,000: the most that a column is expected to move
RESTING, ADAPTING = 0.1, 0.6  # a step's scale is (RESTING + the column's or row's activity) ** ADAPTING


class Iterate(NamedTuple):
    """A primal and dual iterate, with its cuts and its branching limits on `done`."""

    low: Bools  # [relevant job, lane]
    high: Bools
    values: Singles  # [column, lane]
    duals: Singles  # [row, lane]: the window's rows, and then the cuts
    cuts: Rows
    weight: float  # the primal weight: the scale of dual steps against primal ones


class PdhgSolver:
    def __init__(self, window: Window) -> None:
        self.window, self.period = window, window.period
        self._fixed = len(window.rows.low)
        matrices = enumerate(matrix.tocoo() for matrix in window.rows.matrices)
        self._terms = [(each.row, each.col, np.full(each.nnz, ahead), each.data) for ahead, each in matrices]
        self._sizes = sum(abs(matrix) for matrix in window.rows.matrices)
        self._range = (window.high - window.low).max(axis=1).clip(1e-3, USUAL_FLOW)
        self._column_kinds = _kinds(window.low, window.high)
        self._row_kinds = _kinds(window.rows.low, window.rows.high)

    def start(self) -> Iterate:
        window, done = self.window, self.period.done
        values = np.clip(0, window.low, window.high)
        duals = np.zeros((self._fixed, WINDOW_PERIODS), np.float32)
        no_cuts = self.period.rows.taken(np.zeros(0, dtype=np.int64))
        low, high = window.low[done] > 0, window.high[done] > 0
        return Iterate(low, high, values.astype(np.float32), duals, no_cuts, 1.0)

    def with_cuts(self, point: Iterate, cuts: Rows) -> Iterate:
        """Return the iterate with these cuts added, and those that no longer bind dropped."""
        binding = np.flatnonzero(np.abs(point.duals[self._fixed :]).max(axis=1) > 1e-6)
        fresh = np.zeros((len(cuts.low), WINDOW_PERIODS), np.float32)
        duals = np.r_[point.duals[: self._fixed], point.duals[self._fixed + binding], fresh]
        return point._replace(duals=duals, cuts=stacked([point.cuts.taken(binding), cuts]))

    def advance(self, point: Iterate, steps: int) -> Iterate:
        primal_step, dual_step = self._steps(point)
        cuts, done = point.cuts.matrix.tocoo(), self.period.done
        more = (cuts.row + self._fixed, cuts.col, np.zeros(cuts.nnz, dtype=np.int64), cuts.data)
        row, column, ahead, factor = map(np.concatenate, zip(*self._terms, more, strict=True))
        width, height = len(primal_step), len(dual_step)
        matrix = sparse.csr_array(
            (factor, (column, row * WINDOW_PERIODS - ahead)), (width, height * WINDOW_PERIODS)
        )
        limits = _extended(self._column_kinds, done, point.low, point.high)
        columns = _side(matrix, limits, primal_step / point.weight, point.values)
        matrix = sparse.csr_array(
            (factor, (row, column * WINDOW_PERIODS + ahead)), (height, width * WINDOW_PERIODS)
        )
        limits = _extended(self._row_kinds, np.arange(self._fixed, height), *self._cut_limits(point.cuts))
        rows = _side(matrix, limits, dual_step * point.weight, point.duals)
        iterate(columns, rows, self.period.cost.astype(np.float32), _aligned(point.values), steps)
        moved, turned = (
            float(np.sqrt(np.square(side.value - side.anchor, dtype=float).sum(axis=1) @ (1 / step)))
            for side, step in ((columns, primal_step), (rows, dual_step))
        )
        if not np.isfinite(moved + turned):  # the duals of an LP with no solution grow without end
            return point
        weight = (point.weight * turned / moved) ** 0.5 if moved and turned else point.weight
        return point._replace(values=columns.value, duals=rows.value, weight=min(max(weight, 1e-4), 1e4))

    def bound(self, point: Iterate) -> float:
        """Return the Lagrangian bound: no plan within the iterate's limits loses less in the window."""
        window, done = self.window, self.period.done
        low, high = self._cut_limits(point.cuts)
        least, most = np.vstack([window.rows.low, low]), np.vstack([window.rows.high, high])
        duals = point.duals.astype(float)
        limit = np.where(duals > 0, least, most)
        void = np.isinf(limit)
        duals[void], limit[void] = 0.0, 0.0
        reduced_cost = self.period.cost[:, None] - point.cuts.matrix.T @ duals[self._fixed :]
        for ahead, matrix in enumerate(window.rows.matrices):
            reduced_cost[:, ahead:] -= (matrix.T @ duals[: self._fixed])[:, : WINDOW_PERIODS - ahead]
        value = np.where(reduced_cost > 0, window.low, window.high)
        value[done] = np.where(reduced_cost[done] > 0, point.low, point.high)
        return self.period.loss(float((reduced_cost * value).sum() + (duals * limit).sum()), window.length)

    def estimate(self, point: Iterate) -> float:
        """Return the primal objective, which the bound tends to. It proves nothing."""
        return self.period.loss(float((self.period.cost @ point.values).sum()), self.window.length)

    def _cut_limits(self, cuts: Rows) -> tuple[Floats, Floats]:
        counted = np.arange(WINDOW_PERIODS) < self.window.length
        return np.where(counted, cuts.low[:, None], -np.inf), np.where(counted, cuts.high[:, None], np.inf)

    def _steps(self, point: Iterate) -> tuple[Floats, Floats]:
        """Return Pock and Chambolle's step sizes, scaled to favour columns that change and rows that bind."""
        sizes = sparse.vstack([self._sizes, abs(point.cuts.matrix)], format="csr")
        change = np.abs(point.values - point.values.mean(axis=1, keepdims=True)).mean(axis=1)
        primal = self._range * (RESTING + (change / self._range).clip(max=1)) ** ADAPTING
        largest = sizes.multiply(primal).max(axis=1).toarray().clip(min=1e-6)
        activity = np.sqrt(np.square(point.duals, dtype=float).mean(axis=1)) * largest
        dual = (RESTING + activity / (activity.mean() + 1e-9)) ** ADAPTING / largest
        return primal / (dual @ sizes).clip(min=1e-9), dual / (sizes @ primal).clip(min=1e-3)


def _kinds(low: Floats, high: Floats) -> tuple[Any, Any]:
    """Return the distinct limits, and each item's index in them. They are few, so they stay in the CPU cache."""
    pairs = np.ascontiguousarray(np.stack([low, high], axis=1), dtype=np.float32)
    _, sample, kind = np.unique(pairs.reshape(len(pairs), -1).view(f"V{8 * WINDOW_PERIODS}"), True, True)
    return pairs[sample], kind.ravel()


def _extended(kinds: tuple[Any, Any], places: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """Return `kinds` with limits of their own at these places, which may be new ones."""
    limits, kind = kinds
    kind = np.resize(kind, max(len(kind), places.max(initial=0) + 1))
    kind[places] = len(limits) + np.arange(len(places))
    return np.concatenate([limits, np.stack([low, high], axis=1)]), kind


def _side(matrix: Any, kinds: tuple[Any, Any], step: Floats, value: Singles) -> Side:
    return Side(
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data.astype(np.float32),
        _aligned(kinds[0]),
        kinds[1].astype(np.uint32),
        step.astype(np.float32),
        _aligned(value),
        _aligned(value),
    )


def _aligned(values: Any) -> Singles:
    """Return a copy that starts on a cache line, with zeros after it for the kernel's reads across the end."""
    buffer = np.zeros(values.size + 2 * WINDOW_PERIODS, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    copy = buffer[start : start + values.size].reshape(values.shape)
    copy[:] = values
    return copy
