"""Turning an order of repairs into a schedule that keeps every rule."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, indices, ints
from ..base.errors import InputError
from ..schedule.model.decoder import Decoder
from ..schedule.model.kernels.decode import NEVER, UNSCHEDULED
from .kernels.access import ReachScratch
from .kernels.booking import ANY, Bookings, Schedule
from .kernels.decode import ESTIMATED, ROUTED, UNCLOSED, WHOLE, generate, settled
from .kernels.routing import fill_table
from .plan import OperationsPlan
from .problem import OperationsProblem, bookings_of
from .rules import build_rules, last_hours
from .staffing import too_late

WAIT_WEIGHT = 3.0  # a crew passes over this many minutes of the order rather than wait for one
TABLE_EFFORT = 40_000_000  # the most places times arcs, or times repairs, for which drives are tabulated
RETRIES = 20


class Scheduler:
    """Builds schedules, and remembers the drives that it has routed. Not thread-safe."""

    def __init__(self, problem: OperationsProblem, master: Decoder) -> None:
        self.problem, self.master = problem, master
        self.repairs, self.count = master.repairs, master.count
        self.rules = build_rules(problem, master)
        self._new_scratch()

    def fork(self, *, ranks: bool = True) -> "Scheduler":
        """Return a scheduler for another thread, or one that ignores the ranks."""
        other, work = copy.copy(self), self.rules.work
        if not ranks:
            kept = work.lag > 0
            first = indices(np.r_[0, kept.cumsum()][work.before_first])
            work = work._replace(before_first=first, before=work.before[kept], lag=work.lag[kept])
        other.rules = self.rules._replace(work=work, legs=copy.deepcopy(self.rules.legs))
        other._new_scratch()
        return other

    def _new_scratch(self) -> None:
        crews, islands = len(self.problem.roster), self.rules.islands
        parts = len(islands.piece)
        times, source, queue = (np.zeros(size, np.int64) for size in (parts, 1, parts + 1))
        reach = ReachScratch(times, source, queue, np.zeros(parts, bool), islands.crawls.copy())
        sizes = crews, crews, crews, 1, crews, 2 * crews, *[self.count + 1] * 3
        self.books = Bookings._make([*(np.zeros(size, np.int64) for size in sizes), reach])
        self.routes, self.hashes = self.problem.roads.scratch(), np.zeros(self.count + 1, np.int64)

    def schedule(self, keys: Floats | None = None, crew: Ints | None = None) -> Schedule:
        """Return a schedule to be decoded, with copies of these keys and crews, or else empty."""
        keys = np.full(self.count, UNSCHEDULED) if keys is None else keys.copy()
        crew = self._open_seats.copy() if crew is None else crew.copy()
        start, finish = np.full((2, self.count), NEVER)
        origin, depart = np.full((2, len(crew)), -1)
        order = np.argsort(keys, kind="stable")
        return Schedule(keys, order, crew, start, finish, origin, depart, np.zeros(len(crew)))

    def settle(self, plan: Schedule, *, whole: bool = False) -> int:
        """Decode a schedule, with each drive on its true route. Return a repair that fails, or -1."""
        plan.order[:] = np.argsort(plan.keys, kind="stable")
        return settled(self.rules, plan, self.books, self.routes, self.hashes, WHOLE if whole else ROUTED)

    def decode(self, plan: Schedule) -> bool:
        """Decode a schedule with its drives estimated. Return whether it keeps the rules and has every repair."""
        failed = settled(self.rules, plan, self.books, self.routes, self.hashes, ESTIMATED)
        return failed < 0 and bool(plan.finish[: self.repairs].max(initial=0) < NEVER)

    def append(self, plan: Schedule, order: Sequence[int] | Ints) -> Schedule:
        """Put these repairs after the others, to be taken strictly in this order. Nothing is decoded."""
        new = ints(
            job for job in dict.fromkeys(order) if job < self.repairs and plan.keys[job] >= UNSCHEDULED
        )
        plan.keys[new] = plan.keys[plan.keys < UNSCHEDULED].max(initial=0) + 1 + np.arange(len(new))
        return plan

    def extend(self, plan: Schedule, order: Sequence[int] | Ints, drive_weight: float = 0.0) -> Schedule:
        """Add these repairs: the crew that is free takes the first that it can start, or one much nearer."""
        jobs, work = self.master.jobs, self.rules.work
        wanted = self._with_predecessors(order, plan.keys)
        clock = np.zeros(len(wanted))  # when each would start, if the crews kept to the order
        length = jobs.duration[wanted] * np.diff(work.seat_first)[wanted]
        for pool, crews in enumerate(jobs.crews.tolist()):
            own = jobs.pool[wanted] == pool
            clock[own] = (length[own].cumsum() - length[own]) / max(crews, 1)
        by_clock = np.argsort(clock, kind="stable")
        return self._generate(plan, wanted[by_clock], clock[by_clock], drive_weight, WAIT_WEIGHT)

    def extend_by_nearest(self, plan: Schedule) -> Schedule:
        """Add the repairs that are left: the crew that is free takes the nearest one that it can start."""
        wanted = np.flatnonzero(plan.keys[: self.repairs] >= UNSCHEDULED)
        return self._generate(plan, wanted, np.zeros(len(wanted)), 1.0, 1.0)

    def arranged(
        self, order: Sequence[int] | Ints, drive_weight: float = 0.0, *, whole: bool = False
    ) -> Schedule:
        """Return a settled schedule of these repairs and of all that cannot be left for later.

        Those go first if they must. Raise `InputError` if even then a pin or a leaving crew defeats it.
        """
        failed = -1
        for plan in self._attempts(list(order), drive_weight):
            if (failed := self.settle(self.append(plan, self._required), whole=whole)) < 0:
                return plan
        first = self._required
        for _ in range(RETRIES):
            plan = self.append(self.schedule(), [*self.master.before_pins, *first, *order])
            if (failed := self.settle(plan, whole=whole)) < 0:
                return plan
            if failed in self.problem.fixed or first[:1] == [failed]:
                break
            first = [failed, *first]
        raise self.refusal(failed)

    def _attempts(self, order: list[int], drive_weight: float) -> Iterator[Schedule]:
        pins = self.master.before_pins.tolist()
        for jobs in ([*pins, *order, *self._required], [*pins, *self._required, *order]):
            yield self.append(self.extend(self.schedule(), jobs, drive_weight), jobs)

    def refusal(self, job: int) -> InputError:
        problem, repair = self.problem, self.problem.damage[job]
        if job not in problem.fixed:
            has_rank = bool(problem.master.tiers and problem.master.ranks.rank[job] > 1)
            return InputError(too_late(problem.roster, repair, has_rank))
        return InputError(
            f"{repair} is pinned to hour {problem.situation.pinned_hour[repair.key]:g}, but no crew can be there "
            "by then, or its valves, the pipe beneath it or the road to it cannot be got ready. Pin it later."
        )

    def resumed(self, old: OperationsPlan) -> Schedule:
        """Return an earlier plan's order and crews, to be decoded. Its drives are taken as known."""
        problem, plan, legs = self.problem, self.schedule(), self.rules.legs
        bookings, seat_first = bookings_of(old), self.rules.work.seat_first
        for job, repair in enumerate(problem.damage):
            if job in problem.fixed:
                plan.keys[job] = problem.fixed[job].finish
            elif booking := bookings.get(repair.key):
                plan.keys[job] = booking.finish
                if len(booking.crews) == seat_first[job + 1] - seat_first[job]:
                    crews = [problem.crew_at.get(name, ANY) for name in booking.crews]
                    plan.crew[seat_first[job] : seat_first[job + 1]] = crews
        job_at = {repair.key: job for job, repair in enumerate(problem.damage)}
        at = {name: self.repairs + crew for name, crew in problem.crew_at.items()}
        for task in old.tasks:
            if (job := job_at.get(old.key_of(task), -1)) >= 0:
                for seat in range(seat_first[job], seat_first[job + 1]):
                    if plan.crew[seat] == problem.crew_at.get(task.crew) and task.drive.route:
                        legs.origin[seat], legs.minutes[seat] = at[task.crew], task.drive.hours * 60
                        legs.state[seat] = -1
            at[task.crew] = job
        return plan

    def tabulate(self, finish: Ints) -> None:
        """Estimate each drive by the roads that are open when a crew leaves its origin, given these finishes."""
        rules, places = self.rules, len(self.rules.streets.centre)
        if rules.legs.driving and places * max(len(rules.streets.target), self.repairs) <= TABLE_EFFORT:
            table, times = np.empty((places, self.repairs)), np.r_[finish[: self.repairs], rules.crews.ready]
            fill_table(rules.streets, self.routes, finish, times, table)
            self.rules = rules._replace(legs=rules.legs._replace(table=table))

    def free_walled_in_crews(self, order: Ints) -> None:
        """Let crews cross closed roads from where they start, if the work would otherwise never go on."""
        crawls, origins = self.rules.islands.crawls, self.rules.crews.origin
        if len(crawls) and (origins := origins[origins >= 0]).size:
            self.settle(self.append(self.schedule(), [*order, *range(self.repairs)]), whole=True)
            crawls[origins] = self.books.reach.crawls[origins]

    def _generate(
        self, plan: Schedule, wanted: Ints, priority: Floats, drive: float, wait: float
    ) -> Schedule:
        passed = np.zeros(len(self.problem.roster) + self.repairs, dtype=bool)
        plan.order[:] = np.argsort(plan.keys, kind="stable")
        if settled(self.rules, plan, self.books, self.routes, self.hashes, UNCLOSED) < 0:
            generate(self.rules, plan, self.books, wanted, priority, passed, drive, wait)
            finish = plan.finish[: self.repairs]
            plan.keys[: self.repairs] = np.where(finish < NEVER, finish, UNSCHEDULED)
            plan.order[:] = np.argsort(plan.keys, kind="stable")
        return plan

    def _with_predecessors(self, order: Sequence[int] | Ints, keys: Floats) -> Ints:
        """Return those of the repairs that have no key yet, each after all that it waits for."""
        work, found = self.rules.work, []
        first, before = work.before_first.tolist(), work.before.tolist()
        seen = ((keys < UNSCHEDULED) | (work.fixed_start < NEVER)).tolist()
        stack = [(int(job), False) for job in order[::-1]]
        while stack:
            job, is_ready = stack.pop()
            if is_ready:
                found.append(job)
            elif not seen[job]:
                seen[job] = True
                stack += [(job, True), *((other, False) for other in before[first[job] : first[job + 1]])]
        return ints(job for job in found if job < self.repairs)

    @cached_property
    def _required(self) -> list[int]:
        """The repairs whose crews all leave: those whose crews leave soonest first, and then the longest."""
        hours = np.array(last_hours(self.problem))
        return list(np.lexsort((-self.problem.minutes, hours))[: np.isfinite(hours).sum()].tolist())

    @cached_property
    def _open_seats(self) -> Ints:
        """Each seat's crew: ANY, but for those booked for pinned repairs."""
        problem, first = self.problem, self.rules.work.seat_first
        crew = np.full(first[-1], ANY)
        for job in self.master.jobs.pinned.tolist():
            crew[first[job] : first[job + 1]] = [problem.crew_at[name] for name in problem.fixed[job].crews]
        return crew
