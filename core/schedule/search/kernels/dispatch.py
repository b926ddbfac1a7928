"""A first order of work: again and again, the bundle of repairs that restores most for its price."""

import math
from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.compiled import compiled, inner
from ....service.kernels.flow import UNREACHED, Flows, Graph
from ...model.kernels.decode import NEVER, Jobs, Roads
from .routes import YIELDING, Survey, appraise, drag, empty, explore, unmet, want_path
from .timeline import ArcPrerequisites, Timeline, commit, is_wanting, propose

TRIES = 6  # options in each layer whose gain is measured, not just estimated
MOST_TRUST = 4.0
PATIENCE, LONGEST_REST = 3, 40  # a width that keeps losing is tried ever more rarely
LOCAL_PRICE = 0.01  # a coalition's own crew has nothing else to do
WIDEST_SPREAD = 4.0  # between the logarithms of two layers' prices


class DispatchState(NamedTuple):
    """What dispatch remembers. A turn is a layer and a width: `layer * len(widths) + width`."""

    clock: Floats  # by layer: the work taken, for a crew
    widths: Floats  # to explore at, as shares of a layer's unmet demand; the first is 0
    trust: Floats  # [turn, half]: how much of its estimate it last gave
    rest: Floats  # [turn, 2]: the steps that it still sits out, and how many in a row it has lost


@compiled
def dispatch(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, jobs: Jobs, roads: Roads, survey: Survey,
    finish: Ints, order: Ints, ledger: DispatchState, balance: float, most: int,
) -> int:  # fmt: skip
    """Put about `most` more jobs in `order`, and return their number: 0 when no more would help.

    `finish` is 0 for the jobs taken so far and NEVER for the rest. The greater `balance`, the dearer a layer's
    crews become as their clock runs ahead.
    """
    clock, widths, trust, rest = ledger.clock, ledger.widths, ledger.trust, ledger.rest
    layers, count, gain = len(clock), 0, 0.0
    while True:
        propose(graph, flows, wiring, line, finish, -np.inf, 1.0)
        commit(graph, flows, wiring, line, finish)
        if count >= most:
            return count
        _set_prices(jobs, survey, clock, balance)
        appraise(jobs, roads, survey, finish, 0)
        best, size, winner = -np.inf, 0, 0
        for turn in range(len(trust)):
            layer, width, faith = turn // len(widths), widths[turn % len(widths)], trust[turn]
            slot = line.slot[0, layer]
            if not is_wanting(graph, flows, wiring, line, 0, layer):
                continue
            if width == YIELDING and not _has_levels(graph, flows, slot, layer):
                continue
            rest[turn, 0] -= 1
            if width and size and rest[turn, 0] > 0:
                continue
            rest[turn, 1] += 1
            rest[turn, 0] = min(rest[turn, 1] / PATIENCE, LONGEST_REST)
            if width > 0:
                width *= unmet(graph, flows, slot, layer)
            options = explore(graph, flows, wiring, line, survey, 0, layer, slot, width)
            for _ in range(TRIES):
                pick, promise = -1, max(best / 2, 0.0)
                for option in range(options):
                    if survey.score[option] * faith[survey.option[option]] > promise:
                        pick, promise = option, survey.score[option] * faith[survey.option[option]]
                if pick < 0:
                    break
                empty(survey)
                want_path(graph, wiring, jobs, survey, finish, survey.option[pick], 0)
                drag(jobs, roads, survey, finish)
                price = 0.0
                for place in range(survey.bundle[-1]):
                    finish[survey.bundle[place]] = 0
                    price += survey.own[survey.bundle[place]]
                gain = propose(graph, flows, wiring, line, finish, -np.inf, 1.0) / price
                for place in range(survey.bundle[-1]):
                    finish[survey.bundle[place]] = NEVER
                faith[survey.option[pick]] = min(max(gain / survey.score[pick], 1e-3), MOST_TRUST)
                survey.score[pick] = 0.0
                if gain > best + 1e-12 and survey.bundle[-1]:
                    best, size, winner = gain, survey.bundle[-1], turn
                    for place in range(size):
                        order[count + place] = survey.bundle[size - 1 - place]
            for option in range(options):
                half = survey.option[option]
                faith[half] = max(faith[half], min(faith[half] * 1.15, 1.0))
        if not size:
            return count
        rest[winner, 0] = rest[winner, 1] = 0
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
