"""Ordering repairs by reverse greedy on the quick solver's steady states.

It starts from the repaired network, and again and again puts last the repair that would be missed least for its
work. Working backwards sees the worth of two breaks in one main, where neither repair alone would help.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, ints
from .kernels.recovery import LONG_OUT
from .kernels.simd import LANES
from .quick import QuickRuns, clock_of
from .reduced import ReducedModel

STEADY_HOURS = 48.0  # over which a tank's water is spread
BUSY = 0.9  # the quantile of hourly demand at which states are solved
MOST_ROUNDS = 400
EFFORT = 12_000_000  # solves of all the lanes, times the skeleton's links
FLOW_WORTH = 1e-4  # of the whole demand's flow through a link, so that flow decides where nothing else does


class Ranking(NamedTuple):
    repairs: Ints  # the most urgent first
    density: Floats  # for each of those: the harm that it ends, for each hour and each hour of its work


class SteadyStates:
    """Solves states of repair at a busy hour, sixteen at a time, each from the flows of a base state."""

    def __init__(self, reduced: ReducedModel, weights: Floats) -> None:
        self.reduced, self.runs = reduced, QuickRuns(reduced)
        outlets, customers = reduced.layout.outlets, len(reduced.stakes.share)
        hourly = reduced.factors(np.arange(7 * 24 + 1.0))
        demand = hourly @ np.bincount(outlets.row[:customers], outlets.demand[:customers], hourly.shape[1])
        busy = np.argsort(demand, kind="stable")[int(BUSY * len(demand))]
        self._clock = clock_of(reduced, np.array([0, STEADY_HOURS]), 1)._replace(
            factors=hourly[busy : busy + 1]
        )
        self._weights = weights / STEADY_HOURS
        self._weights[LONG_OUT] = weights[LONG_OUT] / STEADY_HOURS
        self.runs.run.fire_left[:] = 0
        self._base, self._is_cold = self.runs.saved(), True

    def harm(self, done: Bools) -> Floats:
        """Return the weighted harm in an hour, for each of up to sixteen masks of finished repairs."""
        finish = np.where(done[np.minimum(np.arange(LANES), len(done) - 1)], 0.0, np.inf)
        self.runs.restore(self._base)
        self.runs.set_schedules(finish, finish + np.inf)
        if self._is_cold:
            self.runs.settle(self._clock)
            self._base, self._is_cold = self.runs.saved(), False
        self.runs.advance(self._clock, 0, 1)
        return np.asarray(self.runs.harm[: len(done)] @ self._weights)

    def rebase(self, lane: int) -> Floats:
        """Start later solves from one of the last states. Return the L/s in each repair's links in it."""
        reduced, now = self.reduced, self.runs.now
        size = len(now.head) + len(now.flow) + len(now.fraction) + len(now.intake)
        self._base[:size] = self.runs.state[:size, lane]
        model, flow = reduced.model, np.zeros(reduced.model.repairs)
        at = reduced.special_at[model.closed_link]
        np.maximum.at(
            flow, model.closed_by, np.abs(now.flow[reduced.layout.links.plain + at, lane]) * (at >= 0)
        )
        return flow


def reverse_greedy(
    states: SteadyStates,
    candidates: Ints,
    hours: Floats,
    worth: Floats,
    follows: Bools,
    stopped: Callable[[], bool],
) -> Ranking:
    """Rank the `candidates`, with all other repairs done. The other arrays are by candidate.

    `worth` is what one gains in an hour besides, and `follows[a, b]` says that `b` cannot finish before `a`.
    A gain is solved again only when it seems among the least. Until then it is scaled by the link's flow.
    """
    count, reduced = len(candidates), states.reduced
    done, kept = np.ones(reduced.model.repairs, dtype=bool), np.ones(count, dtype=bool)
    goes = follows | np.eye(count, dtype=bool)
    links, demand = len(reduced.layout.links.tail), reduced.stakes.mean_demand
    rounds = int(np.clip(EFFORT // (3 * links), 10, MOST_ROUNDS))
    states.harm(done[None])
    flow = states.rebase(0)[candidates] / demand + 1e-3
    gain, flow_then, age = np.zeros(count), flow.copy(), np.zeros(count)
    order, density = list[int](), list[float]()

    def solve(chosen: Ints) -> None:
        trials = np.tile(done, (len(chosen) + 1, 1))
        trials[1:, candidates] &= ~goes[chosen]
        harm = states.harm(trials)
        gain[chosen], flow_then[chosen], age[chosen] = harm[1:] - harm[0], flow[chosen], 0

    def ratios(among: Ints) -> Floats:
        work, besides = sums[among].T
        scaled = gain[among] * np.minimum(flow[among] / flow_then[among], 1.0)
        return np.asarray((scaled + besides + FLOW_WORTH * flow[among]) / work)

    each = np.c_[hours, worth]
    sums = goes @ each  # over what would go with each
    for first in range(0, count if count <= rounds * LANES else 0, LANES - 1):
        solve(np.arange(first, min(first + LANES - 1, count)))
    while (left := np.flatnonzero(kept)).size and not stopped():
        solve(
            left[
                np.argsort(-age[left] - 1e3 * np.abs(np.log(flow / flow_then))[left], kind="stable")[
                    : LANES - 1
                ]
            ]
        )
        solve(least := left[np.argsort(ratios(left), kind="stable")[: LANES - 1]])
        ratio = ratios(left if count > rounds * 4 else least)
        best = np.argsort(ratio, kind="stable")[: math.ceil(len(left) / rounds)]
        for pick, value in zip(
            (left if count > rounds * 4 else least)[best].tolist(), ratio[best], strict=True
        ):
            going = np.flatnonzero(goes[pick] & kept)
            going = going[np.lexsort((flow[going], goes[going].sum(axis=1)))]  # the last of a chain first
            order, density = order + going.tolist(), density + [value] * len(going)
            kept[going], done[candidates[going]] = False, False
            sums -= goes[:, going] @ each[going]
        states.harm(done[None])
        flow, age = states.rebase(0)[candidates] / demand + 1e-3, age + 1
    left = np.flatnonzero(kept)
    left = left[np.argsort(ratios(left), kind="stable")]
    return Ranking(candidates[np.r_[ints(order), left][::-1]], np.r_[density, ratios(left)][::-1])
