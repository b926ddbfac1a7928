"""An independent check of an operations schedule against the rules, which uses none of the kernels."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..base.arrays import Ints, ints
from ..damage.model import ISOLATE
from .calendar import calendar_of, minute_of
from .plan import OPEN, Task
from .problem import OperationsProblem
from .tasks import drive_minutes


def violations(problem: OperationsProblem, tasks: Sequence[Task]) -> list[str]:
    """Return a sentence for each rule that the tasks break. Every repair must have at least one."""
    teams: list[list[Task]] = [[] for _ in problem.damage]
    for task in tasks:
        teams[task.repair].append(task)
    start = ints(minute_of(team[0].start_hour) for team in teams)
    finish = ints(minute_of(team[0].finish_hour) for team in teams)
    return [
        *(
            f"{problem.damage[job]} {fault}"
            for job, team in enumerate(teams)
            for fault in _repair(problem, team)
        ),
        *_days(problem, tasks, finish),
        *_order(problem, start, finish),
    ]


def _hour(minute: float) -> str:
    return f"hour {round(minute / 60, 2):g}"


def _repair(problem: OperationsProblem, team: list[Task]) -> Iterator[str]:
    job, names = team[0].repair, [task.crew for task in team]
    repair, start, finish = problem.damage[job], minute_of(team[0].start_hour), minute_of(team[0].finish_hour)
    fixed, details = problem.fixed.get(job), repair.details
    if len({(task.start_hour, task.finish_hour) for task in team}) > 1:
        yield "has crews that start or finish at different times."
    if fixed and problem.master.begun[job]:
        if (start, finish, sorted(names)) != (fixed.start, fixed.finish, sorted(fixed.crews)):
            yield f"was begun at {_hour(fixed.start)} by {' and '.join(fixed.crews)}, which cannot change."
        return
    if fixed and start != fixed.start:
        yield f"starts at {_hour(start)}, but is pinned to {_hour(fixed.start)}."
    elif start < (release := problem.master.release[job]):
        yield f"starts at {_hour(start)}, but may not start before {_hour(release)}."
    if len(set(names)) != details.crews_needed or len(names) != details.crews_needed:
        yield f"needs {details.crews_needed} of the crews at once, but has {' and '.join(names)}."
    if unknown := [name for name in names if name not in problem.crew_at]:
        yield f"has the crew {unknown[0]!r}, which is not on the roster."
        return
    crews = [problem.roster[problem.crew_at[name]] for name in names]
    for crew in crews:
        if crew.layer != repair.layer:
            yield f"needs a {repair.layer} crew, which {crew.name} is not."
        elif not crew.has_skill(details.skill):
            yield f"needs the skill {details.skill!r}, which {crew.name} lacks."
        if start < minute_of(crew.from_hour):
            yield f"starts at {_hour(start)}, before {crew.name} comes at hour {crew.from_hour:g}."
        if finish > (crew.until_hour or math.inf) * 60 + 0.01:
            yield f"ends at {_hour(finish)}, after {crew.name} leaves at hour {crew.until_hour:g}."
    if (worked := calendar_of(crews, problem.settings.event_hour).worked(start, finish)) < problem.minutes[
        job
    ]:
        yield (
            f"takes {round(problem.minutes[job] / 60, 2):g} hours, but from {_hour(start)} to {_hour(finish)} "
            f"there are only {round(max(worked, 0) / 60, 2):g} on shift."
        )


def _days(problem: OperationsProblem, tasks: Sequence[Task], finish: Ints) -> Iterator[str]:
    """Follow each crew from task to task."""
    last: dict[str, Task] = {}
    for task in sorted(tasks, key=lambda task: task.start_hour):
        before, last[task.crew] = last.get(task.crew), task
        start, repair = minute_of(task.start_hour), problem.damage[task.repair]
        if before and before.repair == task.repair:
            continue
        if before and task.start_hour < before.finish_hour:
            yield f"{task.crew} starts {repair} at {_hour(start)}, while still at {problem.damage[before.repair]}."
        elif problem.driving and task.crew in problem.crew_at and not problem.master.begun[task.repair]:
            number = problem.crew_at[task.crew]
            crew, drive = problem.roster[number], task.drive
            if before is None and crew.lon is None:
                continue
            origin = before.repair if before else len(problem.damage) + number
            free = max(minute_of(before.finish_hour if before else 0), minute_of(crew.from_hour), problem.now)
            depart, minutes = minute_of(drive.depart_hour), drive_minutes(drive.hours * 60)
            place = problem.damage[before.repair] if before else "its yard"
            if (
                depart < free
                or calendar_of([crew], problem.settings.event_hour).worked(depart, start) < minutes
            ):
                yield (
                    f"{task.crew} starts {repair} at {_hour(start)}, too soon to drive the {minutes} minutes "
                    f"from {place} on shift."
                )
            elif not _is_drivable(problem, task, origin, finish):
                yield f"{task.crew} cannot drive its route from {place} to {repair}."


def _is_drivable(problem: OperationsProblem, task: Task, origin: int, finish: Ints) -> bool:
    """Return whether a route joins its two sites, is open if it says so, and is allowed its time."""
    city, roads, drive = problem.city, problem.roads, task.drive
    if not drive.nodes:
        return bool(drive.route) and drive.route != OPEN
    depart, links = minute_of(drive.depart_hour), list(drive.links)
    ends = zip(city.tail[links].tolist(), city.head[links].tolist(), strict=True)
    is_open = all(finish[job] <= depart for link in links for job in roads.closers[link])
    return (
        drive.nodes[0] in roads.sites[origin]
        and drive.nodes[-1] in roads.sites[task.repair]
        and list(map(set, ends)) == list(map(set, pairwise(drive.nodes)))
        and is_open == (drive.route == OPEN)
        and bool(roads.link_minutes[links].sum() <= drive.hours * 60 + 1e-6)
    )


def _order(problem: OperationsProblem, start: Ints, finish: Ints) -> Iterator[str]:
    master, damage, rank = problem.master, problem.damage, problem.master.ranks.rank
    for lower, upper in master.under:
        if start[upper] < finish[lower] and damage[lower].type == ISOLATE:
            shut = _hour(finish[lower])
            yield f"{damage[upper]} starts at {_hour(start[upper])}, before it is isolated at {shut}."
        elif start[upper] < finish[lower]:
            yield (
                f"{damage[upper]} starts at {_hour(start[upper])}, before {damage[lower]} beneath it is "
                f"finished at {_hour(finish[lower])}."
            )
    for tiers in master.tiers:
        for earlier, later in pairwise(tiers):
            last, first = max(earlier, key=finish.__getitem__), min(later, key=finish.__getitem__)
            if finish[first] < finish[last]:
                yield f"{damage[first]} (rank {rank[first]}) finishes before {damage[last]} (rank {rank[last]})."
    ready = master.access.ready(finish)
    for job in np.flatnonzero(start < ready).tolist():
        yield f"{damage[job]} starts at {_hour(start[job])}, before a crew can drive there at {_hour(ready[job])}."
