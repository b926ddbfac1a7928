"""Reordering a plan so that pressure comes back sooner, where the flow model has no preference.

The flow model sees nothing in a second pump or a trunk main once smaller pipes have room for the water.
"""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError
from ...city.flows import link_flows
from ...city.schema import ROAD, WATER
from ...damage.model import by_repair
from ...service.damaged import has_model
from ...service.kernels.flow import TINY
from ...service.max_flow import MaxFlowSolver
from ...service.network import worth_per_unit
from ...service.steady import SteadySolver
from ..model.crews import nearest_next
from ..model.kernels.decode import LATE, NEVER, UNSCHEDULED
from ..model.plan import Plan
from ..model.problem import Problem
from .plan_builder import PlanBuilder
from .pressure_ranking import NOTICEABLE, Ranking, ReverseGreedy, with_predecessors

MOST_COST = 0.005  # of `lost`
CLOSE = 1e-10  # the tolerance on `lost`, as a share of one period's intact service
SPARE = 1.25
BISECTIONS = 5
RATES = (1e-3, 2.0)  # the least and most flow loss that a unit of shortfall is taken to be worth
CHECKS = 8  # the periods in which the new order is compared with the old


class _StoppedError(Exception):
    pass


def applies(problem: Problem) -> bool:
    return problem.settings.method in ("coalition", "central") and has_model(problem.city)


class PressureOrdering:
    """Orders the first plan of a solve, and then its last. If EPANET fails, a plan stands as it is.

    The first may lose no more than it did, and the last no more than the first then does. So no time limit
    gives a worse `lost` than a limit of 0.
    """

    def __init__(self, problem: Problem, began: float, stop: threading.Event | None) -> None:
        self.problem, self._began = problem, began
        self._stop = stop or threading.Event()
        self._first: tuple[Plan, Plan] | None = None  # as it came, and ordered
        self._ranking: Ranking | None = None
        self._ranked_among = np.zeros(len(problem.damage), dtype=bool)

    @cached_property
    def builder(self) -> PlanBuilder:
        return PlanBuilder(self.problem, self._began)

    def start(self, first: Plan) -> float:
        """Order the first plan. Return the seconds to allow for ordering the last."""
        began = time.monotonic()
        self._first = first, self._ordered(first, first.lost)
        return SPARE * (time.monotonic() - began)

    def finish(self, last: Plan) -> Plan:
        """Return the ordered plan, with the bound and status of `last`."""
        if not self._first:
            best = self._ordered(last, last.lost)
        elif np.array_equal(last.start, self._first[0].start) or last.lost > self._first[1].lost:
            best = self._first[1]
        else:
            may_spend = last.status != "optimal" and not self.problem.previous
            best = self._ordered(last, min(last.lost * (1 + MOST_COST * may_spend), self._first[1].lost))
        bound = None if last.lost_bound is None else min(last.lost_bound, best.lost)
        return replace(best, lost_bound=bound, status=last.status, seconds=time.monotonic() - self._began)

    def _ordered(self, plan: Plan, most_lost: float) -> Plan:
        problem = self.problem
        due = self._due(plan)
        settled = with_predecessors(problem, due <= problem.settings.horizon)
        movable = ~settled & np.array([repair.layer == WATER for repair in problem.damage], dtype=bool)
        if problem.previous:
            movable &= problem.previous.finish >= LATE
        if not movable.any():
            return plan
        try:
            self._check_stop()
            with SteadySolver(problem.city, problem.damage, on_wait=self._check_stop) as solver:
                done = settled | (~movable & (plan.finish <= problem.settings.horizon))
                self._ranking = ReverseGreedy(problem, solver, done).ranking(movable)
                self._ranked_among = movable
                finish = self._merged(plan, due, settled, self._ranking, most_lost)
                if not _is_no_worse(solver, finish, plan.finish):
                    return plan
        except _StoppedError:  # an earlier ranking needs no EPANET, and is nearly as good
            if not self._ranking:
                return plan
            ranking = _extended(problem, self._ranking, movable & ~self._ranked_among)
            finish = self._merged(plan, due, settled, ranking, most_lost)
        except InputError as error:
            logging.getLogger("mendmap").info("Repairs are not ordered by pressure. %s", error)
            return plan
        ordered = self.builder.plan(finish)
        return ordered if ordered.lost <= most_lost + CLOSE * plan.service.intact else plan

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise _StoppedError

    def _due(self, plan: Plan) -> Ints:
        """Return the first period in which the plan's flows use each repair: NEVER if they do without it.

        It is 0 for what must stay where it is for another reason: begun or pinned work, the roads that crews
        may need, and what would cost a penalty.
        """
        problem, network, finish = self.problem, self.problem.network, plan.finish
        solver, gate_due = MaxFlowSolver(network), np.full(len(network.gates.repairs), NEVER)
        periods = range(len(plan.service.value))
        for period, _ in zip(periods, solver.timeline(finish, periods, plan.service.intact), strict=True):
            ahead, back = solver.flows.residual[0].reshape(-1, 2).T
            gates = network.gate[(ahead + back > 0) & (np.abs(network.capacity[:, 0] - ahead) > TINY)]
            gate_due[gates] = np.minimum(gate_due[gates], period)
        first, repairs = network.gates.packed_repairs
        due = np.full(len(finish), NEVER)
        np.minimum.at(due, repairs, np.repeat(gate_due, np.diff(first)))
        horizon = problem.settings.horizon
        due[problem.fixed_start >= 0] = 0
        if problem.settings.keeps_ranks and problem.settings.penalty:
            due[(plan.coalition >= 0) & (finish <= horizon)] = 0
        if problem.settings.access:
            roads = np.array([repair.layer == ROAD for repair in problem.damage])
            due[roads & (finish <= plan.start[due <= horizon].max(initial=0))] = 0
        return due

    def _merged(self, plan: Plan, due: Ints, settled: Bools, ranking: Ranking, most_lost: float) -> Ints:
        """Return finish times with the ranked repairs as early as `most_lost` allows.

        A repair goes ahead of the flow model's own once those gain less than a rate times what it gains. The
        rate is found by bisection. After the horizon, which `lost` does not count, it is 1.
        """
        problem, decoder, horizon = self.problem, self.builder.decoder, self.problem.settings.horizon
        if not len(ranking.repairs):
            return plan.finish
        gain, start = _flow_density(problem, plan), plan.start + 0.5
        own = np.where(settled, start, np.where(due < NEVER, np.maximum(start, horizon + 0.5), UNSCHEDULED))
        if problem.previous:
            own = np.where(problem.previous.finish < LATE, start, own)

        own = np.append(own, np.full(decoder.count - decoder.repairs, UNSCHEDULED))
        graph = problem.precedence
        backwards = [
            (job, later) for later in decoder.jobs.topological[::-1].tolist() for job in graph.pred[later]
        ]
        fixed = settled | (problem.previous.finish < LATE) if problem.previous else settled

        def keys(rate: float) -> Floats:
            period, free = (np.searchsorted(-gain, -each * ranking.density) for each in (rate, 1.0))
            place = own.copy()
            wanted = np.minimum(period, np.maximum(free, horizon)) + np.linspace(0.1, 0.4, len(period))
            place[ranking.repairs] = np.minimum(place[ranking.repairs], wanted)
            for job, later in backwards:  # what a repair waits for comes forward with it
                if job >= decoder.repairs or not fixed[job]:
                    place[job] = min(place[job], place[later])
            return place

        finish = decoder.around(keys(0.0), np.where(settled, plan.finish, NEVER))
        low, high = np.log(RATES)
        for _ in range(0 if problem.previous or problem.settings.penalty else BISECTIONS):
            middle, lost = (low + high) / 2, np.inf
            with suppress(InputError):  # a pin could not be kept
                trial = decoder.around(keys(np.exp(middle)))
                lost = self._lost(trial[: decoder.repairs], plan.service.intact)
            if lost <= most_lost + CLOSE * plan.service.intact:
                finish, low = trial, middle
            else:
                high = middle
        return decoder.in_full(decoder.keys_for(nearest_next(problem, finish)), finish)

    def _lost(self, finish: Ints, intact: float) -> float:
        periods = range(1, self.problem.settings.horizon + 1)
        values = MaxFlowSolver(self.problem.network).timeline(finish, periods, intact)
        return float(sum(intact - layers.sum() for layers in values))


def _extended(problem: Problem, ranking: Ranking, new: Bools) -> Ranking:
    """Return the ranking with the `new` repairs too, each placed by the ordinary flow of its link."""
    flow, added = by_repair(problem.city, problem.damage, link_flows(problem.city)), np.flatnonzero(new)
    place = (flow[ranking.repairs] > flow[added, None]).sum(axis=1)
    added, place = (values[place < len(ranking.repairs) / 2] for values in (added, place))
    return Ranking(
        np.insert(ranking.repairs, place, added), np.insert(ranking.density, place, ranking.density[place])
    )


def _flow_density(problem: Problem, plan: Plan) -> Floats:
    """Return, by period and never rising, what a water crew's period of work then gains in the flow model.

    The unit is the whole of the water layer's demand.
    """
    city = problem.city
    water = city.node_layer == city.layers.index(WATER)
    unit = worth_per_unit(city, problem.settings)[water] @ city.nodes["demand"].to_numpy()[water]
    loss = (plan.service.intact - plan.service.value) / (unit or 1.0) / max(problem.pools[WATER], 1)
    steepest = [
        ((loss[at] - loss[at + 1 :]) / np.arange(1, len(loss) - at)).max() for at in range(len(loss) - 1)
    ]
    return np.maximum.accumulate(np.array(steepest)[::-1])[::-1]


def _is_no_worse(solver: SteadySolver, new: Ints, old: Ints) -> bool:
    """Return whether the shortfall, summed over a sample of the periods in which the two differ, is no greater."""
    moved = (new != old) & solver.closes_water
    if not moved.any():
        return False
    periods = np.arange(np.minimum(new, old)[moved].min(), np.maximum(new, old)[moved].max())
    periods = periods[np.unique(((np.arange(CHECKS) + 0.5) * len(periods) / CHECKS).astype(int))]
    after, before = (
        sum(solver.solve(finish <= period).shortfall for period in periods) for finish in (new, old)
    )
    return after <= before + NOTICEABLE
