"""Schedules to start from: the order of reverse greedy, blended in several ways with a plan by flow."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...city.flows import supply_betweenness
from ...city.schema import WATER
from ...damage.leaks import diameter_mm
from ...damage.model import BREAK, by_repair
from ...service.reverse_greedy import Ranking, SteadyStates, reverse_greedy
from ..search import DRIVE_WEIGHT
from .jobs import Decoded, Draft, Jobs
from .objective import Objective

KEPT_SHARES = (0.0, 0.1, 0.2, 0.35)  # of the horizon, for which the flow plan's own order is kept
# Shares of the other layers' loss: that left when their repairs no longer hurry water's, and that which a water
# repair must end if it is to be no later than by flow.
DEFERENCE = ((0.1, 0.01), (0.3, 0.03), (0.1, 1.0), (0.3, 1.0))
ISOLATED_FIRST = (1, 3, 8, 10**6)  # numbers of breaks, the most urgent first


class Starts:
    def __init__(self, objective: Objective, by_flow: Decoded, stopped: Callable[[], bool]) -> None:
        self.objective, self.jobs, self._stopped, jobs = objective, objective.jobs, stopped, objective.jobs
        self.minutes = jobs.scheduler.master.jobs.duration * jobs.is_free
        self.minutes[: jobs.bookable] *= np.diff(jobs.work.seat_first)
        self._water = np.flatnonzero((jobs.is_water & jobs.is_free)[: jobs.repairs])
        self._breaks = [at for at in self._water.tolist() if jobs.problem.damage[at].details.failure == BREAK]
        self.minutes[self._breaks] += self.minutes[jobs.isolation_of[self._breaks]]
        self.ranking = self._ranked(objective.others(by_flow)[1].clip(min=0))
        self.density = np.zeros(len(self.minutes))  # by job
        self.density[self.ranking.repairs] = self.ranking.density
        self.density[jobs.isolations] = self.density[jobs.problem.isolated]

    def _ranked(self, gain: Floats) -> Ranking:
        """Rank the water repairs. `gain` is what each job restores of the other layers in the plan by flow."""
        jobs, water, objective = self.jobs, self._water, self.objective
        others = np.flatnonzero(~jobs.is_water[: jobs.repairs])
        holds_up = jobs.follows[np.ix_(water, others)]
        worth = gain[water] + holds_up @ (gain[others] / holds_up.sum(axis=0).clip(min=1))
        states, follows = (
            SteadyStates(objective.reduced, objective.weights),
            jobs.follows[np.ix_(water, water)],
        )
        return reverse_greedy(states, water, self.minutes[water] / 60, worth, follows, self._stopped)

    def blends(self, by_flow: Decoded) -> Iterator[Decoded]:
        """Yield schedules that keep to a plan for a while, and then to the ranking."""
        gain = self.objective.others(by_flow)[1][: self.jobs.repairs]
        ways = DEFERENCE if gain.any() else DEFERENCE[:1]
        orders = [self._order(by_flow, gain, share, *way) for share in KEPT_SHARES for way in ways]
        breaks = self.jobs.isolation_of[self.ranking.repairs[np.isin(self.ranking.repairs, self._breaks)]]
        counts = sorted({min(count, len(breaks)) for count in ISOLATED_FIRST} - {0})
        for order in (*orders, *(np.r_[breaks[:count], orders[0]] for count in counts)):
            if not self._stopped() and (decoded := arranged(self.jobs, order)):
                yield decoded

    def _order(
        self, by_flow: Decoded, gain: Floats, share: float, loss_left: float, least_gain: float
    ) -> Ints:
        jobs, problem, ranked = self.jobs, self.jobs.problem, self.ranking.repairs
        is_water, until = jobs.is_water[: jobs.repairs], problem.now + share * (problem.horizon - problem.now)
        is_kept = is_water & (by_flow.schedule.start[: jobs.repairs] < max(until, problem.now))
        start, finish = by_flow.schedule.start[: jobs.repairs], by_flow.schedule.finish[: jobs.repairs]
        by_finish, clock = np.argsort(finish, kind="stable"), start.astype(float)
        water = np.r_[by_finish[is_kept[by_finish]], ranked[~is_kept[ranked]]]
        before = self.minutes[water].cumsum() - self.minutes[water]
        clock[water] = jobs.problem.now + before / max(jobs.problem.settings.crews_of(WATER), 1)
        clock = np.where(gain > least_gain * gain.sum(), np.minimum(clock, start), clock)
        last = by_finish[np.argmax(gain[by_finish].cumsum() >= (1 - loss_left) * gain.sum())]
        patient = np.flatnonzero(
            ~is_water & (finish > finish[last])
        )  # these wait for water, and do not hurry it
        waits = jobs.follows[np.ix_(water, patient)] * clock[water, None]
        clock[patient] = np.maximum(clock[patient], waits.max(axis=0, initial=0) + 1)
        return np.argsort(clock, kind="stable")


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
