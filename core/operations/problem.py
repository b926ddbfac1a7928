"""Every rule that an operations schedule has to keep. Times are whole minutes after the event."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, ints
from ..base.crew import DAY, Crew, Roster, parse_shift
from ..base.errors import InputError
from ..base.settings import Settings
from ..city.model import City
from ..damage.leaks import isolation, isolation_key
from ..damage.model import BREAK, ISOLATE, LEAK, Damage, Repair
from ..game.coalitions import Coalition
from ..game.ranks import Ranks
from ..schedule.model.problem import Problem, build_problem
from ..schedule.model.situation import Begun, Key, Situation
from ..service.damaged import water_nodes
from .calendar import calendar_of, minute_of
from .plan import OperationsPlan
from .roads import RoadMap
from .roster import roster_of
from .situation import HourSituation, in_hours
from .staffing import able_crews, overlapping, shortage

NOT_PLACED = "This city is not on the map, so driving takes no time."


class Booking(NamedTuple):
    """When a repair is made, and by whom."""

    start: int
    finish: int
    crews: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class OperationsProblem:
    """`master` is the study model's problem with periods of a minute, and lends its ranks, access and flows.

    Its durations are the time that repairs take by the clock, on average over the roster. `damage` has the
    repairs, and after them a job for each isolation.
    """

    city: City
    damage: Damage
    settings: Settings
    situation: HourSituation
    roster: Roster
    master: Problem
    fixed: Mapping[int, Booking]  # by repair: the work that is begun, and the crews booked for pinned work
    previous: OperationsPlan | None = None  # a replan departs from it only where that pays

    @cached_property
    def minutes(self) -> Ints:
        """Each repair's working time."""
        return ints(work_minutes(repair, self.settings) for repair in self.damage)

    @cached_property
    def repairs(self) -> Damage:
        return tuple(job for job in self.damage if job.type != ISOLATE)

    @cached_property
    def isolated(self) -> Ints:
        """The repair that each isolation is for."""
        place = {isolation_key(repair): at for at, repair in enumerate(self.repairs) if repair.type == "link"}
        return ints(place[job.key] for job in self.damage[len(self.repairs) :])

    @cached_property
    def shut_hours(self) -> Floats:
        """By repair: the start of a break's repair that has begun, by when its valves were shut; else infinity."""
        hours = np.full(len(self.repairs), np.inf)
        for job, booking in self.fixed.items():
            if self.master.begun[job] and self.damage[job].details.failure == BREAK:
                hours[job] = booking.start / 60
        return hours

    @property
    def now(self) -> int:
        return self.master.situation.now

    @property
    def horizon(self) -> int:
        return max(minute_of(self.settings.hours_counted), 1)

    @property
    def driving(self) -> bool:
        return self.settings.driving and self.city.placed

    @cached_property
    def crew_at(self) -> dict[str, int]:
        """Each crew's place in the roster, by name."""
        return {crew.name: number for number, crew in enumerate(self.roster)}

    @cached_property
    def roads(self) -> RoadMap:
        return RoadMap(self.city, self.damage, self.roster)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.master.notes + (NOT_PLACED,) * (self.settings.driving and not self.driving)


def work_minutes(repair: Repair, settings: Settings) -> int:
    return max(minute_of(repair.hours(settings.period_hours)), 1)


def operations_problem(
    city: City,
    damage: Damage,
    settings: Settings,
    situation: Situation,
    coalitions: tuple[Coalition, ...],
    ranks: Ranks,
    known: Mapping[Key, Booking],
) -> OperationsProblem:
    """Return the problem, or raise `InputError`. A pinned repair keeps its `known` crews if it can.

    Every break is isolated, and so is each leak whose isolation is `known` or has begun.
    """
    _check_settings(settings)
    water_nodes(city, settings.critical, "The critical place")
    water_nodes(city, settings.fire, "The fire at")
    roster, hours = roster_of(city, settings), in_hours(situation, damage, settings.period_hours)
    isolations = _isolations(city, damage, hours, known)
    none = np.zeros(len(isolations), dtype=np.int64)
    ranks = replace(ranks, coalition=np.r_[ranks.coalition, none - 1], rank=np.r_[ranks.rank, none])
    damage = (*damage, *isolations)
    fixed = {
        number: Booking(minute_of(work.start_hour), minute_of(work.finish_hour), work.crews)
        for number, repair in enumerate(damage)
        if (work := hours.begun_work.get(repair.key))
    }
    _check_staff(roster, [repair for number, repair in enumerate(damage) if number not in fixed])
    begun = {damage[number].key: Begun(work.start, "") for number, work in fixed.items()}
    pins = [number for number, repair in enumerate(damage) if repair.key in hours.pinned_hour]
    for number in sorted(set(pins) - set(fixed), key=lambda pin: (hours.pinned_hour[damage[pin].key], pin)):
        fixed[number] = _book_pin(
            damage[number], settings, roster, hours, fixed, known.get(damage[number].key)
        )

    duty = dict.fromkeys(city.layers, 0.0)
    for crew in roster:
        duty[crew.layer] += parse_shift(crew.shift)[1] / DAY / settings.crews_of(crew.layer)
    timed = tuple(
        Repair(*repair.key, max(fixed[number].finish - fixed[number].start, 1))
        if number in fixed
        else Repair(*repair.key, math.ceil(work_minutes(repair, settings) / duty[repair.layer]))
        for number, repair in enumerate(damage)
    )
    held = {
        repair.key: minute_of(max(repair.details.not_before_hour, hours.postponed_hour.get(repair.key, 0)))
        for repair in damage
    }
    pinned = {damage[number].key: fixed[number].start for number in pins}
    in_minutes = Situation(minute_of(hours.now_hour), begun, pinned, held)
    master = build_problem(city, timed, settings, in_minutes, coalitions, ranks)
    return OperationsProblem(city, damage, settings, hours, roster, master, fixed)


def with_isolations(problem: OperationsProblem, keys: Collection[Key]) -> OperationsProblem:
    """Return the same problem, in which the leaks that are isolated are those with these keys of isolations."""
    master, count = problem.master, len(problem.repairs)
    if _isolations(problem.city, problem.repairs, problem.situation, keys) == problem.damage[count:]:
        return problem
    ranks = replace(master.ranks, coalition=master.ranks.coalition[:count], rank=master.ranks.rank[:count])
    known = dict.fromkeys(keys, Booking(0, 0, ()))
    known |= {problem.damage[job].key: booking for job, booking in problem.fixed.items()}
    other = operations_problem(
        problem.city, problem.repairs, problem.settings, problem.situation, master.coalitions, ranks, known
    )
    return replace(other, master=replace(other.master, notes=master.notes), previous=problem.previous)


def _isolations(city: City, damage: Damage, situation: HourSituation, chosen: Collection[Key]) -> Damage:
    def is_wanted(repair: Repair) -> bool:
        key, failure = isolation_key(repair), repair.details.failure
        is_due = failure == BREAK or (failure == LEAK and key in chosen)
        is_begun = failure in (BREAK, LEAK) and key in situation.begun_work
        return is_begun or (is_due and repair.key not in situation.begun_work)

    return tuple(isolation(city, repair) for repair in damage if is_wanted(repair))


def _check_settings(settings: Settings) -> None:
    refused = {
        "The exact method": settings.method == "exact" and "Choose central or coalition",
        "Local work": settings.local_work and "Set it to 0 and put those crews on the roster",
        "The feedback penalty": settings.penalty and "Set it to 0",
    }
    if problems := [
        f"{what} is only in the study model. {cure}, or use that model."
        for what, cure in refused.items()
        if cure
    ]:
        raise InputError.listing(problems)


def _check_staff(roster: Roster, repairs: list[Repair]) -> None:
    alike: dict[tuple[str, str, int], list[Repair]] = {}
    for repair in repairs:
        alike.setdefault((repair.layer, repair.details.skill, repair.details.crews_needed), []).append(repair)
    problems = {
        why: f"{first}{f', like {len(others):,} more,' if others else ''} {why}"
        for first, *others in reversed(alike.values())
        if (why := shortage(roster, first))
    }
    if problems:
        raise InputError.listing(list(reversed(problems.values())))


def _book_pin(
    repair: Repair,
    settings: Settings,
    roster: Roster,
    situation: HourSituation,
    fixed: Mapping[int, Booking],
    known: Booking | None,
) -> Booking:
    """Return a pinned repair's booking, with the free crews that would finish it soonest."""
    hour, size = situation.pinned_hour[repair.key], repair.details.crews_needed
    start, pin = minute_of(hour), f"{repair} is pinned to hour {hour:g}"
    if start < minute_of(situation.now_hour):
        raise InputError(f"{pin}, which has passed. Pin it to hour {situation.now_hour:g} or later.")
    if start < minute_of(repair.details.not_before_hour):
        raise InputError(
            f"{pin}, but cannot start before hour {repair.details.not_before_hour:g}. Pin it later."
        )
    able = [roster[crew] for crew in able_crews(roster, repair.layer, repair.details.skill)]
    free = {crew.name: minute_of(crew.from_hour) for crew in able}
    for work in fixed.values():
        free |= {name: max(free[name], work.finish) for name in work.crews if name in free}
    able = sorted((crew for crew in able if free[crew.name] <= start), key=lambda crew: free[crew.name])

    def booked(team: list[Crew]) -> Booking | None:
        calendar = calendar_of(team, settings.event_hour)
        if len(team) < size or not calendar.daily:
            return None
        finish = calendar.after(start, work_minutes(repair, settings))
        stays = all(finish <= (crew.until_hour or math.inf) * 60 + 0.01 for crew in team)
        return Booking(start, finish, tuple(crew.name for crew in team)) if stays else None

    if known and known.start == start:
        same = booked([crew for name in known.crews[:size] for crew in able if crew.name == name])
        if same:
            return same
    teams = [
        team[:size]
        for group in overlapping(able)
        for team in (group, sorted(group, key=lambda crew: -(crew.until_hour or np.inf)))
    ]
    if not (options := [option for team in teams if (option := booked(team))]):
        who = "no crew that can do it is" if size == 1 else f"fewer than {size} crews that can do it are"
        raise InputError(f"{pin}, when {who} there and free of other begun or pinned work. Move the pin.")
    return min(options, key=lambda option: option.finish)


def bookings_of(plan: OperationsPlan) -> dict[Key, Booking]:
    """Return the booking of each repair, and then of each isolation, in the order of the problem's jobs."""
    found: dict[Key, Booking] = {}
    for task in sorted(plan.tasks, key=lambda task: (task.kind == ISOLATE, task.repair)):
        booking = Booking(minute_of(task.start_hour), minute_of(task.finish_hour), ())
        booking = found.get(key := plan.key_of(task), booking)
        found[key] = booking._replace(crews=(*booking.crews, task.crew))
    return found
