"""The neighbourhood of simulated annealing: random changes to the order of repairs and to their crews."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.compiled import inner, outlined
from ...schedule.model.kernels.decode import NEVER, UNSCHEDULED, Jobs, Roads
from ...schedule.search.kernels.moves import geometric, some_path, uniform, without
from ...schedule.search.kernels.paths import PathScratch, add_path, add_predecessors, clear_bundle, price_jobs
from ...schedule.search.kernels.timeline import Timeline
from ...service.kernels.flow import is_open
from .booking import ANY, Schedule, Work
from .loss import Scorer, begin, finish_until, loss_rate

NO_MOVE = -1
# Cumulative probabilities of the kinds of move. EXCHANGE is of two crews' later work.
SWAP, SHIFT, EXCHANGE, DROP, INSERT, PATH = (
    0.25,
    0.45,
    0.55,
    0.58,
    0.6,
    0.88,
)  # the rest replace a job with a path
EARLY = 2.0  # the greater, the more that moves favour early repairs
NEAR = 0.5  # the share of swaps and shifts that are between neighbours in time
HOPEFUL = 0.1  # the share of them that are scored even if the estimate is bad
DISPLACING = 0.7  # the share of paths whose repairs take the places of others
REPLACING = 0.6  # the share of those others that get the old place in return, and are not just put off


class Dispatch(NamedTuple):
    """The study model's arrays for finding augmenting paths, with durations in minutes by the clock."""

    timeline: Timeline  # of one row
    jobs: Jobs
    roads: Roads
    paths: PathScratch


class Prices(NamedTuple):
    """What is minimised besides the loss, in the loss's unit."""

    drive: float  # of a minute
    change: float  # of each repair that a replan gives to another crew, or moves by more than an hour
    old_start: Ints  # by repair: NEVER if it was not to be finished by the horizon
    old_crew: Ints


class AnnealingState(NamedTuple):
    current: Schedule
    proposal: Schedule
    best_keys: Floats
    best_crew: Ints
    least: Floats  # [1]: the best schedule's price
    gain: Floats  # see `lost`
    next_gain: Floats
    random: Ints  # [1]: the generator's state


@outlined
def move(
    work: Work, scorer: Scorer, dispatch: Dispatch, state: AnnealingState, first: int, active: int
) -> int:
    """Change the proposal at random. Return the time by which any gain should show, or NO_MOVE.

    The `active` repairs, from place `first` in the order, are those that finish while service is being lost.
    """
    now, plan, pool, kind = state.current, state.proposal, dispatch.jobs.pool, uniform(state)
    place = first + int(uniform(state) ** EARLY * active)
    job, due = now.order[min(place, len(now.order) - 1)], 0
    if not active:
        kind = DROP + (PATH - DROP) * kind
    elif work.fixed_start[job] < NEVER and not DROP <= kind < PATH:
        return NO_MOVE
    if kind < EXCHANGE:
        reach = 3.0 if kind >= SHIFT or uniform(state) < NEAR else 4 + active / 6
        step = (1 + geometric(state, reach)) * (-1 if SWAP <= kind < SHIFT and uniform(state) < 0.5 else 1)
        other = _rival(work, now, pool, pool[job], place + step, 1 if step > 0 else -1)
        if other < 0:
            return NO_MOVE
        if kind < SWAP:
            _take_place(work, now, plan, job, other)
            _take_place(work, now, plan, other, job)
        elif kind < SHIFT:
            _take_place(work, now, plan, job, other)
            plan.keys[job] += -0.5 if uniform(state) < 0.5 else 0.5
            if uniform(state) < 0.2:
                _release(work, plan, job)
        elif not _exchange(work, state, place, job, other):
            return NO_MOVE
        if uniform(state) < HOPEFUL:
            due = int(min(now.keys[job], now.keys[other]) + dispatch.jobs.duration[other])
    elif kind < DROP:
        plan.keys[job] = scorer.horizon if work.required[job] else UNSCHEDULED
    elif kind < INSERT:
        other = int(uniform(state) * len(work.trade))
        if work.fixed_start[other] < NEVER:
            return NO_MOVE
        plan.keys[other] = now.keys[job] - 0.5 if active else scorer.now
        due = int(plan.keys[other]) + dispatch.jobs.duration[other]
        _release(work, plan, other)
    else:
        due = _bring_path(work, scorer, dispatch, state, job, active, kind >= PATH)
    return due


@inner
def _rival(work: Work, plan: Schedule, pool: Ints, wanted: int, place: int, step: int) -> int:
    """Return the first repair of a layer that may move, from this place in the order on or back; or -1."""
    while 0 <= place < len(plan.order) and plan.keys[plan.order[place]] < UNSCHEDULED:
        if pool[plan.order[place]] == wanted and work.fixed_start[plan.order[place]] == NEVER:
            return int(plan.order[place])
        place += step
    return -1


@inner
def _release(work: Work, plan: Schedule, job: int) -> None:
    for seat in range(work.seat_first[job], work.seat_first[job + 1]):
        plan.crew[seat] = ANY


@inner
def _take_place(work: Work, now: Schedule, plan: Schedule, job: int, other: int) -> None:
    """Give a repair the key and the crews that another has now."""
    plan.keys[job], theirs = now.keys[other], work.seat_first[other]
    for seat in range(work.seat_first[job], work.seat_first[job + 1]):
        plan.crew[seat] = now.crew[theirs] if theirs < work.seat_first[other + 1] else ANY
        theirs += 1


@inner
def _exchange(work: Work, state: AnnealingState, place: int, job: int, other: int) -> bool:
    """Exchange two crews' work from these repairs on: all of it, or a few repairs."""
    now, plan = state.current, state.proposal
    one, two = now.crew[work.seat_first[job]], now.crew[work.seat_first[other]]
    left = NEVER if uniform(state) < 0.6 else 2 + geometric(state, 3.0)
    for later in now.order[place:]:
        if now.keys[later] >= UNSCHEDULED or left <= 0:
            break
        for seat in range(work.seat_first[later], work.seat_first[later + 1]):
            is_theirs = now.crew[seat] == two and now.keys[later] >= now.keys[other]
            if (now.crew[seat] == one or is_theirs) and work.fixed_start[later] == NEVER:
                plan.crew[seat], left = one + two - now.crew[seat], left - 1
                if work.seat_first[later + 1] - work.seat_first[later] > 1:
                    _release(work, plan, later)
                    break
    return bool(one != two)


@inner
def _bring_path(
    work: Work,
    scorer: Scorer,
    dispatch: Dispatch,
    state: AnnealingState,
    job: int,
    active: int,
    replace: bool,
) -> int:
    """Bring forward the repairs of an augmenting path at about the time that `job` finishes, or in its place."""
    graph, flows, prereqs, sweep = scorer.graph, scorer.flows, scorer.prereqs, scorer.sweep
    timeline, jobs, roads, paths = dispatch
    now, plan, layers = state.current, state.proposal, len(prereqs.intact)
    time = due = int(now.keys[job]) if active else scorer.now
    if replace:
        time += int(uniform(state) ** 3 * (time - scorer.now))
    else:
        due -= int(uniform(state) ** 2 * jobs.duration[job])
    begin(sweep)
    place = finish_until(sweep, now, 0, time)
    rate = loss_rate(scorer, now.finish, time, time >= 0)
    layer, left = int(uniform(state) * layers), uniform(state) * rate / 0.6
    for other in range(layers):
        timeline.slot[0, other] = sweep.slot[other]
        short = prereqs.intact[other] - sweep.value[other]
        layer, left = other if 0 <= left < short else layer, left - short
    slot = sweep.slot[layer]
    if replace:
        arcs = prereqs.arc_first[job + 1] - prereqs.arc_first[job]
        if not arcs or work.required[job]:
            return NO_MOVE
        layer = prereqs.arc_layer[prereqs.arc[prereqs.arc_first[job] + int(uniform(state) * arcs)]]
        slot = without(graph, flows, prereqs, sweep.slot[layer], len(sweep.slot_value), layer, job)
        plan.keys[job] = UNSCHEDULED

    # A repair that is due soon is cheap, since advancing it delays few others.
    power, regained = 2 * uniform(state), 0.03
    for pool in range(layers):
        paths.price[pool] = 1.0 if pool == layer else 2 * uniform(state)
    for other in range(len(paths.bias)):
        paths.bias[other] = 1.2
    for other in now.order[place:]:
        if now.keys[other] >= scorer.horizon:
            break
        paths.bias[other] = min(regained, 1.0) ** power
        regained += state.gain[other] / (rate + 1e-9) + 0.001
    clear_bundle(paths)
    price_jobs(jobs, roads, paths, now.finish, time)
    if replace:
        paths.full_price[job] = np.inf
    residual_arc = some_path(graph, flows, prereqs, timeline, paths, state, 0, layer, slot)
    if residual_arc < 0:
        return NO_MOVE
    add_path(graph, prereqs, jobs, paths, now.finish, residual_arc, due)
    add_predecessors(jobs, roads, paths, now.finish)

    displace, latest, vacant = uniform(state) < DISPLACING, 0, job if replace else -1
    for wanted in paths.bundle[: paths.bundle[-1]]:
        if wanted >= len(work.trade):
            continue
        key = paths.due[wanted] - uniform(state) * jobs.duration[wanted] * 0.7
        latest, victim = max(latest, jobs.duration[wanted]), -1
        if vacant >= 0 and jobs.pool[vacant] == jobs.pool[wanted]:
            _take_place(work, now, plan, wanted, vacant)
            vacant = -1
            continue
        if displace:
            victim = _least_needed(work, scorer, dispatch, state, jobs.pool[wanted], key)
        if victim < 0:
            plan.keys[wanted] = min(key, now.keys[wanted])
            _release(work, plan, wanted)
            continue
        _take_place(work, now, plan, wanted, victim)
        plan.keys[wanted] -= 0.5
        if uniform(state) < REPLACING and not (work.required[victim] and now.finish[wanted] == NEVER):
            _take_place(work, now, plan, victim, wanted)
    return int(time + latest * 0.5) if paths.bundle[-1] or replace else NO_MOVE


@inner
def _least_needed(
    work: Work, scorer: Scorer, dispatch: Dispatch, state: AnnealingState, pool: int, key: float
) -> int:
    """Return, of a few repairs that finish soon after `key`, the one that carries least when it does; or -1."""
    now, plan, prereqs, flows = state.current, state.proposal, scorer.prereqs, scorer.flows
    place, pick, least = 0, -1, np.inf
    while place < len(now.order) and now.keys[now.order[place]] < key:
        place += 1
    for _ in range(3):
        job = _rival(work, now, dispatch.jobs.pool, pool, place + geometric(state, 8.0), 1)
        if job < 0 or dispatch.paths.due[job] < NEVER or plan.keys[job] != now.keys[job]:
            continue
        most = 0.0
        for arc in prereqs.arc[prereqs.arc_first[job] : prereqs.arc_first[job + 1]]:
            for slot in range(len(scorer.sweep.slot_value)):
                if is_open(flows, slot, arc):
                    most = max(most, abs(scorer.graph.capacity[2 * arc] - flows.residual[slot, 2 * arc]))
                    break
        if most / dispatch.jobs.duration[job] < least:
            pick, least = job, most / dispatch.jobs.duration[job]
    return pick
