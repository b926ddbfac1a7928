"""Whom one repair helps: the plan's outcome, against what the same models give with that repair left undone."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..base.memo import once_each
from ..city.schema import ROAD, WATER
from ..schedule.model.plan import Plan
from ..service.evaluator import REDUCED, SERVED, WITHOUT, Delivery
from .assess import delivery_if
from .outcome import Condition, LayerOutcome, Outcome, harm_in

FIRST_DAY = 24  # hours after a repair ends, so that the day's peak of demand is seen
NOTICEABLE = 5e-4  # of a layer's demand


class Help(NamedTuple):
    """What a repair does for one layer, in the hour in which it does most."""

    hour: int
    amounts: dict[Condition, float]  # how many more would be in each condition without it
    nodes: Ints  # those that it helps
    extra_share: float  # of the layer's demand, met only with it
    at_once: bool = True  # or else only with later repairs


def helped_by(plan: Plan, outcome: Outcome, repair: int) -> dict[str, Help]:
    """Return, by layer, what a repair does when it ends or, if that is nothing, later on."""
    known = _known(outcome)
    if repair not in known:
        done = math.ceil(round(float(plan.finish_hours[repair]), 6))
        layers = [layer for layer in outcome.layers.values() if _can_help(plan, repair, layer.name)]
        last = max((layer.all_back_hour for layer in layers), default=0)
        soon, later = done + FIRST_DAY, max(done, last) + FIRST_DAY
        never = np.where(np.arange(len(plan.damage)) == repair, np.inf, plan.finish_hours)
        # A short run answers for most early repairs. For a late one it would take nearly as long as the whole.
        for end in (soon, later) if soon < later / 4 else (later,):
            runs = [
                (layer, delivery_if(plan, layer, never, min(end, layer.delivery.hours))) for layer in layers
            ]
            for layer, run in runs:
                if layer.pressure_checked:
                    day = slice(first := math.ceil(plan.leak_end_hours[repair]), first + FIRST_DAY)
                    lost = run.leak_m3_by_hour[day].sum(), layer.delivery.leak_m3_by_hour[day].sum()
                    _saved(outcome)[repair] = float(lost[0] - lost[1])
            found = _helps(runs, done, None) or (_helps(runs, done, end) if end == later else {})
            if found:
                break
        known[repair] = found
    return known[repair]


def water_saved(plan: Plan, outcome: Outcome, repair: int) -> float:
    """Return the m3 less that all the leaks lose, in the day after this one is stopped, than if it went on."""
    helped_by(plan, outcome, repair)
    return _saved(outcome).get(repair, 0.0)


@once_each
def _saved(_: Outcome) -> dict[int, float]:
    return {}


@once_each
def _known(_: Outcome) -> dict[int, dict[str, Help]]:
    return {}


def _can_help(plan: Plan, repair: int, layer: str) -> bool:
    city, number = plan.city, plan.city.layers.index(layer)
    lies_above = number in city.link_layer[city.under[:, 1]] and plan.damage[repair].type == "link"
    return plan.damage[repair].layer == layer or lies_above or number in city.node_layer[city.needs[:, 0]]


def _helps(runs: list[tuple[LayerOutcome, Delivery]], done: int, end: int | None) -> dict[str, Help]:
    """Return the help up to hour `end`; with None, at once, which for pressure means in the first day."""
    helps = {}
    for layer, run in runs:
        until = end or done + (FIRST_DAY if layer.pressure_checked else 1)
        if found := _help(layer, run, done, min(until, run.hours)):
            helps[layer.name] = found._replace(at_once=end is None)
    return helps


def _help(layer: LayerOutcome, delivery: Delivery, first: int, end: int) -> Help | None:
    """Return what the layer gets between these hours beyond `delivery`, or None if that is nothing."""
    if first >= end or not len(layer.nodes):
        return None
    harm = harm_in(delivery, layer.usual)
    weights = layer.amounts + 1e-7 * (layer.amounts.sum() or 1)  # so that a place with no residents counts
    more = harm.totals(weights)[first:end] - layer.harm.totals(weights)[first:end]
    gain = 2 * more[:, WITHOUT] + more[:, REDUCED]
    if gain.max() < weights.min() / 2:
        # Hourly shares are of a run's mean demand, so only those of a steady demand compare between runs.
        extra = delivery.undelivered[first:end] - layer.delivery.undelivered[first:end]
        at = int(extra.argmax())
        is_real = not layer.pressure_checked and extra[at] > NOTICEABLE
        return Help(first + at, {}, layer.nodes[:0], float(extra[at])) if is_real else None

    hour = first + int(np.argmax(gain >= gain.max() - weights.min() / 2))
    without, present = harm.states_at(hour), layer.harm.states_at(hour)
    # Net amounts, since max flow may move a shortage from one place to another.
    crossings = {
        WITHOUT: (without == WITHOUT) * 1 - (present == WITHOUT),
        REDUCED: ((without == REDUCED) & (present == SERVED)) * 1
        - ((without == SERVED) & (present == REDUCED)),
    }
    gains = {state: moved for state, moved in crossings.items() if moved @ weights > 0}
    amounts = {Condition(layer.name, state): float(moved @ layer.amounts) for state, moved in gains.items()}
    return Help(hour, amounts, layer.nodes[np.any([moved > 0 for moved in gains.values()], axis=0)], 0.0)


def restored_words(condition: Condition) -> str:
    """Return what those who leave a condition get back."""
    if condition.state == REDUCED:
        return "full pressure" if condition.layer == WATER else "clear roads"
    return "road access" if condition.layer == ROAD else condition.layer
