"""The plans of one workspace: one job for each problem, whichever page asks for it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ..base.errors import InputError
from ..operations.plan import OperationsPlan
from ..operations.problem import bookings_of
from ..planner import PlanRequest, score_bookings, score_schedule
from ..schedule.model.plan import Plan
from .inputs import same_problem
from .jobs import Job, Pool, is_better

MOST_JOBS = 30  # more than any page shows at once


class Plans:
    """Jobs that are not wanted just now are paused and remembered, so going back shows the same plan."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._jobs: list[Job] = []  # the most recently wanted last

    def find(self, request: PlanRequest, kept: Iterable[Job] = ()) -> Job | None:
        jobs = (*self._jobs, *(job for job in kept if not job.adopted))
        return next((job for job in jobs if same_problem(job.request, request)), None)

    def want(self, job: Job, *, extra: bool = False) -> Job:
        """Remember `job`, and have the pool work on it if it is not done."""
        job.extra = extra
        if not job.adopted:
            self._jobs = [*(other for other in self._jobs if other is not job), job]
            while len(self._jobs) > MOST_JOBS:
                self._jobs.pop(0).pause()
            for other in self._jobs:
                _hand_on(other, job)
        self.pool.resume(job)
        return job

    def pause(self) -> None:
        for job in self._jobs:
            job.pause()


def _hand_on(giver: Job, taker: Job) -> None:
    """Give `taker` the giver's schedule if that is better, and `taker` only has more crews or no ranks.

    Searches are not exact, so without this one more crew could seem to lose more.
    """
    given, had, request = giver.settled, taker.settled, taker.request
    if not given or not had or not is_better(given, had):
        return
    old, new = giver.request.settings, request.settings
    if (
        (old.method == new.method or (old.method, new.method) == ("coalition", "central"))
        and all(old.crews_of(layer) <= new.crews_of(layer) for layer in request.city.layers)
        and same_problem(
            giver.request.with_settings(crews=new.crews, roster=new.roster, method=new.method), request
        )
    ):
        with suppress(InputError):  # their local crews or their rosters may differ
            minimised = given.minimised and given.minimised._replace(rule_of_thumb=None)
            taker.take(replace(_rescored(given, request), minimised=minimised))


def _rescored(plan: Plan, request: PlanRequest) -> Plan:
    inputs = request.city, request.damage, request.settings
    if isinstance(plan, OperationsPlan):
        return score_bookings(*inputs, bookings_of(plan), situation=request.situation)
    return score_schedule(*inputs, plan.start, plan.crew, situation=request.situation)
