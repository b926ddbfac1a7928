"""Planning again once work has begun. The past stays as it was, and periods still count from the event."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..base import limits
from ..base.errors import InputError
from ..base.settings import Settings
from ..damage.model import Damage, check_damage
from ..planner import PlanRequest
from ..report.figures import counted
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Begun, Key, Situation
from .marks import NOT_STARTED, PINNED, POSTPONED, Mark, completed_marks, planned_marks
from .past import past_work


@dataclass(frozen=True)
class Update:
    """News from the field. A repair with no mark is taken to have gone as planned up to `now`."""

    now: int
    marks: Mapping[Key, Mark] = field(default_factory=dict)
    new_damage: Damage = ()

    def damage_after(self, old: Plan) -> Damage:
        """Return the old plan's repairs, then the new ones that are not among them."""
        known = {repair.key for repair in old.damage}
        return (*old.damage, *(repair for repair in self.new_damage if repair.key not in known))


def replan(
    old: Plan, update: Update, settings: Settings | None = None, *, stop: threading.Event | None = None
) -> Plan:
    """Return the plan from `update.now` on. `settings`, such as other crews, replace the old plan's."""
    return prepare_replan(old, update, settings).solve(stop=stop)


def prepare_replan(old: Plan, update: Update, settings: Settings | None = None) -> PlanRequest:
    """Return the damage, settings and situation that follow from the news. Nothing is solved."""
    now, settings, notes = update.now, settings or old.settings, []
    if not old.situation.now <= now < limits.HORIZON:
        raise InputError(
            f"Now is period {now}. Give one from {old.situation.now}, when the old plan was made, "
            f"to {limits.HORIZON - 1}."
        )
    if settings.period_hours != old.settings.period_hours:
        raise InputError("The length of a period cannot change once work has begun.")
    if now >= settings.horizon:
        settings = replace(settings, horizon=min(now + settings.horizon, limits.HORIZON))
        notes.append(f"The horizon has passed, so it moves to period {settings.horizon}.")

    planned, damage = planned_marks(old, now), update.damage_after(old)
    added = damage[len(old.damage) :]
    if known := len(update.new_damage) - len(added):
        notes.append(
            f"Already in the plan, and left unchanged: {counted(known, 'repair')} of the new damage. "
            "To make a repair again, mark it as not started."
        )
    check_damage(old.city, damage)
    planned |= {repair.key: Mark(NOT_STARTED) for repair in added}

    stated = completed_marks(old, damage, update.marks, now)
    work = past_work(old, settings, stated, planned, notes)
    marks = planned | stated

    def starts(status: str) -> dict[Key, int]:
        return {key: mark.start or 0 for key, mark in marks.items() if mark.status == status}

    durations = {key: each.finish - each.start for key, each in work.items()}
    damage = tuple(repair._replace(duration=durations.get(repair.key, repair.duration)) for repair in damage)
    begun = {key: Begun(each.start, each.crew) for key, each in work.items()}
    situation = Situation(now, begun, starts(PINNED), starts(POSTPONED))
    return PlanRequest(old.city, damage, settings, situation, old, tuple(notes))
