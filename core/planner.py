"""The whole method, from a damaged city to a plan."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from .base import limits
from .base.arrays import Ints, ints
from .base.crew import LAST_HOUR
from .base.errors import InputError
from .base.settings import Settings
from .city.model import City
from .damage.durations import DEFAULT_DURATIONS, DurationRule, repairs_of
from .damage.hazard import Hazard, hazard_damage
from .damage.model import Damage, Details, check_damage
from .damage.random import random_links
from .game.coalitions import Coalition, form_coalitions
from .game.ranks import Ranks, claims, rank_repairs
from .operations.builder import Builder
from .operations.plan import OperationsPlan
from .operations.problem import Booking, OperationsProblem, bookings_of, operations_problem
from .operations.solve import solve as solve_operations
from .schedule.methods import schedule
from .schedule.model.kernels.decode import NEVER
from .schedule.model.plan import Plan
from .schedule.model.problem import PreviousPlan, Problem, build_problem
from .schedule.model.replay import violations
from .schedule.model.situation import Key, Situation
from .schedule.search.plan_builder import PlanBuilder


def make_plan(
    city: City,
    damage: Damage,
    settings: Settings | None = None,
    *,
    situation: Situation | None = None,
    previous: Plan | None = None,
    warm_start: Plan | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
    by_pressure: bool = True,
) -> Plan:
    """Return the best plan found within `settings.time_limit`, or until `stop` is set. There is always one.

    `on_plan` is given the first plan and each better one. The search also starts from a `previous` plan;
    with a `situation` too, that is a replan, and leaves the plan only where this pays. A `warm_start` is
    only a place to start.

    With an EPANET model, the plan returned is then ordered `by_pressure`. It may lose up to 0.5% more than the
    last one given to `on_plan`, but never more than the first. An operations plan is made by pressure
    throughout, as its `plan_by` says, unless `by_pressure` is off.
    """
    began = time.monotonic()
    if settings and settings.operational:
        settings = settings if by_pressure else replace(settings, plan_by="flow")
        old_plan = previous if situation is not None and isinstance(previous, OperationsPlan) else None
        timed = timed_problem(
            city, damage, settings, situation, known=bookings_of(old_plan) if old_plan else None
        )
        return solve_operations(
            replace(timed, previous=old_plan), began, warm_start or previous, on_plan, stop
        )
    problem = master_problem(city, damage, settings or Settings(), situation)
    old = _previous_schedule(previous, problem.damage) if previous else None
    if situation is not None:
        problem = replace(problem, previous=old)
    hint = _previous_schedule(warm_start, problem.damage) if warm_start else old
    return schedule(problem, began, hint.finish if hint else None, on_plan, stop, by_pressure)


@dataclass(frozen=True)
class PlanRequest:
    """All that a plan is made from, to solve now or in the background."""

    city: City
    damage: Damage
    settings: Settings
    situation: Situation = field(default_factory=Situation)
    previous: Plan | None = None  # the plan that a replan replaces
    assumptions: tuple[str, ...] = field(default=(), compare=False)  # of a replan, for the plan's notes
    _details: tuple[Details, ...] = field(
        init=False, repr=False
    )  # which repairs ignore when they are compared

    def __post_init__(self) -> None:
        period, repairs = self.settings.period_hours, self.damage if self.settings.operational else ()
        details = tuple(repair.details._replace(hours=repair.hours(period)) for repair in repairs)
        object.__setattr__(self, "_details", details)

    def with_settings(self, **changes: Any) -> "PlanRequest":
        return replace(self, settings=replace(self.settings, **changes))

    def solve(self, **options: Any) -> Plan:
        """Return the plan, with the assumptions among its notes. `options` are those of `make_plan`."""
        plan = make_plan(
            self.city, self.damage, self.settings, situation=self.situation, previous=self.previous, **options
        )
        return replace(plan, notes=(*self.assumptions, *plan.notes))


def master_problem(
    city: City,
    damage: Damage,
    settings: Settings,
    situation: Situation | None = None,
    coalitions: tuple[Coalition, ...] | None = None,
) -> Problem:
    """Return the scheduling problem: key nodes give coalitions, whose Shapley orders give ranks."""
    damage = tuple(damage)
    coalitions, ranks = _ranked(city, damage, settings, coalitions)
    return build_problem(city, damage, settings, situation or Situation(), coalitions, ranks)


def timed_problem(
    city: City,
    damage: Damage,
    settings: Settings,
    situation: Situation | None = None,
    coalitions: tuple[Coalition, ...] | None = None,
    known: Mapping[Key, Booking] | None = None,
) -> OperationsProblem:
    """Return the same problem for the operations model. A pinned repair keeps its `known` crews if it can."""
    damage = tuple(damage)
    coalitions, ranks = _ranked(city, damage, settings, coalitions)
    return operations_problem(
        city, damage, settings, situation or Situation(), coalitions, ranks, known or {}
    )


def _ranked(
    city: City, damage: Damage, settings: Settings, coalitions: tuple[Coalition, ...] | None
) -> tuple[tuple[Coalition, ...], Ranks]:
    check_damage(city, damage)
    check_layers(city, settings)
    if coalitions is None:
        coalitions = form_coalitions(city, settings)
    return coalitions, rank_repairs(city, damage, coalitions, settings.order_scope)


def score_schedule(
    city: City,
    damage: Damage,
    settings: Settings,
    start: Sequence[int] | Ints,
    crew: Sequence[str],
    *,
    situation: Situation | None = None,
    coalitions: tuple[Coalition, ...] | None = None,
) -> Plan:
    """Return the plan with this start and crew for each repair. `InputError` lists any rules that it breaks."""
    if settings.operational:
        raise InputError(
            "A schedule in periods belongs to the study model. For this one, use score_bookings."
        )
    problem = master_problem(city, damage, settings, situation, coalitions)
    starts = np.array(start, dtype=np.int64)
    if not len(starts) == len(crew) == len(damage):
        raise InputError(f"Give a start and a crew for each of the {len(damage):,} repairs.")
    if starts.max(initial=0) > limits.HORIZON * limits.DURATION:
        raise InputError(f"No repair may start after period {limits.HORIZON * limits.DURATION:,}.")
    if broken := violations(problem, starts, crew):
        raise InputError.listing(broken)
    return PlanBuilder(problem, time.monotonic()).measured(starts, crew)


def score_bookings(
    city: City,
    damage: Damage,
    settings: Settings,
    bookings: Sequence[Booking] | Mapping[Key, Booking],
    *,
    situation: Situation | None = None,
    coalitions: tuple[Coalition, ...] | None = None,
    retime: bool = False,
) -> OperationsPlan:
    """Do as `score_schedule` for the operations model, given each repair's minutes and crews.

    Bookings by key can be of isolations too. With `retime`, only the crews and the order are kept, and each
    task starts as soon as it can.
    """
    if isinstance(bookings, Mapping):
        known = dict(bookings)
    else:
        known = {repair.key: booking for repair, booking in zip(damage, bookings, strict=False)}
    is_whole = len(known) == len(bookings) and all(repair.key in known for repair in damage)
    if not is_whole or not all(booking.crews for booking in known.values()):
        raise InputError(f"Give times and a crew for each of the {len(damage):,} repairs.")
    if not all(0 <= booking.start < booking.finish <= LAST_HOUR * 60 for booking in known.values()):
        raise InputError(f"Each repair must end after it starts, between hour 0 and hour {LAST_HOUR:,.0f}.")
    problem = timed_problem(city, damage, settings, situation, coalitions, known)
    jobs = {job.key for job in problem.damage}
    problems = [
        f"{job} is missing. Add it before the repair." for job in problem.damage if job.key not in known
    ]
    problems += [f"{key[0]} link {key[2]} is not a leak to be isolated." for key in known if key not in jobs]
    if problems:
        raise InputError.listing(problems)
    builder, ordered = Builder(problem, time.monotonic()), [known[job.key] for job in problem.damage]
    return builder.retimed(ordered) if retime else builder.measured(ordered)


def random_damage(
    city: City, settings: Settings | None = None, durations: Sequence[DurationRule] = DEFAULT_DURATIONS
) -> Damage:
    """Return the repairs of `settings.disruption` percent of all links, drawn by `settings.seed`."""
    settings = settings or Settings()
    inside = np.zeros(len(city.links), dtype=bool)
    inside[[row for kind, row in claims(city, form_coalitions(city, settings)) if kind == "link"]] = True
    links = random_links(inside, settings.disruption, settings.seed, settings.coalition_share)
    return repairs_of(city, links.tolist(), period_hours=settings.period_hours, durations=durations)


def draw_damage(
    city: City, settings: Settings, hazard: Hazard | None, durations: Sequence[DurationRule]
) -> Damage:
    """Return the damage that `settings.seed` draws from the hazard or, with none, at random."""
    if hazard:
        return hazard_damage(city, hazard, settings, durations)
    return random_damage(city, settings, durations)


def _previous_schedule(plan: Plan, damage: Damage) -> PreviousPlan:
    keys = [repair.key for repair in plan.damage]
    start, crew = dict(zip(keys, plan.start.tolist(), strict=True)), dict(zip(keys, plan.crew, strict=True))
    finish = ints(start[repair.key] + repair.duration if repair.key in start else NEVER for repair in damage)
    return PreviousPlan(finish, tuple(crew.get(repair.key, "") for repair in damage))


def check_layers(city: City, settings: Settings) -> None:
    named = {
        "crews": () if isinstance(settings.crews, int) else settings.crews,
        "crews on the roster": [crew.layer for crew in settings.roster if settings.operational],
        "weights": settings.layer_weights,
    }
    for what, layers in named.items():
        for layer in layers:
            if layer not in city.layers:
                near = get_close_matches(layer, city.layers, 1)
                hint = f"Did you mean {near[0]}?" if near else f"Its layers are {', '.join(city.layers)}."
                raise InputError(f"There are {what} for {layer!r}, but {city.name} has no such layer. {hint}")
