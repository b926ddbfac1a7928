"""Schedules to start from: the order of reverse greedy, blended in several ways with a plan by flow."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...city.flows import supply_betweenness
from ...damage.leaks import diameter_mm
from ...damage.model import BREAK, by_repair
from ...service.reverse_greedy import SteadyStates, reverse_greedy
from ..search import DRIVE_WEIGHT
from .jobs import Decoded, Draft, Jobs
from .objective import Objective

KEPT_SHARES = (0.0, 0.1, 0.2, 0.35)  # of the horizon, for which the flow plan's own order is kept
LOSS_LEFT = (0.0, 0.1, 0.3)  # of the other layers' loss, from which their repairs no longer hurry water's
ISOLATED_FIRST = (1, 3, 8, 10**6)  # numbers of breaks, the most urgent first


class Starts:
    def __init__(self, objective: Objective, by_flow: Decoded, stopped: Callable[[], bool]) -> None:
        """Rank the water repairs, counting what each does for the other layers in `by_flow`."""
        self.objective, self.jobs, self._stopped, jobs = objective, objective.jobs, stopped, objective.jobs
        self.minutes = jobs.scheduler.master.jobs.duration * jobs.is_free
        self.minutes[: jobs.bookable] *= np.diff(jobs.work.seat_first)
        water = np.flatnonzero((jobs.is_water & jobs.is_free)[: jobs.repairs])
        self.breaks = [each for each in water.tolist() if jobs.problem.damage[each].details.failure == BREAK]
        self.minutes[self.breaks] += self.minutes[jobs.isolation_of[self.breaks]]
        gain, others = (
            objective.others(by_flow)[1].clip(min=0),
            np.flatnonzero(~jobs.is_water[: jobs.repairs]),
        )
        holds_up = jobs.follows[np.ix_(water, others)]
        worth = gain[water] + holds_up @ (gain[others] / holds_up.sum(axis=0).clip(min=1))
        states = SteadyStates(objective.reduced, objective.weights)
        hours, follows = self.minutes[water] / 60, jobs.follows[np.ix_(water, water)]
        self.ranking = reverse_greedy(states, water, hours, worth, follows, stopped)
        self.density = np.zeros(len(self.minutes))  # by job
        self.density[self.ranking.repairs] = self.ranking.density
        self.density[jobs.isolations] = self.density[jobs.problem.isolated]

    def blends(self, by_flow: Decoded) -> Iterator[Decoded]:
        jobs, problem, ranked = self.jobs, self.jobs.problem, self.ranking.repairs
        start, finish = by_flow.schedule.start[: jobs.repairs], by_flow.schedule.finish[: jobs.repairs]
        crews = max(problem.settings.crews_of(problem.damage[ranked[0]].layer), 1)
        is_water, gain = jobs.is_water[: jobs.repairs], self.objective.others(by_flow)[1][: jobs.repairs]
        by_finish = np.argsort(finish, kind="stable")
        left = gain.sum() - gain[by_finish].cumsum()
        breaks = jobs.isolation_of[ranked[np.isin(ranked, self.breaks)]]
        orders = []
        for share in KEPT_SHARES:
            is_kept = is_water & (start < problem.now + share * (problem.horizon - problem.now))
            order = np.r_[by_finish[is_kept[by_finish]], ranked[~is_kept[ranked]]]
            for loss in LOSS_LEFT if gain.any() else LOSS_LEFT[:1]:
                clock = start.astype(float)
                clock[order] = problem.now + (self.minutes[order].cumsum() - self.minutes[order]) / crews
                clock = np.where(is_water & (gain > loss * gain.sum() / 10), np.minimum(clock, start), clock)
                needless = ~is_water & (
                    finish > finish[by_finish[np.argmax(left <= (loss + 1e-9) * gain.sum())]]
                )
                waits = jobs.follows[np.ix_(order, np.flatnonzero(needless))] * clock[order, None]
                clock[needless] = np.maximum(clock[needless], waits.max(axis=0, initial=0) + 1)
                orders.append(np.argsort(clock, kind="stable"))
        orders += [
            np.r_[breaks[:count], orders[0]]
            for count in sorted({min(n, len(breaks)) for n in ISOLATED_FIRST} - {0})
        ]
        for order in orders:
            if not self._stopped() and (decoded := arranged(jobs, order)):
                yield decoded


def arranged(jobs: Jobs, order: Ints, drive_weight: float = DRIVE_WEIGHT) -> Decoded | None:
    """Return the schedule in which free crews take the jobs in about this order, and no leak is isolated."""
    skipped = np.zeros(jobs.scheduler.count, dtype=bool)
    skipped[jobs.optional] = True
    jobs.skip(skipped)
    with suppress(InputError):
        plan = jobs.scheduler.arranged([*order.tolist(), *range(jobs.repairs)], drive_weight, whole=True)
        return jobs.decode(Draft(plan.keys, plan.crew, skipped))
    return None


def rule_of_thumb(jobs: Jobs) -> Decoded | None:
    """Return the schedule that isolates every break, and then mends the widest pipes first.

    In other layers, the links on most routes come first.
    """
    city, repairs = jobs.problem.city, jobs.problem.repairs
    is_water = jobs.is_water[: jobs.repairs]
    size: Floats = (
        np.zeros(len(repairs)) if is_water.all() else by_repair(city, repairs, supply_betweenness(city))
    )
    for job in np.flatnonzero(is_water).tolist():
        size[job] = diameter_mm(city, repairs[job]) if repairs[job].type == "link" else np.inf
    order = np.argsort(-size, kind="stable")
    for layer in city.layers:  # so that no layer's repairs all come before another's
        own = order[[repairs[job].layer == layer for job in order.tolist()]]
        size[own] = np.linspace(0, 1, len(own))
    order = np.argsort(size, kind="stable")
    breaks = jobs.isolation_of[order[[repairs[job].details.failure == BREAK for job in order.tolist()]]]
    return arranged(jobs, np.r_[breaks[breaks >= 0], order], 0.0)
