"""Schedules to compare against: simple rules, worked by the same roster under the same rules."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..city.flows import supply_betweenness
from ..damage.model import by_repair
from ..schedule.baselines import random_priorities
from ..schedule.model.kernels.decode import NEVER
from .kernels.booking import Schedule
from .scheduler import Scheduler


def in_order(scheduler: Scheduler, order: Ints) -> Schedule:
    """Return the schedule in which each free crew takes the first repair in `order` that it can start."""
    scheduler.free_walled_in_crews(order)
    return scheduler.arranged([*order.tolist(), *range(scheduler.repairs)], whole=True)


def by_betweenness(scheduler: Scheduler) -> Schedule:
    """Return the schedule that puts first the repairs on most routes from sources to customers."""
    city, damage = scheduler.problem.city, scheduler.problem.damage
    return _by_priority(scheduler, -by_repair(city, damage, supply_betweenness(city)))


def at_random(scheduler: Scheduler) -> Schedule:
    return _by_priority(scheduler, random_priorities(scheduler.problem.settings.seed, scheduler.repairs))


def nearest_first(scheduler: Scheduler) -> Schedule:
    """Return the schedule in which each free crew takes the nearest repair that it can start."""
    scheduler.tabulate(np.full(scheduler.count, NEVER))
    plan = scheduler.append(scheduler.extend_by_nearest(scheduler.schedule()), range(scheduler.repairs))
    return plan if scheduler.settle(plan, whole=True) < 0 else in_order(scheduler, plan.order)


def _by_priority(scheduler: Scheduler, priority: Floats) -> Schedule:
    return in_order(scheduler, np.argsort(priority, kind="stable"))
