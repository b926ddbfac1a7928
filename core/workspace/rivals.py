"""Plans to set beside the present one, and whether a difference between two of them is real."""

from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from ..base import limits
from ..base.crew import Crew, Roster
from ..planner import PlanRequest
from ..report.comparison import extra_loss
from ..schedule.model.plan import Plan
from .inputs import DamageSource, Inputs
from .jobs import RULES_OF_THUMB, Job, is_better
from .outcomes import shown_plan
from .workspace import Workspace

METHODS = ("coalition", "central", "independent", "betweenness", "random")
THESIS_DISRUPTIONS = (5, 10, 12, 15)
NOISE = 0.05  # of the loss: two searches of one problem can end this far apart
FIRST_PLAN_NOISE = 0.1  # and a first plan can be this far from where its search ends


class Difference(NamedTuple):
    share: float | None  # how much more one plan loses, over the other's loss; None if that is nothing
    tie: bool  # the search's luck could account for it
    provisional: bool  # between first plans, since the searches have not yet had equal time


def by_method(inputs: Inputs) -> dict[str, PlanRequest]:
    return {method: inputs.request.with_settings(method=method) for method in METHODS}


def with_one_more_crew(inputs: Inputs) -> dict[str, PlanRequest]:
    """Return a request for each layer."""
    crews = {layer: inputs.settings.crews_of(layer) for layer in inputs.city.layers}
    more: dict[str, dict[str, Any]] = {
        layer: {"crews": crews | {layer: min(own + 1, limits.CREWS)}} for layer, own in crews.items()
    }
    if inputs.request.settings.operational and inputs.settings.roster:
        more = {layer: {"roster": _with_another_crew(inputs.roster, layer)} for layer in crews}
    return {
        layer: replace(inputs, settings=replace(inputs.settings, **own)).request
        for layer, own in more.items()
    }


def _with_another_crew(roster: Roster, layer: str) -> Roster:
    """Return the roster with a crew like the layer's first, but here from the start and to the end."""
    like = next((crew for crew in roster if crew.layer == layer), Crew(layer, layer))
    taken = {crew.name for crew in roster}
    name = next(name for number in count(1) if (name := f"{layer}-{number}") not in taken)
    return (*roster, replace(like, name=name, from_hour=0.0, until_hour=None, leader="", contact=""))


def thesis_scenario(inputs: Inputs, percent: int) -> dict[str, PlanRequest]:
    """Return the requests of coalitions and of one decision maker, with so many links broken at random."""
    request = replace(
        inputs, settings=replace(inputs.settings, disruption=percent), source=DamageSource()
    ).request
    return {method: request.with_settings(method=method) for method in METHODS[:2]}


def difference(one: Job, other: Job) -> Difference | None:
    """Return how much more the first job's plan loses at equal effort, or None until that is known."""
    settled = all(job.done and not job.stopped and shown_plan(job) is job.plan for job in (one, other))
    if settled and one.plan and other.plan:
        searched = one.budget or other.budget or one.adopted or other.adopted
        return _between(one.plan, other.plan, NOISE if searched else FIRST_PLAN_NOISE, provisional=False)
    if one.first_plan and other.first_plan:
        return _between(one.first_plan, other.first_plan, FIRST_PLAN_NOISE, provisional=True)
    return None


def _between(one: Plan, other: Plan, noise: float, *, provisional: bool) -> Difference:
    share, (better, worse) = extra_loss(one, other), (one, other) if is_better(one, other) else (other, one)
    if one.minimised and other.minimised:
        share = one.minimised.value / other.minimised.value - 1 if other.minimised.value else None
    could_catch_up = worse.settings.method not in RULES_OF_THUMB and (worse.lost_bound or 0) <= better.lost
    tie = share is not None and (abs(share) < 1e-9 or (could_catch_up and abs(share) <= noise))
    return Difference(share, tie, provisional)


def access_cost(work: Workspace) -> str:
    """Return a sentence on what waiting for roads costs, or nothing until both plans are known."""
    waiting, free = (work.find(work.request.with_settings(access=access)) for access in (True, False))
    found = difference(waiting, free) if work.settings.access and waiting and free else None
    if found is None or found.share is None:
        return ""
    basis = ", by the first plans" if found.provisional else ""
    if found.tie or found.share < 0:
        return f"Waiting for roads costs no more service than the search's own noise{basis}."
    return f"Waiting for roads loses {found.share:.0%} more service than if crews could get anywhere{basis}."
