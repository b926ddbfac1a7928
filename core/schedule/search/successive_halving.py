"""Improving a plan by racing many schedules: each round anneals them all, and drops the worse half.

Annealing seldom trades one trunk main for another, so one long run ends near where it began. A short run
already tells which starts are worth a long one.
"""

import math
import time
from collections.abc import Callable
from operator import attrgetter

import numpy as np

from ..model.kernels.decode import PARKED
from .search import Draft, Search

FIRST_SECONDS, GROWTH = 0.8, 4  # the first race's length, and each next one's against it
DISPATCH, POLISH = 0.17, 0.1  # shares of a race's time: for finding starts, and for the best plan at the end
MOVES_A_START = 60  # in a whole race, for each repair that matters
MOST_STARTS, CHOICE = 24, 4  # each is the best of about so many dispatches
CROSSINGS, CROSSING_MOVES = 12, 500
GENTLE = 0.1

_price = attrgetter("price")


def improve(search: Search, between: Callable[[], None]) -> None:
    """Hold ever longer races, until the solve is over."""
    best, seconds = search.best, FIRST_SECONDS
    while not best.over():
        _race(search, best.left if best.left < 3 * seconds else seconds, between)
        seconds *= GROWTH


def _race(search: Search, seconds: float, between: Callable[[], None]) -> None:
    best, began = search.best, time.monotonic()
    holder, end = _leader(search), began + (1 - POLISH) * seconds
    count = min(max(round(seconds * search.pace / MOVES_A_START), 1), MOST_STARTS)
    search.probe(10, began + DISPATCH * seconds / 4)
    field: list[Draft] = []
    while not best.over() and time.monotonic() < began + DISPATCH * seconds and len(field) < CHOICE * count:
        field.append(search.dispatch())
        between()
    rounds = math.ceil(math.log2(count)) + 1
    for left in range(rounds, 0, -1):
        if best.over():
            return
        size = math.ceil(count / 2 ** (rounds - left))
        if left < rounds:
            field += _crossed(search, field)
        if left <= 2:  # any sooner, it would crowd out starts that have had less annealing
            field.append(holder)
        field = _foremost(field, size)
        until = time.monotonic() + (end - time.monotonic()) / left
        for place, draft in enumerate(field):
            cooled = search.cool(draft, (until - time.monotonic()) / (len(field) - place), between)
            field[place] = cooled if left == rounds else min(draft, cooled, key=_price)
    search.cool(_leader(search), began + seconds - time.monotonic(), between, GENTLE)


def _leader(search: Search) -> Draft:
    return Draft(search.best.price(search.best.candidate), search.best.candidate.finish)


def _foremost(field: list[Draft], size: int) -> list[Draft]:
    """The best so many, with no two at one price."""
    return sorted({draft.price: draft for draft in field if draft.price < np.inf}.values(), key=_price)[:size]


def _crossed(search: Search, field: list[Draft]) -> list[Draft]:
    """The best schedule, if any, that begins like one of these and goes on like another."""
    decoder, losses, children = search.decoder, search.best.candidate.losses, []
    for _ in range(CROSSINGS if len(field) > 1 else 0):
        head, tail = (
            decoder.keys_at(field[each].finish) for each in search.random.permutation(len(field))[:2]
        )
        turn = search.random.integers(2, np.count_nonzero(losses > 0.02 * losses[0]) + 3)
        keys = np.where(head < turn, head, turn + tail)
        children.append(
            search.draft(decoder.keys_for(np.argsort(keys, kind="stable")[: (keys < PARKED).sum()]))
        )
    return [
        search.draft(decoder.keys_at(child.finish), CROSSING_MOVES, 0.02) for child in _foremost(children, 2)
    ]
