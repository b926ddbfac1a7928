"""Passing the best plan so far to the caller, with its bound."""

import time
from collections.abc import Callable
from dataclasses import replace

from ..model.incumbent import PROVEN, Candidate
from ..model.plan import Plan
from .search import Search

OnPlan = Callable[[Plan], object]
REPORT_SECONDS = 0.5  # the least time between reports, which also take at most a tenth of the time


def with_bound(plan: Plan, bound: float, penalty_cost: float = 0.0) -> Plan:
    """Return the plan with a proven bound on its loss plus penalty, and the status that follows."""
    proven = plan.lost + penalty_cost <= bound + PROVEN * plan.service.intact
    least = plan.lost + penalty_cost if proven else max(bound, 0.0)
    return replace(plan, lost_bound=least, status="optimal" if proven else "feasible")


class Reporter:
    """Turns the incumbent into a whole plan, and passes it to `on_plan`."""

    plan: Plan

    def __init__(self, search: Search, on_plan: OnPlan | None) -> None:
        self._builder, self._search, self._best, self._on_plan = search.builder, search, search.best, on_plan
        self._reported: Candidate | None = None
        self._bound, self._next, self.seconds = -1.0, 0.0, 0.0

    def report_if_due(self) -> None:
        if self._on_plan and time.monotonic() > self._next:
            self.report()

    def report(self) -> None:
        began, best, problem = time.monotonic(), self._best, self._builder.problem
        candidate, bound = best.candidate, best.bound
        if candidate is self._reported and bound == self._bound:
            return
        if candidate is not self._reported:
            overdue = bool if self._reported else self._search.best.stopped
            plan = self._builder.plan(self._builder.completed(candidate.finish, overdue))
            cost = plan.lost + problem.penalty_cost(plan.finish)
            if cost < candidate.cost - best.tolerance:  # idle crews found something useful to do
                self._search.try_keys(self._builder.decoder.keys_at(plan.finish))
            if self._reported is None or cost <= self.plan.lost + problem.penalty_cost(self.plan.finish):
                self.plan = plan
            self.seconds = time.monotonic() - began
        self._reported, self._bound = candidate, bound
        self._next = time.monotonic() + max(REPORT_SECONDS, 10 * self.seconds)
        self.plan = with_bound(self.plan, bound, problem.penalty_cost(self.plan.finish))
        if self._on_plan:
            self._on_plan(replace(self.plan, seconds=time.monotonic() - self._builder.began))
