"""The solver that always has an answer: a search on one thread, and a proof on another."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from ..arrays import Ints
from .best import PROVEN, Best, Candidate
from .finisher import Finisher
from .plan import Plan
from .problem import Problem
from .proof.prover import Prover, earliest_losses
from .race import improve
from .search import Search

GRACE_SECONDS = 0.2
REPORT_SECONDS = 0.5  # at least this between reports, and ten times as long as one takes


def solve(
    problem: Problem,
    began: float,
    deadline: float,
    hint: Ints | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """The best plan by the deadline, starting from the finish times in `hint` too.

    Its bound and status are of all that is minimised: the loss, and any penalty in `problem`.
    """
    best, finisher = Best(deadline, stop), Finisher(problem, began)
    search = Search(finisher, best, hint)
    floors = earliest_losses(problem, search.reduction)
    best.prove(float(floors.sum()))
    reporter = Reporter(finisher, search, on_plan)
    reporter.report()
    best.deadline -= reporter.seconds  # leave time to write the last plan
    if not best.over():
        pool = ThreadPoolExecutor(1, "mendmap-proof")
        proof = pool.submit(lambda: Prover(finisher.decoder, best, floors).run())
        pool.shutdown(wait=False)
        try:
            improve(search, reporter.now_and_then)
        finally:
            best.ended = True
        with suppress(TimeoutError):  # HiGHS cannot always be stopped at once, and then ends by itself
            if fault := proof.exception(GRACE_SECONDS):
                logging.getLogger("mendmap").error("The proof broke off. The plan stands.", exc_info=fault)
        reporter.report()
    return replace(reporter.plan, seconds=time.monotonic() - began)


def with_bound(plan: Plan, bound: float, owed: float = 0.0) -> Plan:
    """The plan with a proven bound on its loss and what it `owed`, and the status that follows."""
    proven = plan.lost + owed <= bound + PROVEN * plan.service.intact
    least = plan.lost + owed if proven else max(bound, 0.0)
    return replace(plan, lost_bound=least, status="optimal" if proven else "feasible")


class Reporter:
    """Turns the best schedule so far into a whole plan, and tells `on_plan`."""

    plan: Plan

    def __init__(self, finisher: Finisher, search: Search, on_plan: Callable[[Plan], object] | None) -> None:
        self._finisher, self._search, self._best, self._on_plan = finisher, search, search.best, on_plan
        self._told: Candidate | None = None
        self._bound, self._next, self.seconds = -1.0, 0.0, 0.0

    def now_and_then(self) -> None:
        if self._on_plan and time.monotonic() > self._next:
            self.report()

    def report(self) -> None:
        began, best, problem = time.monotonic(), self._best, self._finisher.problem
        candidate, bound = best.candidate, best.bound
        if candidate is self._told and bound == self._bound:
            return
        if candidate is not self._told:
            hurry = bool if self._told else self._search.overdue
            plan = self._finisher.plan(self._finisher.completed(candidate.finish, hurry))
            cost = plan.lost + problem.owed(plan.finish)
            if cost < candidate.cost - best.tolerance:  # idle crews found something useful to do
                self._search.try_keys(self._finisher.decoder.keys_at(plan.finish))
            if self._told is None or cost <= self.plan.lost + problem.owed(self.plan.finish):
                self.plan = plan
            self.seconds = time.monotonic() - began
        self._told, self._bound = candidate, bound
        self._next = time.monotonic() + max(REPORT_SECONDS, 10 * self.seconds)
        self.plan = with_bound(self.plan, bound, problem.owed(self.plan.finish))
        if self._on_plan:
            self._on_plan(replace(self.plan, seconds=time.monotonic() - self._finisher.began))
