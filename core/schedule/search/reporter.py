"""Passing the best plan so far to the caller, with its bound."""

import time
from collections.abc import Callable
from dataclasses import replace

from ..model.incumbent import PROVEN, Candidate
from ..model.plan import Plan
from .plan_builder import PlanBuilder
from .search import Search

REPORT_SECONDS = 0.5  # at least this between reports, and ten times as long as one takes


def with_bound(plan: Plan, bound: float, penalty_cost: float = 0.0) -> Plan:
    """The plan with a proven bound on its loss and what it `owed`, and the status that follows."""
    proven = plan.lost + penalty_cost <= bound + PROVEN * plan.service.intact
    least = plan.lost + penalty_cost if proven else max(bound, 0.0)
    return replace(plan, lost_bound=least, status="optimal" if proven else "feasible")


class Reporter:
    """Turns the best schedule so far into a whole plan, and tells `on_plan`."""

    plan: Plan

    def __init__(
        self, builder: PlanBuilder, search: Search, on_plan: Callable[[Plan], object] | None
    ) -> None:
        self._builder, self._search, self._best, self._on_plan = builder, search, search.best, on_plan
        self._told: Candidate | None = None
        self._bound, self._next, self.seconds = -1.0, 0.0, 0.0

    def now_and_then(self) -> None:
        if self._on_plan and time.monotonic() > self._next:
            self.report()

    def report(self) -> None:
        began, best, problem = time.monotonic(), self._best, self._builder.problem
        candidate, bound = best.candidate, best.bound
        if candidate is self._told and bound == self._bound:
            return
        if candidate is not self._told:
            hurry = bool if self._told else self._search.overdue
            plan = self._builder.plan(self._builder.completed(candidate.finish, hurry))
            cost = plan.lost + problem.penalty_cost(plan.finish)
            if cost < candidate.cost - best.tolerance:  # idle crews found something useful to do
                self._search.try_keys(self._builder.decoder.keys_at(plan.finish))
            if self._told is None or cost <= self.plan.lost + problem.penalty_cost(self.plan.finish):
                self.plan = plan
            self.seconds = time.monotonic() - began
        self._told, self._bound = candidate, bound
        self._next = time.monotonic() + max(REPORT_SECONDS, 10 * self.seconds)
        self.plan = with_bound(self.plan, bound, problem.penalty_cost(self.plan.finish))
        if self._on_plan:
            self._on_plan(replace(self.plan, seconds=time.monotonic() - self._builder.began))
