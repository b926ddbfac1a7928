"""From a schedule as far as the horizon to a whole plan, replayed and measured."""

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
from .engine import Engine
from .guides import Guides

BALANCE, BY_FLOW = 0.4, 0.2  # the usual way to dispatch


class PlanBuilder:
    def __init__(self, problem: Problem, began: float) -> None:
        self.problem, self.began = problem, began
        self.evaluator = MaxFlowEvaluator(problem.city, problem.damage, problem.settings, problem.network)

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.problem)

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.decoder, self.problem.network)

    @cached_property
    def guides(self) -> Guides:
        return Guides(self.decoder)

    def completed(self, finish: Ints, hurry: Callable[[], bool]) -> Ints:
        """Every repair's finish: first what still restores service, then each crew's nearest.

        In a replan, new repairs that restore service come first, and then the old ones in their old order.
        """
        decoder, former, taken = self.decoder, self.problem.former, finish[: len(self.problem.damage)] < LATE
        order = np.zeros(0, dtype=np.int64)
        if self.evaluator.value(taken) < self.evaluator.intact * (1 - PROVEN / 100):
            order = self.engine.dispatch(
                np.flatnonzero(taken), BALANCE, self.guides.by_flow(BY_FLOW), np.inf, hurry
            )
        if former:
            old = np.argsort(former.finish - self.problem.duration, kind="stable")[
                : int((former.finish < LATE).sum())
            ]
            order = np.r_[np.setdiff1d(order[order < decoder.repairs], old, assume_unique=True), old]
        finish = decoder.around(decoder.keys_for(order), finish)
        return decoder.in_full(decoder.keys_for(nearest_next(self.problem, finish)), finish)

    def plan(self, finish: Ints) -> Plan:
        """The plan in which every repair has this finish."""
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
