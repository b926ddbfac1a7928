"""Checks that a scenario file's parts have their types and agree with one another."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.settings import Settings
from ..city.model import City
from ..damage.leaks import isolation_key
from ..damage.model import Damage
from ..game.coalitions import Coalition
from ..game.shapley import shapley_values, strengths
from ..schedule.model.situation import Situation

ROUNDING = 1e-9


def check_types(what: str, values: Iterable[Any], *kinds: type) -> None:
    """Raise `TypeError` unless each value is exactly of one of the `kinds`, so that true is no number."""
    if any(type(value) not in kinds for value in values):
        raise TypeError(f"{what} must be {' or '.join(kind.__name__ for kind in kinds)}")


def check_city_facts(city: City) -> None:
    texts = [city.name, city.about, city.epanet, *city.units.values(), *city.synthetic, *city.sources]
    check_types("the city's name, units, sources and model", texts, str)
    check_types("placed", [city.placed], bool)
    for feature in (city.backdrop or {}).get("features", ()):
        check_types("the backdrop's properties", [feature.get("properties") or {}], dict)


def check_situation(situation: Situation, damage: Damage) -> None:
    held = [*situation.pinned.values(), *situation.postponed.values()]
    periods = [situation.now, *held, *(begun.start for begun in situation.begun.values())]
    check_types("the periods of a replan", periods, int)
    check_types("crews", (begun.crew for begun in situation.begun.values()), str)
    marked = {*situation.begun, *situation.pinned, *situation.postponed}
    if min(periods) < 0 or marked - {key for repair in damage for key in (repair.key, isolation_key(repair))}:
        raise ValueError("a replan has a period before the event, or a repair that is not in the damage")


def check_coalitions(
    coalitions: Sequence[Coalition], keys: list[int], city: City, settings: Settings
) -> None:
    """Raise unless the method could have formed these coalitions round `keys`, given their members' flows.

    They are not formed again: a min-cost flow is seldom unique, and another machine may find another.
    """
    members = [(each.key, member.node, member.colocated) for each in coalitions for member in each.members]
    nodes = [*(each.key for each in coalitions), *(node for _, node, _ in members)]
    check_types("a coalition's nodes", nodes, int)
    if len(set(nodes) & set(range(len(city.nodes)))) < len(nodes):
        raise ValueError("a coalition has a node of another, or one that is not in the city")
    possible = _possible_members(city, set(keys))
    if not (
        sorted(keys) == sorted(each.key for each in coalitions)
        and set(members) <= possible
        and len(members) == len({node for _, node, _ in possible})
        and all(each.name == city.label(each.key) and _is_ordered(each, settings) for each in coalitions)
    ):
        raise InputError("its coalitions are not those of its city and settings. Make the plan again.")


def _possible_members(city: City, keys: set[int]) -> set[tuple[int, int, bool]]:
    """Return each (key, node, colocated) by which a node could join a coalition."""

    def from_keys(pairs: Any) -> list[list[int]]:
        return [pair for pair in [*pairs.tolist(), *pairs[:, ::-1].tolist()] if pair[0] in keys]

    linked = {(key, node, False) for key, node in from_keys(np.c_[city.tail, city.head]) if node not in keys}
    taken, layer = keys | {node for _, node, _ in linked}, city.node_layer
    beside = [(key, node) for key, node in from_keys(city.beside) if layer[key] != layer[node]]
    return linked | {(key, node, True) for key, node in beside if node not in taken}


def _is_ordered(coalition: Coalition, settings: Settings) -> bool:
    """Return whether the members' strengths, Shapley values and order follow from their flows."""
    members = coalition.members
    if not all(0 <= member.flow < math.inf and not (member.colocated and member.flow) for member in members):
        return False
    strength = strengths(
        [None if member.colocated else member.flow for member in members], settings.weighting
    )
    values = shapley_values(strength)
    return all(
        abs(member.strength - strong) + abs(member.shapley - value) < ROUNDING
        for member, strong, value in zip(members, strength, values, strict=True)
    ) and all(first > second - ROUNDING for first, second in pairwise(values))
