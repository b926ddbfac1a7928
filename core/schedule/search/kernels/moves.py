"""The changes that annealing tries on a schedule's keys."""

import numpy as np

from ....base.compiled import inner
from ....service.kernels.flow import Flows, Graph, copy_layer, is_open, settle, toggle
from ...model.kernels.decode import NEVER, PARKED, Jobs, Roads
from .routes import YIELDING, Survey, appraise, drag, empty, explore, unmet, want, want_path
from .state import AnnealingState, few, uniform
from .timeline import ArcPrerequisites, Timeline, layer_loss, loss

# The kinds of move, each up to its share of [0, 1).
SHIFT, SWAP, PARK, FETCH, PATH = 0.15, 0.4, 0.47, 0.49, 0.85  # and the rest: another path in place of a job
EARLY = 1.3  # the greater, the more that moves favour early periods
BY_LOSS = 0.6  # the share of moves whose layer is drawn by its loss
WIDE = 0.5  # the share of paths that must be wide
DISPLACING = 0.8  # and of those that send other jobs back, to make room


@inner
def move(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    walk: AnnealingState, active: int, lossy: int,
) -> bool:  # fmt: skip
    """Change `next_keys`. False if the move that was drawn cannot be made."""
    keys, finish, kind = walk.next_keys, line.finish, uniform(walk)
    if not active:
        kind = PARK + (PATH - PARK) * kind
    place, row = int(uniform(walk) ** EARLY * active), int(uniform(walk) ** EARLY * lossy)
    job, wanted, due, layer = walk.order[place], -1, row + 1, _some_layer(wiring, line, walk, row)
    if kind < SHIFT:
        step = 1 + few(walk, 1 + lossy / 10)
        if uniform(walk) < 0.5:
            keys[job] += step - uniform(walk)
            return True
        wanted, due = job, finish[job] - step
    elif kind < SWAP:
        wanted = _next_of_pool(jobs, walk, jobs.pool[job], place + 1 + few(walk, 4 + active / 6))
        if wanted < 0:
            return False
        due = int(keys[job]) + jobs.duration[wanted]
        keys[job] = keys[wanted]
    elif kind < PARK:
        keys[job] = PARKED
        return True
    elif kind < FETCH:
        wanted = int(uniform(walk) * (len(wiring.arc_first) - 1))
    elif kind < PATH:
        if not layer_loss(wiring, line, row, layer):
            return False
        due -= few(walk, 1.0)
    else:
        if job >= len(wiring.arc_first) - 1 or wiring.arc_first[job] == wiring.arc_first[job + 1]:
            return False
        arcs = wiring.arc_first[job + 1] - wiring.arc_first[job]
        layer = wiring.arc_layer[wiring.arc[wiring.arc_first[job] + int(uniform(walk) * arcs)]]
        due, keys[job] = finish[job], PARKED if uniform(walk) < 0.7 else keys[job] + 1 + few(walk, lossy / 3)
        row = min(due - 1 + few(walk, 1 + lossy / 10), len(line.slot) - 1)

    empty(survey)
    if wanted < 0 or len(survey.drive) > 1:
        _set_prices(wiring, line, survey, walk, row, layer)
        appraise(jobs, roads, survey, finish, row + 1 if wanted < 0 else max(due - jobs.duration[wanted], 0))
    if wanted >= 0:
        want(jobs, survey, finish, wanted, due)
    else:
        slot = line.slot[row, layer]
        if kind >= PATH:
            slot = _without(graph, flows, wiring, slot, layer, job)
            survey.need[job] = np.inf
        half = _some_path(graph, flows, wiring, line, survey, walk, row, layer, slot)
        if half < 0:
            return False
        want_path(graph, wiring, jobs, survey, finish, half, due)
    drag(jobs, roads, survey, finish)
    _bring_forward(jobs, survey, walk, active, FETCH <= kind < PATH and uniform(walk) < DISPLACING)
    return bool(survey.bundle[-1])


@inner
def _some_layer(wiring: ArcPrerequisites, line: Timeline, walk: AnnealingState, row: int) -> int:
    layers = len(wiring.intact)
    if uniform(walk) < BY_LOSS:
        left = uniform(walk) * loss(wiring, line, row)
        for layer in range(layers):
            left -= layer_loss(wiring, line, row, layer)
            if left < 0:
                return layer
    return int(uniform(walk) * layers)


@inner
def _set_prices(
    wiring: ArcPrerequisites, line: Timeline, survey: Survey, walk: AnnealingState, row: int, layer: int
) -> None:
    """A job that the schedule does soon anyway is cheap to bring forward: it delays only what comes between."""
    for pool in range(len(survey.price)):
        survey.price[pool] = (
            1.0 if pool == layer else 2 * uniform(walk) if pool < len(wiring.intact) else 0.01
        )
    power, here = 2 * uniform(walk), layer_loss(wiring, line, row, layer) + 1e-9
    for later in range(len(line.slot)):
        between = max(1 - layer_loss(wiring, line, later, layer) / here, 0.0) + 0.01 * max(later - row, 0)
        walk.discount[later] = (0.03 + between) ** power
    for job in range(len(line.finish)):
        survey.bias[job] = (
            walk.discount[line.finish[job] - 1] if 0 < line.finish[job] <= len(line.slot) else 1.2
        )


@inner
def _some_path(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, survey: Survey,
    walk: AnnealingState, row: int, layer: int,
    slot: int,
) -> int:  # fmt: skip
    """The last half of a path, drawn by what it promises; or -1."""
    pick, promise, width = -1, 0.0, YIELDING if uniform(walk) < 0.2 else 0.0
    if uniform(walk) < WIDE:
        width = unmet(graph, flows, slot, layer) * 0.5 * 0.03 ** uniform(walk)
    for option in range(explore(graph, flows, wiring, line, survey, row, layer, slot, width)):
        if survey.score[option] > 0:
            drawn = survey.score[option] ** 2 / uniform(walk)
            if drawn > promise:
                pick, promise = survey.option[option], drawn
    return pick


@inner
def _bring_forward(jobs: Jobs, survey: Survey, walk: AnnealingState, active: int, displace: bool) -> None:
    """Key the bundle's jobs to be in time. To `displace`, a job that can wait takes each one's old place."""
    keys = walk.next_keys
    for job in survey.bundle[: survey.bundle[-1]]:
        if jobs.pool[job] < 0:
            continue
        key, other = survey.due[job] - jobs.duration[job] + uniform(walk) ** 3, -1
        near = _place_of(walk, key - 1) if displace else 0
        for _ in range(3 if displace else 0):
            rival = _next_of_pool(jobs, walk, jobs.pool[job], near + few(walk, 4 + active / 10))
            free = rival >= 0 and survey.due[rival] == NEVER and keys[rival] == walk.keys[rival]
            if free and (other < 0 or walk.harm[rival] < walk.harm[other]):
                other = rival
        if other >= 0:
            keys[other] = keys[job]
        keys[job] = min(keys[job], key)


@inner
def _without(graph: Graph, flows: Flows, wiring: ArcPrerequisites, slot: int, layer: int, job: int) -> int:
    """The slot of a flow like this one, but with the job undone."""
    copy_layer(graph, flows, layer, slot, slot ^ 1)
    for arc in wiring.arc[wiring.arc_first[job] : wiring.arc_first[job + 1]]:
        if wiring.arc_layer[arc] == layer and is_open(flows, slot ^ 1, arc):
            toggle(graph, flows, slot ^ 1, arc)
    settle(graph, flows, slot ^ 1, layer)
    return slot ^ 1


@inner
def _place_of(walk: AnnealingState, key: float) -> int:
    place = 0
    while place < len(walk.order) and walk.keys[walk.order[place]] < key:
        place += 1
    return place


@inner
def _next_of_pool(jobs: Jobs, walk: AnnealingState, pool: int, place: int) -> int:
    """The first of a pool's jobs from this place in the order on, or -1."""
    while place < len(walk.order) and walk.keys[walk.order[place]] < PARKED:
        if jobs.pool[walk.order[place]] == pool:
            return int(walk.order[place])
        place += 1
    return -1
