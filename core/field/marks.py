"""What a planner says of each repair: done, under way, not started, pinned or postponed."""

from collections.abc import Mapping
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..damage.model import Damage, Repair
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .lookup import crew_number

DONE, UNDER_WAY, NOT_STARTED, PINNED, POSTPONED = "done", "under way", "not started", "pinned", "postponed"
STATUSES = (DONE, UNDER_WAY, NOT_STARTED, PINNED, POSTPONED)
BEGUN = (DONE, UNDER_WAY)


class Mark(NamedTuple):
    """What the planner says of one repair. What is left out follows the old plan, as far as it can."""

    status: str
    start: int | None = None  # when it began; or the period to which it is pinned or postponed
    finish: int | None = None  # when it ended, or is expected to
    crew: str = ""


def planned_marks(plan: Plan, now: int) -> dict[Key, Mark]:
    """Return each repair's status at period `now`, if all goes as planned."""
    marks, before = {}, plan.situation
    for repair, start, crew in zip(plan.damage, plan.start.tolist(), plan.crew, strict=True):
        key, finish = repair.key, start + repair.duration
        if start < now or key in before.begun:
            marks[key] = Mark(DONE if finish <= now else UNDER_WAY, start, finish, crew)
        elif key in before.pinned:
            marks[key] = Mark(PINNED, start)
        elif before.postponed.get(key, now) > now:
            marks[key] = Mark(POSTPONED, before.postponed[key])
        else:
            marks[key] = Mark(NOT_STARTED)
    return marks


def scheduled_marks(plan: Plan) -> dict[Key, Mark]:
    """Return each repair's times and crew, as the schedule has them."""
    return {
        repair.key: Mark(NOT_STARTED, start, start + repair.duration, crew)
        for repair, start, crew in zip(plan.damage, plan.start.tolist(), plan.crew, strict=True)
    }


def completed_marks(old: Plan, damage: Damage, given: Mapping[Key, Mark], now: int) -> dict[Key, Mark]:
    """Return the planner's marks, checked, and with their times filled in."""
    repairs, planned = {repair.key: repair for repair in damage}, planned_marks(old, now)
    scheduled, marks, problems = scheduled_marks(old), {}, []
    for key, mark in given.items():
        try:
            if key not in repairs:
                raise InputError("is not among the repairs. Add it as new damage.")
            if mark.status in BEGUN:
                edited = _without_stale_cells(mark, scheduled.get(key), now)
                marks[key] = _begun(repairs[key], edited, planned.get(key, Mark(NOT_STARTED)), now)
            else:
                marks[key] = _not_begun(mark, scheduled.get(key), now)
        except InputError as error:
            problems.append(f"{' '.join(key)} {error}")
    if problems:
        raise InputError.listing(problems)
    return marks


def _without_stale_cells(mark: Mark, scheduled: Mark | None, now: int) -> Mark:
    """Return a mark without the cells that only repeat the schedule into which its status was typed.

    Times that were edited, and that agree with the status, are taken as they stand.
    """
    if scheduled is None or mark.start is None or mark.finish is None or not mark.crew:
        return mark
    possible = (
        mark.start < mark.finish and mark.start <= now and (mark.finish <= now) == (mark.status == DONE)
    )
    if possible and (mark.start, mark.finish) != (scheduled.start, scheduled.finish):
        return mark
    return Mark(
        mark.status,
        None if mark.start == scheduled.start else mark.start,
        None if mark.finish == scheduled.finish else mark.finish,
        "" if mark.crew == scheduled.crew else mark.crew,
    )


def _not_begun(mark: Mark, scheduled: Mark | None, now: int) -> Mark:
    if mark.status not in STATUSES:
        raise InputError(f"is marked {mark.status!r}. Choose one of: {', '.join(STATUSES)}.")
    if mark.status == NOT_STARTED:
        return Mark(NOT_STARTED)
    start = scheduled.start if scheduled and mark.start is None and mark.status == PINNED else mark.start
    if start is None or not now <= start <= limits.HORIZON:
        raise InputError(f"is {mark.status}, so give it a start from period {now} to {limits.HORIZON:,}.")
    return Mark(mark.status, start)


def _begun(repair: Repair, mark: Mark, planned: Mark, now: int) -> Mark:
    """Return the mark of work that has begun, with its start and finish filled in and checked."""
    done, start, finish = mark.status == DONE, mark.start, mark.finish
    if start is None and planned.status in BEGUN:
        start = planned.start if finish is None or (planned.start or 0) < finish else None
    if start is None:
        end = finish if finish is not None else now if done else now + repair.duration
        start = min(max(end - repair.duration, 0), now)
    if finish is None:
        finish = min(start + repair.duration, now) if done else max(start + repair.duration, now + 1)
    if done and not 0 <= start < finish <= now:
        raise InputError(
            f"is done, but runs from period {start} to {finish}. It must take a period or more, "
            f"and end by now, period {now}."
        )
    if not done and not 0 <= start <= now < finish <= start + limits.DURATION:
        raise InputError(
            f"is under way, but runs from period {start} to {finish}. It must start by now, period {now}, "
            f"end later, and take at most {limits.DURATION:,} periods."
        )
    crew, layer = mark.crew, repair.layer
    if crew and crew != planned.crew and not (crew.rpartition("-")[0] == layer and crew_number(crew)):
        raise InputError(f"has the crew {crew!r}. Name one of its layer's, such as {layer}-1.")
    return Mark(mark.status, start, finish, crew)
