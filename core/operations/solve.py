"""Solving an operations problem by the method that the settings name. There is a plan within seconds."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..base.arrays import Ints
from ..base.cores import usable_cores
from ..base.errors import InputError
from ..city.schema import WATER
from ..schedule.baselines import layer_alone
from ..schedule.model.incumbent import Deadline
from ..schedule.model.plan import Plan
from ..schedule.search.reporter import REPORT_SECONDS
from ..service.damaged import has_model
from ..service.harm import Minimised
from .baselines import at_random, by_betweenness, in_order
from .builder import Builder
from .plan import CLOSED, OperationsPlan
from .pressure.judge import StoppedError, minimised_in
from .pressure.solve import has_water_work, improve_by_pressure
from .problem import OperationsProblem
from .search import Best, Scored, Search

OnPlan = Callable[[OperationsPlan], object]
NO_PROOF = "The operations model has no proof of how near the best a plan is."
BY_FLOW = "Planned by flow, without regard to pressure, leaks, critical places or fires."
QUICK_TOUR_MOVES = 30_000
TOUR_SHARE = 0.05  # of the time limit, for the last plan's tours
MOST_TOUR_MOVES = 30_000_000


def solve(
    problem: OperationsProblem,
    began: float,
    hint: Plan | None = None,
    on_plan: OnPlan | None = None,
    stop: threading.Event | None = None,
) -> OperationsPlan:
    """Return the best plan within the time limit. The search also starts from the order of `hint`."""
    builder, method = Builder(problem, began), problem.settings.method
    deadline = began + problem.settings.time_limit
    if method in ("coalition", "central") and len(problem.fixed) < len(problem.damage):
        reporter = _Reporter(search := Search(builder, Best(deadline, stop), hint), on_plan)
        reporter.report()
        plan = _by_pressure(search, reporter, hint, Deadline(deadline, stop), on_plan or bool)
        return replace(plan, seconds=time.monotonic() - began)
    if method == "independent":
        schedule = in_order(builder.scheduler, _independently(problem, deadline, stop))
    else:
        schedule = (at_random if method == "random" else by_betweenness)(builder.scheduler)
    plan = _with_notes(builder.plan(schedule), None if method == "betweenness" else _rule_of_thumb(builder))
    if on_plan:
        on_plan(plan)
    return _judged(plan, Deadline(deadline, stop))


def _judged(plan: OperationsPlan, deadline: Deadline) -> OperationsPlan:
    """Return a plan that was not made by pressure, with the figures by which to compare it with one that is."""
    if (
        plan.settings.by_pressure
        and has_model(plan.city)
        and any(each.layer == WATER for each in plan.damage)
    ):
        with suppress(InputError, StoppedError):
            return replace(plan, minimised=minimised_in(plan, deadline.stopped))
    return plan


def _by_pressure(
    search: Search, reporter: "_Reporter", hint: Plan | None, deadline: Deadline, on_plan: OnPlan
) -> OperationsPlan:
    """Return the best plan by pressure. Where that is not wanted or not possible, return the best by flow."""
    problem, first, why_not = search.problem, reporter.plan, ""

    def by_flow(seconds: float) -> OperationsPlan:
        search.best.ended, spare = False, reporter.seconds + TOUR_SHARE * seconds * problem.driving
        search.best.deadline += seconds - spare - search.best.left
        if not search.best.over():
            _improve(search, reporter.report_if_due)
        if problem.settings.time_limit:
            reporter.report(last=seconds)
        return reporter.plan

    def noted(plan: OperationsPlan) -> OperationsPlan:
        bare = replace(plan, notes=problem.notes, seconds=time.monotonic() - search.builder.began)
        return _with_notes(bare, None)

    if problem.settings.by_pressure and has_water_work(problem):
        why_not = "The city has no EPANET model." if not has_model(problem.city) else "The solve was stopped."
        if has_model(problem.city) and not deadline.stopped():
            reporter.on_plan = None
            try:
                return noted(
                    improve_by_pressure(
                        search, first, by_flow, hint, deadline, lambda plan: on_plan(noted(plan))
                    )
                )
            except InputError as error:
                why_not, reporter.on_plan = str(error), on_plan
    plan = by_flow(deadline.left)
    return replace(plan, notes=(f"{BY_FLOW} {why_not}", *plan.notes)) if why_not else _judged(plan, deadline)


def _improve(search: Search, between: Callable[[], None]) -> None:
    """Search until the solve is over, on two threads if there are two cores."""
    with ThreadPoolExecutor(1, "mendmap-search") as pool:
        helper = pool.submit(_help, search.fork()) if usable_cores() > 1 else None
        try:
            search.improve(between)
        finally:
            search.best.ended = True
    if helper and (fault := helper.exception()):
        logging.getLogger("mendmap").error("One search broke off. The plan stands.", exc_info=fault)


def _help(search: Search) -> None:
    search.diverge()
    search.improve(lambda: None)


def _independently(problem: OperationsProblem, deadline: float, stop: threading.Event | None) -> Ints:
    """Return the order of repairs when each layer plans for itself alone."""
    start = np.zeros(len(problem.damage))
    layers = list(dict.fromkeys(repair.layer for repair in problem.damage))
    for done, layer in enumerate(layers):
        own, now = np.flatnonzero([repair.layer == layer for repair in problem.damage]), time.monotonic()
        master = layer_alone(problem.master, layer, own)
        alone = replace(
            problem,
            city=master.city,
            damage=tuple(problem.damage[job] for job in own),
            settings=replace(problem.settings, access=False),
            master=master,
            fixed={
                place: problem.fixed[job] for place, job in enumerate(own.tolist()) if job in problem.fixed
            },
            previous=None,
        )
        best = Best(now + (deadline - now) / (len(layers) - done), stop)
        search = Search(builder := Builder(alone, now), best, None)
        if not best.over():
            _improve(search, lambda: None)
        found = builder.scheduler.schedule(search.incumbent.keys, search.incumbent.crew)
        whole = builder.completed(found, search.scored.cut(alone.horizon), 0, best.stopped)
        start[own] = whole.start[: len(own)]
    return np.argsort(start, kind="stable")


def _rule_of_thumb(builder: Builder) -> float | None:
    """Return what the betweenness method loses, if it can keep the pins and the crews' dates."""
    with suppress(InputError):
        return builder.lost(by_betweenness(builder.scheduler.fork(ranks=False), whole=False).finish)
    return None


def _minimised_words(minimised: Minimised, aim: str) -> str:
    words = f"Planned by pressure, with the aim {aim}"
    words += ", and judged in EPANET." if minimised.by_epanet else ". EPANET has not judged this plan."
    if minimised.rule_of_thumb and (percent := round(100 * (1 - 1 / minimised.rule_of_thumb))):
        words += (
            f" By the search's estimate it does {abs(percent)}% {'less' if percent > 0 else 'more'} harm than a "
            "rule of thumb: isolate every break, then mend the widest pipes first."
        )
    return f"{words} Its lost service is the flow model's figure, which is not what was minimised."


def _with_notes(plan: OperationsPlan, rule: float | None) -> OperationsPlan:
    note = NO_PROOF
    if plan.minimised:
        note = f"{_minimised_words(plan.minimised, plan.settings.aim)} {note}"
    elif rule:
        percent = round(100 * (plan.lost / rule - 1))
        than = (
            f"{abs(percent)}% {'more' if percent > 0 else 'less'} service than"
            if percent
            else "about as much as"
        )
        note += (
            f" This one loses {than} the same crews would by a rule of thumb: the links on most routes first."
        )
    crawls = sum(task.drive.route == CLOSED for task in plan.tasks) * plan.settings.access
    crawled = f"Drives that cross closed roads, since waiting would never open a way: {crawls:,}."
    return replace(plan, notes=(*plan.notes, *[crawled][:crawls], note))


class _Reporter:
    """Turns the best schedule into a whole plan, and passes it to `on_plan`."""

    plan: OperationsPlan

    def __init__(self, search: Search, on_plan: OnPlan | None) -> None:
        self._search, self.on_plan, self._rule = search, on_plan, _rule_of_thumb(search.builder)
        self._reported: Scored | None = None
        self._first_lost, self._next, self.seconds = np.inf, 0.0, 0.0

    def report_if_due(self) -> None:
        if self.on_plan and time.monotonic() > self._next and self._search.scored is not self._reported:
            self.report()

    def report(self, *, last: float | None = None) -> None:
        """Build the best plan. The `last` of a search of so many seconds has a share of them for its tours."""
        began, search, builder = time.monotonic(), self._search, self._search.builder
        scored, best, moves, is_first = search.scored, search.best, QUICK_TOUR_MOVES, self._reported is None
        if last is not None and not best.stopped():
            seconds = TOUR_SHARE * last
            moves = int(np.clip(moves * seconds / (builder.tour_seconds + 1e-3), moves, MOST_TOUR_MOVES))
        elif scored is self._reported:
            return
        found = builder.scheduler.schedule(scored.solution.keys, scored.solution.crew)
        overdue = best.stopped if is_first else bool
        plan = builder.plan(builder.completed(found, scored.cut(builder.problem.horizon), moves, overdue))
        self._reported, self.seconds = scored, time.monotonic() - began
        self._next = time.monotonic() + max(REPORT_SECONDS, 10 * self.seconds)
        if is_first:
            self._first_lost = plan.lost
        if plan.lost <= (self._first_lost if is_first or last is not None else self.plan.lost):
            self.plan = _with_notes(plan, self._rule)
            if self.on_plan:
                self.on_plan(self.plan)
