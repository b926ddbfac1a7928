"""A first order of work: again and again, the bundle of repairs that restores most for its price."""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import compiled, inner
from .decode import NEVER, Jobs, Roads
from .flow import UNREACHED, Flows, Graph
from .routes import Survey, appraise, drag, empty, explore, want_path
from .timeline import Timeline, Wiring, commit, layer_loss, propose

TRIES = 6  # options in each layer whose gain is measured, not just estimated
LOCAL_PRICE = 0.01  # a coalition's own crew has nothing else to do
WIDEST_SPREAD = 4.0  # between the logarithms of two layers' prices


@compiled
def dispatch(
    graph: Graph, flows: Flows, wiring: Wiring, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    finish: Ints, order: Ints, trust: Floats, clock: Floats, balance: float, most: int,
) -> int:  # fmt: skip
    """Put about `most` more jobs in `order`, and return their number: 0 when no more would help.

    `finish` is 0 for the jobs taken so far and NEVER for the rest. `clock` is each layer's work for a crew.
    `trust` is how much of its estimate each half last gave. The greater `balance`, the dearer a layer's crews
    become as their clock runs ahead.
    """
    layers, count, gain = len(clock), 0, 0.0
    while True:
        propose(graph, flows, wiring, line, finish, -np.inf)
        commit(graph, flows, wiring, line, finish)
        if count >= most:
            return count
        _set_prices(jobs, survey, clock, balance)
        appraise(jobs, roads, survey, finish, 0)
        best, size = -np.inf, 0
        for turn in range(2 * layers):
            layer, yielding = turn >> 1, turn & 1 == 1
            slot = line.slot[0, layer]
            if not layer_loss(wiring, line, 0, layer) and not _lacks_parent(
                graph, flows, wiring, slot, layer
            ):
                continue
            if yielding and not _has_levels(graph, flows, slot, layer):
                continue
            options = explore(graph, flows, wiring, line, survey, 0, layer, slot, yielding)
            for _ in range(TRIES):
                pick, promise = -1, max(best / 2, 0.0)
                for option in range(options):
                    if survey.score[option] * trust[survey.option[option]] > promise:
                        pick, promise = option, survey.score[option] * trust[survey.option[option]]
                if pick < 0:
                    break
                empty(survey)
                want_path(graph, wiring, jobs, survey, finish, survey.option[pick], 0)
                drag(jobs, roads, survey, finish)
                price = 0.0
                for place in range(survey.bundle[-1]):
                    finish[survey.bundle[place]] = 0
                    price += survey.own[survey.bundle[place]]
                gain = propose(graph, flows, wiring, line, finish, -np.inf) / price
                for place in range(survey.bundle[-1]):
                    finish[survey.bundle[place]] = NEVER
                trust[survey.option[pick]] = min(max(gain / survey.score[pick], 1e-3), 1.0)
                survey.score[pick] = 0.0
                if gain > best and survey.bundle[-1]:
                    best, size = gain, survey.bundle[-1]
                    for place in range(size):
                        order[count + place] = survey.bundle[size - 1 - place]
            for option in range(options):
                trust[survey.option[option]] = min(trust[survey.option[option]] * 1.15, 1.0)
        if not size:
            return count
        for job in order[count : count + size]:
            finish[job] = 0
            if 0 <= jobs.pool[job] < layers:
                clock[jobs.pool[job]] += jobs.duration[job] / jobs.crews[jobs.pool[job]]
        count += size


@inner
def _set_prices(jobs: Jobs, survey: Survey, clock: Floats, balance: float) -> None:
    latest, cheapest = 0.0, 1.0
    for time in clock:
        latest = max(latest, time)
    for pool in range(len(jobs.crews)):
        if pool < len(clock):
            spread = min(balance * (latest - clock[pool]), WIDEST_SPREAD)
            survey.price[pool] = math.exp(-spread) / max(jobs.crews[pool], 1)
            cheapest = min(cheapest, survey.price[pool])
        else:
            survey.price[pool] = LOCAL_PRICE * cheapest


@inner
def _has_levels(graph: Graph, flows: Flows, slot: int, layer: int) -> bool:
    found = False
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        found |= 0 < flows.label[slot, node] < UNREACHED
    return found


@inner
def _lacks_parent(graph: Graph, flows: Flows, wiring: Wiring, slot: int, layer: int) -> bool:
    """Whether a parent goes short, which its own layer's loss does not show if it has no weight."""
    found = False
    for parent, sink in enumerate(wiring.parent_sink):
        found |= (
            wiring.parent_layer[parent] == layer and flows.got[slot, sink] < graph.demand[sink] * 0.999999
        )
    return found
