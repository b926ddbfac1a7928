"""Which valves have been shut, when a plan is made again."""

from collections.abc import Mapping

from ..base.crew import TEAM_MARK
from ..base.errors import InputError
from ..damage.leaks import isolation, isolation_key
from ..damage.model import CLOSED, ISOLATE, Damage, Repair
from ..operations.plan import OperationsPlan
from ..operations.problem import bookings_of
from ..report.figures import some
from ..schedule.model.situation import Key
from .marks import BEGUN, DONE, NOT_STARTED, Mark
from .past import Work
from .timetable import OUTSIDE_HELP, OperationsTimetable, team_of


def scheduled_isolations(plan: OperationsPlan) -> dict[Key, Mark]:
    """Return each isolation's times and crew, as the schedule has them."""
    period = 60 * plan.settings.period_hours
    return {
        key: Mark(NOT_STARTED, booking.start / period, booking.finish / period, TEAM_MARK.join(booking.crews))
        for key, booking in bookings_of(plan).items()
        if key[1] == ISOLATE
    }


def begun_isolations(
    times: OperationsTimetable,
    scheduled: Mapping[Key, Mark],
    damage: Damage,
    stated: Mapping[Key, Mark],
    repairs: Mapping[Key, Work],
    now: float,
    notes: list[str],
) -> dict[Key, Work]:
    """Return the isolations that have begun: as `stated`, or else as planned where the `repairs` leave room."""
    leaks = {isolation_key(repair): repair for repair in damage if repair.details.failure != CLOSED}
    if odd := [key for key in stated if key not in leaks]:
        raise InputError(
            f"{odd[0][0]} link {odd[0][2]} is not listed as a leak or a break, so it is not isolated."
        )
    found, held_up = dict[Key, Work](), list[str]()
    for key in (*stated, *(key for key in scheduled if key not in stated)):
        job, planned = isolation(times.plan.city, leaks[key]), scheduled.get(key, Mark(NOT_STARTED))
        if key in stated:
            work = _as_stated(times, job, stated[key], planned, now)
        else:
            is_begun = (planned.start or 0) < now or key in times.plan.situation.begun
            work = Work(planned.start or 0, planned.finish or 0, planned.crew) if is_begun else None
        if work is None:
            continue
        is_late = leaks[key].key in repairs and repairs[leaks[key].key].start < work.finish
        is_busy = not work.crew or any(
            other.start < work.finish and work.start < other.finish and work.crew in team_of(other.crew)
            for other in (*repairs.values(), *found.values())
        )
        if key not in stated and (is_late or is_busy):
            held_up += [f"{key[0]} link {key[2]}"] * (leaks[key].key not in repairs)
        elif not is_late:
            found[key] = work._replace(crew=f"{OUTSIDE_HELP} at {key[2]}") if is_busy else work
    if held_up:
        notes.append(f"Held up by the work that you marked, and so taken as not isolated: {some(held_up)}.")
    return found


def _as_stated(times: OperationsTimetable, job: Repair, mark: Mark, planned: Mark, now: float) -> Work | None:
    if mark.status not in (*BEGUN, NOT_STARTED):
        raise InputError(f"{job} is marked {mark.status}. Mark it done, under way or not started.")
    if mark.status == NOT_STARTED:
        return None
    crew, done = mark.crew or planned.crew, mark.status == DONE
    if crew and crew != planned.crew and (cure := times.crew_fault(crew, job.layer)):
        raise InputError(f"{job} has the crew {crew!r}. {cure}")
    start, finish = mark.start, mark.finish
    if finish in (None, planned.finish) and start not in (None, planned.start):  # only the start was edited
        finish = times.finish_from(job, start or 0, crew)
        finish = min(finish, now) if done else finish
    elif finish in (None, planned.finish):
        is_on_time = (
            planned.finish is not None and (planned.start or 0) <= now and (planned.finish <= now) == done
        )
        finish = planned.finish if is_on_time else now if done else times.finish_from(job, now, crew)
    finish = times.rounded(finish or 0)
    if start in (None, planned.start):
        start = (
            planned.start
            if finish == planned.finish
            else min(max(times.start_for(job, finish, crew), 0), now)
        )
    start = times.rounded(start or 0)
    if not (0 <= start < finish and start <= now and (finish <= now) == done):
        raise InputError(
            f"{job} is {mark.status}, but runs from {times.span(start, finish)}, and now is {times.text(now)}."
        )
    return Work(start, finish, crew)
