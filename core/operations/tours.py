"""Less driving among the repairs that restore nothing, where only the length of the tours is at stake."""

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Bools
from .kernels.booking import Schedule
from .kernels.tours import Tours, shorten
from .scheduler import Scheduler

NEIGHBOURS = 12
HOT, COLD = 0.2, 0.04  # temperatures, as shares of the mean drive


def shorten_tours(scheduler: Scheduler, plan: Schedule, movable: Bools, moves: int) -> Schedule:
    """Return a whole schedule with its `movable` repairs on shorter tours, or else the same one."""
    rules, repairs, pool = scheduler.rules, scheduler.repairs, scheduler.master.jobs.pool
    last_pin = plan.finish[rules.crews.pin].max(initial=0)
    movable = movable & (plan.finish[:repairs] > last_pin) & (np.diff(rules.work.seat_first) == 1)
    jobs = np.flatnonzero(movable)
    mean = float(plan.drive[rules.work.seat_first[jobs]].mean()) if len(jobs) > 1 else 0.0
    if not mean or not moves:
        return plan

    roster, begin = scheduler.problem.roster, int(plan.start[jobs].min())
    near, span = np.zeros((len(jobs), NEIGHBOURS), dtype=np.int64), np.full(len(roster), np.inf)
    for layer in np.unique(pool[jobs]).tolist():
        own = jobs[pool[jobs] == layer]
        found = cKDTree(points := rules.streets.centre[own]).query(points, NEIGHBOURS + 1)[1][:, 1:]
        near[pool[jobs] == layer] = own[found % len(own)]
        name = scheduler.problem.city.layers[layer]
        span[[crew.layer == name for crew in roster]] = plan.finish[own].max() - begin
    links = np.full((2, repairs + len(roster)), -1)
    current, proposal = (scheduler.schedule(plan.keys, plan.crew) for _ in range(2))
    tours = Tours(
        current, proposal, movable, jobs, near, links[0], links[1], np.zeros(len(roster)), span, begin,
        np.zeros((2, repairs + 1), dtype=np.int64), np.ones(1, dtype=np.int64),
    )  # fmt: skip
    shorten(
        rules,
        scheduler.books,
        scheduler.routes,
        scheduler.hashes,
        tours,
        min(moves, 20 * len(jobs) ** 2),
        HOT * mean,
        COLD * mean,
    )
    is_shorter = scheduler.settle(current, whole=True) < 0 and current.drive.sum() < plan.drive.sum()
    return current if is_shorter else plan
