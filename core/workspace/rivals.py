"""Plans to set beside the present one, and whether a difference between two of them is real."""

from dataclasses import replace
from typing import NamedTuple

from ..base import limits
from ..planner import PlanRequest, random_damage
from ..report.comparison import extra_loss
from ..schedule.model.plan import Plan
from .inputs import Inputs
from .jobs import RULES_OF_THUMB, Job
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
    return {
        layer: inputs.request.with_settings(crews=crews | {layer: min(count + 1, limits.CREWS)})
        for layer, count in crews.items()
    }


def thesis_scenario(inputs: Inputs, percent: int) -> dict[str, PlanRequest]:
    """Return the requests of coalitions and of one decision maker, with so many links broken at random."""
    settings = replace(inputs.settings, disruption=percent)
    request = PlanRequest(inputs.city, random_damage(inputs.base_city, settings, inputs.durations), settings)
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
    share, (better, worse) = extra_loss(one, other), sorted((one, other), key=lambda plan: plan.lost)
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
