"""The neighbourhood of simulated annealing: random moves on a schedule's priority keys."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.compiled import inner
from ....service.kernels.flow import Flows, Graph, copy_layer, is_open, max_flow, toggle
from ...model.kernels.decode import NEVER, UNSCHEDULED, Jobs, Roads
from .paths import (
    PREEMPT,
    PathScratch,
    add_job,
    add_path,
    add_predecessors,
    clear_bundle,
    find_paths,
    price_jobs,
    unmet,
)
from .timeline import ArcPrerequisites, Timeline, layer_loss, loss

# Cumulative probabilities of the kinds of move.
SHIFT, SWAP, DROP, INSERT, PATH = 0.15, 0.4, 0.47, 0.49, 0.85  # the rest replace a job with a path
EARLY = 1.3  # the greater, the more that moves favour early periods
BY_LOSS = 0.6  # the share of moves whose layer is drawn by its loss
WIDE = 0.5  # the share of paths that must have a least capacity
DISPLACING = 0.8  # the share of paths that postpone other jobs to free crews


class Seeded(Protocol):
    @property
    def random(self) -> Ints:
        """[1]: the state of a random generator."""


class AnnealingState(NamedTuple):
    keys: Floats
    order: Ints  # by key
    next_keys: Floats
    next_order: Ints
    next_finish: Ints
    best: Ints  # the finish times of the best schedule visited
    least: Floats  # [1]: its cost
    penalty: Floats  # by job, for not finishing by the last period
    previous_finish: Ints  # the finish times of an earlier plan, if there is one
    change_price: Floats  # [1]: the cost of each job that finishes at another time
    delay_cost: Floats  # by job: the flow that would wait if it finished a period later
    discount: Floats  # scratch, by period
    random: Ints  # [1]: the generator's state


@inner
def uniform(state: Seeded) -> float:
    """Return a uniform draw on (0, 1), from a linear congruential generator's high bits."""
    state.random[0] = state.random[0] * 6364136223846793005 + 1442695040888963407
    return float((((state.random[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40)


@inner
def geometric(state: Seeded, mean: float) -> int:
    """Return a geometric draw: an exponential one with this mean, rounded down."""
    return int(-mean * math.log(uniform(state)))


@inner
def move(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, jobs: Jobs, roads: Roads,
    paths: PathScratch, state: AnnealingState, active: int, lossy: int,
) -> bool:  # fmt: skip
    """Apply a random move to `next_keys`. Return False if the move that was drawn cannot be made."""
    keys, finish, kind = state.next_keys, timeline.finish, uniform(state)
    if not active:
        kind = DROP + (PATH - DROP) * kind
    place, row = int(uniform(state) ** EARLY * active), int(uniform(state) ** EARLY * lossy)
    job, wanted, due, layer = state.order[place], -1, row + 1, _some_layer(prereqs, timeline, state, row)
    if kind < SHIFT:
        step = 1 + geometric(state, 1 + lossy / 10)
        if uniform(state) < 0.5:
            keys[job] += step - uniform(state)
            return True
        wanted, due = job, finish[job] - step
    elif kind < SWAP:
        wanted = _next_of_pool(jobs, state, jobs.pool[job], place + 1 + geometric(state, 4 + active / 6))
        if wanted < 0:
            return False
        due = int(keys[job]) + jobs.duration[wanted]
        keys[job] = keys[wanted]
    elif kind < DROP:
        keys[job] = UNSCHEDULED
        return True
    elif kind < INSERT:
        wanted = int(uniform(state) * (len(prereqs.arc_first) - 1))
    elif kind < PATH:
        if not layer_loss(prereqs, timeline, row, layer):
            return False
        due -= geometric(state, 1.0)
    else:
        if job >= len(prereqs.arc_first) - 1 or prereqs.arc_first[job] == prereqs.arc_first[job + 1]:
            return False
        arcs = prereqs.arc_first[job + 1] - prereqs.arc_first[job]
        layer = prereqs.arc_layer[prereqs.arc[prereqs.arc_first[job] + int(uniform(state) * arcs)]]
        due = finish[job]
        keys[job] = UNSCHEDULED if uniform(state) < 0.7 else keys[job] + 1 + geometric(state, lossy / 3)
        row = min(due - 1 + geometric(state, 1 + lossy / 10), len(timeline.slot) - 1)

    clear_bundle(paths)
    if wanted < 0 or len(paths.road_price) > 1:
        _set_prices(prereqs, timeline, paths, state, row, layer)
        price_jobs(jobs, roads, paths, finish, row + 1 if wanted < 0 else max(due - jobs.duration[wanted], 0))
    if wanted >= 0:
        add_job(jobs, paths, finish, wanted, due)
    else:
        slot = timeline.slot[row, layer]
        if kind >= PATH:
            slot = without(graph, flows, prereqs, slot, slot ^ 1, layer, job)
            paths.full_price[job] = np.inf
        residual_arc = some_path(graph, flows, prereqs, timeline, paths, state, row, layer, slot)
        if residual_arc < 0:
            return False
        add_path(graph, prereqs, jobs, paths, finish, residual_arc, due)
    add_predecessors(jobs, roads, paths, finish)
    _bring_forward(jobs, paths, state, active, INSERT <= kind < PATH and uniform(state) < DISPLACING)
    return bool(paths.bundle[-1])


@inner
def _some_layer(prereqs: ArcPrerequisites, timeline: Timeline, state: AnnealingState, row: int) -> int:
    layers = len(prereqs.intact)
    if uniform(state) < BY_LOSS:
        left = uniform(state) * loss(prereqs, timeline, row)
        for layer in range(layers):
            left -= layer_loss(prereqs, timeline, row, layer)
            if left < 0:
                return layer
    return int(uniform(state) * layers)


@inner
def _set_prices(
    prereqs: ArcPrerequisites,
    timeline: Timeline,
    paths: PathScratch,
    state: AnnealingState,
    row: int,
    layer: int,
) -> None:
    """Draw prices for a path search. A job that is due soon is cheap, since advancing it delays few others."""
    for pool in range(len(paths.price)):
        local = pool >= len(prereqs.intact)
        paths.price[pool] = 1.0 if pool == layer else 0.01 if local else 2 * uniform(state)
    power, here = 2 * uniform(state), layer_loss(prereqs, timeline, row, layer) + 1e-9
    for later in range(len(timeline.slot)):
        regained = max(1 - layer_loss(prereqs, timeline, later, layer) / here, 0.0)
        state.discount[later] = (0.03 + (regained + 0.01 * max(later - row, 0))) ** power
    for job in range(len(timeline.finish)):
        finish = timeline.finish[job]
        paths.bias[job] = state.discount[finish - 1] if 0 < finish <= len(timeline.slot) else 1.2


@inner
def some_path(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, paths: PathScratch,
    state: Seeded, row: int, layer: int, slot: int,
) -> int:  # fmt: skip
    """Return the last residual arc of a path, drawn with odds that rise with its score; or -1."""
    pick, top_score, width = -1, 0.0, PREEMPT if uniform(state) < 0.2 else 0.0
    if uniform(state) < WIDE:
        width = unmet(graph, flows, slot, layer) * 0.5 * 0.03 ** uniform(state)
    for option in range(find_paths(graph, flows, prereqs, timeline, paths, row, layer, slot, width)):
        if paths.score[option] > 0:
            drawn = paths.score[option] ** 2 / uniform(state)
            if drawn > top_score:
                pick, top_score = paths.option[option], drawn
    return pick


@inner
def _bring_forward(
    jobs: Jobs, paths: PathScratch, state: AnnealingState, active: int, displace: bool
) -> None:
    """Set the bundle's keys to meet its due dates. With `displace`, a less urgent job takes each old key."""
    keys = state.next_keys
    for job in paths.bundle[: paths.bundle[-1]]:
        if jobs.pool[job] < 0:
            continue
        key, other = paths.due[job] - jobs.duration[job] + uniform(state) ** 3, -1
        near = _place_of(state, key - 1) if displace else 0
        for _ in range(3 if displace else 0):
            rival = _next_of_pool(jobs, state, jobs.pool[job], near + geometric(state, 4 + active / 10))
            free = rival >= 0 and paths.due[rival] == NEVER and keys[rival] == state.keys[rival]
            if free and (other < 0 or state.delay_cost[rival] < state.delay_cost[other]):
                other = rival
        if other >= 0:
            keys[other] = keys[job]
        keys[job] = min(keys[job], key)


@inner
def without(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, slot: int, spare: int, layer: int, job: int
) -> int:
    """Copy a flow to the `spare` slot, solve it again there with the job's arcs closed, and return that slot."""
    copy_layer(graph, flows, layer, slot, spare)
    for arc in prereqs.arc[prereqs.arc_first[job] : prereqs.arc_first[job + 1]]:
        if prereqs.arc_layer[arc] == layer and is_open(flows, spare, arc):
            toggle(graph, flows, spare, arc)
    max_flow(graph, flows, spare, layer)
    return spare


@inner
def _place_of(state: AnnealingState, key: float) -> int:
    place = 0
    while place < len(state.order) and state.keys[state.order[place]] < key:
        place += 1
    return place


@inner
def _next_of_pool(jobs: Jobs, state: AnnealingState, pool: int, place: int) -> int:
    """Return the pool's first job at or after this place in the order, or -1."""
    while place < len(state.order) and state.keys[state.order[place]] < UNSCHEDULED:
        if jobs.pool[state.order[place]] == pool:
            return int(state.order[place])
        place += 1
    return -1
