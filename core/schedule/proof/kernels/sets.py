"""A search for the sets of nodes whose balance, once rounded, a fractional solution breaks most.

A set's balance is `sum of size * use + slack >= need`, where each use is 0 or 1 in a plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ....base.arrays import Bools, Floats, Ints
from ....base.compiled import compiled, inner

NONE, WHOLE = 1e-6, 0.999  # as uses
HEAT = 0.01
GROW = 0.6  # the share of moves that add a node


class Balance(NamedTuple):
    """What each node adds to a set's balance, and each half if it enters the set."""

    in_first: Ints  # by node, into `entering`
    entering: Ints
    tail: Ints  # by half
    size: Floats
    use: Floats
    need: Floats
    slack: Floats
    node_need: Floats
    node_slack: Floats


class Found(NamedTuple):
    """By search: its best set, and how to round it."""

    sets: Bools  # [search, node]
    depth: Floats  # of the cut; 0 if none was found
    granted: Floats  # uses of this or more are counted down from 1
    divisor: Floats


class Bench(NamedTuple):
    """Scratch."""

    inside: Bools  # by node
    borders: Ints  # [2, place]: the halves that enter the set, and those that would after a move
    size: Floats  # of those that are used, the most used first
    use: Floats


@compiled
def search(balance: Balance, seeds: Ints, draws: Floats, found: Found, bench: Bench) -> None:
    """Anneal a set from each seed node. `draws` is [search, move, 3], uniform on (0, 1]."""
    inside, tail = bench.inside, balance.tail
    for number in range(len(seeds)):
        for node in range(len(inside)):
            inside[node] = False
        node, side, count = seeds[number], 0, 0
        depth, need, slack = -np.inf, 0.0, 0.0
        for move in range(draws.shape[1]):
            if count:
                half = bench.borders[side, int((1 - draws[number, move, 0]) * count)]
                node = tail[half] if draws[number, move, 1] < GROW else tail[half ^ 1]
            inside[node] = not inside[node]
            sign, border = 1 if inside[node] else -1, bench.borders[1 - side]
            length = _moved(balance, inside, node, bench.borders[side, :count], border)
            next_need = need + sign * balance.node_need[node]
            next_slack = slack + sign * balance.node_slack[node]
            deep, granted, divisor = _deepest(balance, bench, border[:length], next_need, next_slack)
            if not length or deep < depth + HEAT * math.log(draws[number, move, 2]):
                inside[node] = not inside[node]
                continue
            side, count, depth, need, slack = 1 - side, length, deep, next_need, next_slack
            if depth > found.depth[number]:
                found.depth[number], found.granted[number], found.divisor[number] = depth, granted, divisor
                for other in range(len(inside)):
                    found.sets[number, other] = inside[other]


@inner
def rounded(quotient: float, remainder: float) -> float:
    """A use's coefficient in the cut, where `remainder` is the fractional part of the need's quotient."""
    whole = np.floor(quotient)
    return whole + np.minimum((quotient - whole) / remainder, 1.0)  # type: ignore[no-any-return]


@inner
def _moved(balance: Balance, inside: Bools, node: int, old: Ints, new: Ints) -> int:
    """List the halves that enter the set, now that this node has changed sides. Returns their number."""
    count, tail = 0, balance.tail
    for half in old:
        if tail[half] != node and tail[half ^ 1] != node:
            new[count] = half
            count += 1
    for half in balance.entering[balance.in_first[node] : balance.in_first[node + 1]]:
        if inside[node] != inside[tail[half]]:
            new[count] = half if inside[node] else half ^ 1
            count += 1
    return count


@inner
def _deepest(
    balance: Balance, bench: Bench, border: Ints, need: float, slack: float
) -> tuple[float, float, float]:
    """The depth of a set's best cut, with its least granted use and its divisor."""
    size, use, count, largest = bench.size, bench.use, 0, 0.0
    for half in border:
        need, slack = need + balance.need[half], slack + balance.slack[half]
        if balance.use[half] > NONE:
            place, count, largest = count, count + 1, max(largest, abs(balance.size[half]))
            while place and use[place - 1] < balance.use[half]:
                use[place], size[place] = use[place - 1], size[place - 1]
                place -= 1
            use[place], size[place] = balance.use[half], balance.size[half]
    best, least = (-1e9, 0.0, 0.0), 2.0
    for granted in range(count + 1):
        if granted == count or use[granted] < min(least, WHOLE):
            for pick in range(-1, count):
                divisor = abs(size[pick]) if pick >= 0 else largest + abs(need) + 1
                if pick < 0 or _is_new_divisor(bench, pick):
                    broken, square = _broken(bench, count, granted, need, slack, divisor)
                    depth = broken / math.sqrt(square + 1 + len(border) - count)
                    if depth > best[0]:
                        best = depth, least, divisor
        if granted == count or use[granted] < 0.25:
            break
        need, least = need - size[granted], use[granted]
    return best


@inner
def _is_new_divisor(bench: Bench, pick: int) -> bool:
    divisor = abs(bench.size[pick])
    for other in range(pick):
        if abs(bench.size[other]) == divisor and bench.use[other] < WHOLE:
            return False
    return bool(bench.use[pick] < WHOLE and divisor > 1e-3)


@inner
def _broken(
    bench: Bench, count: int, granted: int, need: float, slack: float, divisor: float
) -> tuple[float, float]:
    """By how much the cut is broken, and the sum of its squared coefficients."""
    whole, per = np.floor(need / divisor), 1 / divisor
    remainder = need / divisor - whole
    if remainder * divisor < 0.05 or remainder > 0.995:  # too near a multiple to be safe
        return -1e9, 0.0
    broken, square = whole + 1 - slack * per / remainder, 0.0
    for place in range(count):
        size, use = bench.size[place] * per, bench.use[place]
        factor = rounded(-size if place < granted else size, remainder)
        broken -= factor * (1 - use if place < granted else use)
        square += factor * factor
    return broken, square
