"""Simulated annealing on the jobs' keys. After each accepted move a key is its job's start, and a fraction."""

import math

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.compiled import compiled, inner
from ....service.kernels.flow import Flows, Graph, is_open
from ...model.kernels.decode import LATE, PARKED, DecoderScratch, Jobs, Roads, decode
from .moves import move
from .routes import Survey
from .state import AnnealingState, uniform
from .timeline import ArcPrerequisites, Timeline, commit, loss, propose

LEAST_FAITH = 0.1  # see `propose`; most moves get about this, and a few get all
USUAL_HARM = 10.0  # of a layer's 1,000


@compiled
def anneal(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    desk: DecoderScratch, walk: AnnealingState, moves: int, heat: float,
) -> float:  # fmt: skip
    """Try so many moves, and return the cost of the schedule reached."""
    keys, order, finish, rows = walk.next_keys, walk.next_order, walk.next_finish, len(line.slot)
    cost, penalty_cost, active, lossy = np.inf, 0.0, 0, 0
    for tried in range(moves + 1):  # the first changes nothing, and only takes up the keys as they are
        for job in range(len(keys)):
            keys[job], order[job] = walk.keys[job], walk.order[job]
        if tried and not move(graph, flows, wiring, line, jobs, roads, survey, walk, active, lossy):
            continue
        _sort(keys, order)
        if decode(jobs, roads, desk, keys, order, finish) >= 0:
            if not tried:
                break
            continue
        next_penalty_cost = 0.0
        for job in range(len(walk.penalty)):
            next_penalty_cost += walk.penalty[job] * (finish[job] > rows)
        for job in range(len(walk.previous_finish)):
            next_penalty_cost += walk.change_price[0] * (
                min(finish[job], rows + 1) != min(walk.previous_finish[job], rows + 1)
            )
        least = heat * math.log(uniform(walk)) + next_penalty_cost - penalty_cost if tried else -np.inf
        if propose(graph, flows, wiring, line, finish, least, LEAST_FAITH ** uniform(walk) ** 0.3) < least:
            continue
        commit(graph, flows, wiring, line, finish)

        cost, penalty_cost, lossy = next_penalty_cost, next_penalty_cost, 0
        for row in range(rows):
            short = loss(wiring, line, row)
            if short > 0 or penalty_cost > 0:
                cost, lossy = cost + short, row + 1
        _weigh(graph, flows, wiring, line, jobs, walk.harm)
        active = _adopt(jobs, walk, lossy)
        if cost < walk.least[0]:
            walk.least[0] = cost
            for job in range(len(finish)):
                walk.best[job] = finish[job]
        if not lossy:
            break
    return cost


@inner
def _weigh(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, jobs: Jobs, harm: Floats
) -> None:
    """Each job's harm is the flow that it carries at once, and the most of any job that it would hold up."""
    finish = line.finish
    for job in range(len(harm)):
        harm[job] = 0.0
    for job in jobs.topological[::-1]:
        if not 0 < finish[job] <= len(line.slot):
            continue
        most = 0.0
        if job < len(wiring.arc_first) - 1:
            for arc in wiring.arc[wiring.arc_first[job] : wiring.arc_first[job + 1]]:
                slot = line.slot[finish[job] - 1, wiring.arc_layer[arc]]
                if is_open(flows, slot, arc):
                    most = max(most, abs(graph.capacity[2 * arc] - flows.room[slot, 2 * arc]))
        harm[job] += most
        for step in range(jobs.before_first[job], jobs.before_first[job + 1]):
            if finish[jobs.before[step]] + jobs.lag[step] >= finish[job]:
                harm[jobs.before[step]] = max(harm[jobs.before[step]], harm[job])


@inner
def _adopt(jobs: Jobs, walk: AnnealingState, lossy: int) -> int:
    """Make the proposal's starts the keys. Returns how many jobs start while there is loss.

    The jobs that can best wait go last in their period, so that they are the ones that a move pushes out of it.
    """
    active = 0
    for job in range(len(walk.keys)):
        walk.keys[job], walk.order[job] = PARKED, walk.next_order[job]
        if walk.next_finish[job] < LATE and jobs.pool[job] >= 0 and jobs.fixed_start[job] < 0:
            start, harm = walk.next_finish[job] - jobs.duration[job], walk.harm[job] / USUAL_HARM
            part = 0.1 + 0.6 / (1 + harm * uniform(walk) ** 2) if harm > 1e-7 else 0.7 + 0.3 * uniform(walk)
            walk.keys[job] = start + part
            active += start <= lossy
    _sort(walk.keys, walk.order)
    return active


@inner
def _sort(keys: Floats, order: Ints) -> None:
    """By insertion, since the order is nearly right already."""
    for place in range(1, len(order)):
        job, hole = order[place], place
        while hole > 0 and keys[order[hole - 1]] > keys[job]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = job
