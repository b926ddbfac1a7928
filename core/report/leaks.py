"""Leaks, the valves that stop them, and what a plan by pressure minimises, in words."""

import math
from datetime import datetime

from ..base.clock import hour_text
from ..city.model import City
from ..city.schema import WATER
from ..city.segments import Segment, valve_label
from ..damage.leaks import segment_around
from ..damage.model import CLOSED
from ..schedule.model.plan import Plan
from .figures import counted, some, span
from .outcome import Outcome

MOST_VALVES = 6


def valves_text(city: City, segment: Segment) -> str:
    """Return the valves to shut, as `P12 at J7; P13 at J9`."""
    return "; ".join(valve_label(city, valve) for valve in segment.valves)


def cubic_metres(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):,.0f} m³"


def leak_sentences(
    plan: Plan, outcome: Outcome, repair: int, saved_m3: float, start: datetime | None
) -> list[str]:
    """Return what a pipe loses, what stopping it saves in the next day, and how it is isolated."""
    job, sentences = plan.damage[repair], []
    if job.details.failure == CLOSED:
        return []
    if outcome.pressure_checked:
        lost = cubic_metres(outcome.layers[WATER].delivery.leaked_m3[repair])
        saving = f" Stopping it saves {cubic_metres(saved_m3)} in the next day." if saved_m3 >= 1 else ""
        sentences.append(f"The {job.details.failure} loses {lost} of water before it is stopped.{saving}")
    if math.isfinite(shut := float(plan.isolated_hours[repair])):
        segment = segment_around(plan.city, job)
        customers = int((plan.city.nodes["demand"].to_numpy()[list(segment.nodes)] > 0).sum())
        valves = some([valve_label(plan.city, valve) for valve in segment.valves], MOST_VALVES)
        sentences.append(
            f"It is isolated by {hour_text(shut, start)}, with {counted(len(segment.valves), 'valve')}"
            f"{f' ({valves})' if valves else ''}. That shuts off {counted(customers, 'customer')} inside them "
            "until the repair ends."
        )
    elif plan.settings.operational:
        sentences.append("It is not isolated, so the pipe carries water until it is repaired.")
    return sentences


def water_sentences(plan: Plan, outcome: Outcome) -> list[str]:
    """Return sentences on all the leaks, and on each fire."""
    if not outcome.pressure_checked:
        return []
    delivery, sentences = outcome.layers[WATER].delivery, []
    if last := float(plan.leak_end_hours.max(initial=0)):
        sentences.append(
            f"Leaks lose {cubic_metres(delivery.leaked_m3.sum())}, and the last is stopped after {span(last)}. "
            f"Pipes isolated: {len(plan.isolations):,}."
        )
    for node, hour in zip(delivery.fires.tolist(), delivery.fire_out_hours.tolist(), strict=True):
        when = f"has had its water after {span(hour)}" if math.isfinite(hour) else "never gets all its water"
        sentences.append(f"The fire at {plan.city.label(node)} {when}.")
    return sentences
