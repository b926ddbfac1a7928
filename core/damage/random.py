"""Damage at random."""

import math

import numpy as np

from ..base.arrays import Bools, Ints


def random_links(in_coalition: Bools, percent: float, seed: int, coalition_share: float) -> Ints:
    """Return `percent` of the links, at least `coalition_share` of them in coalitions if there are enough."""
    count = round(len(in_coalition) * percent / 100)
    # The bit generator's stream, unlike numpy's shuffles, is the same in every version.
    order = np.argsort(np.random.PCG64(seed).random_raw(len(in_coalition)), kind="stable")
    inside = order[in_coalition[order]][: math.ceil(count * coalition_share)]
    others = order[~np.isin(order, inside)][: count - len(inside)]
    return np.sort(np.r_[inside, others])
