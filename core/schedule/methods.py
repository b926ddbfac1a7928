"""Solving the master problem by the method that the settings name."""

import threading
from collections.abc import Callable
from dataclasses import replace

from ..base.arrays import Ints
from .baselines import at_random, by_betweenness, independently
from .model.plan import Plan
from .model.problem import Problem
from .search.plan_builder import PlanBuilder
from .solve import solve

OnPlan = Callable[[Plan], object]
Solver = Callable[[Problem, float, float, Ints | None, OnPlan | None, threading.Event | None], Plan]


def schedule(
    problem: Problem, began: float, hint: Ints | None, on_plan: OnPlan | None, stop: threading.Event | None
) -> Plan:
    settings = problem.settings
    deadline, solver = began + settings.time_limit, solve
    if settings.method == "exact":
        from .exact.solve import solve_exactly as solver  # PuLP is slow to import
    elif settings.method not in ("coalition", "central"):
        builder = PlanBuilder(problem, began)
        if settings.method == "independent":
            plan = builder.plan(independently(builder.decoder, deadline, stop))
        else:
            plan = builder.plan(
                (at_random if settings.method == "random" else by_betweenness)(builder.decoder)
            )
        if on_plan:
            on_plan(plan)
        return plan
    if settings.keeps_ranks and settings.penalty:
        return _with_feedback(solver, problem, began, hint, on_plan, stop)
    return solver(problem, began, deadline, hint, on_plan, stop)


def _with_feedback(
    solver: Solver,
    problem: Problem,
    began: float,
    hint: Ints | None,
    on_plan: OnPlan | None,
    stop: threading.Event | None,
) -> Plan:
    """Solve for the loss alone, which gives its bound; then again, if coalitions report unrepaired flow.

    The second round prices every coalition's links, reported or not, so a third would change nothing.
    """
    limit = problem.settings.time_limit
    first = solver(problem, began, began + limit / 2, hint, None, stop)

    def honest(plan: Plan) -> Plan:
        bound = min(first.lost_bound or 0.0, plan.lost)
        proven = plan.status == "optimal" and plan.lost <= bound + 1e-9 * plan.service.intact
        return replace(plan, lost_bound=bound, status="optimal" if proven else "feasible")

    if first.status == "optimal" and not first.penalty:
        if on_plan:
            on_plan(first)
        return first
    tell = on_plan and (lambda plan: on_plan(honest(plan)))
    return honest(solver(problem.with_feedback(), began, began + limit, first.finish, tell, stop))
