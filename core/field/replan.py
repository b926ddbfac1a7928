"""Planning again once work has begun. The past stays as it was, and periods still count from the event."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..base import limits
from ..base.errors import InputError
from ..base.settings import Settings
from ..damage.model import ISOLATE, Damage, check_damage
from ..operations.plan import OperationsPlan
from ..operations.situation import BegunWork, HourSituation
from ..planner import PlanRequest
from ..report.figures import counted
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Begun, Key, Situation
from .isolations import begun_isolations, scheduled_isolations
from .marks import NOT_STARTED, PINNED, POSTPONED, Mark, completed_marks, planned_marks
from .past import Work, past_work
from .timetable import OperationsTimetable, team_of, timetable


@dataclass(frozen=True)
class Update:
    """News from the field. A repair with no mark is taken to have gone as planned up to `now`."""

    now: float  # in periods from the event; with a fraction for an operations plan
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
    settings, notes = settings or old.settings, list[str]()
    times = timetable(old, settings)
    if not times.now <= times.rounded(min(update.now, limits.HORIZON)) < limits.HORIZON:
        raise InputError(
            f"Now is {times.text(update.now)}. Give a time from {times.text(times.now)}, when the old plan was "
            f"made, to {times.text(limits.HORIZON - 1)}."
        )
    if settings.period_hours != old.settings.period_hours:
        raise InputError("The length of a period cannot change once work has begun.")
    if old.settings.operational and not settings.operational:
        raise InputError("Work that was planned in hours cannot go on in the study model's whole periods.")
    now = times.rounded(update.now)
    if now * settings.period_hours >= settings.hours_counted:
        horizon = min(math.ceil(now) + settings.horizon, limits.HORIZON)
        settings = replace(settings, horizon=horizon, horizon_hours=0)
        notes.append(f"The horizon has passed, so it moves to {times.text(horizon)}.")

    planned, damage = planned_marks(old, now), update.damage_after(old)
    added = damage[len(old.damage) :]
    if known := len(update.new_damage) - len(added):
        notes.append(
            f"Already in the plan, and left unchanged: {counted(known, 'repair')} of the new damage. "
            "To make a repair again, mark it as not started."
        )
    check_damage(old.city, damage)
    planned |= {repair.key: Mark(NOT_STARTED) for repair in added}

    shut = {key: mark for key, mark in update.marks.items() if key[1] == ISOLATE and old.settings.operational}
    marks = {key: mark for key, mark in update.marks.items() if key not in shut}
    stated = completed_marks(times, damage, marks, now)
    work = past_work(times, damage, stated, planned, notes)
    pinned, postponed = (
        {key: mark.start or 0 for key, mark in (planned | stated).items() if mark.status == status}
        for status in (PINNED, POSTPONED)
    )
    if isinstance(times, OperationsTimetable):
        scheduled = scheduled_isolations(old) if isinstance(old, OperationsPlan) else {}
        work |= begun_isolations(times, scheduled, damage, shut, work, now, notes)
        situation: Situation = _in_hours(times, now, work, pinned, postponed)
    else:
        durations = {key: int(each.finish - each.start) for key, each in work.items()}
        damage = tuple(
            repair._replace(duration=durations.get(repair.key, repair.duration)) for repair in damage
        )
        begun = {key: Begun(int(each.start), each.crew) for key, each in work.items()}
        held = ({key: int(start) for key, start in starts.items()} for starts in (pinned, postponed))
        situation = Situation(int(now), begun, *held)
    return PlanRequest(old.city, damage, settings, situation, old, tuple(notes))


def _in_hours(
    times: OperationsTimetable, now: float, work: Mapping[Key, Work], *starts: Mapping[Key, float]
) -> HourSituation:
    def hour(time: float) -> float:
        return times.minute(time) / 60

    begun = {
        key: BegunWork(hour(each.start), hour(each.finish), team_of(each.crew)) for key, each in work.items()
    }
    held = ({key: hour(start) for key, start in each.items()} for each in starts)
    return HourSituation.of(times.settings.period_hours, hour(now), begun, *held)
