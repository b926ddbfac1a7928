"""The search by pressure: starts and annealing on the quick solver, in a thread for each core."""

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
from .annealing import Annealer
from .jobs import Decoded, Draft, Jobs
from .objective import Objective
from .starts import Starts, rule_of_thumb

FIRST_EFFORT = 150_000  # steps of annealing for the first plan, times the skeleton's links
MOST_FIRST_STEPS = 100
HOT, COLD = 3e-3, 1e-4  # temperatures, as shares of the cost
ROUNDS = 8
PATIENCE = 40  # steps without a better schedule, for each task, after which the search ends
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
        self._annealers: list[Annealer] = []

    def decoded(self, plan: OperationsPlan) -> Decoded | None:
        return self.jobs.decode(self.jobs.draft(bookings_of(plan)))

    def begin(self, hint: OperationsPlan | None, stopped: Callable[[], bool]) -> None:
        """Find the first schedule in a fixed amount of work, so that the same input gives the same one."""
        assert self.by_flow
        self.best, self.least = self.by_flow, float(self.objective.costs([self.by_flow])[0])
        self._set_prices()
        self._starts = Starts(self.objective, self.by_flow, stopped)
        self._annealers = [
            Annealer(each, self._starts.density, at) for at, each in enumerate(self.objectives)
        ]
        rule = None if stopped() else rule_of_thumb(self.jobs)
        others = [rule, self.by_flow, self.decoded(hint) if hint else None]
        self.least = np.inf
        costs = self.offer([*filter(None, others), *self._starts.blends(self.by_flow)])
        self.rule_cost = float(costs[0]) - self.objective.extras(rule) if rule else None
        links = len(self.objective.reduced.layout.links.tail)
        steps, annealer = min(FIRST_EFFORT // max(links, 1), MOST_FIRST_STEPS), self._annealers[0]
        annealer.start_from(self.best, self.least)
        while annealer.steps < steps and self.least and not stopped():
            annealer.step(0.0)
        self.offer([annealer.best])

    def blend(self, by_flow: OperationsPlan, kept: Bools) -> None:
        """Try a better plan by flow as a start too. `kept` are the arcs that its search left uncontracted."""
        for objective in self.objectives:
            objective.contract(kept)
        self.least = float(self.objective.costs([self.best])[0])
        if decoded := self.decoded(by_flow):
            self.offer([decoded, *self._starts.blends(decoded)])

    def offer(self, schedules: Sequence[Decoded]) -> list[float]:
        """Keep the best of these if it is the best so far. Return their costs."""
        costs = self.objective.costs(schedules)
        if costs.min() < self.least:
            self.best, self.least = schedules[int(costs.argmin())], float(costs.min())
        return list(costs.tolist())

    def improve(
        self, pool: Executor, left: Callable[[], float], over: Callable[[], bool], between: Callable[[], None]
    ) -> list[Decoded]:
        """Anneal until it is `over`, cooling as the seconds `left` run out. Return each thread's best schedule.

        From time to time the threads all go on from the schedule of the one that is doing best.
        """
        whole, annealers = max(left(), 1e-9), self._annealers
        rounds, patience = ROUNDS, PATIENCE * (len(self._starts.ranking.repairs) + 1)

        def run(annealer: Annealer, until: float) -> None:
            least, since = annealer.least, annealer.steps
            while (share := left() / whole) > until and annealer.steps < since + patience and not over():
                annealer.step(annealer.least * COLD * (HOT / COLD) ** min(share, 1.0))
                if annealer.least < least * (1 - 1e-5):
                    least, since = annealer.least, annealer.steps

        start, cost = self.best, self.least
        for done in range(rounds):
            if over() or not self.least:
                break
            for annealer in annealers:
                annealer.start_from(start, cost)
            helpers = [pool.submit(run, annealer, 1 - (done + 1) / rounds) for annealer in annealers[1:]]
            run(annealers[0], 1 - (done + 1) / rounds)
            for helper in helpers:
                helper.result()
            costs = self.offer([each.current for each in annealers] + [each.best for each in annealers])
            cost = min(costs[: len(annealers)]) if done < rounds - 2 else self.least
            start = annealers[costs.index(cost)].current if done < rounds - 2 else self.best
            between()
        return [self.best, *(each.best for each in annealers if each.best is not self.best)][: len(annealers)]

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
