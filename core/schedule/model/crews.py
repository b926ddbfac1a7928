"""Assigning repairs to named crews, and ordering those that restore nothing. Both keep driving short."""

import heapq

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...base.arrays import Floats, Ints, ints
from ...damage.model import row_of
from .kernels.decode import LATE
from .problem import Problem, crew_names

SAME_CREW_BONUS_M = 1e6  # in a replan a repair keeps its crew if that is free, however far


def assign_crews(problem: Problem, start: Ints) -> tuple[str, ...]:
    """Return each repair's crew, matching each period's starts to free crews by least straight-line distance."""
    place, begun = _places(problem), problem.situation.begun
    crew = [work.crew if (work := begun.get(repair.key)) else "" for repair in problem.damage]
    for pool in range(len(problem.pools)):
        names, own = crew_names(problem, pool), np.flatnonzero(problem.pool == pool)
        free, last = np.zeros(len(names), dtype=np.int64), np.full(len(names), -1)
        for period in np.unique(start[own]).tolist():
            starting = own[start[own] == period]
            past, new = starting[problem.begun[starting]], starting[~problem.begun[starting]]
            takers = ints(names.index(crew[repair]) for repair in past)
            free[takers], last[takers] = period + problem.duration[past], past
            idle = np.flatnonzero(free <= period)
            distance = np.linalg.norm(place[new, None] - place[last[idle]], axis=2) * (last[idle] >= 0)
            if previous := problem.previous:
                distance -= SAME_CREW_BONUS_M * (np.array(previous.crew)[new, None] == np.array(names)[idle])
            takers = idle[linear_sum_assignment(distance + 1e-6 * idle)[1]]
            free[takers], last[takers] = period + problem.duration[new], new
            for repair, taker in zip(new.tolist(), takers.tolist(), strict=True):
                crew[repair] = names[taker]
    return tuple(crew)


def nearest_next(problem: Problem, finish: Ints) -> Ints:
    """Return the unscheduled repairs in nearest-neighbour order: each free crew takes the nearest one left."""
    place, taken = _places(problem), []
    for pool, crews in enumerate(problem.crews.tolist()):
        own = np.flatnonzero(problem.pool == pool)
        left, done = own[finish[own] >= LATE], own[finish[own] < LATE]
        latest = done[np.argsort(finish[done], kind="stable")][::-1][:crews].tolist()
        queue = [(int(finish[repair]), repair) for repair in latest]
        if len(left):  # crews with no work yet begin at repairs spread through the list
            queue += [(0, left[int(at)]) for at in np.linspace(0, len(left) - 1, crews - len(latest))]
        queue.sort()
        while len(left):
            time, at = heapq.heappop(queue)
            nearest = int(((place[left] - place[at]) ** 2).sum(axis=1).argmin())
            repair, left = int(left[nearest]), np.delete(left, nearest)
            taken.append((time, repair))
            heapq.heappush(queue, (time + problem.damage[repair].duration, repair))
    return ints(repair for _, repair in sorted(taken))


def _places(problem: Problem) -> Floats:
    city = problem.city
    rows = [(repair.type == "link", row_of(city, repair)) for repair in problem.damage]
    ends = [(city.tail[row], city.head[row]) if link else (row, row) for link, row in rows]
    return np.asarray(city.points[np.array(ends, dtype=int).reshape(-1, 2)].mean(axis=1))
