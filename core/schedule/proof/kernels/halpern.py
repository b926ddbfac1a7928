"""PDHG steps on an LP whose every row and column stands for LANES consecutive periods.

The method is the reflected Halpern iteration of Lu and Yang (2024), with a step size for each row and column.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....base.compiled import compiled
from ....service.kernels.simd import LANES, clip, fill, load, store

Singles = NDArray[np.float32]


class Side(NamedTuple):
    """The primal side (columns) or the dual side (rows). Arrays are by column or row, unless marked."""

    first: NDArray[np.uint32]  # into `place` and `factor`
    place: NDArray[np.uint32]  # among all the other side's values, so that a term can be of a later period
    factor: Singles
    limits: Singles  # [kind, 2, lane]: least and greatest
    kind: NDArray[np.uint32]
    step: Singles
    anchor: Singles  # [.., lane]: where the steps began; for the rows, these values are the duals
    value: Singles  # [.., lane]


@compiled
def iterate(columns: Side, rows: Side, cost: Singles, reflected: Singles, steps: int) -> None:
    """Update each side's `value` in place. The last step is plain PDHG, so that it ends within the limits."""
    zero = fill(0)
    for count in range(steps):
        anchor_weight = (count < steps - 1) / (count + 2)
        onward, back, beyond = fill(1 - anchor_weight), fill(anchor_weight), fill(anchor_weight > 0)
        for column in range(len(columns.step)):
            at, limits, gradient = column * LANES, columns.kind[column] * 2 * LANES, fill(cost[column])
            for term in range(columns.first[column], columns.first[column + 1]):
                gradient = gradient - fill(columns.factor[term]) * load(rows.value, columns.place[term])
            old = load(columns.value, at)
            new = old - fill(columns.step[column]) * gradient
            new = clip(new, load(columns.limits, limits), load(columns.limits, limits + LANES))
            store(reflected, at, new + new - old)
            store(columns.value, at, onward * (new + beyond * (new - old)) + back * load(columns.anchor, at))
        for row in range(len(rows.step)):
            at, limits, old = row * LANES, rows.kind[row] * 2 * LANES, load(rows.value, row * LANES)
            total = zero - old * fill(np.float32(1) / rows.step[row])
            for term in range(rows.first[row], rows.first[row + 1]):
                total = total + fill(rows.factor[term]) * load(reflected, rows.place[term])
            allowed = clip(total, load(rows.limits, limits), load(rows.limits, limits + LANES))
            new = fill(rows.step[row]) * (allowed - total)
            store(rows.value, at, onward * (new + beyond * (new - old)) + back * load(rows.anchor, at))
