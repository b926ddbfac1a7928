"""What a planner says of each repair: done, under way, not started, pinned or postponed."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..damage.model import Damage, Repair
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .timetable import Timetable, team_of, timetable

DONE, UNDER_WAY, NOT_STARTED, PINNED, POSTPONED = "done", "under way", "not started", "pinned", "postponed"
STATUSES = (DONE, UNDER_WAY, NOT_STARTED, PINNED, POSTPONED)
BEGUN = (DONE, UNDER_WAY)


class Mark(NamedTuple):
    """What the planner says of one repair. What is left out follows the old plan, as far as it can.

    Times are periods from the event. For an operations plan they have fractions: hours over `period_hours`.
    """

    status: str
    start: float | None = None  # when it began; or the time to which it is pinned or postponed
    finish: float | None = None  # when it ended, or is expected to
    crew: str = ""  # or several, with semicolons between


def planned_marks(plan: Plan, now: float) -> dict[Key, Mark]:
    """Return each repair's status at period `now`, if all goes as planned."""
    marks, times = {}, timetable(plan)
    for key, (_, start, finish, crew) in _scheduled(times):
        if start < times.rounded(now) or key in plan.situation.begun:
            marks[key] = Mark(DONE if finish <= times.rounded(now) else UNDER_WAY, start, finish, crew)
        elif key in plan.situation.pinned:
            marks[key] = Mark(PINNED, start)
        elif times.postponed.get(key, now) > now:
            marks[key] = Mark(POSTPONED, times.postponed[key])
        else:
            marks[key] = Mark(NOT_STARTED)
    return marks


def scheduled_marks(plan: Plan) -> dict[Key, Mark]:
    """Return each repair's times and crew, as the schedule has them."""
    return {key: Mark(*row) for key, row in _scheduled(timetable(plan))}


def _scheduled(times: Timetable) -> Iterator[tuple[Key, tuple[str, float, float, str]]]:
    for repair, start, finish, crew in zip(
        times.plan.damage, times.start, times.finish, times.crew, strict=True
    ):
        yield repair.key, (NOT_STARTED, start, finish, crew)


def completed_marks(
    times: Timetable, damage: Damage, given: Mapping[Key, Mark], now: float
) -> dict[Key, Mark]:
    """Return the planner's marks, checked, and with their times filled in."""
    repairs, planned = {repair.key: repair for repair in damage}, planned_marks(times.plan, now)
    scheduled, marks, problems = scheduled_marks(times.plan), {}, []
    for key, stated in given.items():
        start, finish = (
            time if time is None else times.rounded(time) for time in (stated.start, stated.finish)
        )
        mark, usual = stated._replace(start=start, finish=finish), scheduled.get(key)
        if usual and team_of(mark.crew) and set(team_of(mark.crew)) <= set(team_of(usual.crew)):
            mark = mark._replace(crew=usual.crew)  # one of a team stands for all of it
        try:
            if key not in repairs:
                raise InputError("is not among the repairs. Add it as new damage.")
            if mark.status in BEGUN:
                edited, was = _without_stale_cells(mark, usual, now), planned.get(key, Mark(NOT_STARTED))
                marks[key] = _begun(times, repairs[key], edited, was, now)
            else:
                marks[key] = _not_begun(times, mark, usual, now)
        except InputError as error:
            problems.append(f"{' '.join(key)} {error}")
    if problems:
        raise InputError.listing(problems)
    return marks


def _without_stale_cells(mark: Mark, scheduled: Mark | None, now: float) -> Mark:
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


def _not_begun(times: Timetable, mark: Mark, scheduled: Mark | None, now: float) -> Mark:
    if mark.status not in STATUSES:
        raise InputError(f"is marked {mark.status!r}. Choose one of: {', '.join(STATUSES)}.")
    if mark.status == NOT_STARTED:
        return Mark(NOT_STARTED)
    start = scheduled.start if scheduled and mark.start is None and mark.status == PINNED else mark.start
    if start is None or not now <= start <= limits.HORIZON:
        raise InputError(f"is {mark.status}, so give it a start from {times.span(now, limits.HORIZON)}.")
    return Mark(mark.status, start)


def _begun(times: Timetable, repair: Repair, mark: Mark, planned: Mark, now: float) -> Mark:
    """Return the mark of work that has begun, with its start and finish filled in and checked."""
    done, start, finish, crew = mark.status == DONE, mark.start, mark.finish, mark.crew or planned.crew
    if start is None and planned.status in BEGUN:
        start = planned.start if finish is None or (planned.start or 0) < finish else None
    if start is None:
        start = now
        if finish is not None or done:
            start = min(max(times.start_for(repair, now if finish is None else finish, crew), 0), now)
    if finish is None:
        finish = times.finish_from(repair, start, crew)
        if not done and finish <= now:  # it is late, and is given one period more, or its own time if less
            finish = min(times.finish_from(repair, now, crew), times.rounded(now + 1))
        finish = min(finish, now) if done else finish
    if done and not 0 <= start < finish <= now:
        raise InputError(
            f"is done, but runs from {times.span(start, finish)}. It must take {times.least} or more, "
            f"and end by now, {times.text(now)}."
        )
    if not done and not 0 <= start <= now < finish <= start + limits.DURATION:
        raise InputError(
            f"is under way, but runs from {times.span(start, finish)}. It must start by now, {times.text(now)}, "
            f"end later, and take at most {limits.DURATION:,} periods."
        )
    if mark.crew and mark.crew != planned.crew and (cure := times.crew_fault(mark.crew, repair.layer)):
        raise InputError(f"has the crew {mark.crew!r}. {cure}")
    return Mark(mark.status, start, finish, mark.crew)
