"""Ranking repairs by what they do for pressure: reverse greedy, on steady EPANET solves."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...base.arrays import Bools, Floats, Ints, ints
from ...service.steady import SteadySolver, SteadyState
from ..model.problem import Problem

NOTICEABLE = 0.001  # less shortfall than this is not worth a longer drive
MAJOR = 0.05  # a link that carries this share of all demand is ranked, even if pressure would do without it
STILL_M3_DAY = 0.01
BATCH = 0.15  # the share of the remaining repairs that one solve ranks by their flows
FINALISTS = 40  # the most repairs that are ranked by solves of their own
EFFORT = 2_000_000  # EPANET's trials times the model's links, after which flows alone decide


class Ranking(NamedTuple):
    repairs: Ints  # the most urgent first; those that do nothing noticeable are left out
    density: Floats  # falling: the shortfall that each removes, for a period of a crew's work


def with_predecessors(problem: Problem, chosen: Bools) -> Bools:
    """Return a mask of these repairs and all that must finish no later, by rank or by lying beneath."""
    graph, found = problem.precedence, set(np.flatnonzero(chosen).tolist())
    stack = list(found)
    while stack:
        new = graph.pred[stack.pop()].keys() - found
        found |= new
        stack += new
    return np.isin(np.arange(len(chosen)), list(found))


class ReverseGreedy:
    """Starts from the repaired network, and again and again puts last the repair that would be missed least.

    Working backwards sees the worth of two breaks in one main, where neither repair alone would help.
    """

    def __init__(self, problem: Problem, solver: SteadySolver, done: Bools) -> None:
        """`done` are the repairs that come first in any case."""
        self.problem, self.solver, self.done = problem, solver, done
        self._last_trial = solver.trials + EFFORT // solver.links
        self._removed: list[tuple[int, float]] = []

    def ranking(self, candidates: Bools) -> Ranking:
        left, state = self._without_the_harmless(np.flatnonzero(candidates))
        to_tanks = self._to_tanks(left, self._by_flow(left, state))
        while len(left) > max(FINALISTS, to_tanks.sum()):
            left, state = self._drop_by_flow(left, state, to_tanks)
        if 0 < len(left) <= FINALISTS:
            left = self._drop_by_solves(left)
            state = self.solver.solve(self._with(left))
        while len(left):
            left, state = self._drop_by_flow(left, state, to_tanks)
        density = np.maximum.accumulate([0.0, *(density for _, density in self._removed)])[1:]
        return Ranking(ints(repair for repair, _ in self._removed)[::-1], density[::-1])

    def _with(self, repairs: Ints) -> Bools:
        done = self.done.copy()
        done[repairs] = True
        return done

    def _by_flow(self, repairs: Ints, state: SteadyState) -> Ints:
        return repairs[
            np.argsort(state.flow[repairs] / np.sqrt(self.problem.duration[repairs]), kind="stable")
        ]

    def _without_the_harmless(self, left: Ints) -> tuple[Ints, SteadyState]:
        """Return the repairs that are worth ranking, and the state with only those done.

        The others are dropped in batches. If a batch does harm, those in it that lie where pressure fell, or that
        lead to a tank, are kept. If it still does, all of it is kept.
        """
        state = self.solver.solve(self._with(left))
        most, kept = state.shortfall + NOTICEABLE, state.flow >= MAJOR * self.solver.demand
        while len(loose := self._by_flow(left[~kept[left]], state)):
            batch = loose[: math.ceil(BATCH * len(left))]
            after = self.solver.solve(self._with(np.setdiff1d(left, batch)))
            if after.shortfall > most:
                kept[batch] = (after.low > state.low + 0.01)[batch] & (state.flow[batch] > STILL_M3_DAY)
                kept |= self._to_tanks(left, batch[~kept[batch]])
                batch = batch[~kept[batch]]
                after = self.solver.solve(self._with(np.setdiff1d(left, batch)))
                if after.shortfall > most:
                    kept[batch] = True
                    continue
            left, state = np.setdiff1d(left, batch), after
        return left, state

    def _to_tanks(self, left: Ints, among: Ints) -> Bools:
        """Return a mask of enough repairs, `among` those left, to keep every tank joined that they all join.

        An empty tank above the mains' head takes no water, so flows do not show these.
        """
        done, found = self._with(left), np.zeros(len(self.done), dtype=bool)
        least = self.solver.cut_off_tanks(done)
        groups = [among]
        while groups:
            done[group := groups.pop()] = False
            if self.solver.cut_off_tanks(done) > least:
                done[group], found[group] = True, len(group) == 1
                groups += np.array_split(group, 2)[::-1] if len(group) > 1 else []
        return found

    def _drop_by_flow(self, left: Ints, state: SteadyState, last: Bools) -> tuple[Ints, SteadyState]:
        """Put last a batch of the repairs that carry least. Return the others, and the state with only those."""
        left = self._by_flow(left, state)
        dropped, left = np.split(left[np.argsort(last[left], kind="stable")], [math.ceil(BATCH * len(left))])
        after = self.solver.solve(self._with(left))
        density = (after.shortfall - state.shortfall) / self.problem.duration[dropped].sum()
        self._removed += [(repair, density) for repair in dropped.tolist()]
        return left, after

    def _drop_by_solves(self, left: Ints) -> Ints:
        """Put last, each time, the repair with the least gain for its work. Return any that effort left unranked.

        Its work includes the repairs that only it is waiting for, and those that wait for it go with it. A gain
        is solved again only when it seems least; until then it is scaled as the square of the repair's flow.
        """
        problem, count = self.problem, len(self.done)
        needs = np.zeros((len(left), count), dtype=bool)  # [finalist, repair]: itself and its predecessors
        for row, repair in enumerate(left.tolist()):
            needs[
                row, [job for job in (repair, *nx.ancestors(problem.precedence, repair)) if job < count]
            ] = True
        needs &= ~self.done
        goes_with, kept = needs[:, left].T, np.ones(len(left), dtype=bool)
        state = self.solver.solve(self.done | needs.any(axis=0))
        per_flow = np.zeros(len(left))  # gain over the square of flow, when last solved
        while kept.any() and self.solver.trials < self._last_trial:
            rows, opened = np.flatnonzero(kept), needs[kept].any(axis=0)
            rest = (kept & ~goes_with[rows]).astype(np.float32) @ needs[:, opened].astype(np.float32) > 0
            work = ~rest @ problem.duration[opened]
            weight = (goes_with[rows] & kept) @ (
                state.flow[left] ** 2 + (self.solver.demand / 100) ** 2 + 1e-9
            )
            solved: dict[int, SteadyState] = {}
            while (at := int((per_flow[rows] * weight / work).argmin())) not in solved:
                solved[at] = self.solver.solve(self.done | needs[kept & ~goes_with[rows[at]]].any(axis=0))
                per_flow[rows[at]] = (solved[at].shortfall - state.shortfall) / weight[at]
            going = left[kept & goes_with[rows[at]]]
            going = going[np.argsort(state.flow[going], kind="stable")]
            self._removed += [
                (repair, per_flow[rows[at]] * weight[at] / work[at]) for repair in going.tolist()
            ]
            kept, state = kept & ~goes_with[rows[at]], solved[at]
        return left[kept]
