"""Schedules in which any leak may be isolated, or not."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints, ints
from ...city.schema import WATER
from ...damage.model import LEAK
from ...schedule.model.kernels.decode import NEVER, UNSCHEDULED
from ..kernels.booking import ANY, Schedule
from ..problem import Booking
from ..scheduler import Scheduler


class Draft(NamedTuple):
    """What is to be decoded. Arrays are by job, but for `crew`, which is by seat."""

    keys: Floats
    crew: Ints
    skipped: Bools  # the isolations that are not made

    def copy(self) -> "Draft":
        return Draft(self.keys.copy(), self.crew.copy(), self.skipped.copy())


class Decoded(NamedTuple):
    schedule: Schedule
    skipped: Bools
    finish_hours: Floats  # by repair, as is the next
    isolated_hours: Floats

    def draft(self) -> Draft:
        return Draft(self.schedule.keys, self.schedule.crew, self.skipped).copy()


class Jobs:
    """The jobs of a problem that has an isolation for every leak. For one thread at a time."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler, self.problem = scheduler.fork(), scheduler.problem
        problem, rules = self.problem, self.scheduler.rules
        self.work = work = rules.work._replace(
            fixed_start=rules.work.fixed_start.copy(), fixed_finish=rules.work.fixed_finish.copy()
        )
        self.scheduler.rules = rules._replace(work=work)
        self.repairs, self.bookable, count = len(problem.repairs), len(problem.damage), scheduler.count
        self.isolations = np.arange(self.repairs, self.bookable)
        self.repair_of = np.r_[np.arange(self.repairs), problem.isolated, np.full(count - self.bookable, -1)]
        self.isolation_of = np.full(count, -1)
        self.isolation_of[problem.isolated] = self.isolations
        self.is_free = (work.fixed_start == NEVER) & (np.arange(count) < self.bookable)
        self.is_water = (
            np.r_[[job.layer == WATER for job in problem.damage], np.zeros(count - self.bookable)] > 0
        )
        leaks = [problem.damage[repair].details.failure == LEAK for repair in problem.isolated.tolist()]
        self.optional = self.isolations[np.array(leaks, dtype=bool) & self.is_free[self.isolations]]
        self.seat: Ints = work.seat_first[:-1]  # each job's first
        self.job_of_seat = np.repeat(np.arange(self.bookable), np.diff(work.seat_first))
        self.follows = self._follows()
        self.exact = False  # whether every drive is routed, and crews cross closed roads if they must

    def draft(self, bookings: dict[tuple[str, str, str], Booking]) -> Draft:
        """Return the draft of a plan for the same repairs and crews."""
        plan, skipped = self.scheduler.schedule(), np.zeros(self.scheduler.count, dtype=bool)
        for job, repair in enumerate(self.problem.damage):
            if booking := bookings.get(repair.key):
                plan.keys[job] = booking.finish
                if self.is_free[job]:
                    crews = [self.problem.crew_at.get(name, ANY) for name in booking.crews]
                    plan.crew[self.work.seat_first[job] : self.work.seat_first[job + 1]] = crews
        skipped[self.optional] = plan.keys[self.optional] >= UNSCHEDULED
        return Draft(plan.keys, plan.crew, skipped)

    def skip(self, skipped: Bools) -> None:
        """Make the scheduler leave out these isolations, by taking them as done before the start."""
        minute = np.where(skipped[self.optional], 0, NEVER)
        self.work.fixed_start[self.optional] = self.work.fixed_finish[self.optional] = minute

    def decode(self, draft: Draft, *, exact: bool = False) -> Decoded | None:
        """Return a draft's schedule, or None if it breaks a rule. Unless `exact`, drives are estimated."""
        scheduler = self.scheduler
        self.skip(draft.skipped)
        plan = scheduler.schedule(draft.keys, draft.crew)
        if not (scheduler.settle(plan, whole=True) < 0 if exact or self.exact else scheduler.decode(plan)):
            return None
        hours, isolated = plan.finish / 60, np.full(self.repairs, np.inf)
        isolated[self.problem.isolated] = np.where(draft.skipped, np.inf, hours)[self.isolations]
        return Decoded(
            plan, draft.skipped, hours[: self.repairs], np.minimum(isolated, self.problem.shut_hours)
        )

    def release(self, draft: Draft, jobs: Bools) -> None:
        """Let whichever crews are best take these jobs."""
        draft.crew[(jobs & self.is_free)[self.job_of_seat]] = ANY

    def _follows(self) -> Bools:
        """Return, by [job, job], whether the second has to wait for the first, directly or not."""
        work, count = self.work, self.scheduler.count
        leads = np.zeros((count, count), dtype=bool)
        for job in self.scheduler.master.jobs.topological.tolist():
            if len(before := ints(work.before[work.before_first[job] : work.before_first[job + 1]])):
                leads[job] = leads[before].any(axis=0)
                leads[job, before] = True
        return leads.T
