"""An operations plan crew by crew: its tasks and its driving, as tables."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..base.clock import hour_text
from ..base.crew import TEAM_MARK
from ..base.errors import InputError
from ..base.memo import once_each
from ..operations.calendar import calendar_of, minute_of
from ..operations.plan import CLOSED, OperationsPlan, Task
from .figures import counted, listed
from .leaks import valves_text
from .places import crew_order, place_names, repair_positions

CREW_COLUMNS = ["crew", "repairs", "days_working", "days_to_finish", "drive_km", "trips_with_no_open_road"]
HOUR_DIGITS = 4  # enough to give each minute back


def check_start(plan: OperationsPlan, start: datetime | None) -> None:
    """Refuse a calendar start at which the plan's shifts would fall at other times of day."""
    planned = plan.settings.event_hour
    moved = start is not None and plan.settings.starting(start).event_hour != planned % 24
    if moved and any(crew.shift for crew in plan.roster):
        raise InputError(
            f"This plan's shifts are for an event at {hour_text(planned % 24)[-5:]}, but the start is at "
            f"{start:%H:%M}. Plan again for that start."
        )


def teams(plan: OperationsPlan) -> list[str]:
    """Return each repair's crews, as one text."""
    return [f"{TEAM_MARK} ".join(task.crew for task in tasks) for tasks in plan.tasks_of]


def crew_tasks(plan: OperationsPlan) -> dict[str, list[Task]]:
    """Return the tasks of each crew that has any, in the order that it does them."""
    found: dict[str, list[Task]] = {
        crew: [] for crew in sorted({task.crew for task in plan.tasks}, key=crew_order)
    }
    for task in plan.tasks:
        found[task.crew].append(task)
    return found


def task_table(plan: OperationsPlan, start: datetime | None = None) -> pd.DataFrame:
    """Return a row for each of `plan.tasks`, in their order. `start` is the calendar time of the event."""
    table = _undated_tasks(plan).copy()
    for name in ("finish", "start", "depart"):
        hours = [
            task.drive.depart_hour if name == "depart" else getattr(task, f"{name}_hour")
            for task in plan.tasks
        ]
        texts = pd.Series([hour_text(hour, start) for hour in hours], dtype=str)
        table.insert(table.columns.get_loc("lat") + 1, f"{name}_time", texts)
    return table


@once_each
def _undated_tasks(plan: OperationsPlan) -> pd.DataFrame:
    places, positions = (
        list(place_names(plan.city, plan.damage)),
        repair_positions(plan.city, plan.damage).round(6),
    )
    valves = {each.repair: valves_text(plan.city, each.segment) for each in plan.isolations}
    rows = [
        (
            *plan.damage[task.repair].key, task.kind, task.crew, task.start_hour, task.finish_hour,
            places[task.repair], *positions[task.repair], _hours_worked(plan, task),
            round(task.drive.hours * 60, 1), round(task.drive.km, 2), task.drive.route,
            plan.damage[task.repair].details.skill,
            f"{TEAM_MARK} ".join(other.crew for other in _team(plan, task) if other.crew != task.crew),
            valves.get(task.repair, ""),
        )
        for task in plan.tasks
    ]  # fmt: skip
    columns = (
        "layer type id task crew start_hour finish_hour place lon lat work_hours drive_minutes drive_km route "
        "skill with_crews valves"
    )
    hours = dict.fromkeys(["start_hour", "finish_hour", "work_hours"], HOUR_DIGITS)
    return pd.DataFrame(rows, columns=columns.split()).round(hours)


def repair_legs(plan: OperationsPlan) -> pd.DataFrame:
    """Return, for each repair, the `km` and the kind of `route` by which its first crew comes."""
    drives = [tasks[0].drive for tasks in plan.tasks_of]
    km = [drive.km if plan.settings.driving and plan.city.placed else np.nan for drive in drives]
    return pd.DataFrame({"km": np.array(km, dtype=float), "route": [drive.route for drive in drives]})


def roster_results(plan: OperationsPlan) -> pd.DataFrame:
    """Return a row for each crew with work. Its `cost` is that of its hours of work and of driving."""
    on_roster, rows = {crew.name: crew for crew in plan.roster}, []
    for name, tasks in crew_tasks(plan).items():
        crew, is_driving = on_roster.get(name), plan.settings.driving and plan.city.placed
        working, driving = (
            sum(_hours_worked(plan, task) for task in tasks),
            sum(task.drive.hours for task in tasks),
        )
        rate = crew.cost_per_hour if crew and crew.cost_per_hour is not None else np.nan
        rows.append(
            (
                name, len({task.repair for task in tasks}), round(working / 24, 4),
                round(tasks[-1].finish_hour / 24, 4),
                round(sum(task.drive.km for task in tasks), 2) if is_driving else np.nan,
                sum(task.drive.route == CLOSED for task in tasks), crew.shift if crew else "",
                round(working, 2), round(driving, 2), round(rate * (working + driving), 2),
            )
        )  # fmt: skip
    return pd.DataFrame(rows, columns=[*CREW_COLUMNS, "shift", "work_hours", "drive_hours", "cost"])


def crew_sentences(plan: OperationsPlan, repair: int, start: datetime | None) -> list[str]:
    """Return what a repair needs of its crews, and what keeps each of them until it starts."""
    details, sentences = plan.damage[repair].details, []
    if details.skill:
        able = [crew for crew in plan.roster if crew.layer == plan.damage[repair].layer]
        count = sum(crew.has_skill(details.skill) for crew in able)
        sentences.append(
            f"It needs the skill {details.skill}, held by {count} of {counted(len(able), 'crew')}."
        )
    for task in plan.tasks_of[repair]:
        crew, steps = plan.roster[_crews_by_name(plan)[task.crew]], []
        own = [other for other in plan.tasks if other.crew == task.crew]
        if count := own.index(task):
            steps.append(f"does {counted(count, 'task')} first")
        elif crew.from_hour > plan.situation.now_hour:
            steps.append(f"comes at {hour_text(crew.from_hour, start)}")
        if minutes := round(task.drive.hours * 60):
            across = ", across closed roads" * (task.drive.route == CLOSED)
            steps.append(f"drives {counted(minutes, 'minute')} to it{across}")
        if crew.shift:
            steps.append(f"works {crew.shift}")
        sentences += [f"Crew {task.crew} {listed(steps)}."] if steps else []
    return sentences


def _team(plan: OperationsPlan, task: Task) -> list[Task]:
    return plan.tasks_of[task.repair] if task in plan.tasks_of[task.repair] else [task]


@once_each
def _crews_by_name(plan: OperationsPlan) -> dict[str, int]:
    return {crew.name: number for number, crew in enumerate(plan.roster)}


def _hours_worked(plan: OperationsPlan, task: Task) -> float:
    """Return a task's hours on shift. Work that was reported outside the shifts counts as it was reported."""
    at, start, finish = _crews_by_name(plan), minute_of(task.start_hour), minute_of(task.finish_hour)
    crews = [plan.roster[at[other.crew]] for other in _team(plan, task) if other.crew in at]
    return (calendar_of(crews, plan.settings.event_hour).worked(start, finish) or finish - start) / 60
