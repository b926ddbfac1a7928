"""Constraints as sparse rows, and handing them to HiGHS."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...base.arrays import Floats, Ints

Terms = tuple[Any, Any, Any]  # rows, columns and coefficients: each an array or a number
NO_TERMS: Terms = (0, np.zeros(0), 0)
PROVING = {  # the search finds the plans, so HiGHS's time goes to the bound
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


class Rows(NamedTuple):
    matrix: Any  # sparse, by row
    low: Floats
    high: Floats

    def taken(self, chosen: Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.low[chosen], self.high[chosen])


def rows(count: int, width: int, terms: Sequence[Terms], low: Any, high: Any) -> Rows:
    full = (np.broadcast_arrays(*term) for term in terms)
    row, column, value = map(np.concatenate, zip(*full, strict=True))
    matrix = sparse.csr_array((value.astype(float), (row.astype(int), column.astype(int))), (count, width))
    matrix.eliminate_zeros()
    return Rows(matrix, np.broadcast_to(low, count).astype(float), np.broadcast_to(high, count).astype(float))


def at_most(width: int, small: Ints, great: Ints) -> Rows:
    """Return rows which say that the columns in each row of `small` add up to no more than that of `great`."""
    row = np.arange(len(great))
    return rows(len(row), width, [(row, great, -1), *((row, each, 1) for each in small.T)], -np.inf, 0)


def stacked(parts: Sequence[Rows]) -> Rows:
    matrices, low, high = zip(*parts, strict=True)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(low), np.concatenate(high))


def loaded(cost: Floats, low: Floats, high: Floats, constraints: Rows, integers: Ints | None = None) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addCols(len(cost), cost, low, high, 0, [], [], [])
    add_rows(highs, constraints)
    if integers is not None:
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(integers), integers, kinds)
        for option, value in PROVING.items():
            highs.setOptionValue(option, value)
    return highs


def add_rows(highs: Any, more: Rows) -> None:
    matrix, low, high = more
    highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
