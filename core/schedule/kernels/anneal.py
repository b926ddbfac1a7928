"""Simulated annealing on the jobs' keys. After each accepted move a key is its job's start, and a fraction."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import compiled, inner
from .decode import LATE, NEVER, PARKED, Desk, Jobs, Roads, decode
from .flow import Flows, Graph, copy_layer, is_open, settle, toggle
from .routes import YIELDING, Survey, appraise, drag, empty, explore, unmet, want, want_path
from .timeline import Timeline, Wiring, commit, layer_loss, loss, propose

# The kinds of move, each up to its share of [0, 1).
SHIFT, SWAP, PARK, FETCH, PATH = 0.15, 0.4, 0.47, 0.49, 0.85  # and the rest: another path in place of a job
WIDE = 0.5  # the share of paths that must be wide


class Walk(NamedTuple):
    keys: Floats
    order: Ints  # by key
    next_keys: Floats
    next_order: Ints
    next_finish: Ints
    best: Ints  # the finish times of the best schedule met
    least: Floats  # [1]: its cost
    penalty: Floats  # by job, for not finishing by the last period
    habit: Ints  # the finish times of an earlier plan, if there is one
    change_price: Floats  # [1]: for each job that leaves them
    random: Ints  # [1]: the generator's state


@compiled
def anneal(
    graph: Graph, flows: Flows, wiring: Wiring, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    desk: Desk, walk: Walk, moves: int, heat: float,
) -> float:  # fmt: skip
    """Try so many moves, and return the cost of the schedule reached."""
    keys, order, finish, rows = walk.next_keys, walk.next_order, walk.next_finish, len(line.slot)
    cost, owed, active, lossy = np.inf, 0.0, 0, 0
    for move in range(moves + 1):  # the first changes nothing, and only takes up the keys as they are
        for job in range(len(keys)):
            keys[job], order[job] = walk.keys[job], walk.order[job]
        if move and not _move(graph, flows, wiring, line, jobs, roads, survey, walk, active, lossy):
            continue
        _sort(keys, order)
        if decode(jobs, roads, desk, keys, order, finish) >= 0:
            if not move:
                break
            continue
        next_owed = 0.0
        for job in range(len(walk.penalty)):
            next_owed += walk.penalty[job] * (finish[job] > rows)
        for job in range(len(walk.habit)):
            next_owed += walk.change_price[0] * (min(finish[job], rows + 1) != min(walk.habit[job], rows + 1))
        least = heat * math.log(_random(walk)) + next_owed - owed if move else -np.inf
        if propose(graph, flows, wiring, line, finish, least) < least:
            continue
        commit(graph, flows, wiring, line, finish)

        cost, owed, lossy = next_owed, next_owed, 0
        for row in range(rows):
            short = loss(wiring, line, row)
            if short > 0 or owed > 0:
                cost, lossy = cost + short, row + 1
        active = _adopt(jobs, walk, lossy)
        if cost < walk.least[0]:
            walk.least[0] = cost
            for job in range(len(finish)):
                walk.best[job] = finish[job]
        if not lossy:
            break
    return cost


@inner
def _adopt(jobs: Jobs, walk: Walk, lossy: int) -> int:
    """Make the proposal's starts the keys. Returns how many jobs start while there is loss."""
    active = 0
    for job in range(len(walk.keys)):
        walk.keys[job], walk.order[job] = PARKED, walk.next_order[job]
        if walk.next_finish[job] < LATE and jobs.pool[job] >= 0 and jobs.held[job] < 0:
            start, key = walk.next_finish[job] - jobs.duration[job], walk.next_keys[job]
            walk.keys[job] = start + key - math.floor(key)
            active += start <= lossy
    _sort(walk.keys, walk.order)
    return active


@inner
def _move(
    graph: Graph, flows: Flows, wiring: Wiring, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    walk: Walk, active: int, lossy: int,
) -> bool:  # fmt: skip
    """Change `next_keys`. False if the move that was drawn cannot be made."""
    keys, finish, kind = walk.next_keys, line.finish, _random(walk)
    if not active:
        kind = PARK + (PATH - PARK) * kind
    place = int(_random(walk) * active)
    job, row = walk.order[place], int(_random(walk) * lossy)
    wanted, due, layer = -1, row + 1, int(_random(walk) * len(wiring.intact))
    if kind < SHIFT:
        step = 1 + _few(walk, 1 + lossy / 10)
        if _random(walk) < 0.5:
            keys[job] += step - _random(walk)
            return True
        wanted, due = job, finish[job] - step
    elif kind < SWAP:
        wanted = _next_of_pool(jobs, walk, jobs.pool[job], place + 1 + _few(walk, 4 + active / 6))
        if wanted < 0:
            return False
        due = int(keys[job]) + jobs.duration[wanted]
        keys[job] = keys[wanted]
    elif kind < PARK:
        keys[job] = PARKED
        return True
    elif kind < FETCH:
        wanted = int(_random(walk) * (len(wiring.arc_first) - 1))
    elif kind < PATH:
        if not layer_loss(wiring, line, row, layer):
            return False
        due -= _few(walk, 1.0)
    else:
        if job >= len(wiring.arc_first) - 1 or wiring.arc_first[job] == wiring.arc_first[job + 1]:
            return False
        arcs = wiring.arc_first[job + 1] - wiring.arc_first[job]
        layer = wiring.arc_layer[wiring.arc[wiring.arc_first[job] + int(_random(walk) * arcs)]]
        due, keys[job] = finish[job], PARKED if _random(walk) < 0.7 else keys[job] + 1 + _few(walk, lossy / 3)
        row = min(due - 1 + _few(walk, 1 + lossy / 10), len(line.slot) - 1)

    empty(survey)
    if wanted < 0 or len(survey.drive) > 1:
        for pool in range(len(jobs.crews)):
            survey.price[pool] = (
                1.0 if pool == layer else 2 * _random(walk) if pool < len(wiring.intact) else 0.01
            )
        appraise(jobs, roads, survey, finish, row + 1 if wanted < 0 else max(due - jobs.duration[wanted], 0))
    if wanted >= 0:
        want(jobs, survey, finish, wanted, due)
    else:
        slot = line.slot[row, layer]
        if kind >= PATH:
            slot = _without(graph, flows, wiring, slot, layer, job)
            survey.need[job] = np.inf
        pick, promise, width = -1, 0.0, YIELDING if _random(walk) < 0.2 else 0.0
        if _random(walk) < WIDE:
            width = unmet(graph, flows, slot, layer) * 0.5 * 0.03 ** _random(walk)
        for option in range(explore(graph, flows, wiring, line, survey, row, layer, slot, width)):
            if survey.score[option] > 0:
                drawn = survey.score[option] / _random(walk)
                if drawn > promise:
                    pick, promise = survey.option[option], drawn
        if pick < 0:
            return False
        want_path(graph, wiring, jobs, survey, finish, pick, due)
    drag(jobs, roads, survey, finish)
    displace = FETCH <= kind < PATH and _random(walk) < 0.5
    for job in survey.bundle[: survey.bundle[-1]]:
        if jobs.pool[job] >= 0:
            key = survey.due[job] - jobs.duration[job] + _random(walk) ** 3
            if displace:  # a job of about that time takes this one's old place
                near = _place_of(walk, key - 1) + _few(walk, 4 + active / 10)
                other = _next_of_pool(jobs, walk, jobs.pool[job], near)
                if other >= 0 and survey.due[other] == NEVER:
                    keys[other] = keys[job]
            keys[job] = min(keys[job], key)
    return bool(survey.bundle[-1])


@inner
def _without(graph: Graph, flows: Flows, wiring: Wiring, slot: int, layer: int, job: int) -> int:
    """The slot of a flow like this one, but with the job undone."""
    copy_layer(graph, flows, layer, slot, slot ^ 1)
    for arc in wiring.arc[wiring.arc_first[job] : wiring.arc_first[job + 1]]:
        if wiring.arc_layer[arc] == layer and is_open(flows, slot ^ 1, arc):
            toggle(graph, flows, slot ^ 1, arc)
    settle(graph, flows, slot ^ 1, layer)
    return slot ^ 1


@inner
def _place_of(walk: Walk, key: float) -> int:
    place = 0
    while place < len(walk.order) and walk.keys[walk.order[place]] < key:
        place += 1
    return place


@inner
def _next_of_pool(jobs: Jobs, walk: Walk, pool: int, place: int) -> int:
    """The first of a pool's jobs from this place in the order on, or -1."""
    while place < len(walk.order) and walk.keys[walk.order[place]] < PARKED:
        if jobs.pool[walk.order[place]] == pool:
            return int(walk.order[place])
        place += 1
    return -1


@inner
def _sort(keys: Floats, order: Ints) -> None:
    """By insertion, since the order is nearly right already."""
    for place in range(1, len(order)):
        job, hole = order[place], place
        while hole > 0 and keys[order[hole - 1]] > keys[job]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = job


@inner
def _random(walk: Walk) -> float:
    """Uniform on (0, 1), from a linear congruential generator's high bits."""
    walk.random[0] = walk.random[0] * 6364136223846793005 + 1442695040888963407
    return float((((walk.random[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40)


@inner
def _few(walk: Walk, mean: float) -> int:
    return int(-mean * math.log(_random(walk)))
