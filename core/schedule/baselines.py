"""Plans to compare against. They keep every rule but the ranks, and come with no bound."""

import threading
import time
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..city.flows import supply_betweenness
from ..city.model import City
from ..damage.model import by_repair
from ..game.ranks import Ranks
from .model.access import free_access
from .model.decoder import Decoder
from .model.problem import Problem
from .solve import solve


def by_betweenness(decoder: Decoder) -> Ints:
    """Return finish times that put first the repairs on most routes from sources to customers.

    Routes between all pairs would leave the plant's pumps and the gateways last, and do no better than
    chance.
    """
    city, damage = decoder.problem.city, decoder.problem.damage
    return _in_order(decoder, -by_repair(city, damage, supply_betweenness(city)))


def at_random(decoder: Decoder) -> Ints:
    return _in_order(decoder, random_priorities(decoder.problem.settings.seed, decoder.repairs))


def random_priorities(seed: int, count: int) -> Floats:
    """Return numbers for a random order, drawn from a stream apart from the damage's."""
    return np.random.PCG64([seed, 1]).random_raw(count).astype(float)


def independently(decoder: Decoder, deadline: float, stop: threading.Event | None) -> Ints:
    """Return finish times when each layer plans for itself alone, and the work then keeps the true rules."""
    problem = decoder.problem
    finish = np.zeros(decoder.repairs, dtype=np.int64)
    layers = list(dict.fromkeys(repair.layer for repair in problem.damage))
    for done, layer in enumerate(layers):
        own, now = np.flatnonzero([repair.layer == layer for repair in problem.damage]), time.monotonic()
        share = now + (deadline - now) / (len(layers) - done)
        finish[own] = solve(layer_alone(problem, layer, own), now, share, stop=stop).finish
    return decoder.in_full(decoder.pins_first(decoder.keys_at(finish)))


def _in_order(decoder: Decoder, priority: Floats) -> Ints:
    """Return finish times with each layer in order of `priority`, the layers keeping pace with one another."""
    problem, clock = decoder.problem, np.zeros(decoder.repairs)
    order = np.argsort(priority, kind="stable")
    for pool, crews in enumerate(problem.crews.tolist()):
        own = order[problem.pool[order] == pool]
        clock[own] = (np.cumsum(problem.duration[own]) - problem.duration[own]) / max(crews, 1)
    return decoder.in_full(decoder.pins_first(decoder.keys_for(np.argsort(clock, kind="stable"))))


def layer_alone(problem: Problem, layer: str, own: Ints) -> Problem:
    """Return one layer's problem, without the other layers or the roads that its crews need."""
    city = problem.city
    inside = (city.dependencies["layer"] == layer) & (city.dependencies["other_layer"] == layer)
    return replace(
        problem,
        city=City(city.nodes, city.links, city.dependencies[inside]),
        damage=tuple(problem.damage[repair] for repair in own),
        ranks=Ranks(problem.ranks.coalition[own], problem.ranks.rank[own], problem.ranks.scope),
        access=free_access(len(own)),
        pool=problem.pool[own],
        penalty=problem.penalty[own],
        previous=None,
    )
