"""Working out a plan's outcome: water by EPANET where the city has a model, and the rest by max flow."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.memo import once_each
from ..base.settings import with_reporting
from ..city.model import City
from ..city.schema import WATER
from ..schedule.model.plan import Plan
from ..service.damaged import has_model
from ..service.evaluator import REDUCED, WITHOUT, Closure, Delivery, Progress, States
from ..service.hourly_flow import FlowEvaluator, water_closures
from ..service.hydraulic import HydraulicEvaluator
from .outcome import LAST_DAY, LayerOutcome, Outcome

SETTLING_HOURS = (
    72,
    24 * 21,
)  # after the last repair, for tanks to refill; the second if anyone is still short
MOST_HOURS = 24 * 3653  # ten years
NO_MODEL = "The city has no EPANET model."

Shared = TypeVar("Shared")
_in_use: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_recent: deque[Outcome] = deque(maxlen=4)  # in use for a while after their plans have gone
_outcomes: WeakKeyDictionary[Plan, Outcome] = WeakKeyDictionary()
_usual: WeakKeyDictionary[City, dict[tuple[float, int], States]] = WeakKeyDictionary()


def outcome_of(plan: Plan, on_progress: Progress | None = None) -> Outcome:
    """Return the plan's outcome. With an EPANET model it takes a second or more, unless it is known.

    If the model cannot be run, it is the flow model's, and says why. `on_progress` may raise to stop the work.
    """
    if outcome := known_outcome(plan):
        return outcome
    if not has_model(plan.city):
        return flow_outcome(plan)

    def checked() -> Outcome:
        try:
            water = _by_pressure(plan, on_progress)
        except InputError as error:
            return replace(flow_outcome(plan), unchecked=str(error))
        layers = {name: water if name == WATER else _by_flow(plan, name) for name in _layers(plan.city)}
        return Outcome(plan.city, layers, plan.horizon_hours)

    outcome = _outcomes[plan] = _shared(_final_key(plan), checked)
    _recent.append(outcome)
    return outcome


def set_unchecked(plan: Plan, reason: str) -> None:
    """Make the flow model's outcome the plan's own, since its pressure cannot be checked."""
    _outcomes[plan] = _shared(_final_key(plan), lambda: replace(flow_outcome(plan), unchecked=reason))


def known_outcome(plan: Plan) -> Outcome | None:
    """Return `outcome_of(plan)` if that takes no work, as when a plan in use has the same times."""
    if outcome := _outcomes.get(plan) or _in_use.get(_final_key(plan)):
        _outcomes[plan] = outcome
    return outcome


@once_each
def flow_outcome(plan: Plan) -> Outcome:
    """Return the outcome by the flow model alone, which is quick."""
    city = plan.city

    def unchecked() -> Outcome:
        layers = {name: _by_flow(plan, name) for name in _layers(city)}
        return Outcome(city, layers, plan.horizon_hours, NO_MODEL * (WATER in layers and not has_model(city)))

    return _shared(("flow", *_key(plan)), unchecked)


def by_one_model(plans: Iterable[Plan], find: Callable[[Plan], Outcome | None] = outcome_of) -> list[Outcome]:
    """Return outcomes that can be compared: all by the flow model, unless `find` gives all with pressure."""
    found = [(plan, find(plan)) for plan in plans]
    checked = [outcome for _, outcome in found if outcome and outcome.pressure_checked]
    if len(checked) == len(found) and len({one.layers[WATER].delivery.required_m for one in checked}) <= 1:
        return checked
    return [flow_outcome(plan) for plan, _ in found]


def same_standard(plan: Plan, other: Plan) -> Plan:
    """Return `plan`, to be judged by the other's required pressure and boil notice."""
    settings = with_reporting(plan.settings, other.settings)
    return plan if settings == plan.settings else replace(plan, settings=settings)


def delivery_if(plan: Plan, layer: LayerOutcome, finish_hours: Floats, end_hour: int) -> Delivery:
    """Return what the layer's own model would deliver if the plan's repairs ended at other times."""
    if not layer.pressure_checked:
        return FlowEvaluator(plan.city, plan.damage, plan.settings, layer.name).evaluate(
            finish_hours, end_hour
        )
    with _hydraulic_evaluator(plan) as evaluator:
        moved = np.where(np.isfinite(plan.isolated_hours), finish_hours - plan.finish_hours, 0.0)
        isolated = (plan.isolated_hours + moved).clip(min=0)  # its valves are shut for as long before its end
        return evaluator.evaluate(finish_hours, end_hour, unmet_needs(plan, finish_hours), None, isolated)


def unmet_needs(plan: Plan, finish_hours: Floats) -> list[Closure]:
    return water_closures(plan.city, plan.damage, plan.settings, finish_hours, MOST_HOURS)


def _hydraulic_evaluator(plan: Plan) -> HydraulicEvaluator:
    return HydraulicEvaluator(plan.city, plan.damage, plan.settings.required_m or None, _fires(plan))


def _fires(plan: Plan) -> tuple[str, ...]:
    return plan.settings.fire if plan.settings.operational else ()


def _layers(city: City) -> list[str]:
    return sorted(city.layers, key=lambda layer: layer != WATER)


def _key(plan: Plan) -> tuple[Hashable, ...]:
    """Return all that the flow model's outcome depends on."""
    settings, repairs = plan.settings, tuple(repair.key for repair in plan.damage)
    weights = settings.objective, *(settings.layer_weights.get(layer, 1) for layer in plan.city.layers)
    return plan.city, repairs, plan.finish_hours.tobytes(), plan.horizon_hours, weights


def _final_key(plan: Plan) -> Hashable:
    if not has_model(plan.city):
        return "flow", *_key(plan)
    leaks = tuple((repair.details.failure, repair.details.leak_coefficient) for repair in plan.damage)
    water = leaks, plan.isolated_hours.tobytes(), _fires(plan)
    return "pressure", plan.settings.required_m, plan.settings.boil_hours, water, *_key(plan)


def _shared(key: Hashable, make: Callable[[], Shared]) -> Shared:
    """Return the result for `key` if anything still holds it, or else make it."""
    found: Shared = _in_use.get(key) or _in_use.setdefault(key, make())
    return found


def _end_hour(plan: Plan, settling: int) -> int:
    return min(
        math.ceil(max(plan.finish_hours.max(initial=0) + settling, plan.horizon_hours + 1)), MOST_HOURS
    )


def _by_flow(plan: Plan, name: str) -> LayerOutcome:
    def evaluated() -> LayerOutcome:
        evaluator = FlowEvaluator(plan.city, plan.damage, plan.settings, name)
        end = _end_hour(plan, SETTLING_HOURS[0])
        delivery = repaired = evaluator.evaluate(plan.finish_hours, end)
        if plan.finish_hours.max(initial=0) > end - 1:
            repaired = evaluator.evaluate(np.zeros(len(plan.damage)), 1)
        # Max flow can share out a lasting shortage in several ways, so the usual one is the one it ends with.
        return LayerOutcome(name, delivery, repaired.states_at(end), _amounts(plan.city, delivery))

    return _shared(("layer", name, *_key(plan)), evaluated)


def _by_pressure(plan: Plan, on_progress: Progress | None) -> LayerOutcome:
    city, settings = plan.city, plan.settings
    closures = unmet_needs(plan, plan.finish_hours)
    with _hydraulic_evaluator(plan) as evaluator:
        for settling in SETTLING_HOURS:
            end = _end_hour(plan, settling)
            delivery = evaluator.evaluate(plan.finish_hours, end, closures, on_progress, plan.isolated_hours)
            usual = _usual_states(plan, evaluator, end, on_progress)
            water = LayerOutcome(WATER, delivery, usual, _amounts(city, delivery), settings.boil_hours)
            if np.isfinite(water.back_hours[REDUCED]).all() or end == MOST_HOURS:
                break
    return water


def _usual_states(
    plan: Plan, evaluator: HydraulicEvaluator, hours: int, on_progress: Progress | None
) -> States:
    """Return each customer's worst state in a run of the undamaged city that is at least so long."""
    hours = min(LAST_DAY * 2 ** math.ceil(math.log2(hours / LAST_DAY)), MOST_HOURS)  # so that plans share it
    known, key = _usual.setdefault(plan.city, {}), (evaluator.required_m, hours)
    if key not in known:
        nothing = np.zeros(len(plan.damage))
        intact = evaluator.evaluate(nothing, hours, unmet_needs(plan, nothing), on_progress, fires=False)
        spent = intact.hours_by_state()
        known[key] = np.select([spent[:, WITHOUT] > 0, spent[:, REDUCED] > 0], [WITHOUT, REDUCED]).astype(
            np.int8
        )
    return known[key]


def _amounts(city: City, delivery: Delivery) -> Floats:
    if city.people.any():
        return city.people[delivery.nodes]
    demand = city.nodes["demand"].to_numpy()[delivery.nodes]
    return np.asarray(demand / (demand.sum() or 1.0))
