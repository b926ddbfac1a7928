"""Greedy dispatch: repeatedly take the bundle of repairs that restores the most service for its price."""

import math
from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.compiled import compiled, inner
from ....service.kernels.flow import UNREACHED, Flows, Graph
from ...model.kernels.decode import NEVER, Jobs, Roads
from .paths import (
    PREEMPT,
    PathScratch,
    add_path,
    add_predecessors,
    clear_bundle,
    find_paths,
    price_jobs,
    unmet,
)
from .timeline import ArcPrerequisites, Timeline, can_improve, commit, propose

TRIES = 6  # paths in each layer whose gain is measured, not just estimated
MAX_CORRECTION = 4.0
PATIENCE, MAX_BACKOFF = 3, 40  # a strategy that keeps losing is tried less and less often
LOCAL_PRICE = 0.01  # low, since a coalition's own crew has nothing else to do
WIDEST_SPREAD = 4.0  # the largest difference between the logarithms of two layers' prices


class DispatchState(NamedTuple):
    """What dispatch keeps between calls. A strategy is a layer and a width: `layer * len(widths) + width`."""

    clock: Floats  # by layer: periods of work dispatched, for each crew
    widths: Floats  # least path capacities to try, as shares of a layer's unmet demand; the first is 0
    estimate_correction: Floats  # [strategy, residual arc]: last measured gain over its estimate
    backoff: Floats  # [strategy, 2]: the steps still to skip, and the steps lost in a row


@compiled
def dispatch(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, jobs: Jobs, roads: Roads,
    paths: PathScratch, finish: Ints, order: Ints, state: DispatchState, balance: float, most: int,
) -> int:  # fmt: skip
    """Put about `most` more jobs in `order`, and return their number: 0 when no more would help.

    `finish` is 0 for the jobs taken so far and NEVER for the rest. The greater `balance`, the more a layer's
    work costs as its clock runs ahead of the others.
    """
    clock, widths, corrections, backoff = state
    layers, count, gain = len(clock), 0, 0.0
    while True:
        propose(graph, flows, prereqs, timeline, finish, -np.inf, 1.0)
        commit(graph, flows, prereqs, timeline, finish)
        if count >= most:
            return count
        _set_prices(jobs, paths, clock, balance)
        price_jobs(jobs, roads, paths, finish, 0)
        best, size, winner = -np.inf, 0, 0
        for strategy in range(len(corrections)):
            layer, width = strategy // len(widths), widths[strategy % len(widths)]
            slot, correction = timeline.slot[0, layer], corrections[strategy]
            if not can_improve(graph, flows, prereqs, timeline, 0, layer):
                continue
            if width == PREEMPT and not _has_levels(graph, flows, slot, layer):
                continue
            backoff[strategy, 0] -= 1
            if width and size and backoff[strategy, 0] > 0:
                continue
            backoff[strategy, 1] += 1
            backoff[strategy, 0] = min(backoff[strategy, 1] / PATIENCE, MAX_BACKOFF)
            if width > 0:
                width *= unmet(graph, flows, slot, layer)
            options = find_paths(graph, flows, prereqs, timeline, paths, 0, layer, slot, width)
            for _ in range(TRIES):
                pick, top_score = -1, max(best / 2, 0.0)
                for option in range(options):
                    if paths.score[option] * correction[paths.option[option]] > top_score:
                        pick, top_score = option, paths.score[option] * correction[paths.option[option]]
                if pick < 0:
                    break
                clear_bundle(paths)
                add_path(graph, prereqs, jobs, paths, finish, paths.option[pick], 0)
                add_predecessors(jobs, roads, paths, finish)
                price = 0.0
                for place in range(paths.bundle[-1]):
                    finish[paths.bundle[place]] = 0
                    price += paths.own[paths.bundle[place]]
                gain = propose(graph, flows, prereqs, timeline, finish, -np.inf, 1.0) / price
                for place in range(paths.bundle[-1]):
                    finish[paths.bundle[place]] = NEVER
                correction[paths.option[pick]] = min(max(gain / paths.score[pick], 1e-3), MAX_CORRECTION)
                paths.score[pick] = 0.0
                if gain > best + 1e-12 and paths.bundle[-1]:
                    best, size, winner = gain, paths.bundle[-1], strategy
                    for place in range(size):
                        order[count + place] = paths.bundle[size - 1 - place]
            for last in paths.option[:options]:  # a path that disappointed is slowly given another chance
                correction[last] = max(correction[last], min(correction[last] * 1.15, 1.0))
        if not size:
            return count
        backoff[winner, 0] = backoff[winner, 1] = 0
        for job in order[count : count + size]:
            finish[job] = 0
            if 0 <= jobs.pool[job] < layers:
                clock[jobs.pool[job]] += jobs.duration[job] / jobs.crews[jobs.pool[job]]
        count += size


@inner
def _set_prices(jobs: Jobs, paths: PathScratch, clock: Floats, balance: float) -> None:
    latest, cheapest = 0.0, 1.0
    for time in clock:
        latest = max(latest, time)
    for pool in range(len(jobs.crews)):
        if pool < len(clock):
            spread = min(balance * (latest - clock[pool]), WIDEST_SPREAD)
            paths.price[pool] = math.exp(-spread) / max(jobs.crews[pool], 1)
            cheapest = min(cheapest, paths.price[pool])
        else:
            paths.price[pool] = LOCAL_PRICE * cheapest


@inner
def _has_levels(graph: Graph, flows: Flows, slot: int, layer: int) -> bool:
    found = False
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        found |= 0 < flows.label[slot, node] < UNREACHED
    return found
