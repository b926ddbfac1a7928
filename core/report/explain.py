"""Why a repair comes when it does: its coalition and rank, what it waits for, and whom it reconnects."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats
from ..base.clock import time_text
from ..base.memo import once_each
from ..city.facilities import facility_nodes, served_from
from ..schedule.model.plan import Plan
from ..schedule.model.waits import Wait, waits
from ..service.max_flow import MaxFlowEvaluator
from .driving import crew_jobs
from .figures import counted, service_name, some
from .places import node_name, place_names

MOST_NAMED = 3
CAUSES = {
    "under": "the repair beneath it",
    "rank": "an earlier rank",
    "access": "a road to the site",
}

plan_waits = once_each(waits)


@dataclass(frozen=True)
class Explanation:
    """The answer to "why this repair?". Each text is one or more sentences."""

    title: str
    when: str
    coalition: str
    waiting: str
    effect: str
    waits_on: tuple[int, ...]  # repairs
    nodes: tuple[int, ...]  # those that would be without service but for this repair

    @property
    def lines(self) -> list[str]:
        return [self.title, self.when, self.coalition, self.waiting, self.effect]


def why(plan: Plan, repair: int, start: datetime | None = None) -> Explanation:
    """Explain `plan.damage[repair]`. `start` is the calendar time of the event."""
    job, wait = plan.damage[repair], plan_waits(plan)[repair]
    begin, end = (time_text(int(at[repair]), plan.settings, start) for at in (plan.start, plan.finish))
    effect, gain = _effect(plan, repair, start)
    return Explanation(
        title=f"{place_names(plan.city, [job])[0]} ({job})",
        when=f"Crew {plan.crew[repair]} works on it from {begin} to {end}.",
        coalition=_coalition(plan, repair),
        waiting=_waiting(plan, repair, wait, start),
        effect=effect,
        waits_on=wait.on if wait else (),
        nodes=tuple(np.flatnonzero(gain > 1e-6).tolist()),
    )


def wait_texts(plan: Plan) -> pd.Series:
    """Return a few words on what each repair waits for; blank if it waits only for a crew."""
    return pd.Series([_cause(plan, wait) if wait else "" for wait in plan_waits(plan)], dtype=str)


def _cause(plan: Plan, wait: Wait, *, placed: bool = False) -> str:
    if wait.reason not in CAUSES:
        return f"{wait.reason} to period {wait.until}"
    others = [plan.damage[other] for other in wait.on]
    names = list(map(str, others))
    if placed and others:
        names = list(map("{} ({})".format, others, place_names(plan.city, others)))
    return f"{CAUSES[wait.reason]}: {some(names, MOST_NAMED)}" if names else CAUSES[wait.reason]


def _waiting(plan: Plan, repair: int, wait: Wait | None, start: datetime | None) -> str:
    begin = int(plan.start[repair])
    if plan.damage[repair].key in plan.situation.begun:
        return "It had begun before this plan was made, so it stays as it was."
    sentences = []
    if wait:
        until = time_text(wait.until, plan.settings, start)
        if wait.reason == "pinned":
            return f"It is pinned to start at {until}."
        if wait.reason == "postponed":
            sentences.append(f"It is postponed until {until}.")
        else:
            sentences.append(f"Until {until} it waits for {_cause(plan, wait, placed=True)}.")
    if begin > max(plan.situation.now, wait.until if wait else 0):
        jobs = crew_jobs(plan)[plan.crew[repair]]
        before = jobs[: jobs.index(repair)]
        if before and plan.finish[before[-1]] == begin:
            it = "Then it" if wait else "It"
            sentences.append(f"{it} waits for its crew, which makes {counted(len(before), 'repair')} first.")
        else:
            sentences.append("Its crew is idle just before, so no rule fixes its start at this time.")
    return " ".join(sentences) or "It waits for nothing, and starts at once."


def _coalition(plan: Plan, repair: int) -> str:
    number = int(plan.coalition[repair])
    if number < 0:
        return "It belongs to no coalition, so no rank binds it."
    coalition, ranks = plan.coalitions[number], plan.rank[plan.coalition == number]
    key = node_name(plan.city, coalition.key)
    place = "" if key == coalition.name else f" ({key})"
    text = f"It has rank {plan.rank[repair]} in the coalition of key node {coalition.name}{place}"
    if len(ranks) == 1:
        text += ", and is its only repair."
    else:
        ahead = int((ranks < plan.rank[repair]).sum())
        verb = "rank" if ahead > 1 else "ranks"
        text += f". Of the coalition's {len(ranks)} repairs, {ahead or 'none'} {verb} ahead of it."
    return text if plan.settings.keeps_ranks else f"{text} The {plan.settings.method} method ignores ranks."


def _effect(plan: Plan, repair: int, start: datetime | None) -> tuple[str, Floats]:
    """Return sentences on what a repair restores, and the share of each node's demand that needs it."""
    evaluator, finish = MaxFlowEvaluator(plan.city, plan.damage, plan.settings), plan.finish
    end = int(finish[repair])
    # Repairs that end together may each be enough, so that neither is missed once both are done.
    for others in (finish <= end, finish < end):
        if (gain := _gain(plan, evaluator, repair, others)).any():
            return f"When it is done, it restores {_served(plan, gain)}.", gain
    for period in np.unique(finish[finish > end]).tolist():
        if (gain := _gain(plan, evaluator, repair, finish <= period)).any():
            then = time_text(period, plan.settings, start)
            later = f"With later repairs, at {then}, it restores {_served(plan, gain)}."
            return f"It reconnects nobody at once. {later}", gain
        if plan.service.value[min(period, len(plan.service.value) - 1)] >= plan.service.intact:
            break
    return "It reconnects nobody: other routes give the same service. It restores a spare route.", gain


def _gain(plan: Plan, evaluator: MaxFlowEvaluator, repair: int, others: Bools) -> Floats:
    """Return the share of each node's demand that is met only with the repair, once `others` are done."""
    city, done = plan.city, others.copy()
    done[repair] = False
    value, met = evaluator.value(done), evaluator.met(done)
    done[repair] = True
    if evaluator.value(done) <= value + 1e-9 * evaluator.intact:
        return np.zeros(len(met))
    more, demand = evaluator.met(done) - met, city.nodes["demand"].to_numpy()
    gains = np.bincount(city.node_layer, more) > 1e-9 * np.bincount(city.node_layer, demand)
    counts = (demand > 0) & gains[city.node_layer]
    return np.asarray(np.divide(more, demand, out=np.zeros(len(met)), where=counts))


def _served(plan: Plan, gain: Floats) -> str:
    """Return words such as `water to 1,200 people and road access to 300 people. That helps General`."""
    city, parts = plan.city, []
    for number, people in enumerate(np.bincount(city.node_layer, gain * city.people).clip(min=0)):
        service = service_name(city.layers[number])
        if round(people):
            parts.append(f"{service} to {people:,.0f} {'person' if round(people) == 1 else 'people'}")
        elif places := int((gain[city.node_layer == number] > 0).sum()):
            parts.append(f"{service} to {counted(places, 'place')}")
    facilities = facility_nodes(city)
    helped = sum(gain[served_from(city, facilities, layer)] for layer in range(len(city.layers))) > 1e-6
    names = [node_name(city, node) for node in facilities[helped]]
    return " and ".join(parts) + (f". That helps {some(names, MOST_NAMED)}" if names else "")
