"""Separation of mixed-integer rounding cuts: a search for the node sets whose cuts are most violated.

A set's balance is `sum of size * use + slack >= need`, where each use is 0 or 1 in a plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ....base.arrays import Bools, Floats, Ints
from ....base.compiled import compiled, inner

NONE, WHOLE = 1e-6, 0.999  # a use below the first counts as 0, and above the second as 1
TEMPERATURE = 0.01
GROW = 0.6  # the share of moves that add a node


class Balance(NamedTuple):
    """What each node adds to a set's balance, and what each arc adds if it enters the set."""

    in_first: Ints  # by node, into `entering`
    entering: Ints
    tail: Ints  # by arc
    size: Floats
    use: Floats
    need: Floats
    slack: Floats
    node_need: Floats
    node_slack: Floats


class Found(NamedTuple):
    """The best set of each search, and how to round its balance."""

    sets: Bools  # [search, node]
    depth: Floats  # the cut's violation over its norm; 0 if none was found
    complemented: Floats  # uses of this or more are replaced by 1 - use
    divisor: Floats


class SeparationScratch(NamedTuple):
    """Working arrays for `search`."""

    inside: Bools  # by node
    borders: Ints  # [2, place]: the arcs that enter the set, and those that would after a move
    size: Floats  # of the arcs that are used, the most used first
    use: Floats


@compiled
def search(balance: Balance, seeds: Ints, draws: Floats, found: Found, scratch: SeparationScratch) -> None:
    """Anneal a set from each seed node. `draws` is [search, move, 3], uniform on (0, 1]."""
    inside, tail = scratch.inside, balance.tail
    for number in range(len(seeds)):
        for node in range(len(inside)):
            inside[node] = False
        node, side, count = seeds[number], 0, 0
        depth, need, slack = -np.inf, 0.0, 0.0
        for move in range(draws.shape[1]):
            if count:
                arc = scratch.borders[side, int((1 - draws[number, move, 0]) * count)]
                node = tail[arc] if draws[number, move, 1] < GROW else tail[arc ^ 1]
            inside[node] = not inside[node]
            sign, border = 1 if inside[node] else -1, scratch.borders[1 - side]
            length = _moved(balance, inside, node, scratch.borders[side, :count], border)
            next_need = need + sign * balance.node_need[node]
            next_slack = slack + sign * balance.node_slack[node]
            deep, complemented, divisor = _best_cut(balance, scratch, border[:length], next_need, next_slack)
            if not length or deep < depth + TEMPERATURE * math.log(draws[number, move, 2]):
                inside[node] = not inside[node]
                continue
            side, count, depth, need, slack = 1 - side, length, deep, next_need, next_slack
            if depth > found.depth[number]:
                found.depth[number], found.divisor[number] = depth, divisor
                found.complemented[number] = complemented
                for other in range(len(inside)):
                    found.sets[number, other] = inside[other]


@inner
def rounded(quotient: float, remainder: float) -> float:
    """Return a use's coefficient in the cut. `remainder` is the fractional part of need over divisor."""
    whole = np.floor(quotient)
    return whole + np.minimum((quotient - whole) / remainder, 1.0)  # type: ignore[no-any-return]


@inner
def _moved(balance: Balance, inside: Bools, node: int, old: Ints, new: Ints) -> int:
    """List the arcs that enter the set, now that this node has changed sides, and return their number."""
    count, tail = 0, balance.tail
    for arc in old:
        if tail[arc] != node and tail[arc ^ 1] != node:
            new[count] = arc
            count += 1
    for arc in balance.entering[balance.in_first[node] : balance.in_first[node + 1]]:
        if inside[node] != inside[tail[arc]]:
            new[count] = arc if inside[node] else arc ^ 1
            count += 1
    return count


@inner
def _best_cut(
    balance: Balance, scratch: SeparationScratch, border: Ints, need: float, slack: float
) -> tuple[float, float, float]:
    """Return the depth of a set's best cut, its least complemented use, and its divisor."""
    size, use, count, largest = scratch.size, scratch.use, 0, 0.0
    for arc in border:
        need, slack = need + balance.need[arc], slack + balance.slack[arc]
        if balance.use[arc] > NONE:
            place, count, largest = count, count + 1, max(largest, abs(balance.size[arc]))
            while place and use[place - 1] < balance.use[arc]:
                use[place], size[place] = use[place - 1], size[place - 1]
                place -= 1
            use[place], size[place] = balance.use[arc], balance.size[arc]
    best, least = (-1e9, 0.0, 0.0), 2.0
    for complemented in range(count + 1):
        if complemented == count or use[complemented] < min(least, WHOLE):
            for pick in range(-1, count):
                divisor = abs(size[pick]) if pick >= 0 else largest + abs(need) + 1
                if pick < 0 or _is_new_divisor(scratch, pick):
                    violation, square = _violation(scratch, count, complemented, need, slack, divisor)
                    depth = violation / math.sqrt(square + 1 + len(border) - count)
                    if depth > best[0]:
                        best = depth, least, divisor
        if complemented == count or use[complemented] < 0.25:
            break
        need, least = need - size[complemented], use[complemented]
    return best


@inner
def _is_new_divisor(scratch: SeparationScratch, pick: int) -> bool:
    divisor = abs(scratch.size[pick])
    for other in range(pick):
        if abs(scratch.size[other]) == divisor and scratch.use[other] < WHOLE:
            return False
    return bool(scratch.use[pick] < WHOLE and divisor > 1e-3)


@inner
def _violation(
    scratch: SeparationScratch, count: int, complemented: int, need: float, slack: float, divisor: float
) -> tuple[float, float]:
    """Return the cut's violation, and the sum of its squared coefficients."""
    whole, per = np.floor(need / divisor), 1 / divisor
    remainder = need / divisor - whole
    if remainder * divisor < 0.05 or remainder > 0.995:  # too near a multiple to be safe
        return -1e9, 0.0
    violation, square = whole + 1 - slack * per / remainder, 0.0
    for place in range(count):
        size, use = scratch.size[place] * per, scratch.use[place]
        factor = rounded(-size if place < complemented else size, remainder)
        violation -= factor * (1 - use if place < complemented else use)
        square += factor * factor
    return violation, square
