"""Completing a schedule beyond the horizon, and turning it into a checked and measured plan."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, ints
from ..base.clock import period_after, period_before
from ..base.errors import InputError
from ..damage.model import ISOLATE
from ..schedule.model.incumbent import PROVEN
from ..schedule.model.kernels.decode import UNSCHEDULED
from ..schedule.search.heuristics import Heuristics
from ..schedule.search.plan_builder import BALANCE, BY_FLOW, PlanBuilder
from .calendar import calendar_of
from .kernels.booking import ANY, Schedule
from .plan import OperationsPlan
from .problem import Booking, OperationsProblem, bookings_of
from .replay import violations
from .scheduler import Scheduler
from .tasks import tasks_for
from .tours import shorten_tours

PERIODS_A_REPAIR = 1.4  # in the study model, for which dispatch's `balance` is scaled
LATE_DRIVE_STEPS = 0.3  # after the horizon, a minute less to drive is worth this many steps in the order


class Builder:
    def __init__(self, problem: OperationsProblem, began: float) -> None:
        self.problem, self.began = problem, began
        self.master = PlanBuilder(problem.master, began)
        # A step is to these repairs what a period is to the study model's, in minutes.
        self.step = float(problem.master.duration.mean()) / PERIODS_A_REPAIR if problem.damage else 1.0
        self.tour_seconds = 0.0  # that the last shortening of tours took

    @cached_property
    def scheduler(self) -> Scheduler:
        return Scheduler(self.problem, self.master.decoder)

    def dispatched(
        self, heuristics: Heuristics, taken: Ints, balance: float, bias: Floats, until: float,
        overdue: Callable[[], bool],
    ) -> Ints:  # fmt: skip
        """Return the repairs that restore service, by greedy dispatch. One that cannot start yet costs more."""
        jobs = self.master.decoder.jobs
        wait = (jobs.release - self.problem.now).clip(min=0) / self.step
        return heuristics.dispatch(taken, balance / self.step, bias * (1 + wait), until, overdue)

    def completed(self, found: Schedule, cut: int, moves: int, overdue: Callable[[], bool]) -> Schedule:
        """Return the schedule up to minute `cut`, then what still restores service, then short tours of the rest.

        In a replan the old repairs keep their old order instead. `moves` are for shortening the tours.
        """
        scheduler, previous, evaluator = self.scheduler, self.problem.previous, self.master.evaluator
        work, everything = scheduler.rules.work, range(scheduler.repairs)
        plan = scheduler.schedule(np.where(found.keys <= cut, found.keys, UNSCHEDULED), found.crew)
        taken = (plan.keys < UNSCHEDULED)[: scheduler.repairs]
        order, nearness = scheduler.master.before_pins, LATE_DRIVE_STEPS * self.step
        if evaluator.value(taken) < evaluator.intact * (1 - PROVEN / 100):
            bias, done = self.master.biases.by_flow(BY_FLOW), np.flatnonzero(taken)
            order = np.r_[
                order, self.dispatched(self.master.heuristics, done, BALANCE, bias, np.inf, overdue)
            ]
        if previous:
            old = scheduler.resumed(previous)
            by_finish = np.argsort(old.keys, kind="stable")
            by_finish = by_finish[old.keys[by_finish] < UNSCHEDULED]
            scheduler.extend(plan, order[~np.isin(order, by_finish)], nearness)
            if previous.roster == self.problem.roster:
                left = np.repeat(plan.keys[: scheduler.repairs] >= UNSCHEDULED, np.diff(work.seat_first))
                plan.crew[left] = old.crew[left]
                self._reopen_pins(plan, cut)
                scheduler.append(plan, by_finish)
            else:
                scheduler.extend(self._reopen_pins(plan, cut), by_finish, nearness)
        else:
            in_teams = np.flatnonzero(np.diff(work.seat_first) > 1)
            scheduler.extend(plan, np.r_[order, in_teams], nearness)
        movable = (plan.keys >= UNSCHEDULED)[: scheduler.repairs]
        scheduler.append(scheduler.extend_by_nearest(self._reopen_pins(plan, cut)), everything)
        if scheduler.settle(plan, whole=True) < 0:
            began, plan = (
                time.monotonic(),
                plan if previous else shorten_tours(scheduler, plan, movable, moves),
            )
            self.tour_seconds = time.monotonic() - began
            return plan

        # A crew leaves, or is pinned, too soon for that. The search's own schedule allowed for it.
        for plan in (scheduler.extend_by_nearest(scheduler.schedule(found.keys, found.crew)), found):
            plan = scheduler.append(scheduler.schedule(plan.keys, plan.crew), everything)
            if scheduler.settle(plan, whole=True) < 0:
                return plan
        return scheduler.arranged(
            [*found.order[found.keys[found.order] < UNSCHEDULED], *everything], whole=True
        )

    def _reopen_pins(self, plan: Schedule, cut: int) -> Schedule:
        """Take later pins out of the order, so that their crews can be given other work before them."""
        pins = self.master.decoder.jobs.pinned
        plan.keys[pins[plan.keys[pins] > cut]] = UNSCHEDULED
        return plan

    def plan(self, schedule: Schedule) -> OperationsPlan:
        """Return the plan of a whole schedule, after checking every rule."""
        return self.checked(self.bookings(schedule))

    def bookings(self, schedule: Schedule) -> list[Booking]:
        problem, first, bookings = self.problem, self.scheduler.rules.work.seat_first.tolist(), []
        crew_of = [problem.roster[crew] if crew >= 0 else None for crew in schedule.crew.tolist()]
        for job, minutes in enumerate(problem.minutes.tolist()):
            crews = [crew for crew in crew_of[first[job] : first[job + 1]] if crew]
            finish = int(schedule.finish[job])
            if job in problem.fixed:
                bookings.append(problem.fixed[job])
            else:  # one that must end with an earlier rank starts no sooner than it has to
                start = calendar_of(crews, problem.settings.event_hour).before(finish, minutes)
                bookings.append(Booking(start, finish, tuple(crew.name for crew in crews)))
        return bookings

    def checked(self, bookings: Sequence[Booking]) -> OperationsPlan:
        try:
            return self.measured(bookings)
        except InputError as error:
            raise RuntimeError(f"The solver made a schedule that breaks the rules: {error}") from error

    def retimed(self, bookings: Sequence[Booking]) -> OperationsPlan:
        """Return the plan in which each crew takes its repairs in the order of these starts, without delay."""
        problem, plan, first = self.problem, self.scheduler.schedule(), self.scheduler.rules.work.seat_first
        free = [job for job in range(len(bookings)) if job not in problem.fixed]
        for job, booking in enumerate(bookings):
            plan.keys[job] = problem.fixed.get(job, booking).start
            if (
                job not in problem.fixed
                and len(set(booking.crews)) == len(booking.crews) == first[job + 1] - first[job]
            ):
                plan.crew[first[job] : first[job + 1]] = [
                    problem.crew_at.get(name, ANY) for name in booking.crews
                ]
        if (failed := self.scheduler.settle(plan, whole=True)) >= 0:
            raise self.scheduler.refusal(failed)
        retimed = self.plan(plan)
        made = bookings_of(retimed)
        if refused := [
            f"{problem.damage[job]} cannot be made by {' and '.join(bookings[job].crews)} in that order. Check the "
            "roster for its layer, its skill, the crews that it needs at once, and when they leave."
            for job in free
            if sorted(made[problem.damage[job].key].crews) != sorted(bookings[job].crews)
        ]:
            raise InputError.listing(refused)
        return retimed

    def measured(self, bookings: Sequence[Booking]) -> OperationsPlan:
        """Return the plan with these times and crews. `InputError` lists any rules that it breaks."""
        problem, period = self.problem, self.problem.settings.period_hours
        tasks = tasks_for(problem, bookings)
        if broken := violations(problem, tasks):
            raise InputError.listing(broken)
        count, finish = len(problem.repairs), ints(booking.finish for booking in bookings)
        isolations = dict(enumerate(problem.isolated.tolist(), count))
        tasks = tuple(
            task._replace(repair=isolations[task.repair], kind=ISOLATE) if task.repair >= count else task
            for task in tasks
        )
        return OperationsPlan(
            problem.city,
            problem.repairs,
            problem.settings,
            problem.master.coalitions,
            ints(period_before(booking.start / 60, period) for booking in bookings[:count]),
            tuple(booking.crews[0] for booking in bookings[:count]),
            problem.master.ranks.coalition[:count],
            problem.master.ranks.rank[:count],
            self.master.evaluator.service(ints(period_after(each.finish / 60, period) for each in bookings)),
            seconds=time.monotonic() - self.began,
            notes=problem.notes,
            situation=problem.situation,
            tasks=tasks,
            roster=problem.roster,
            loss=self.lost(finish),
        )

    def lost(self, finish: Ints) -> float:
        """Return the service lost up to the horizon with these finishes, in layer-periods."""
        times, missing = self.master.evaluator.missing(
            finish[: len(self.problem.damage)], self.problem.horizon
        )
        minutes = np.diff(times, append=self.problem.horizon)
        return float(missing @ minutes) / 60 / self.problem.settings.period_hours
