"""Solves that run in the background, sharing the machine fairly between everyone on one server.

Each job is solved in two steps. First plans go ahead of everything else, and interrupt any improvement.
People who ask for the very same thing, as in a workshop, share one first plan.
Improvements then take turns, each going on from its best plan, until their time limits are used up.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

from ..base.cores import usable_cores
from ..base.errors import InputError
from ..base.settings import Settings, with_reporting
from ..planner import PlanRequest
from ..schedule.model.plan import Plan

TURN_SECONDS = 10.0  # an improvement gives way after this long, if another is waiting
QUIET_SECONDS = 2.5  # after a first plan, the cores are left free for drawing it
ABANDONED_SECONDS = 180.0  # a job that nobody has asked about for this long sleeps until somebody does
SHORTEST_TURN_SECONDS = 0.5
TOLERANCE = 1e-9
RULES_OF_THUMB = ("betweenness", "random")

_log = logging.getLogger(__name__)


def can_improve(plan: Plan) -> bool:
    """Return whether more time could give a better plan."""
    return plan.settings.method not in RULES_OF_THUMB and plan.status != "optimal"


def is_better(plan: Plan, other: Plan, margin: float = TOLERANCE) -> bool:
    """Return whether `plan` beats `other` by `margin` in what their search minimises.

    A plan by pressure beats one that the flow model made on the way to it.
    """
    if plan.minimised and other.minimised:
        return plan.minimised.value < other.minimised.value - margin
    if plan.minimised or other.minimised:
        return plan.minimised is not None
    return plan.lost + plan.penalty < other.lost + other.penalty - margin


class Job:
    """One problem's progress. Any thread may read it."""

    def __init__(self, request: PlanRequest, plan: Plan | None = None, *, extra: bool = False) -> None:
        """Start with no plan, or adopt `plan` as done. An `extra` job's first plan waits for the main ones."""
        self.request = request
        self.extra = extra
        self.adopted = plan is not None
        self.plan = plan  # the best so far
        self.first_plan: Plan | None = None
        self.settled = plan  # the best that a turn has ended with
        self.assessed: Plan | None = None  # the last plan whose outcome was worked out
        self.budget = 0.0 if plan else request.settings.time_limit  # the seconds that it may take in all
        self.error = ""  # a message for the planner
        self.stopped = False
        self._final = False  # more time would change nothing
        self._spent = 0.0  # seconds of finished turns
        self._longest_turn = 0.0
        self._turn_began: float | None = None
        self._interrupt = threading.Event()
        self._answered = threading.Event()
        self._offering = threading.Lock()
        self._asked = self._last_turn = time.monotonic()

    @property
    def running(self) -> bool:
        return self._turn_began is not None

    @property
    def done(self) -> bool:
        out_of_time = self.budget - self._spent < SHORTEST_TURN_SECONDS
        if self.settled is None:
            return self.stopped or self._final
        return not self.running and (self.stopped or self._final or out_of_time)

    @property
    def seconds(self) -> float:
        """Return how long it has been worked on."""
        began = self._turn_began
        return self._spent + (0.0 if began is None else time.monotonic() - began)

    @property
    def progress(self) -> float:
        """Return the share of its time that is used, from 0 to 1."""
        return 1.0 if self.done else min(self.seconds / self.budget, 1.0) if self.budget else 0.0

    def keep_alive(self) -> None:
        """Say that somebody still wants the answer."""
        self._asked = time.monotonic()

    def pause(self) -> None:
        """Give up the cores until the pool is asked to resume it."""
        self._asked = -math.inf
        self._interrupt.set()

    def wait(self, seconds: float) -> bool:
        """Wait that long at most for a first plan or an error. True if there is one, or never will be."""
        self.keep_alive()
        return self.done or self.plan is not None or self._answered.wait(seconds)

    def stop(self) -> None:
        """End the job now, with the best plan that its search has found."""
        self.stopped = self.stopped or not self.done
        self._interrupt.set()
        self._answered.set()

    def go_on(self) -> None:
        """Let a stopped or failed job use the rest of its time, once the pool resumes it."""
        self._answered.clear()
        self.stopped, self._final, self.error = False, self._final and not self.error, ""

    def set_time_limit(self, seconds: float) -> None:
        """Follow a change of the time limit. The plan found so far stays."""
        if seconds != self.request.settings.time_limit:
            self.request = self.request.with_settings(time_limit=seconds)
            if not self.adopted:
                self.budget = seconds
                if self.settled:
                    self._interrupt.set()  # the turn under way has the old limit
                if self.plan:
                    self.plan = replace(self.plan, settings=self.request.settings)
                self.go_on()

    def set_reporting(self, settings: Settings) -> None:
        """Follow a change of the settings that only reports read. The search goes on."""
        with self._offering:
            if self.request.settings.by_pressure:  # the required pressure is then part of the problem
                settings = replace(settings, required_m=self.request.settings.required_m)
            changed = with_reporting(self.request.settings, settings)
            if changed != self.request.settings:
                self.request, self.assessed = replace(self.request, settings=changed), None
                self.plan = self.plan and replace(
                    self.plan, settings=with_reporting(self.plan.settings, settings)
                )

    def allow(self, seconds: float) -> None:
        """Let it take at least so long in all."""
        self.budget = max(self.budget, seconds)

    def extend(self) -> None:
        """Give it its time limit once more."""
        self.budget = self.seconds + self.request.settings.time_limit
        self.go_on()

    def take(self, plan: Plan) -> None:
        """Take a better plan that was found elsewhere, and go on from it."""
        with self._offering:
            self.settled = plan
            self._keep(plan)
        self._interrupt.set()

    def _offer(self, plan: Plan) -> None:
        """Show a plan from a turn under way, unless the one on show is better."""
        with self._offering:
            is_worse = self.plan is not None and is_better(self.plan, plan)
            if not self.stopped and (plan.settings.method != "independent" or self.plan is None):
                self._keep(self.plan if self.plan and is_worse else plan, plan.lost_bound)

    def _settle(self, plan: Plan, *, whole: bool = True) -> None:
        """Show the better of a turn's last plan and that of earlier turns. A `whole` turn wins a tie.

        Only a last plan is ordered by pressure, so it replaces those of `_offer` even if it loses a little more.
        """
        with self._offering:
            if plan.settings.method == "independent":
                # Utilities that plan alone do not aim at the city's loss, so their longest search stands.
                wins = plan.seconds >= self._longest_turn
                self._longest_turn = max(self._longest_turn, plan.seconds)
            else:
                margin = TOLERANCE if whole or plan.status == "optimal" else -TOLERANCE
                wins = self.settled is None or is_better(plan, self.settled, -margin)
            self.settled = plan if wins or self.settled is None else self.settled
            self._keep(self.settled, plan.lost_bound)

    def _keep(self, plan: Plan, bound: float | None = None) -> None:
        """Make `plan` the job's, with the best bound so far and the assumptions of its request."""
        bounds = [each for each in (bound, self.plan and self.plan.lost_bound) if isinstance(each, float)]
        self.plan = replace(
            plan,
            settings=self.request.settings,
            lost_bound=min(max(bounds), plan.lost) if bounds else None,
            seconds=self.seconds,
            notes=tuple(dict.fromkeys((*self.request.assumptions, *plan.notes))),
        )
        self._answered.set()


class Pool:
    """Runs jobs on `cores` cores: one for a first plan, two for an improvement."""

    def __init__(self, cores: int | None = None, solve: Callable[..., Plan] = PlanRequest.solve) -> None:
        self._cores = cores or usable_cores()
        self._solve = solve
        self._jobs: list[Job] = []
        self._first_plans: WeakKeyDictionary[Plan, PlanRequest] = WeakKeyDictionary()
        self._changed = threading.Condition()
        self._dispatching = False
        self._quiet_until = 0.0

    def resume(self, job: Job) -> None:
        """Keep `job` alive, and queue it if it is new, was put to sleep or has been given more time."""
        job.keep_alive()
        with self._changed:
            if job.done or job in self._jobs:
                return
            self._jobs.append(job)
            if not self._dispatching:
                self._dispatching = True
                threading.Thread(target=self._dispatch, name="mendmap-jobs", daemon=True).start()
            self._changed.notify()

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
        firsts = [job for job in self._jobs if job.settled is None]
        improving = [job for job in self._jobs if job.settled and job.running]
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

    def _first_plan(self, job: Job) -> None:
        """Give the job its first plan. Equal requests have equal first plans, so each is solved only once."""
        settings = replace(job.request.settings, time_limit=0.0)
        settings = with_reporting(settings, Settings(required_m=settings.required_m * settings.by_pressure))
        request, interrupt = replace(job.request, settings=settings), job._interrupt
        with self._changed:
            plan = next((plan for plan, known in self._first_plans.items() if known == request), None)
        plan = plan or self._solve(request, warm_start=None, on_plan=job._offer, stop=interrupt)
        if not interrupt.is_set():  # a search that was cut short is nobody's first plan
            with self._changed:
                self._first_plans[plan] = request
            job.first_plan = plan
            job._settle(plan)

    def _improve(self, job: Job) -> None:
        budget, interrupt = job.budget, job._interrupt
        request = job.request.with_settings(time_limit=max(budget - job._spent, 0.0))
        plan = self._solve(request, warm_start=job.settled, on_plan=job._offer, stop=interrupt)
        job._settle(plan, whole=not interrupt.is_set())
        if not interrupt.is_set():  # the solver leaves a little of its time over
            job._spent += max(budget - job.seconds, 0.0)

    def _take_turn(self, job: Job) -> None:
        first = job.settled is None
        try:
            (self._first_plan if first else self._improve)(job)
        except InputError as error:
            job.error = str(error)
        except Exception as error:  # noqa: BLE001 (a failed solve must not leave its page waiting for ever)
            _log.exception("A solve failed")
            job.error = f"The solver failed ({type(error).__name__}: {error})."
        with self._changed:
            if first:
                self._quiet_until = time.monotonic() + QUIET_SECONDS
            else:
                job._last_turn = time.monotonic()
            if job.settled:
                job._spent = job.seconds
            job._final = bool(job.error or (job.settled and not can_improve(job.settled)))
            job._turn_began = None
            if job.error:
                job._answered.set()
            self._changed.notify()
