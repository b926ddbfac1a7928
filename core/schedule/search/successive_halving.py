"""Successive halving: each round anneals a population of schedules, and drops the worse half.

Annealing seldom trades one trunk main for another, so one long run ends near where it began. A short run
already tells which starts are worth a long one.
"""

import math
import time
from collections.abc import Callable
from operator import attrgetter

import numpy as np

from ..model.kernels.decode import UNSCHEDULED
from .heuristics import Solution
from .search import Search

FIRST_SECONDS, GROWTH = 0.8, 4  # the first bracket's seconds, and the factor on each next one's
DISPATCH, POLISH = 0.17, 0.1  # shares of a bracket's time: to find starts, and to anneal the incumbent
MOVES_A_START = 60  # in a whole bracket, for each active repair
MOST_STARTS, CHOICE = 24, 4  # each start is the best of about CHOICE dispatches
CROSSOVERS, CROSSOVER_MOVES = 12, 500
POLISH_SCALE = 0.1

_price = attrgetter("price")


def improve(search: Search, between: Callable[[], None]) -> None:
    """Run ever longer brackets of successive halving until the solve is over, calling `between` often."""
    best, seconds = search.best, FIRST_SECONDS
    while not best.over():
        run_bracket(search, best.left if best.left < 3 * seconds else seconds, between)
        seconds *= GROWTH


def run_bracket(search: Search, seconds: float, between: Callable[[], None]) -> None:
    """Run one bracket: dispatch many starts, anneal and halve them round by round, then anneal the incumbent."""
    best, began = search.best, time.monotonic()
    incumbent, end = _incumbent(search), began + (1 - POLISH) * seconds
    count = min(max(round(seconds * search.pace / MOVES_A_START), 1), MOST_STARTS)
    search.probe(10, began + DISPATCH * seconds / 4)
    population: list[Solution] = []
    while (
        not best.over() and time.monotonic() < began + DISPATCH * seconds and len(population) < CHOICE * count
    ):
        population.append(search.dispatch())
        between()
    rounds = math.ceil(math.log2(count)) + 1
    for left in range(rounds, 0, -1):
        if best.over():
            return
        size = math.ceil(count / 2 ** (rounds - left))
        if left < rounds:
            population += _crossover(search, population)
        if left <= 2:  # any sooner, it would crowd out starts that have had less annealing
            population.append(incumbent)
        population = _fittest(population, size)
        until = time.monotonic() + (end - time.monotonic()) / left
        for place, solution in enumerate(population):
            annealed = search.anneal(
                solution, (until - time.monotonic()) / (len(population) - place), between
            )
            population[place] = annealed if left == rounds else min(solution, annealed, key=_price)
    search.anneal(_incumbent(search), began + seconds - time.monotonic(), between, POLISH_SCALE)


def _incumbent(search: Search) -> Solution:
    return Solution(search.best.price(search.best.candidate), search.best.candidate.finish)


def _fittest(population: list[Solution], size: int) -> list[Solution]:
    """Return the `size` cheapest solutions, with no two at one price."""
    return sorted(
        {solution.price: solution for solution in population if solution.price < np.inf}.values(), key=_price
    )[:size]


def _crossover(search: Search, population: list[Solution]) -> list[Solution]:
    """Return the two best children of one-point crossovers in time, each briefly annealed."""
    decoder, losses, children = search.decoder, search.best.candidate.losses, []
    for _ in range(CROSSOVERS if len(population) > 1 else 0):
        pair = search.random.permutation(len(population))[:2]
        head, tail = (decoder.keys_at(population[each].finish) for each in pair)
        cut = search.random.integers(2, np.count_nonzero(losses > 0.02 * losses[0]) + 3)
        keys = np.where(head < cut, head, cut + tail)
        order = np.argsort(keys, kind="stable")[: (keys < UNSCHEDULED).sum()]
        children.append(search.best_near(decoder.keys_for(order)))
    starts = (decoder.keys_at(child.finish) for child in _fittest(children, 2))
    return [search.best_near(keys, CROSSOVER_MOVES, 0.02) for keys in starts]
