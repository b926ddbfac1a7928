"""The arrays that annealing and its scoring need, set up for one network."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, indices
from ..schedule.search.heuristics import Heuristics
from .kernels.annealing import anneal
from .kernels.loss import WORD, Memo, Scorer, Sweep
from .kernels.moves import AnnealingState, Dispatch, Prices
from .scheduler import Scheduler


class Solution(NamedTuple):
    """A schedule up to the horizon, with a price that may be only an estimate."""

    price: float
    keys: Floats  # by job: its finish, or UNSCHEDULED
    crew: Ints  # by seat


def scorer(heuristics: Heuristics, now: int, horizon: int, slots: int, stride: int, entries: int) -> Scorer:
    """Return a scorer with `slots` flows, one for every `stride` repairs. `entries` is a power of two."""
    network, prereqs, repairs = heuristics.network, heuristics.prereqs, heuristics.decoder.repairs
    layers, layer = network.layer_count, prereqs.arc_layer.astype(np.int64)
    jobs, parents = np.diff(prereqs.job_first), np.diff(prereqs.parent_first)
    code = np.zeros((repairs, layers), dtype=np.int64)
    code[prereqs.job, np.repeat(layer, jobs)] = 1
    code *= np.random.PCG64(0).random_raw(code.shape).view(np.int64)
    gated, words = np.flatnonzero(jobs + parents), -(-len(prereqs.loops) // WORD)
    word, bit = np.divmod(np.arange(len(prereqs.loops)), WORD)
    feeds, loops = np.zeros((layers, words), dtype=np.int64), np.zeros(words, dtype=np.int64)
    np.bitwise_or.at(feeds, (np.repeat(layer, parents), word[prereqs.parent]), 1 << bit[prereqs.parent])
    np.bitwise_or.at(loops, word[prereqs.loops], 1 << bit[prereqs.loops])
    done, key, known, slot = np.zeros((4, layers), dtype=np.int64)
    sweep = Sweep(
        code, indices(np.searchsorted(layer[gated], np.arange(layers + 1))), indices(gated), feeds, loops, stride,
        done, key, known, np.zeros(layers), 0 * feeds, 0 * loops, slot, np.full((slots, layers), -1.0),
    )  # fmt: skip
    memo = Memo(np.zeros(entries, np.int64), np.zeros(entries), np.zeros((entries, words), np.int64))
    return Scorer(heuristics.graph, network.empty_flows(slots + 1), prereqs, sweep, memo, now, horizon)


class Annealer:
    """One run of simulated annealing."""

    def __init__(
        self, scheduler: Scheduler, heuristics: Heuristics, scores: Scorer, prices: Prices, start: Solution,
        seed: int, exact: bool,
    ) -> None:  # fmt: skip
        current, proposal = (scheduler.schedule(start.keys, start.crew) for _ in range(2))
        gain, next_gain = np.zeros((2, scheduler.repairs + 1))
        self.state = AnnealingState(
            current, proposal, start.keys.copy(), start.crew.copy(), np.full(1, np.inf), gain, next_gain,
            np.random.PCG64(seed).random_raw(1).astype(np.int64),
        )  # fmt: skip
        master = scheduler.master
        dispatch = Dispatch(heuristics.timeline(1), master.jobs, master.roads, heuristics.path_scratch())
        self.network, self._scheduler, self._exact = heuristics.network, scheduler, exact
        self._arrays = scheduler.books, scheduler.routes, scheduler.hashes, scores, dispatch, prices

    @property
    def found(self) -> Solution:
        """The best schedule visited. Its price is infinite if even the start breaks a rule."""
        return Solution(float(self.state.least[0]), self.state.best_keys.copy(), self.state.best_crew.copy())

    @property
    def current(self) -> Solution:
        return Solution(np.inf, self.state.current.keys.copy(), self.state.current.crew.copy())

    def run(self, moves: int, temperature: float) -> None:
        anneal(self._scheduler.rules, *self._arrays, self.state, moves, temperature, self._exact)
