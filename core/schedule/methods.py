"""Solving the master problem by the method that the settings name."""

import threading
from dataclasses import replace

from ..base.arrays import Ints
from .baselines import at_random, by_betweenness, independently
from .model.plan import Plan
from .model.problem import Problem
from .search.plan_builder import PlanBuilder
from .search.pressure_order import PressureOrdering, applies
from .search.reporter import OnPlan
from .solve import solve


def schedule(
    problem: Problem,
    began: float,
    hint: Ints | None,
    on_plan: OnPlan | None,
    stop: threading.Event | None,
    by_pressure: bool = True,
) -> Plan:
    """Return the plan that `settings.method` gives. `hint` holds finish times to start the search from."""
    settings, deadline = problem.settings, began + problem.settings.time_limit
    if settings.method in ("coalition", "central", "exact"):
        ordering = PressureOrdering(problem, began, stop) if by_pressure and applies(problem) else None
        if settings.keeps_ranks and settings.penalty:
            plan = _with_feedback(problem, began, hint, on_plan, stop)
        else:
            plan = solve(problem, began, deadline, hint, on_plan, stop, ordering.start if ordering else None)
        return ordering.finish(plan) if ordering else plan
    builder = PlanBuilder(problem, began)
    if settings.method == "independent":
        finish = independently(builder.decoder, deadline, stop)
    else:
        finish = (at_random if settings.method == "random" else by_betweenness)(builder.decoder)
    plan = builder.plan(finish)
    if on_plan:
        on_plan(plan)
    return plan


def _with_feedback(
    problem: Problem, began: float, hint: Ints | None, on_plan: OnPlan | None, stop: threading.Event | None
) -> Plan:
    """Solve for the loss alone, which gives its bound; then with the penalty, if coalitions have flow unrepaired.

    The second round prices every coalition's links, reported or not, so a third would change nothing.
    """
    limit = problem.settings.time_limit
    first = solve(problem, began, began + limit / 2, hint, None, stop)

    def with_loss_bound(plan: Plan) -> Plan:
        bound = min(first.lost_bound or 0.0, plan.lost)
        proven = plan.status == "optimal" and plan.lost <= bound + 1e-9 * plan.service.intact
        return replace(plan, lost_bound=bound, status="optimal" if proven else "feasible")

    if first.status == "optimal" and not first.penalty:
        if on_plan:
            on_plan(first)
        return first
    report = on_plan and (lambda plan: on_plan(with_loss_bound(plan)))
    return with_loss_bound(solve(problem.with_feedback(), began, began + limit, first.finish, report, stop))
