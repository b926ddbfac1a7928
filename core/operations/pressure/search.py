"""The search by pressure: starts and beam search on the quick solver, in a thread for each core."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from ...base.arrays import Bools
from ...damage.leaks import isolation_key
from ...schedule.model.kernels.decode import NEVER
from ...schedule.search.search import STABILITY_WEIGHT
from ...service.reduced import ReducedModel
from ..builder import Builder
from ..plan import OperationsPlan
from ..problem import bookings_of, with_isolations
from ..search import DRIVE_SHARE
from ..tours import shorten_tours
from .beam import BeamSearch
from .jobs import Decoded, Draft, Jobs
from .objective import Objective
from .starts import Starts, rule_of_thumb

FIRST_EFFORT = 60_000  # sweeps for the first plan, times the skeleton's links
MOST_FIRST_SWEEPS = 40
HOT = 1e-4  # the first temperature of each run, as a share of the cost
MOST_STARTS, SWEEPS_A_START = 16, 150
LAST_STAGES = 3  # after the first of these, every thread goes on from the best schedule
PATIENCE = 10  # sweeps without a better schedule, for each repair, after which a run ends
TOUR_MOVES = 300_000
NEGLIGIBLE = 1e-3  # of the cost, which may be given up for shorter tours


class PressureSearch:
    """`best` is the best schedule so far, and `least` its cost by the quick solver."""

    def __init__(
        self, builder: Builder, reduced: ReducedModel, kept: Bools, by_flow: OperationsPlan, threads: int
    ) -> None:
        """`builder` is that of the plan `by_flow`, and `kept` the arcs that its search left uncontracted."""
        problem = with_isolations(builder.problem, {isolation_key(each) for each in builder.problem.repairs})
        self.builder = builder if problem is builder.problem else Builder(problem, builder.began)
        scheduler = self.builder.scheduler
        if self.builder is not builder:
            scheduler.free_walled_in_crews(np.argsort(by_flow.start_hours, kind="stable"))
            scheduler.tabulate(
                np.r_[by_flow.finish_hours * 60, np.zeros(len(problem.isolated))].astype(np.int64)
            )
        self.objectives = [Objective(Jobs(scheduler), reduced, kept) for _ in range(threads)]
        self.objective, self.jobs = self.objectives[0], self.objectives[0].jobs
        if not self.decoded(by_flow):  # crews have to cross closed roads
            for objective in self.objectives:
                objective.jobs.exact = True
        self.by_flow = self.decoded(by_flow)
        self.rule_cost: float | None = None
        self._found: list[tuple[float, Decoded]] = []  # the best few, with their costs
        self._beams: list[BeamSearch] = []

    def decoded(self, plan: OperationsPlan) -> Decoded | None:
        return self.jobs.decode(self.jobs.draft(bookings_of(plan)))

    def begin(self, hint: OperationsPlan | None, stopped: Callable[[], bool]) -> None:
        """Find the first schedule in a fixed amount of work, so that the same input gives the same one."""
        assert self.by_flow
        self.best, self.least = self.by_flow, float(self.objective.costs([self.by_flow])[0])
        self._set_prices()
        self._starts = Starts(self.objective, self.by_flow, stopped)
        self._beams = [BeamSearch(each, self._starts.density, at) for at, each in enumerate(self.objectives)]
        rule = None if stopped() else rule_of_thumb(self.jobs)
        others = [rule, self.by_flow, self.decoded(hint) if hint else None]
        costs = self.offer([*filter(None, others), *self._starts.blends(self.by_flow)])
        self.rule_cost = float(costs[0]) - self.objective.extras(rule) if rule else None
        began = time.monotonic()
        links = len(self.objective.reduced.layout.links.tail)
        sweeps, beam = (
            min(FIRST_EFFORT // max(links, 1), MOST_FIRST_SWEEPS, 5 + 2 * self.jobs.repairs),
            self._beams[0],
        )
        beam.start_from(self.best, self.least)
        while beam.sweeps < sweeps and self.least and not stopped():
            beam.sweep(0.0, stopped)
        self._sweep_seconds = (time.monotonic() - began) / (beam.sweeps + 1)
        self.offer([beam.best])

    def blend(self, by_flow: OperationsPlan, kept: Bools) -> None:
        """Try a better plan by flow as a start too. `kept` are the arcs that its search left uncontracted."""
        for objective in self.objectives:
            objective.contract(kept)
        found, self._found = [schedule for _, schedule in self._found], []
        self.offer(found)
        if decoded := self.decoded(by_flow):
            self.offer([decoded, *self._starts.blends(decoded)])

    def offer(self, schedules: Sequence[Decoded]) -> list[float]:
        """Keep the best of these if it is the best so far. Return their costs."""
        costs: list[float] = self.objective.costs(schedules).tolist()
        self._found = sorted([*self._found, *zip(costs, schedules, strict=True)], key=lambda each: each[0])
        self.least, self.best = self._found[0]
        del self._found[2 * MOST_STARTS :]
        return costs

    def improve(
        self, pool: Executor, left: Callable[[], float], over: Callable[[], bool], between: Callable[[], None]
    ) -> list[Decoded]:
        """Search until it is `over`, and return a best schedule for each thread.

        The first hours' choices are hard to undo, so if the seconds `left` allow, several starts are each
        improved for a while, and then the better half of them, and so on.
        """
        whole, beams = max(left(), 1e-9), self._beams
        sweeps = whole * len(beams) / self._sweep_seconds
        count = int(
            np.clip(2 ** math.floor(math.log2(sweeps / SWEEPS_A_START + 1e-9)), len(beams), MOST_STARTS)
        )
        distinct = list({round(cost, 6): (cost, schedule) for cost, schedule in self._found}.values())
        rivals = [distinct[at % len(distinct) * (count > len(beams))] for at in range(count)]
        stages = int(math.log2(count / len(beams))) + LAST_STAGES
        patience = PATIENCE * (len(self._starts.ranking.repairs) + 1)

        def run(beam: BeamSearch, start: tuple[float, Decoded], until: float) -> Decoded:
            beam.start_from(start[1], start[0])
            least, since, seconds = beam.least, beam.sweeps, max(left() - until, 1e-9)
            while (share := (left() - until) / seconds) > 0 and beam.sweeps < since + patience and not over():
                beam.sweep(beam.least * HOT * share**2, over)
                if beam.least < least * (1 - 1e-5):
                    least, since = beam.least, beam.sweeps
                if beam is beams[0]:
                    between()
            return beam.best

        for stage in range(stages):
            found, turns = list[Decoded](), len(rivals) // len(beams)
            for turn in range(turns):
                if over() or not self.least:
                    return [self.best]
                until = left() * (1 - 1 / ((stages - stage) * turns - turn))
                own = rivals[turn * len(beams) :][: len(beams)]
                helpers = [
                    pool.submit(run, beam, start, until)
                    for beam, start in zip(beams[1:], own[1:], strict=True)
                ]
                found += [run(beams[0], own[0], until), *(helper.result() for helper in helpers)]
                self.offer(found[-len(beams) :])
            ranked = sorted(
                zip(self.objective.costs(found).tolist(), found, strict=True), key=lambda each: each[0]
            )
            rivals = ranked[: len(ranked) // 2] if turns > 1 else [(self.least, self.best)] * len(beams)
        return [self.best, *(each for _, each in ranked if each is not self.best)][: len(beams)]

    def plan(self, decoded: Decoded) -> OperationsPlan | None:
        """Return a schedule's checked plan, or None if it breaks a rule once its drives are routed."""
        exact = self.jobs.decode(decoded.draft(), exact=True)
        if not exact:
            return None
        if self.jobs.problem.driving and not self.jobs.problem.previous:
            exact = self._with_short_tours(exact)
        problem = self.builder.problem
        bookings = zip(
            problem.damage, self.builder.bookings(exact.schedule), exact.skipped.tolist(), strict=False
        )
        made = {job.key: booking for job, booking, skipped in bookings if not skipped}
        narrow = with_isolations(problem, made)
        builder = self.builder if narrow is problem else Builder(narrow, self.builder.began)
        return builder.checked([made[job.key] for job in narrow.damage])

    def _with_short_tours(self, decoded: Decoded) -> Decoded:
        """Return the schedule with less driving among the last repairs, which are worth next to nothing."""
        jobs, plan = self.jobs, decoded.schedule
        worth = (
            self._starts.density[: jobs.bookable] * jobs.problem.minutes / 60
            + self.objective.others(decoded)[1]
        )
        movable = np.zeros(jobs.bookable, dtype=bool)
        for layer in (jobs.is_water, ~jobs.is_water):
            own = np.flatnonzero((layer & jobs.is_free)[: jobs.bookable])
            own = own[np.argsort(-plan.finish[own], kind="stable")]
            movable[own[worth[own].cumsum() <= NEGLIGIBLE * worth[own].sum()]] = True
        shorter = shorten_tours(jobs.scheduler, plan, movable, TOUR_MOVES)
        if other := jobs.decode(Draft(shorter.keys, shorter.crew, decoded.skipped), exact=True):
            before, after = self.objective.costs([decoded, other])
            return other if after <= before * (1 + NEGLIGIBLE) else decoded
        return decoded

    def _set_prices(self) -> None:
        """Price driving, and in a replan each change, as small shares of the cost of the plan by flow."""
        problem, plan = self.jobs.problem, self.best.schedule
        early = plan.start < problem.horizon
        tasks = max(int((early & self.jobs.is_free & ~self.best.skipped).sum()), 1)
        minutes = float(plan.drive @ early[self.jobs.job_of_seat])
        old = bookings_of(problem.previous) if problem.previous else {}
        starts = np.array([old[job.key].start if job.key in old else NEVER for job in problem.damage])
        starts[(starts >= problem.horizon) | ~self.jobs.is_free[: len(starts)]] = NEVER
        self.objective.load([self.best])
        self.objective.runs.restore(self.objective.start())
        to_come = self.least - float(self.objective.runs.harm[0] @ self.objective.weights)
        for objective in self.objectives:
            objective.drive_price = problem.driving * DRIVE_SHARE * to_come / max(minutes, tasks)
            objective.change_price, objective.old_start = (
                bool(old) * STABILITY_WEIGHT * to_come / tasks,
                starts,
            )
