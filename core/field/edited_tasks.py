"""An operations plan's tasks, as a planner has edited them in a spreadsheet."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.crew import LAST_HOUR, TEAM_MARK
from ..base.errors import InputError
from ..formats.columns import Column
from ..formats.tables import read_table
from ..operations.plan import REPAIR, OperationsPlan
from ..operations.problem import Booking, bookings_of
from ..report.figures import counted
from ..saved.exports import SCHEDULE_SHEET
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


def repair_rows(table: pd.DataFrame, alike: list[str]) -> pd.DataFrame:
    """Return the rows that are repairs. Those of one team, which are `alike` in these columns, become one."""
    table = table[table["task"].str.lower() == REPAIR] if "task" in table else table
    key = [name for name in ("layer", "type", "id", *alike) if name in table]
    crews = table.groupby(key, dropna=False)["crew"].transform(lambda names: TEAM_MARK.join(names))
    return table.assign(crew=crews).drop_duplicates(key)


def read_bookings(
    plan: OperationsPlan, path: str | Path, data: bytes | None, event: datetime | None, notes: list[str]
) -> list[Booking]:
    """Return each repair's minutes and crews. With `data`, `path` is only a name."""
    table, file = read_table(path, COLUMNS, data=data, sheet=SCHEDULE_SHEET), Path(path).name
    table = table[table["task"].str.lower() == REPAIR] if "task" in table else table
    times, finder, problems = OperationsTimetable(plan, plan.settings), Finder(plan.damage), list[str]()
    written = (table["start_hour"] / plan.settings.period_hours).to_numpy()
    timed = np.full(len(table), np.nan)
    if "start_time" in table:
        timed = read_times(table["start_time"], written, plan.settings, event, file, problems, notes)
        timed = redated(timed, written, plan.settings, "start_time", notes)
    starts: dict[int, set[float]] = {}
    crews: dict[int, list[str]] = {}
    for row, *given in zip(table.itertuples(), written.tolist(), timed.tolist(), strict=True):
        try:
            job = finder.find(row.layer, getattr(row, "type", ""), row.id)
            given = [time for time in given if not math.isnan(time)]
            if not all(0 <= time * plan.settings.period_hours <= LAST_HOUR for time in given):
                raise InputError("it starts before the event, or more than a century after it.")
            starts.setdefault(job, set()).update(set(map(times.rounded, given)) - {times.start[job]})
            crews.setdefault(job, []).extend(team_of(times.named(row.crew, plan.damage[job].layer)))
            if len(starts[job]) > 1:
                when = " and ".join(map(times.text, sorted(starts[job])))
                raise InputError(
                    f"{plan.damage[job]} starts at both {when}. Make them agree, or clear start_time."
                )
        except InputError as error:
            problems.append(f"{file}, row {row.Index}: {error}")
    problems = problems or [
        f"{file}: {repair} is missing. Every repair needs a row; to put one off, give it a later start."
        for job, repair in enumerate(plan.damage)
        if not crews.get(job)
    ]
    if problems:
        raise InputError.listing(problems)

    bookings = list(bookings_of(plan).values())
    for job, repair in enumerate(plan.damage):
        if starts[job] or sorted(crews[job]) != sorted(bookings[job].crews):
            start = min(starts[job], default=times.start[job])
            finish = times.finish_from(repair, start, TEAM_MARK.join(crews[job]))
            bookings[job] = Booking(times.minute(start), times.minute(finish), tuple(crews[job]))
    if "finish_hour" in table:
        known = {booking.finish for booking in (*bookings, *bookings_of(plan).values())}
        if odd := int((~(table["finish_hour"].dropna() * 60).round().isin(known)).sum()):
            notes.append(
                f"finish_hour was changed in {counted(odd, 'row')}, but it follows from the start. "
                "To change how long a repair takes, change its hours in the damage list."
            )
    return bookings
