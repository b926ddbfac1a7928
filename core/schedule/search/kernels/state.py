"""The state of an annealing, and its random numbers."""

import math
from typing import NamedTuple

from ....base.arrays import Floats, Ints
from ....base.compiled import inner


class AnnealingState(NamedTuple):
    keys: Floats
    order: Ints  # by key
    next_keys: Floats
    next_order: Ints
    next_finish: Ints
    best: Ints  # the finish times of the best schedule met
    least: Floats  # [1]: its cost
    penalty: Floats  # by job, for not finishing by the last period
    previous_finish: Ints  # the finish times of an earlier plan, if there is one
    change_price: Floats  # [1]: for each job that leaves them
    harm: Floats  # by job: the flow that would wait if it finished a period later
    discount: Floats  # scratch, by period
    random: Ints  # [1]: the generator's state


@inner
def uniform(walk: AnnealingState) -> float:
    """Uniform on (0, 1), from a linear congruential generator's high bits."""
    walk.random[0] = walk.random[0] * 6364136223846793005 + 1442695040888963407
    return float((((walk.random[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40)


@inner
def few(walk: AnnealingState, mean: float) -> int:
    return int(-mean * math.log(uniform(walk)))
