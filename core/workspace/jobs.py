"""Solves that run in the background, sharing the machine fairly between everyone on one server.

Each job is solved in two steps. First plans go ahead of everything else, and interrupt any improvement.
People who ask for the very same thing, as in a workshop, share one first plan.
Improvements then take turns, each going on from its best plan, until their time limits are used up.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakSet

from ..base.cores import usable_cores
from ..base.errors import InputError
from ..planner import PlanRequest, make_plan
from ..schedule.model.plan import Plan

TURN_SECONDS = 10.0  # an improvement gives way after this long, if another is waiting
QUIET_SECONDS = 2.5  # after a first plan, the cores are left free for drawing it
ABANDONED_SECONDS = 180.0  # a job that nobody has asked about for this long sleeps until somebody does
SHORTEST_TURN_SECONDS = 0.5
TOLERANCE = 1e-9

_log = logging.getLogger(__name__)


class Job:
    """One problem's progress. Any thread may read it."""

    def __init__(self, problem: PlanRequest, plan: Plan | None = None, *, extra: bool = False) -> None:
        """With a `plan`, the job is already done. An `extra` job's first plan waits for the main ones."""
        self.problem = problem
        self.extra = extra
        self.plan = plan  # the best so far
        self.error = ""  # a message for the planner
        self.done = plan is not None
        self.stopped = False
        self._spent = 0.0  # seconds of finished turns
        self._longest_turn = 0.0
        self._first_plan: Plan | None = None  # held so that the pool can share it
        self._turn_began: float | None = None
        self._interrupt = threading.Event()
        self._answered = threading.Event()
        self._asked = self._last_turn = time.monotonic()

    @property
    def running(self) -> bool:
        return self._turn_began is not None

    @property
    def seconds(self) -> float:
        """Return how long it has been worked on."""
        began = self._turn_began
        return self._spent + (0.0 if began is None else time.monotonic() - began)

    @property
    def progress(self) -> float:
        """Return the share of its time limit that is used, from 0 to 1."""
        limit = self.problem.settings.time_limit
        return 1.0 if self.done else min(self.seconds / limit, 1.0) if limit else 0.0

    def keep_alive(self) -> None:
        """Say that somebody still wants the answer."""
        self._asked = time.monotonic()

    def wait(self, seconds: float) -> bool:
        """Wait that long at most for a first plan or an error. True if there is one, or never will be."""
        self.keep_alive()
        return self.done or self.plan is not None or self._answered.wait(seconds)

    def stop(self) -> None:
        """End the job now, with the plan that it has."""
        self.stopped = self.stopped or not self.done
        self.done = True
        self._interrupt.set()
        self._answered.set()

    def _offer(self, plan: Plan) -> None:
        """Take a turn's plan, without losing the plan or the bound that an earlier turn found."""
        if self.done:
            return
        best = self.plan
        bounds = [each.lost_bound for each in (best, plan) if each and each.lost_bound is not None]
        if plan.settings.method == "independent":
            # Utilities that plan alone do not aim at the city's loss, so their longest search stands.
            is_worse = plan.seconds < self._longest_turn
            self._longest_turn = max(self._longest_turn, plan.seconds)
        else:
            is_worse = best is not None and best.lost + best.penalty < plan.lost + plan.penalty - TOLERANCE
        if best and is_worse:
            plan = best
        self.plan = replace(
            plan, settings=self.problem.settings, lost_bound=max(bounds, default=None), seconds=self.seconds
        )
        self._answered.set()


class Pool:
    """Runs jobs on `cores` cores: one for a first plan, two for an improvement."""

    def __init__(self, cores: int | None = None, solve: Callable[..., Plan] = make_plan) -> None:
        self._cores = cores or usable_cores()
        self._solve = solve
        self._jobs: list[Job] = []
        self._first_plans: WeakSet[Plan] = WeakSet()
        self._changed = threading.Condition()
        self._dispatching = False
        self._quiet_until = 0.0

    def submit(self, problem: PlanRequest, *, extra: bool = False) -> Job:
        job = Job(problem, extra=extra)
        self.resume(job)
        return job

    def resume(self, job: Job) -> None:
        """Keep `job` alive, and queue it again if it was put to sleep."""
        job.keep_alive()
        with self._changed:
            if job.done or job in self._jobs:
                return
            self._jobs.append(job)
            if not self._dispatching:
                self._dispatching = True
                threading.Thread(target=self._dispatch, name="mendmap-jobs", daemon=True).start()
            self._changed.notify()

    def restart(self, job: Job) -> None:
        """Let a stopped job use the rest of its time."""
        with self._changed:
            if job.stopped:
                job.done = job.stopped = False
                job._answered.clear()
                self.resume(job)

    def _dispatch(self) -> None:
        with self._changed:
            while self._jobs:
                self._assign(time.monotonic())
                self._changed.wait(0.2)
            self._dispatching = False

    def _assign(self, now: float) -> None:
        for job in list(self._jobs):
            if job.done or now - job._asked > ABANDONED_SECONDS or not threading.main_thread().is_alive():
                job._interrupt.set()
                if not job.running:
                    self._jobs.remove(job)
        firsts = [job for job in self._jobs if job.plan is None]
        improving = [job for job in self._jobs if job.plan and job.running]
        if firsts:
            for job in improving:
                job._interrupt.set()
            self._start(sorted(firsts, key=lambda job: job.extra), self._cores)
        elif now >= self._quiet_until:
            waiting = sorted((job for job in self._jobs if not job.running), key=lambda job: job._last_turn)
            slots = max(self._cores // 2, 1)
            self._start(improving + waiting, slots)
            if len(improving) + len(waiting) > slots:
                for job in improving:
                    if now - (job._turn_began or now) > TURN_SECONDS:
                        job._interrupt.set()

    def _start(self, jobs: list[Job], slots: int) -> None:
        free = slots - sum(job.running for job in jobs)
        for job in [job for job in jobs if not job.running][: max(free, 0)]:
            job._interrupt = threading.Event()
            job._turn_began = time.monotonic()
            threading.Thread(target=self._take_turn, args=(job,), name="mendmap-solve", daemon=True).start()

    def _first_plan(self, job: Job) -> Plan:
        """With no plan to start from, equal problems give equal first plans, so one is solved only once."""
        problem = job.problem.with_settings(time_limit=0.0)
        if problem.previous:
            return self._search(job, problem)
        with self._changed:
            plan = next((plan for plan in self._first_plans if PlanRequest.of(plan) == problem), None)
        job._first_plan = plan = plan or self._search(job, problem)
        with self._changed:
            if not job._interrupt.is_set():  # a search that was cut short is nobody else's first plan
                self._first_plans.add(plan)
        return plan

    def _search(self, job: Job, problem: PlanRequest) -> Plan:
        return self._solve(
            problem.city,
            problem.damage,
            problem.settings,
            situation=problem.situation,
            previous=job.plan or problem.previous,
            on_plan=job._offer if job.plan else None,
            stop=job._interrupt,
        )

    def _take_turn(self, job: Job) -> None:
        first, limit = job.plan is None, job.problem.settings.time_limit
        try:
            if first:
                plan = self._first_plan(job)
            else:
                plan = self._search(job, job.problem.with_settings(time_limit=max(limit - job._spent, 0.0)))
            job._offer(plan)
            finished = plan.status == "optimal" or not (first or job._interrupt.is_set())
        except InputError as error:
            job.error, finished = str(error), True
        except Exception as error:  # noqa: BLE001 (a failed solve must not leave its page waiting for ever)
            _log.exception("A solve failed")
            job.error, finished = f"The solver failed ({type(error).__name__}: {error}).", True
        with self._changed:
            job._spent, job._turn_began = job.seconds, None
            if first:
                self._quiet_until = time.monotonic() + QUIET_SECONDS
            else:
                job._last_turn = time.monotonic()
            job.done = job.done or finished or limit - job._spent < SHORTEST_TURN_SECONDS
            job._answered.set()
            self._changed.notify()
