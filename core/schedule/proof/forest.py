"""Branch and cut on every window of the horizon, with more time for those that have more left to prove."""

import time

from ..model.incumbent import Incumbent
from .floors import Floors
from .kernels.lanes import LANES
from .period import Period
from .tree import Tree
from .window import Window

NEAR = 0.02  # a bound within this share of the loss is for the MILPs to close


def is_near(best: Incumbent) -> bool:
    return best.bound > (1 - NEAR) * best.candidate.cost


def branch_and_cut(period: Period, best: Incumbent, floors: Floors, seconds: float) -> None:
    end = time.monotonic() + seconds
    trees, spent = dict[int, Tree](), dict[int, float]()  # by the period before each
    while not best.over() and (began := time.monotonic()) < end:
        losses, least = best.candidate.losses, NEAR * best.candidate.cost / 10
        left = {
            before: losses[before : before + LANES].sum() - (trees[before].bound if before in trees else 0)
            for before in range(0, len(losses), LANES)
        }
        due = [
            before
            for before in left
            if left[before] > least and not (before in trees and trees[before].done(is_near(best)))
        ]
        if not due:
            return
        before = max(due, key=lambda before: left[before] / spent.get(before, 1e-9))
        if before not in trees:
            trees[before] = Tree(Window(period, before))
        trees[before].step(best.over)
        floors.raise_stretch(before, before + LANES, trees[before].bound)
        best.relaxed = best.relaxed if before else trees[0].relaxed
        spent[before] = spent.get(before, 1e-9) + time.monotonic() - began
