"""Solving a window's LP roughly and fast, and reading a true bound from rough duals.

The steps are in single precision and never quite converge. The bound does not depend on either: every column
has limits, so any duals at all prove the least value of their Lagrangian, which is summed in double precision.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Floats
from .kernels.halpern import Side, Singles, iterate
from .kernels.lanes import LANES
from .matrix import Rows, stacked
from .window import Window

USUAL_FLOW = 100.0  # of a layer's 1,000: the most that a column is expected to move
RESTING, ADAPTING = 0.1, 0.6  # a step's scale is (RESTING + how much is happening there) ** ADAPTING


class Point(NamedTuple):
    """How far a descent has come, with its cuts, and within which limits on `done`."""

    low: Bools  # [job that matters, lane]
    high: Bools
    values: Singles  # [column, lane]
    duals: Singles  # [row, lane]: the window's rows, and then the cuts
    cuts: Rows
    weight: float  # of the duals' steps against the values'


class Descent:
    def __init__(self, window: Window) -> None:
        self.window, self.period = window, window.period
        self._fixed = len(window.rows.low)
        terms = [matrix.tocoo() for matrix in window.rows.matrices]
        self._terms = [
            np.concatenate(part)
            for part in zip(
                *(
                    (each.row, each.col, np.full(each.nnz, lead), each.data)
                    for lead, each in enumerate(terms)
                ),
                strict=True,
            )
        ]
        self._sizes = sum(abs(matrix) for matrix in window.rows.matrices)
        self._range = (window.high - window.low).max(axis=1).clip(1e-3, USUAL_FLOW)
        self._column_kinds = _kinds(window.low, window.high)
        self._row_kinds = _kinds(window.rows.low, window.rows.high)

    def start(self) -> Point:
        window, done = self.window, self.period.done
        values, duals = np.clip(0, window.low, window.high), np.zeros((self._fixed, LANES), np.float32)
        no_cuts = self.period.rows.taken(np.zeros(0, dtype=np.int64))
        return Point(
            window.low[done] > 0, window.high[done] > 0, values.astype(np.float32), duals, no_cuts, 1.0
        )

    def with_cuts(self, point: Point, cuts: Rows) -> Point:
        """Add these, and drop those that no longer bind."""
        binding = np.flatnonzero(np.abs(point.duals[self._fixed :]).max(axis=1) > 1e-6)
        fresh = np.zeros((len(cuts.low), LANES), np.float32)
        duals = np.r_[point.duals[: self._fixed], point.duals[self._fixed + binding], fresh]
        return point._replace(duals=duals, cuts=stacked([point.cuts.taken(binding), cuts]))

    def advance(self, point: Point, steps: int) -> Point:
        across, down = self._steps(point)
        cuts, done = point.cuts.matrix.tocoo(), self.period.done
        more = (cuts.row + self._fixed, cuts.col, np.zeros(cuts.nnz, dtype=np.int64), cuts.data)
        row, column, ahead, factor = map(np.concatenate, zip(self._terms, more, strict=True))
        columns = _side(
            sparse.csr_array((factor, (column, row * LANES - ahead)), shape=(len(across), len(down) * LANES)),
            _extended(self._column_kinds, done, point.low, point.high),
            across / point.weight,
            point.values,
        )
        rows = _side(
            sparse.csr_array((factor, (row, column * LANES + ahead)), shape=(len(down), len(across) * LANES)),
            _extended(self._row_kinds, np.arange(self._fixed, len(down)), *self._cut_limits(point.cuts)),
            down * point.weight,
            point.duals,
        )
        iterate(columns, rows, self.period.cost.astype(np.float32), _aligned(point.values), steps)
        moved, turned = (
            float(np.sqrt(np.square(side.value - side.anchor, dtype=float).sum(axis=1) @ (1 / step)))
            for side, step in ((columns, across), (rows, down))
        )
        if not np.isfinite(moved + turned):  # the duals of an LP with no solution grow without end
            return point
        weight = (point.weight * turned / moved) ** 0.5 if moved and turned else point.weight
        return point._replace(values=columns.value, duals=rows.value, weight=min(max(weight, 1e-4), 1e4))

    def bound(self, point: Point) -> float:
        """No plan within the point's limits loses less in the window."""
        window, done = self.window, self.period.done
        least, most = (
            np.r_[own, of_cuts]
            for own, of_cuts in zip(window.rows[1:], self._cut_limits(point.cuts), strict=True)
        )
        duals = point.duals.astype(float)
        limit = np.where(duals > 0, least, most)
        void = np.isinf(limit)
        duals[void], limit[void] = 0.0, 0.0
        slope = self.period.cost[:, None] - point.cuts.matrix.T @ duals[self._fixed :]
        for ahead, matrix in enumerate(window.rows.matrices):
            slope[:, ahead:] -= (matrix.T @ duals[: self._fixed])[:, : LANES - ahead]
        value = np.where(slope > 0, window.low, window.high)
        value[done] = np.where(slope[done] > 0, point.low, point.high)
        return self.period.loss(float((slope * value).sum() + (duals * limit).sum()), window.length)

    def estimate(self, point: Point) -> float:
        """What the bound is coming to. It proves nothing."""
        return self.period.loss(float((self.period.cost @ point.values).sum()), self.window.length)

    def _cut_limits(self, cuts: Rows) -> tuple[Floats, Floats]:
        counted = np.arange(LANES) < self.window.length
        return np.where(counted, cuts.low[:, None], -np.inf), np.where(counted, cuts.high[:, None], np.inf)

    def _steps(self, point: Point) -> tuple[Floats, Floats]:
        """Pock and Chambolle's step sizes, scaled to favour the columns that change and the rows that bind."""
        sizes = sparse.vstack([self._sizes, abs(point.cuts.matrix)], format="csr")
        change = np.abs(point.values - point.values.mean(axis=1, keepdims=True)).mean(axis=1)
        across = self._range * (RESTING + (change / self._range).clip(max=1)) ** ADAPTING
        largest = sizes.multiply(across).max(axis=1).toarray().clip(min=1e-6)
        strain = np.sqrt(np.square(point.duals, dtype=float).mean(axis=1)) * largest
        down = (RESTING + strain / (strain.mean() + 1e-9)) ** ADAPTING / largest
        return across / (down @ sizes).clip(min=1e-9), down / (sizes @ across).clip(min=1e-3)


def _kinds(low: Floats, high: Floats) -> tuple[Any, Any]:
    """The distinct limits, and which each one has. Few are distinct, so they stay in the processor's cache."""
    pairs = np.ascontiguousarray(np.stack([low, high], axis=1), dtype=np.float32)
    _, sample, kind = np.unique(pairs.reshape(len(pairs), -1).view(f"V{8 * LANES}"), True, True)
    return pairs[sample], kind.ravel()


def _extended(kinds: tuple[Any, Any], places: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """The same, with limits of their own at these places, which may be new ones."""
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
    """A copy that starts on a cache line, with zeros after it for the kernel's reads across the end."""
    room = np.zeros(values.size + 2 * LANES, np.float32)
    start = -room.ctypes.data % 64 // 4
    copy = room[start : start + values.size].reshape(values.shape)
    copy[:] = values
    return copy
