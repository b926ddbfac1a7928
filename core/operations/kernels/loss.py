"""The service that a schedule loses, minute by minute: a max flow after each repair, remembered by hash.

Schedules near one another pass through mostly the same sets of finished repairs, so few flows are solved.
Those start from a flow that was last solved at about the same point of a schedule.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Indices, Ints
from ...base.compiled import compiled, inner, outlined
from ...schedule.search.kernels.timeline import ArcPrerequisites, is_short
from ...service.kernels.flow import TINY, Flows, Graph, copy_layer, is_open, max_flow, toggle
from .booking import Schedule
from .decode import mixed

WORD = 62  # parents in each integer of a bit mask


class Memo(NamedTuple):
    """A hash table of solved flows, in which a new entry replaces an old one."""

    key: Ints
    value: Floats
    short: Ints  # [entry, word]: the layer's parents that go short


class Sweep(NamedTuple):
    """The state of a pass through a schedule. Arrays are by layer unless stated."""

    code: Ints  # [repair, layer]: its part in the layer's hash; 0 if it closes nothing there
    gated_first: Indices  # into `gated`
    gated: Indices  # the arcs that can be closed
    feeds: Ints  # [layer, word]: the parents of its arcs
    loops: Ints  # by word: the parents with a child in a layer that is solved no later
    stride: int  # repairs for each slot of the flows
    done: Ints  # the number of its repairs that are finished
    key: Ints  # their hash
    known: Ints  # the hash, with that of the failed parents, for which `value` holds
    value: Floats
    short: Ints  # [layer, word]
    failed: Ints  # by word
    slot: Ints  # the last one that this pass solved, or -2
    slot_value: Floats  # [slot, layer]; negative until it is first solved


class Scorer(NamedTuple):
    graph: Graph
    flows: Flows
    prereqs: ArcPrerequisites
    sweep: Sweep
    memo: Memo
    now: int
    horizon: int


@outlined
def lost(
    scorer: Scorer, plan: Schedule, gain: Floats, next_gain: Floats, allowed: float, due: int, slack: float,
    grain: float,
) -> float:  # fmt: skip
    """Return the loss from now to the horizon, in minutes of service; or infinity once it seems over `allowed`.

    `next_gain` gets what each repair restores as it finishes, and its last entry the loss before any does.
    `gain` is the same for a schedule nearby, and estimates what is left from `due` on, give or take `slack`.
    A flow is solved only when `grain` would have been lost since the last one, which overstates the loss.
    """
    time, total, place, solved, rate, unsolved = scorer.now, 0.0, 0, 0, -1.0, 0.0
    expected = gain[-1]
    left = expected * (scorer.horizon - time)
    for job in range(len(gain) - 1):
        left -= gain[job] * max(scorer.horizon - plan.finish[job], 0)
        next_gain[job] = 0.0
    estimate = left + TINY
    begin(scorer.sweep)
    while time < scorer.horizon and rate:
        first, place = place, finish_until(scorer.sweep, plan, place, time)
        for at in range(first, place):
            expected -= gain[plan.order[at]]
        until = scorer.horizon
        if place < len(plan.order):
            until = int(min(plan.keys[plan.order[place]], until))
        unsolved += rate * (until - time)
        if rate < 0 or unsolved >= grain:
            last, rate = rate, loss_rate(scorer, plan.finish, time, time < 0)
            if last < 0:
                next_gain[-1] = last = rate
            for at in range(solved, place):
                next_gain[plan.order[at]] = (last - rate) / (place - solved)
            solved, unsolved = place, 0.0
            hope = min(rate / (expected + TINY), 1.0) - slack / estimate
            if time >= due and total + left * hope > allowed:
                return np.inf
        total, left, time = total + rate * (until - time), left - expected * (until - time), until
    return total


@compiled
def measure(scorer: Scorer, plan: Schedule, gain: Floats) -> float:
    """Return a decoded schedule's loss, and fill in `gain` as `lost` does."""
    return lost(scorer, plan, gain, gain, np.inf, scorer.horizon, 0.0, 0.0)


@inner
def begin(sweep: Sweep) -> None:
    for layer in range(len(sweep.key)):
        sweep.done[layer], sweep.key[layer], sweep.known[layer] = 0, mixed(-2 - layer), 0
        sweep.slot[layer], sweep.value[layer] = -2, -1.0


@inner
def finish_until(sweep: Sweep, plan: Schedule, place: int, time: int) -> int:
    """Count in the repairs from `place` in the order that are finished by `time`, and return the next place."""
    while place < len(plan.order) and plan.keys[plan.order[place]] <= time:
        for layer in range(len(sweep.key)):
            code = sweep.code[plan.order[place], layer]
            sweep.key[layer] ^= code
            sweep.done[layer] += code != 0
        place += 1
    return place


@inner
def loss_rate(scorer: Scorer, finish: Ints, time: int, afresh: bool) -> float:
    """Return the service that is missing at this time. With `afresh`, every layer's flow is left in its slot."""
    sweep, memo, intact = scorer.sweep, scorer.memo, scorer.prereqs.intact
    words, again, total = len(sweep.failed), True, 0.0
    for word in range(words):
        sweep.failed[word] = 0
    while again:
        again, total = False, 0.0
        for layer in scorer.prereqs.layer_order:
            key, is_whole = sweep.key[layer], sweep.value[layer] >= intact[layer] * (1 - TINY)
            for word in range(words):
                failed = sweep.failed[word] & sweep.feeds[layer, word]
                key ^= mixed(failed + mixed(word)) if failed else 0
                is_whole &= not (failed | sweep.short[layer, word])
            if key != sweep.known[layer] and not is_whole:
                entry, sweep.known[layer] = key & (len(memo.key) - 1), key
                if afresh or memo.key[entry] != key:
                    memo.key[entry] = key
                    _solve(
                        scorer.graph, scorer.flows, scorer.prereqs, sweep, memo, entry, layer, finish, time
                    )
                sweep.value[layer] = memo.value[entry]
                for word in range(words):
                    sweep.short[layer, word] = memo.short[entry, word]
            for word in range(words):
                again |= bool(sweep.short[layer, word] & ~sweep.failed[word] & sweep.loops[word])
                sweep.failed[word] |= sweep.short[layer, word]
            if sweep.value[layer] < intact[layer] * (1 - TINY):
                total += intact[layer] - sweep.value[layer]
    return total


@outlined
def _solve(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, sweep: Sweep, memo: Memo, entry: int, layer: int,
    finish: Ints, time: int,
) -> None:  # fmt: skip
    """Bring a slot's flow to this time, and put its value and its short parents in the memo."""
    slot = min(sweep.done[layer] // sweep.stride, len(sweep.slot_value) - 1)
    if slot == sweep.slot[layer] + 1:  # opening arcs is cheaper than closing them
        copy_layer(graph, flows, layer, slot - 1, slot)
        for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
            flows.label[slot, node] = flows.label[slot - 1, node]
        sweep.slot_value[slot, layer] = sweep.slot_value[slot - 1, layer]
    sweep.slot[layer], stale = slot, sweep.slot_value[slot, layer] < 0
    for place in range(sweep.gated_first[layer], sweep.gated_first[layer + 1]):
        arc, wanted = sweep.gated[place], True
        for step in range(prereqs.job_first[arc], prereqs.job_first[arc + 1]):
            wanted &= finish[prereqs.job[step]] <= time
        for step in range(prereqs.parent_first[arc], prereqs.parent_first[arc + 1]):
            needed = prereqs.parent[step]
            wanted &= not (sweep.failed[needed // WORD] >> needed % WORD) & 1
        if wanted != is_open(flows, slot, arc):
            if wanted:
                stale |= (
                    flows.label[slot, graph.target[2 * arc]] != flows.label[slot, graph.target[2 * arc + 1]]
                )
            else:
                stale |= abs(flows.residual[slot, 2 * arc] - graph.capacity[2 * arc]) > TINY
            toggle(graph, flows, slot, arc)
    if stale:
        sweep.slot_value[slot, layer] = max_flow(graph, flows, slot, layer)
    memo.value[entry] = sweep.slot_value[slot, layer]
    for word in range(len(sweep.failed)):
        memo.short[entry, word] = 0
    for parent in range(len(prereqs.parent_sink)):
        if prereqs.parent_layer[parent] == layer and is_short(graph, flows, prereqs, slot, parent):
            memo.short[entry, parent // WORD] |= 1 << parent % WORD
