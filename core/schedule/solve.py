"""The anytime solver: a first plan, and then either the search and the proof on two threads, or the plain MILP."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..base.arrays import Floats, Ints
from .model.incumbent import Incumbent
from .model.plan import Plan
from .model.problem import Problem
from .proof import initial_bounds, raise_bound
from .search.plan_builder import PlanBuilder
from .search.reporter import OnPlan, Reporter
from .search.search import Search
from .search.successive_halving import improve

GRACE_SECONDS = 0.2


def solve(
    problem: Problem,
    began: float,
    deadline: float,
    hint: Ints | None = None,
    on_plan: OnPlan | None = None,
    stop: threading.Event | None = None,
    after_first: Callable[[Plan], float] | None = None,
) -> Plan:
    """Return the best plan by `deadline` (on the monotonic clock), also trying the finish times in `hint`.

    Its bound and status are of all that is minimised: the loss, and any penalty in `problem`.
    `after_first` is given the first plan, and returns the seconds to leave unused at the end.
    """
    run: Callable[[Search, Reporter], None] = partial(_search_and_prove, after_first=after_first)
    if problem.settings.method == "exact":
        from .exact.solve import check_supported, solve_milp  # PuLP is slow to import

        check_supported(problem)
        run = solve_milp
    search = Search(PlanBuilder(problem, began), Incumbent(deadline, stop), hint)
    run(search, reporter := Reporter(search, on_plan))
    return replace(reporter.plan, seconds=time.monotonic() - began)


def _search_and_prove(
    search: Search, reporter: Reporter, after_first: Callable[[Plan], float] | None
) -> None:
    best, bounds = search.best, initial_bounds(search.problem, search.contracted)
    best.prove(float(bounds.sum()))
    reporter.report()
    best.deadline -= reporter.seconds  # leave time to write the last plan
    if after_first:
        best.deadline -= after_first(reporter.plan)
    if not best.over():
        # Not an executor's thread: Python waits for those before a server can tell the solve to stop.
        proof = threading.Thread(target=_prove, args=(search, bounds), name="mendmap-proof", daemon=False)
        proof.start()
        try:
            improve(search, reporter.report_if_due)
        finally:
            best.ended = True
        proof.join(GRACE_SECONDS)  # HiGHS cannot always be stopped at once, and then ends by itself
        reporter.report()


def _prove(search: Search, bounds: Floats) -> None:
    try:
        raise_bound(search.decoder, search.best, bounds)
    except Exception:
        logging.getLogger("mendmap").exception("The proof broke off. The plan stands.")
