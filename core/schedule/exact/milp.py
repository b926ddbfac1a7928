"""The master problem as a plain time-indexed MILP on the whole network. Brackets are the thesis's equations."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pulp

from ...base.arrays import Ints
from ..model.kernels.decode import NEVER
from ..model.problem import Problem

Term = Any  # a PuLP variable or expression, or a number
Constraints = Iterator[Any]


class Milp:
    """Minimises the worth of the demand that goes unmet in periods 1 to the horizon, plus any penalty."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.network = problem, problem.network
        self.model = pulp.LpProblem("restoration", pulp.LpMinimize)
        self.periods = range(1, problem.settings.horizon + 1)
        self.last = problem.last_period
        self._variables: dict[tuple[str, int, int], Term] = {}

    def build(self, give_up: Callable[[], bool] = bool) -> bool:
        """Add the objective and every constraint. Return False if `give_up` stopped that."""
        for family in FAMILIES:
            for number, constraint in enumerate(family(self)):
                if constraint is False:
                    raise RuntimeError(f"The fixed work breaks the rule {family.__name__}.")
                if constraint is not True:
                    self.model.addConstraint(constraint, f"{family.__name__}_{number}")
                if not number % 1000 and give_up():
                    return False
        self.model.setObjective(objective(self))
        return True

    def done(self, job: int, period: int) -> Term:
        """Return a term that is 1 if the job is finished by this period. Periods beyond the last count as it."""
        problem, period = self.problem, min(period, self.last)
        if job >= len(problem.damage):  # the end of a rank
            return self._variable("done", job, period, 0, 1)
        if period < problem.release[job] + problem.duration[job]:
            return 0
        if problem.fixed_start[job] >= 0:
            return 1
        return self._variable("done", job, period, 0, 1, pulp.LpInteger)

    def flow(self, arc: int, period: int) -> Term:
        ahead, back = self.network.capacity[arc].tolist()
        return self._variable("flow", arc, period, -back, ahead)

    def unmet(self, sink: int, period: int) -> Term:
        return self._variable("unmet", sink, period, 0, float(self.network.demand[sink]))

    def parent_served(self, parent: int, period: int) -> Term:
        return self._variable("parent", parent, period, 0, 1, pulp.LpInteger)

    def finish(self, values: list[float]) -> Ints:
        """Return each repair's finish in a solution from HiGHS."""
        finish = np.full(len(self.problem.damage), NEVER)
        for job, period in product(range(len(finish)), range(self.last, 0, -1)):
            term = self.done(job, period)
            if term if isinstance(term, int) else values[term.index] > 0.5:
                finish[job] = period
        return finish

    def _variable(self, name: str, item: int, period: int, *limits: Any) -> Term:
        if (name, item, period) not in self._variables:
            self._variables[name, item, period] = self.model.add_variable(f"{name}_{item}_{period}", *limits)
        return self._variables[name, item, period]


def objective(milp: Milp) -> Term:
    """[7] Minimise what is lost, which is the same as maximising what is served."""
    worth, horizon = milp.network.worth.tolist(), milp.periods[-1]
    lost = [(milp.unmet(sink, period), each) for period in milp.periods for sink, each in enumerate(worth)]
    penalties = enumerate(milp.problem.penalty.tolist())
    penalty_cost = [each * (1 - milp.done(job, horizon)) for job, each in penalties if each]
    return pulp.LpAffineExpression(lost) + pulp.lpSum(penalty_cost)


def flow_balance(milp: Milp) -> Constraints:
    """[8-11] What a node gives out and uses, beyond what comes in, is between nothing and its supply."""
    network = milp.network
    demand = np.bincount(network.sink_node, network.demand, len(network.layer)).tolist()
    for period in milp.periods:
        terms = defaultdict(list)
        for arc, (tail, head) in enumerate(network.ends.tolist()):
            terms[tail].append((milp.flow(arc, period), 1))
            terms[head].append((milp.flow(arc, period), -1))
        for sink, node in enumerate(network.sink_node.tolist()):
            terms[node].append((milp.unmet(sink, period), -1))
        for node, own in terms.items():
            given = pulp.LpAffineExpression(own, constant=demand[node])
            if network.supply[node]:
                yield given >= 0
                yield given <= float(network.supply[node])
            else:
                yield given == 0


def link_capacity(milp: Milp) -> Constraints:
    """[12-14] A link carries nothing until it, its ends and any pipe beneath it are repaired."""
    return _gated(milp, milp.network.gates.repairs, milp.done)


def needs(milp: Milp) -> Constraints:
    """[17-19] A child passes nothing unless its parent's demand is met in full."""
    network = milp.network
    for parent, sink in enumerate(network.parent_sink.tolist()):
        demand = float(network.demand[sink])
        for period in milp.periods:
            yield milp.unmet(sink, period) <= demand * (1 - milp.parent_served(parent, period))
    yield from _gated(milp, network.gates.parents, milp.parent_served)


def stays_repaired(milp: Milp) -> Constraints:
    for job in range(len(milp.problem.damage)):
        for period in range(1, milp.last):
            yield milp.done(job, period) <= milp.done(job, period + 1)


def crews(milp: Milp) -> Constraints:
    """[15, 21] A pool has no more repairs under way than it has crews."""
    problem = milp.problem
    for pool, count in enumerate(problem.crews.tolist()):
        own = [(job, problem.damage[job].duration) for job in np.flatnonzero(problem.pool == pool).tolist()]
        for period in range(milp.last):
            under_way = (milp.done(job, period + length) - milp.done(job, period) for job, length in own)
            yield sum(under_way, 0) <= count


def precedence(milp: Milp) -> Constraints:
    """[20] No repair finishes before one of an earlier rank, or starts before the pipe beneath it is done."""
    for before, after, lag in milp.problem.precedence.edges(data="lag"):
        for period in range(1, milp.last + 1):
            yield milp.done(after, period) <= milp.done(before, period - lag)


def _gated(milp: Milp, conditions: list[tuple[int, ...]], holds: Callable[[int, int], Term]) -> Constraints:
    network = milp.network
    for arc in np.flatnonzero(network.gate).tolist():
        ahead, back = network.capacity[arc].tolist()
        for condition in conditions[network.gate[arc]]:
            for period in milp.periods:
                yield milp.flow(arc, period) <= ahead * holds(condition, period)
                if back:
                    yield milp.flow(arc, period) >= -back * holds(condition, period)


FAMILIES = (flow_balance, link_capacity, needs, stays_repaired, crews, precedence)
