"""From a first plan by flow to the best plan by pressure within the time limit."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from ...base.cores import usable_cores
from ...base.errors import InputError
from ...city.schema import WATER
from ...damage.model import CLOSED
from ...schedule.model.incumbent import Deadline
from ...schedule.model.plan import Plan
from ...schedule.search.reporter import REPORT_SECONDS
from ...service.harm import Harm, Minimised
from ...service.hourly_flow import water_closures
from ...service.reduced import ReducedModel
from ..plan import OperationsPlan
from ..problem import OperationsProblem
from ..search import Search
from .jobs import Decoded
from .judge import Judge, StoppedError
from .search import PressureSearch

FLOW_SHARE = 0.15  # of the time left, for the search by flow, if other layers than water are damaged
MOST_JOBS = 10_000  # since the search holds which waits for which, pair by pair
OnPlan = Callable[[OperationsPlan], object]


class _Judged(NamedTuple):
    plan: OperationsPlan
    value: float
    price: float  # with driving, and a replan's changes


def has_water_work(problem: OperationsProblem) -> bool:
    return any(job.layer == WATER and at not in problem.fixed for at, job in enumerate(problem.repairs))


def improve_by_pressure(
    flow: Search,
    first: OperationsPlan,
    search_by_flow: Callable[[float], OperationsPlan],
    hint: Plan | None,
    deadline: Deadline,
    on_plan: OnPlan,
) -> OperationsPlan:
    """Return the plan that EPANET finds best, with its `minimised`. Raise `InputError` if EPANET fails.

    `first` is the first plan of the search by `flow`, and `search_by_flow` goes on with that for some seconds.
    """
    problem, threads = flow.problem, min(usable_cores(), 2)
    if len(problem.repairs) + sum(job.details.failure != CLOSED for job in problem.repairs) > MOST_JOBS:
        raise InputError(f"There are over {MOST_JOBS:,} repairs and isolations.")
    with Judge(first, deadline.stopped) as judge, ThreadPoolExecutor(1, "mendmap-pressure") as pool:
        if not len(judge.model.customers):
            raise InputError("No water node has any demand.")
        closures = water_closures(
            first.city, first.damage, first.settings, first.finish_hours, problem.horizon // 60 + 1
        )
        search = PressureSearch(
            flow.builder, ReducedModel(judge.model, closures), flow.contracted.kept, first, threads
        )
        if not search.by_flow:
            raise InputError("The plan by flow is the only one that was found to keep the rules.")
        search.begin(
            hint if isinstance(hint, OperationsPlan) and hint.roster == first.roster else None,
            deadline.stopped,
        )
        reporter = _Reporter(search, judge, pool, on_plan, first)
        best: _Judged | None = None
        try:
            reporter.report()
            began = time.monotonic()
            best = min(reporter.judged([reporter.plan, first]), key=lambda each: each.price)
            deadline.deadline -= 1.1 * (time.monotonic() - began) + 2 * reporter.seconds
            if deadline.over():
                return best.plan
            if best.plan.tasks is first.tasks:  # the quick solver misjudges this model
                on_plan(best.plan)
            if any(job.layer != WATER for job in problem.repairs):
                better = search_by_flow(FLOW_SHARE * deadline.left)
                if better.lost < first.lost:
                    search.blend(better, flow.contracted.kept)
            found = search.improve(pool, lambda: deadline.left, deadline.over, reporter.report_if_due)
            reporter.report()
            plans = [reporter.plan, *(search.plan(each) for each in found[1:] if not deadline.stopped())]
            fresh = [plan for plan in plans if plan and plan.tasks is not best.plan.tasks]
            last = [each for each in reporter.judged(fresh, may_fail=True) if each.value <= best.value]
            return min([best, *last], key=lambda each: each.price).plan
        except StoppedError:
            is_known = best and (best.plan.tasks is first.tasks or best.plan.tasks is reporter.plan.tasks)
            return best.plan if best and is_known else reporter.plan


class _Reporter:
    """Turns schedules into plans with their figures, and passes the search's best to `on_plan`."""

    def __init__(
        self, search: PressureSearch, judge: Judge, pool: Executor, on_plan: OnPlan, first: OperationsPlan
    ) -> None:
        self._search, self._judge, self._pool, self._on_plan = search, judge, pool, on_plan
        self.plan, self.seconds, self._next = first, 0.0, 0.0
        self._reported: Decoded | None = None

    def report_if_due(self) -> None:
        if time.monotonic() > self._next:
            self.report()

    def report(self) -> None:
        began, best = time.monotonic(), self._search.best
        if best is not self._reported and (plan := self._search.plan(best)):
            self.plan, self._reported = self._with_figures(plan, None).plan, best
            self.seconds = time.monotonic() - began
            self._next = time.monotonic() + max(REPORT_SECONDS, 20 * self.seconds)
            self._on_plan(self.plan)

    def judged(self, plans: Sequence[OperationsPlan], *, may_fail: bool = False) -> list[_Judged]:
        """Return those of the plans that EPANET can run. Unless all `may_fail`, raise its error if none can."""
        harms = self._judge.harms(plans, self._pool)
        pairs = zip(plans, harms, strict=True)
        found = [self._with_figures(plan, harm) for plan, harm in pairs if isinstance(harm, Harm)]
        if not found and not may_fail and isinstance(harms[0], InputError):
            raise harms[0]
        return found

    def _with_figures(self, plan: OperationsPlan, judged: Harm | None) -> _Judged:
        search, objective = self._search, self._search.objective
        decoded = search.decoded(plan) or search.best
        quick = objective.harm([decoded])[0]
        terms, estimate = (
            judged or Harm._make(quick.tolist()),
            quick @ objective.weights + objective.others(decoded)[0],
        )
        rule = float(search.rule_cost / estimate) if search.rule_cost is not None and estimate else None
        value = self._judge.value(plan, terms)
        plan = replace(plan, minimised=Minimised(value, terms, rule, judged is not None))
        return _Judged(plan, value, value + objective.extras(decoded))
