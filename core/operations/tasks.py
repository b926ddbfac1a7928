"""From each repair's times and crews to each crew's tasks, with the drives between them."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from ..base.arrays import ints
from .calendar import Calendar, calendar_of, minute_of
from .plan import CLOSED, REPAIR, Drive, Task
from .problem import Booking, OperationsProblem
from .roads import Route


def tasks_for(problem: OperationsProblem, bookings: Sequence[Booking]) -> tuple[Task, ...]:
    """Return the tasks in order of their starts. A crew that is not on the roster works round the clock."""
    roster, router, tasks = problem.roster, _Router(problem, bookings), []
    at = {crew.name: len(bookings) + number for number, crew in enumerate(roster) if crew.lon is not None}
    free = {crew.name: minute_of(crew.from_hour) for crew in roster}
    for job in sorted(range(len(bookings)), key=lambda job: bookings[job].start):
        start, finish, crews = bookings[job]
        is_begun = problem.master.begun[job]
        for name in crews:
            own = [roster[problem.crew_at[name]]] if name in problem.crew_at else []
            drive = Drive(start / 60, start / 60)
            if problem.driving and name in at:
                calendar = calendar_of(own, problem.settings.event_hour)
                ready = max(free.get(name, 0), 0 if is_begun else problem.now)
                drive = router.drive(calendar, at[name], job, ready, start)
                if is_begun and drive.arrive_hour > start / 60:  # it was done, whatever the map says
                    drive = drive._replace(depart_hour=min(ready, start) / 60, arrive_hour=start / 60)
            tasks.append(Task(job, REPAIR, name, start / 60, finish / 60, drive))
            at[name], free[name] = job, finish
    return tuple(tasks)


def drive_minutes(minutes: float) -> int:
    """Return a drive's time, rounded up to the whole minutes that a schedule allows for it."""
    return int(np.ceil(minutes - 1e-9))


class _Router:
    def __init__(self, problem: OperationsProblem, bookings: Sequence[Booking]) -> None:
        self._roads, self._scratch, self._waits = (
            problem.roads,
            problem.roads.scratch(),
            problem.settings.access,
        )
        self._finish = ints(booking.finish for booking in bookings)
        closers = {job for jobs in problem.roads.closers.values() for job in jobs}
        self._openings = sorted({bookings[job].finish for job in closers})

    def drive(self, calendar: Calendar, origin: int, job: int, ready: int, start: int) -> Drive:
        """Return the drive of a crew that sets out as soon as it is `ready`.

        It waits for a road to open if it would otherwise be late for `start`, or need a closed road against
        the rule of access. If no wait helps, that is for the replay to find.
        """
        later = self._openings[bisect_right(self._openings, ready) : bisect_right(self._openings, start)]
        tried: list[tuple[bool, int, int, Route]] = []
        for time in (
            dict.fromkeys(map(calendar.on_shift, [ready, *later])) if later else [calendar.on_shift(ready)]
        ):
            route = self._roads.route(self._scratch, self._finish, origin, job, time)
            if not (minutes := drive_minutes(route.minutes)):
                time = min(time, max(start, ready))
            arrive = calendar.after(time, minutes)
            tried.append((arrive > start, time, arrive, route))
            if arrive <= start and not (self._waits and route.kind == CLOSED):
                tried = tried[-1:]
                break
        _, time, arrive, route = min(tried, key=lambda each: each[:2])
        return Drive(time / 60, arrive / 60, route.minutes / 60, *route[1:])
