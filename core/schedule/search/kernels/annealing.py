"""Simulated annealing on priority keys. After an accepted move, a key is its job's start plus a fraction."""

import math

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.compiled import compiled, inner
from ....service.kernels.flow import Flows, Graph, is_open
from ...model.kernels.decode import LATE, UNSCHEDULED, DecoderScratch, Jobs, Roads, decode
from .moves import AnnealingState, move, uniform
from .paths import PathScratch
from .timeline import ArcPrerequisites, Timeline, commit, loss, propose

MIN_BOUND_FRACTION = 0.1  # see `propose`; most moves get about this fraction, and a few get 1
TYPICAL_FLOW = 10.0  # out of a layer's whole demand of 1,000


@compiled
def anneal(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, jobs: Jobs, roads: Roads,
    paths: PathScratch, scratch: DecoderScratch, state: AnnealingState, moves: int, temperature: float,
) -> float:  # fmt: skip
    """Try `moves` moves under the Metropolis rule, and return the cost of the schedule reached."""
    keys, order, finish, rows = state.next_keys, state.next_order, state.next_finish, len(timeline.slot)
    cost, penalty_cost, active, lossy = np.inf, 0.0, 0, 0
    for tried in range(moves + 1):  # step 0 makes no move, and only evaluates the keys as they are
        for job in range(len(keys)):
            keys[job], order[job] = state.keys[job], state.order[job]
        if tried and not move(graph, flows, prereqs, timeline, jobs, roads, paths, state, active, lossy):
            continue
        sort_by_key(keys, order)
        if decode(jobs, roads, scratch, keys, order, finish) >= 0:
            if not tried:
                break
            continue
        next_penalty_cost = 0.0
        for job in range(len(state.penalty)):
            next_penalty_cost += state.penalty[job] * (finish[job] > rows)
        for job in range(len(state.previous_finish)):
            moved = min(finish[job], rows + 1) != min(state.previous_finish[job], rows + 1)
            next_penalty_cost += state.change_price[0] * moved
        least = -np.inf  # the least gain at which the move is accepted
        if tried:
            least = temperature * math.log(uniform(state)) + next_penalty_cost - penalty_cost
        fraction = MIN_BOUND_FRACTION ** uniform(state) ** 0.3
        if propose(graph, flows, prereqs, timeline, finish, least, fraction) < least:
            continue
        commit(graph, flows, prereqs, timeline, finish)

        cost, penalty_cost, lossy = next_penalty_cost, next_penalty_cost, 0
        for row in range(rows):
            short = loss(prereqs, timeline, row)
            if short > 0 or penalty_cost > 0:
                cost, lossy = cost + short, row + 1
        _set_delay_costs(graph, flows, prereqs, timeline, jobs, state.delay_cost)
        active = _accept(jobs, state, lossy)
        if cost < state.least[0]:
            state.least[0] = cost
            for job in range(len(finish)):
                state.best[job] = finish[job]
        if not lossy:
            break
    return cost


@inner
def _set_delay_costs(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, jobs: Jobs, delay_cost: Floats
) -> None:
    """Set each job's delay cost: the flow through its arcs as it ends, plus the most of any job that it delays."""
    finish = timeline.finish
    for job in range(len(delay_cost)):
        delay_cost[job] = 0.0
    for job in jobs.topological[::-1]:
        if not 0 < finish[job] <= len(timeline.slot):
            continue
        most = 0.0
        if job < len(prereqs.arc_first) - 1:
            for arc in prereqs.arc[prereqs.arc_first[job] : prereqs.arc_first[job + 1]]:
                slot = timeline.slot[finish[job] - 1, prereqs.arc_layer[arc]]
                if is_open(flows, slot, arc):
                    most = max(most, abs(graph.capacity[2 * arc] - flows.residual[slot, 2 * arc]))
        delay_cost[job] += most
        for step in range(jobs.before_first[job], jobs.before_first[job + 1]):
            if finish[jobs.before[step]] + jobs.lag[step] >= finish[job]:
                delay_cost[jobs.before[step]] = max(delay_cost[jobs.before[step]], delay_cost[job])


@inner
def _accept(jobs: Jobs, state: AnnealingState, lossy: int) -> int:
    """Turn the proposal's starts into keys, and return how many jobs start while service is being lost.

    Jobs with the least delay cost go last in their period, so that they are the ones that a move pushes out
    of it.
    """
    active = 0
    for job in range(len(state.keys)):
        state.keys[job], state.order[job] = UNSCHEDULED, state.next_order[job]
        if state.next_finish[job] < LATE and jobs.pool[job] >= 0 and jobs.fixed_start[job] < 0:
            start, cost = state.next_finish[job] - jobs.duration[job], state.delay_cost[job] / TYPICAL_FLOW
            part = 0.1 + 0.6 / (1 + cost * uniform(state) ** 2) if cost > 1e-7 else 0.7 + 0.3 * uniform(state)
            state.keys[job] = start + part
            active += start <= lossy
    sort_by_key(state.keys, state.order)
    return active


@inner
def sort_by_key(keys: Floats, order: Ints) -> None:
    """Sort `order` by key, by insertion, since it is nearly sorted already."""
    for place in range(1, len(order)):
        job, hole = order[place], place
        while hole > 0 and keys[order[hole - 1]] > keys[job]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = job
