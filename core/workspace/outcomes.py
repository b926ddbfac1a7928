"""Outcomes, worked out in the background for everyone on one server.

A page shows a job's newest plan whose outcome is known, so that a schedule and its figures change together.
Only until there is such a plan does it show the flow model's figures.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

from ..base.settings import with_reporting
from ..report.assess import flow_outcome, known_outcome, outcome_of, set_unchecked
from ..report.outcome import Outcome
from ..schedule.model.plan import Plan
from .jobs import Job

UNWANTED_SECONDS = 10.0  # work that no page has asked about for this long is dropped
REST = 2.0  # an improving job's next outcome waits this many times as long as its last took

_log = logging.getLogger(__name__)


class _UnwantedError(Exception):
    pass


def shown_plan(job: Job) -> Plan | None:
    """Return the job's newest plan whose outcome is known, with the newest bound; with none, its newest plan."""
    plan, assessed = job.plan, job.assessed
    if plan and known_outcome(plan):
        job.assessed = plan
    elif plan and assessed:
        if assessed.lost_bound != plan.lost_bound and plan.lost_bound is not None:
            bounded = replace(assessed, lost_bound=min(plan.lost_bound, assessed.lost))
            known_outcome(bounded)  # it takes the outcome over while `assessed` still holds it
            job.assessed = assessed = bounded
        return assessed
    return plan


def shown_outcome(plan: Plan) -> Outcome:
    """Return the plan's outcome if it is known, and until then the flow model's. It never waits for EPANET."""
    return known_outcome(plan) or flow_outcome(plan)


def is_assessed(job: Job) -> bool:
    """Return whether no outcome is owed for the job's newest plan."""
    plan = job.plan
    return plan is None or known_outcome(plan) is not None


class Assessor:
    """Works out one outcome at a time, always for a job's newest plan, so that none pile up."""

    def __init__(self, assess: Callable[..., Outcome] = outcome_of) -> None:
        self._assess = assess
        self._asked: dict[Job, float] = {}  # when each was last wanted
        self._rest_until: WeakKeyDictionary[Job, float] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._working = False

    def want(self, job: Job) -> None:
        """Have the outcome of the job's newest plan worked out. Ask again every few seconds until it is known."""
        if is_assessed(job):
            return
        with self._lock:
            self._asked[job] = time.monotonic()
            if not self._working:
                self._working = True
                threading.Thread(target=self._work, name="mendmap-outcomes", daemon=True).start()

    def _is_wanted(self, job: Job) -> bool:
        return time.monotonic() - self._asked[job] < UNWANTED_SECONDS and threading.main_thread().is_alive()

    def _work(self) -> None:
        while True:
            with self._lock:
                self._asked = {
                    job: at
                    for job, at in self._asked.items()
                    if self._is_wanted(job) and not is_assessed(job)
                }
                if not self._asked:
                    self._working = False
                    return
                due = [
                    job for job in self._asked if job.done or self._rest_until.get(job, 0) <= time.monotonic()
                ]
            if (
                due
            ):  # first those with nothing but the flow model to show, and a page's own plan before its rivals
                self._take_turn(min(due, key=lambda job: (job.assessed is not None, job.extra)))
            else:
                time.sleep(0.1)

    def _take_turn(self, job: Job) -> None:
        plan, began = job.plan, time.monotonic()

        def go_on(_: int) -> None:
            if not self._is_wanted(job):
                raise _UnwantedError

        if plan is None:
            return
        try:
            self._assess(plan, go_on)
        except _UnwantedError:
            return
        except Exception as error:  # noqa: BLE001 (a failure must not leave the page waiting for ever)
            _log.exception("An outcome failed")
            set_unchecked(plan, f"The check failed ({type(error).__name__}: {error}).")
        if with_reporting(plan.settings, job.request.settings) == plan.settings and not is_assessed(job):
            job.assessed = plan
        shown_plan(job)
        with self._lock:
            self._asked[job] = self._asked.pop(job)  # to the back of the queue
            self._rest_until[job] = time.monotonic() + REST * (time.monotonic() - began)
