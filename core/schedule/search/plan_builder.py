"""Completing a schedule beyond the horizon, and turning it into a checked and measured plan."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ...base.arrays import Ints
from ...service.max_flow import MaxFlowEvaluator
from ..model.crews import assign_crews, nearest_next
from ..model.decoder import Decoder
from ..model.incumbent import PROVEN
from ..model.kernels.decode import LATE
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.replay import violations
from .cost_bias import CostBias
from .heuristics import Heuristics

BALANCE, BY_FLOW = 0.4, 0.2  # the default `balance` of dispatch, and the strength of its bias to busy links


class PlanBuilder:
    def __init__(self, problem: Problem, began: float) -> None:
        self.problem, self.began = problem, began
        self.evaluator = MaxFlowEvaluator(problem.city, problem.damage, problem.settings, problem.network)

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.problem)

    @cached_property
    def heuristics(self) -> Heuristics:
        return Heuristics(self.decoder, self.problem.network)

    @cached_property
    def biases(self) -> CostBias:
        return CostBias(self.decoder)

    def completed(self, finish: Ints, overdue: Callable[[], bool]) -> Ints:
        """Return every repair's finish, adding first what still restores service, then each crew's nearest.

        In a replan, new repairs that restore service come first, and then the old ones in their old order.
        """
        decoder, previous = self.decoder, self.problem.previous
        taken = finish[: decoder.repairs] < LATE
        order = np.zeros(0, dtype=np.int64)
        if self.evaluator.value(taken) < self.evaluator.intact * (1 - PROVEN / 100):
            bias = self.biases.by_flow(BY_FLOW)
            order = self.heuristics.dispatch(np.flatnonzero(taken), BALANCE, bias, np.inf, overdue)
        if previous:
            old = np.argsort(previous.finish - self.problem.duration, kind="stable")
            old = old[previous.finish[old] < LATE]
            order = np.r_[np.setdiff1d(order[order < decoder.repairs], old, assume_unique=True), old]
        finish = decoder.around(decoder.keys_for(order), finish)
        return decoder.in_full(decoder.keys_for(nearest_next(self.problem, finish)), finish)

    def plan(self, finish: Ints) -> Plan:
        """Return the plan with these finish times, after assigning crews and checking every rule."""
        start = finish - self.problem.duration
        crew = assign_crews(self.problem, start)
        if broken := violations(self.problem, start, crew):
            raise RuntimeError(f"The solver made a schedule that breaks the rules: {broken[0]}")
        return self.measured(start, crew)

    def measured(self, start: Ints, crew: Sequence[str]) -> Plan:
        problem, finish = self.problem, start + self.problem.duration
        feedback = problem.settings.keeps_ranks and problem.settings.penalty > 0
        return Plan(
            problem.city,
            problem.damage,
            problem.settings,
            problem.coalitions,
            start,
            tuple(crew),
            problem.ranks.coalition,
            problem.ranks.rank,
            self.evaluator.service(finish),
            penalty=problem.with_feedback().penalty_cost(finish) if feedback else 0.0,
            seconds=time.monotonic() - self.began,
            notes=problem.notes,
            situation=problem.situation,
        )
