"""Schedules to compare against: simple rules, worked by the same roster under the same rules."""

import numpy as np

from ..base.arrays import Ints
from ..base.crew import DAY
from ..city.flows import supply_betweenness
from ..damage.model import by_repair
from ..schedule.baselines import random_priorities
from ..schedule.model.kernels.decode import NEVER, UNSCHEDULED
from .kernels.booking import Schedule
from .scheduler import Scheduler


def in_order(scheduler: Scheduler, order: Ints) -> Schedule:
    """Return the schedule in which each free crew takes the first repair in `order` that it can start."""
    scheduler.free_walled_in_crews(order)
    return scheduler.arranged([*order.tolist(), *range(scheduler.repairs)], whole=True)


def by_betweenness(scheduler: Scheduler, *, whole: bool = True) -> Schedule:
    """Return the schedule that puts first the repairs on most routes from sources to customers.

    Unless it is to be `whole`, it may leave out what is far beyond the horizon, whose drives are slow to route.
    """
    problem = scheduler.problem
    order = np.argsort(
        -by_repair(problem.city, problem.damage, supply_betweenness(problem.city)), kind="stable"
    )
    if not (whole or scheduler.rules.work.required.any() or problem.fixed):
        plan = scheduler.extend(scheduler.schedule(), order)
        plan.keys[plan.keys > 1.2 * problem.horizon + DAY] = UNSCHEDULED
        if scheduler.settle(plan) < 0:
            return plan
    return in_order(scheduler, order)


def at_random(scheduler: Scheduler) -> Schedule:
    draws = random_priorities(scheduler.problem.settings.seed, scheduler.repairs)
    return in_order(scheduler, np.argsort(draws, kind="stable"))


def nearest_first(scheduler: Scheduler) -> Schedule:
    """Return the schedule in which each free crew takes the nearest repair that it can start."""
    scheduler.tabulate(np.full(scheduler.count, NEVER))
    plan = scheduler.append(scheduler.extend_by_nearest(scheduler.schedule()), range(scheduler.repairs))
    return plan if scheduler.settle(plan, whole=True) < 0 else in_order(scheduler, plan.order)
