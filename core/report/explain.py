"""Why a repair comes when it does: its coalition and rank, what it waits for, and whom it reconnects."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ..base.clock import hour_text, time_text
from ..base.memo import once_each
from ..city.facilities import facility_nodes, served_from
from ..city.schema import WATER
from ..damage.model import CLOSED
from ..operations.plan import OperationsPlan
from ..operations.waits import ISOLATION, NOT_BEFORE, operations_waits
from ..schedule.model.plan import Plan
from ..schedule.model.waits import Wait, waits
from .assess import outcome_of
from .driving import crew_jobs
from .figures import counted, listed, some
from .helped import NOTICEABLE, Help, helped_by, restored_words, water_saved
from .leaks import leak_sentences
from .outcome import Outcome
from .people import UNCHECKED, who
from .places import node_name, place_names
from .tasks import crew_sentences

MOST_NAMED = 3
CAUSES = {
    "under": "the repair beneath it",
    "rank": "an earlier rank",
    "access": "a road to the site",
    ISOLATION: "its valves to be shut",
}


@once_each
def plan_waits(plan: Plan) -> list[Wait | None]:
    return operations_waits(plan) if isinstance(plan, OperationsPlan) else waits(plan)


@dataclass(frozen=True)
class Explanation:
    """The answer to "why this repair?". Each text is one or more sentences."""

    title: str
    when: str
    coalition: str
    waiting: str
    effect: str
    waits_on: tuple[int, ...]  # repairs
    nodes: tuple[int, ...]  # those that would be worse off but for this repair

    @property
    def lines(self) -> list[str]:
        return [self.title, self.effect, self.when, self.waiting, self.coalition]


def why(
    plan: Plan, repair: int, start: datetime | None = None, outcome: Outcome | None = None
) -> Explanation:
    """Explain `plan.damage[repair]`. `start` is the calendar time of the event."""
    job, wait, outcome = plan.damage[repair], plan_waits(plan)[repair], outcome or outcome_of(plan)
    begin, end = (hour_text(float(at[repair]), start) for at in (plan.start_hours, plan.finish_hours))
    helps = helped_by(plan, outcome, repair)
    leaks = leak_sentences(plan, outcome, repair, water_saved(plan, outcome, repair), start)
    return Explanation(
        title=f"{place_names(plan.city, [job])[0]} ({job})",
        when=f"{_who_works(plan, repair)} on it from {begin} to {end}.",
        coalition=_coalition(plan, repair),
        waiting=_waiting(plan, repair, wait, start),
        effect=" ".join([_effect(plan, outcome, repair, helps, start), *leaks]),
        waits_on=wait.on if wait else (),
        nodes=tuple(node for each in helps.values() for node in each.nodes.tolist()),
    )


def _who_works(plan: Plan, repair: int) -> str:
    crews = [task.crew for task in plan.tasks_of[repair]] if isinstance(plan, OperationsPlan) else []
    return f"Crews {listed(crews)} work" if len(crews) > 1 else f"Crew {plan.crew[repair]} works"


def wait_texts(plan: Plan) -> pd.Series:
    """Return a few words on what each repair waits for; blank if it waits only for a crew."""
    return pd.Series([_cause(plan, wait) if wait else "" for wait in plan_waits(plan)], dtype=str)


def _cause(plan: Plan, wait: Wait, *, placed: bool = False) -> str:
    if wait.reason not in CAUSES and plan.settings.operational:
        reason = wait.reason if wait.reason == NOT_BEFORE else f"{wait.reason} to"
        return f"{reason} hour {round(wait.until * plan.settings.period_hours, 2):g}"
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
        elif wait.reason == NOT_BEFORE:
            sentences.append(f"The damage list says that it cannot start before {until}.")
        else:
            sentences.append(f"Until {until} it waits for {_cause(plan, wait, placed=True)}.")
    if isinstance(plan, OperationsPlan):
        sentences += crew_sentences(plan, repair, start)
    elif begin > max(plan.situation.now, wait.until if wait else 0):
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


def _effect(plan: Plan, outcome: Outcome, repair: int, helps: dict[str, Help], start: datetime | None) -> str:
    """Return sentences such as `It restores water to 1,200 people. That helps General.`"""
    city, parts = plan.city, []
    for layer, each in helps.items():
        for condition, amount in each.amounts.items():
            counts = round(amount) >= 1 if outcome.people_known else amount >= NOTICEABLE
            whom = who(outcome, amount) if counts else counted(len(each.nodes), "place")
            parts.append(f"{restored_words(condition)} to {whom}")
        if each.extra_share:
            parts.append(f"{each.extra_share:.1%} of the {layer} supply")
    model = f" ({UNCHECKED}.)" if outcome.pressure_unchecked and plan.damage[repair].layer == WATER else ""
    if not parts and plan.damage[repair].details.failure != CLOSED:
        return f"It reconnects nobody.{model}"
    if not parts:
        return f"It reconnects nobody: other routes give the same service. It restores a spare route.{model}"
    text, hour = f"restores {listed(parts)}.", max(each.hour for each in helps.values())
    if any(each.at_once for each in helps.values()):
        text = f"It {text}"
    else:
        text = f"It helps nobody at once. By {hour_text(hour, start)}, with later repairs, it {text}"
    facilities = facility_nodes(city)
    helped = [np.isin(served_from(city, facilities, city.layers.index(at)), helps[at].nodes) for at in helps]
    if names := [node_name(city, node) for node in facilities[np.any(helped, axis=0)]]:
        text += f" That helps {some(names, MOST_NAMED)}."
    return text + model
