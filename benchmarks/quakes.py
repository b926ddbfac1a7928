"""Earthquakes drawn at random, a rule of thumb for them, and the restoration contest's six scores."""

import math

import numpy as np

from benchmarks.tables import Row
from core.base.settings import Settings
from core.city.model import City
from core.damage.leaks import diameter_mm, isolate_hours, isolation_key
from core.damage.model import BREAK, LEAK, Damage, Repair
from core.operations.problem import Booking
from core.planner import score_bookings
from core.schedule.model.plan import Plan
from core.schedule.model.situation import Key
from core.service.evaluator import WITHOUT
from core.service.harm import longest_outage
from core.service.hydraulic import HydraulicEvaluator

SCORES = (
    "Critical minutes out", "Minutes to 95%", "Resilience loss", "Mean minutes out", "Nodes out 8 h",
    "Water lost, m³",
)  # fmt: skip
BREAKS = 0.2  # of the damage from shaking, by FEMA's Hazus
WIDE_MM, WIDE_RISK = 300, 0.3  # wide mains are taken to be ductile
FIRST_HOUR, ALL_SEEN_HOUR = 0.5, 48.0
SEEN_LPS = 3.5  # safely over the 2.5 at which the contest's crews see a leak


def quake(city: City, seed: int, repairs: int = 125) -> Damage:
    """Return leaks and breaks, likelier in long pipes, with the repair times of Paez and others (2020)."""
    random, links = np.random.default_rng(seed), city.links
    pipes = np.flatnonzero((links["kind"] == "pipe") & (links["layer"] == "water"))
    risk = city.length_m[pipes] * np.where(links["diameter_mm"].to_numpy()[pipes] < WIDE_MM, 1, WIDE_RISK)
    damage = []
    for row in random.choice(pipes, repairs, replace=False, p=risk / risk.sum()).tolist():
        size, is_break = links["diameter_mm"].iat[row], random.random() < BREAKS
        hours = max(math.floor(0.156 * size**0.719 if is_break else 0.223 * size**0.577), 1)
        repair = Repair("water", "link", links["id"].iat[row], math.ceil(hours / 12))
        damage.append(repair.with_details(hours=float(hours), failure=BREAK if is_break else LEAK))
    with HydraulicEvaluator(city, tuple(damage), 20) as evaluator:
        lps = evaluator.evaluate(np.full(repairs, np.inf), 1).leaked_m3 / 3.6
    return tuple(
        each.with_details(
            not_before_hour=FIRST_HOUR if spill > SEEN_LPS or _is_large(city, each) else ALL_SEEN_HOUR
        )
        for each, spill in zip(damage, lps.tolist(), strict=True)
    )


def _is_large(city: City, repair: Repair) -> bool:
    return diameter_mm(city, repair) >= (150 if repair.details.failure == BREAK else 300)


def rule_of_thumb(city: City, damage: Damage, settings: Settings) -> Plan:
    """Return the plan in which a free crew isolates the widest break in sight, or else mends the widest pipe."""
    widest = sorted(damage, key=lambda each: -diameter_mm(city, each))
    tasks = [(isolation_key(at), at, isolate_hours(city, at)) for at in widest if at.details.failure == BREAK]
    tasks += [(each.key, each, each.hours(settings.period_hours)) for each in widest]
    free, made = dict.fromkeys(range(settings.crews_of("water")), 0), dict[Key, Booking]()

    def ready(key: Key, repair: Repair) -> float:
        if key == repair.key and repair.details.failure == BREAK:
            return made[isolation_key(repair)].finish if isolation_key(repair) in made else math.inf
        return repair.details.not_before_hour * 60

    while tasks:
        crew = min(free, key=free.__getitem__)
        task = min(tasks, key=lambda task: max(ready(*task[:2]), free[crew]))
        start = round(max(ready(*task[:2]), free[crew]))
        free[crew] = start + round(task[2] * 60)
        made[task[0]] = Booking(start, free[crew], (f"water-{crew + 1}",))
        tasks.remove(task)
    return score_bookings(city, damage, settings, made)


def scores_by_the_hour(plan: Plan) -> Row:
    """Return the six scores from Mendmap's own EPANET run, for a city that the outside checker does not know."""
    settings, hours = plan.settings, round(plan.horizon_hours)
    with HydraulicEvaluator(
        plan.city, plan.damage, settings.required_m or None, settings.fire, settings.critical
    ) as own:
        delivery = own.evaluate(plan.finish_hours, hours, isolated_hours=plan.isolated_hours)
        demand = own.network.demand_at(np.arange(hours) * 3600)[:, own.customers].clip(min=0).sum(axis=1)
    missed = delivery.undelivered * demand.mean() / demand
    scores = (
        60 * delivery.critical_hours,
        60 * np.flatnonzero(missed >= 0.05).max(initial=0),
        60 * missed.sum(),
        60 * delivery.hours_by_state()[:, WITHOUT].mean(),
        (longest_outage(delivery) >= 8).sum(),
        delivery.leaked_m3.sum(),
    )
    return {name: round(float(score), 1) for name, score in zip(SCORES, scores, strict=True)}
