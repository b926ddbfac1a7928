"""A workspace's inputs and plan as a scenario file, and back."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from ..city.folder import city_files
from ..city.model import City
from ..city.priorities import Areas, Priorities, apply_priorities, inferred_priorities
from ..damage.durations import retimed
from ..operations.roster import roster_of
from ..planner import master_problem
from ..saved.scenario import Scenario, open_scenario, save_scenario
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from .inputs import DamageSource, Hours, Inputs, built_in_city
from .jobs import Job
from .workspace import Kept, Workspace

MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError)


def scenario_file(work: Workspace, inputs: Inputs, plan: Plan, name: str = "") -> bytes:
    """Return the file for a plan, with what else its inputs hold: repair times, hours and priorities."""
    priorities, weights = inputs.priorities, inputs.base_city.nodes["weight"]
    saved: dict[str, Any] = {
        "facilities": dict(priorities.facilities),
        "districts": dict(priorities.districts),
        "base_weights": [[int(row), weight] for row, weight in weights[weights != 1].items()],
    }
    if priorities.areas:
        inside = (
            apply_priorities(inputs.base_city, Priorities(areas=priorities.areas)).nodes["weight"] != weights
        )
        nodes = np.flatnonzero(inside).tolist()
        saved["areas"] = {"name": priorities.areas.name, "nodes": nodes, "weight": priorities.area_weight}
    extras = {
        "priorities": saved,
        "hours": list(inputs.hours),
        "assumptions": list(inputs.source.assumptions),
    }
    return save_scenario(plan, inputs.start or work.start, name, extras, durations=inputs.durations)


def read_scenario_file(work: Workspace, file_name: str, data: bytes) -> tuple[str, Kept]:
    """Return a saved scenario's name, and its inputs and plan. The workspace does not change."""
    scenario = open_scenario(data, file_name)
    plan, name = scenario.plan, scenario.name or file_name
    base_city, priorities = _unweighted(scenario, work)
    city = work.weighted(base_city, priorities)
    if not city.nodes["weight"].equals(plan.city.nodes["weight"]):
        base_city, city, priorities = plan.city, plan.city, Priorities()
    inputs = Inputs(
        base_city,
        city,
        plan.settings,
        priorities,
        durations=scenario.durations or work.inputs.durations,
        start=scenario.start or work.inputs.start,
    )
    source = DamageSource(name, plan.damage, _hours(scenario, inputs), situation=plan.situation)
    if not source.replanned:
        source = replace(source, situation=Situation())
    elif isinstance(saved := scenario.extras.get("assumptions"), list):
        source = replace(source, assumptions=tuple(note for note in plan.notes if note in saved))
    elif not plan.settings.operational:
        rules = master_problem(city, plan.damage, plan.settings, plan.situation, plan.coalitions)
        source = replace(source, assumptions=tuple(note for note in plan.notes if note not in rules.notes))
    inputs = replace(inputs, source=source)
    if plan.settings.operational:
        inputs = _with_crews(inputs, scenario, work)
    job = Job(inputs.request, replace(plan, city=city))
    return name, Kept(replace(inputs, adopted=job), job)


def open_scenario_file(work: Workspace, file_name: str, data: bytes) -> None:
    name, kept = read_scenario_file(work, file_name, data)
    work.use(kept.inputs, f"opening {name}")


def _with_crews(inputs: Inputs, scenario: Scenario, work: Workspace) -> Inputs:
    """Return the inputs with an operations plan's own roster, and a start at which its shifts hold."""
    settings, midnight = inputs.settings, work.start.replace(hour=0, minute=0)
    start = scenario.start or midnight + timedelta(minutes=round(60 * settings.event_hour))
    usual = replace(inputs, settings=replace(settings, roster=(), event_hour=0), start=start)
    roster = roster_of(inputs.base_city, settings)
    return (
        usual if usual.roster == roster else replace(usual, settings=replace(usual.settings, roster=roster))
    )


def _hours(scenario: Scenario, inputs: Inputs) -> Hours:
    """Return the saved hours if they give the plan's durations, or else those durations as hours."""
    damage, period = scenario.plan.damage, inputs.settings.period_hours
    with suppress(*MALFORMED):
        hours = tuple(None if each is None else float(each) for each in scenario.extras["hours"])
        again = retimed(inputs.base_city, damage, hours, period, inputs.durations)
        same_hours = [one.hours(period) for one in again] == [one.hours(period) for one in damage]
        if again == damage and (same_hours or not inputs.settings.operational):
            return hours
    return tuple(repair.hours(period) for repair in damage)


def _unweighted(scenario: Scenario, work: Workspace) -> tuple[City, Priorities]:
    """Return the city without its priorities, and those. A file that records none has them inferred."""
    city = scenario.plan.city
    try:
        saved, weights = scenario.extras["priorities"], np.ones(len(city.nodes))
        for row, weight in saved["base_weights"]:
            weights[row] = weight
        priorities = Priorities(dict(saved["facilities"]), dict(saved["districts"]))
        if (areas := saved.get("areas")) and areas["nodes"]:
            priorities = replace(
                priorities,
                areas=Areas.around(city, areas["nodes"], str(areas["name"])),
                area_weight=areas["weight"],
            )
        base_city = _known(replace(city, nodes=city.nodes.assign(weight=weights)), work)
        apply_priorities(base_city, priorities)
        return base_city, priorities
    except MALFORMED:
        pass
    known = _known(city, work)
    if known is city and (inferred := inferred_priorities(city)):
        return _known(replace(city, nodes=city.nodes.assign(weight=1.0)), work), inferred
    return known, Priorities()


def _known(city: City, work: Workspace) -> City:
    """Return the city in use or the built-in one if `city` is a copy of it, so that links and plans carry on."""
    others = dict.fromkeys([*(inputs.base_city for inputs in work.known_inputs()), built_in_city()])
    alike = (one for one in others if (one.name, len(one.nodes)) == (city.name, len(city.nodes)))
    return next((one for one in alike if city_files(one) == city_files(city)), city)
