"""Reading marks from a table: the schedule with a status column added, or a short list."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.crew import LAST_HOUR
from ..base.errors import InputError
from ..damage.model import Damage
from ..formats.columns import Column
from ..formats.tables import read_table
from ..operations.plan import REPAIR, OperationsPlan
from ..saved.exports import SCHEDULE_SHEET
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .edited_tasks import TASK, job_of, team_rows
from .isolations import scheduled_isolations
from .lookup import REPAIR_COLUMNS, Finder
from .marks import BEGUN, DONE, NOT_STARTED, STATUSES, UNDER_WAY, Mark, scheduled_marks
from .times import read_times, redated
from .timetable import Timetable, timetable

COLUMNS = (
    *REPAIR_COLUMNS,
    Column("status", str, None, ", ".join(STATUSES)),
    Column("start", float, math.nan, "the period in which it began, or to which it is pinned or postponed"),
    Column("finish", float, math.nan, "the period at which it ended, or is expected to"),
    Column("start_time", str, "", "start, as a time"),
    Column("finish_time", str, "", "finish, as a time"),
    Column("crew", str, "", "who made it"),
)
IN_HOURS = (
    TASK,
    Column("start_hour", float, math.nan, "for an operations plan, in place of start: hours from the event"),
    Column("finish_hour", float, math.nan, "the same, in place of finish"),
)
WORDS = {  # without their spaces
    **{status.replace(" ", ""): status for status in STATUSES},
    **dict.fromkeys(["complete", "completed", "finished", "repaired"], DONE),
    **dict.fromkeys(["inprogress", "started", "ongoing"], UNDER_WAY),
}


def read_marks(
    path: str | Path,
    old: Plan,
    damage: Damage,
    *,
    data: bytes | None = None,
    event: datetime | None = None,
    notes: list[str] | None = None,
) -> dict[Key, Mark]:
    """Return the marks in a table of `COLUMNS`, for the repairs of `damage`. Rows with no status are skipped.

    With `data`, `path` only names the file. `event` is the event's calendar time.
    """
    times, columns = timetable(old), (*COLUMNS, *IN_HOURS) if old.settings.operational else COLUMNS
    table = read_table(path, columns, data=data, blanks={"status": ""}, sheet=SCHEDULE_SHEET, notes=notes)
    file, problems, notes = Path(path).name, list[str](), [] if notes is None else notes
    table = table.assign(**{column.name: column.default for column in columns if column.name not in table})
    if old.settings.operational:
        for name in ("start", "finish"):
            table[name] = (table[f"{name}_hour"] / old.settings.period_hours).fillna(table[name])
        table = team_rows(table, ["status", "start", "finish", "start_time", "finish_time"])
    marked = table[table["status"] != ""]
    if marked.empty:
        raise InputError(f"{file} gives no repair a status. Fill in some with: {', '.join(STATUSES)}.")
    repairs, schedule = {}, scheduled_marks(old)
    tasks = marked["task"].str.lower() if old.settings.operational else np.full(len(marked), REPAIR)
    for task, rows in marked.groupby(tasks):
        for place, row in Finder(damage).rows(rows, file, problems).items():
            try:
                repairs[row] = job_of(old.city, damage[place], str(task))
            except InputError as error:
                problems.append(f"{file}, row {row}: {error}")
    if isinstance(old, OperationsPlan):
        schedule |= scheduled_isolations(old)
    scheduled = {row: schedule.get(repair.key, Mark(NOT_STARTED)) for row, repair in repairs.items()}
    for name in ("start", "finish"):
        column, written = f"{name}_time", table[name].to_numpy()
        near = np.where(np.isnan(written), old.situation.now, written)
        timed = read_times(table[column], near, old.settings, event, file, problems, notes)
        is_whole = len(table) >= len(old.damage)
        table[column] = redated(timed, written, old.settings, column, notes) if is_whole else timed
    marks = {}
    for row, repair in repairs.items():
        try:
            marks[repair.key] = _mark(times, table.loc[row], scheduled[row], repair.layer)
        except InputError as error:
            problems.append(f"{file}, row {row}: {error}")
    if problems:
        raise InputError.listing(problems)
    return marks


def _mark(times: Timetable, cells: pd.Series, scheduled: Mark, layer: str) -> Mark:
    status = WORDS.get("".join(filter(str.isalpha, cells["status"].lower())))
    if status is None:
        raise InputError(f"{cells['status']!r} is not a status. Choose one of: {', '.join(STATUSES)}.")
    # Work fills every period that it touches, and what is held back starts in the next whole one.
    start = _period(times, cells, "start", scheduled.start, up=status not in BEGUN)
    finish = _period(times, cells, "finish", scheduled.finish, up=True)
    return Mark(status, start, finish, times.named(cells["crew"], layer))


def _period(
    times: Timetable, cells: pd.Series, name: str, scheduled: float | None, *, up: bool
) -> float | None:
    """Return a row's period, from its number or its time, whichever differs from the schedule's."""
    number, time = float(cells[name]), float(cells[f"{name}_time"])
    in_hours = times.plan.settings.operational
    if in_hours and (number < 0 or number > LAST_HOUR):
        raise InputError(f"{name}_hour is out of range. Give hours from the event, 0 or more.")
    if not in_hours and not math.isnan(number) and (not 0 <= number < math.inf or number % 1):
        raise InputError(f"{name} is {number:g}. Give a whole number of periods from the event, 0 or more.")
    if time < 0:
        raise InputError(f"{name}_time is before the event. Correct it, or clear it.")
    given = {times.rounded(value, up=up) for value in (number, time) if not math.isnan(value)}
    if len(given - {scheduled}) > 1:
        differ = (
            f"{name}_hour and {name}_time differ"
            if in_hours
            else f"{name} and {name}_time are in different periods"
        )
        raise InputError(f"{differ}. Make them agree, or clear one.")
    return min(given - {scheduled} or given, default=None)
