"""An operations plan's tasks, as a planner has edited them in a spreadsheet."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.crew import LAST_HOUR, TEAM_MARK
from ..base.errors import InputError
from ..city.model import City
from ..damage.leaks import isolation
from ..damage.model import CLOSED, ISOLATE, Repair
from ..formats.columns import Column
from ..formats.tables import read_table
from ..operations.plan import REPAIR, OperationsPlan
from ..operations.problem import Booking, bookings_of
from ..report.figures import counted
from ..saved.exports import SCHEDULE_SHEET
from ..schedule.model.situation import Key
from .lookup import REPAIR_COLUMNS, Finder
from .times import read_times, redated
from .timetable import OperationsTimetable, team_of

TASK = Column("task", str, REPAIR, "what the crew does there")
COLUMNS = (
    *REPAIR_COLUMNS,
    TASK,
    Column("crew", str, None, "who makes the repair"),
    Column("start_hour", float, None, "when it starts, in hours after the event"),
    Column("start_time", str, "", "the same as a time; whichever of the two was edited counts"),
    Column("finish_hour", float, math.nan, "follows from the start"),
)


def team_rows(table: pd.DataFrame, alike: list[str]) -> pd.DataFrame:
    """Return the rows, with those of one team, which are `alike` in these columns, made into one."""
    key = [name for name in ("layer", "type", "id", "task", *alike) if name in table]
    crews = table.groupby(key, dropna=False)["crew"].transform(lambda names: TEAM_MARK.join(names))
    return table.assign(crew=crews).drop_duplicates(key)


def job_of(city: City, repair: Repair, task: str) -> Repair:
    """Return a repair or its isolation, as a cell names the task."""
    if task.lower() not in (REPAIR, ISOLATE):
        raise InputError(f"{task!r} is not a task. Give {REPAIR} or {ISOLATE}.")
    if task.lower() == ISOLATE and repair.details.failure == CLOSED:
        raise InputError(f"{repair} is not listed as a leak or a break, so it is not isolated.")
    return repair if task.lower() == REPAIR else isolation(city, repair)


def read_bookings(
    plan: OperationsPlan, path: str | Path, data: bytes | None, event: datetime | None, notes: list[str]
) -> dict[Key, Booking]:
    """Return the minutes and crews of each repair and isolation. With `data`, `path` is only a name."""
    table, file = read_table(path, COLUMNS, data=data, sheet=SCHEDULE_SHEET), Path(path).name
    old = bookings_of(plan)
    times, finder, problems = OperationsTimetable(plan, plan.settings), Finder(plan.damage), list[str]()
    written = (table["start_hour"] / plan.settings.period_hours).to_numpy()
    timed = np.full(len(table), np.nan)
    if "start_time" in table:
        timed = read_times(table["start_time"], written, plan.settings, event, file, problems, notes)
        timed = redated(timed, written, plan.settings, "start_time", notes)
    starts: dict[Repair, set[float]] = {}
    crews: dict[Repair, list[str]] = {}

    def scheduled(job: Repair) -> float:
        return times.at_hour(old[job.key].start / 60) if job.key in old else math.nan

    for row, *given in zip(table.itertuples(), written.tolist(), timed.tolist(), strict=True):
        try:
            job = plan.damage[finder.find(row.layer, getattr(row, "type", ""), row.id)]
            job = job_of(plan.city, job, getattr(row, "task", REPAIR))
            given = [time for time in given if not math.isnan(time)]
            if not all(0 <= time * plan.settings.period_hours <= LAST_HOUR for time in given):
                raise InputError("it starts before the event, or more than a century after it.")
            starts.setdefault(job, set()).update(set(map(times.rounded, given)) - {scheduled(job)})
            crews.setdefault(job, []).extend(team_of(times.named(row.crew, job.layer)))
            if len(starts[job]) > 1:
                when = " and ".join(map(times.text, sorted(starts[job])))
                raise InputError(f"{job} starts at both {when}. Make them agree, or clear start_time.")
        except InputError as error:
            problems.append(f"{file}, row {row.Index}: {error}")
    problems = problems or [
        f"{file}: {repair} is missing. Every repair needs a row; to put one off, give it a later start."
        for repair in plan.damage
        if not crews.get(repair)
    ]
    if problems:
        raise InputError.listing(problems)

    # A table of repairs alone, as schedule.csv is, leaves the isolations as they were.
    bookings = {key: each for key, each in old.items() if key[1] != ISOLATE or "task" not in table}
    for job, team in crews.items():
        if starts[job] or job.key not in old or sorted(team) != sorted(old[job.key].crews):
            start = min(starts[job], default=scheduled(job))
            finish = times.finish_from(job, start, TEAM_MARK.join(team))
            bookings[job.key] = Booking(times.minute(start), times.minute(finish), tuple(team))
        else:
            bookings[job.key] = old[job.key]
    if "finish_hour" in table:
        known = {booking.finish for booking in (*bookings.values(), *old.values())}
        if odd := int((~(table["finish_hour"].dropna() * 60).round().isin(known)).sum()):
            notes.append(
                f"finish_hour was changed in {counted(odd, 'row')}, but it follows from the start. "
                "To change how long a repair takes, change its hours in the damage list."
            )
    return bookings
