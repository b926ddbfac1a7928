"""A damage list: the repairs to be made."""

from collections import Counter
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats
from ..base.crew import LAST_HOUR
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import PLANT, WATER

# Out of service; carrying water and losing some; or losing water, and to be isolated before it is repaired
CLOSED, LEAK, BREAK = FAILURES = ("closed", "leak", "break")
ISOLATE = (
    "isolate"  # the `type` under which the operations model lists the shutting of a pipe's valves as a job
)


class Details(NamedTuple):
    """What only the operations model needs to know of a repair."""

    hours: float | None = None  # of work, unrounded; None if only the duration in periods is known
    not_before_hour: float = 0.0
    skill: str = ""
    crews_needed: int = 1
    failure: str = CLOSED
    leak_coefficient: float | None = (
        None  # L/s for each square root of a metre of pressure; None: by its size
    )
    isolate_hours: float | None = None  # None: by the number of its valves


class _Fields(NamedTuple):
    layer: str
    type: str  # "link" or "node"
    id: str
    duration: int  # in periods


class Repair(_Fields):
    """A tuple of four, which programs unpack and compare. `details` travels with it, but is no part of that."""

    details = Details()

    def with_details(self, **changes: Any) -> "Repair":
        repair = Repair(*self)
        repair.details = self.details._replace(**changes)
        return repair

    def _replace(self, **changes: Any) -> "Repair":
        """Return a changed copy with the same details, but for hours that a new duration has outdated."""
        repair = Repair(**self._asdict() | changes)
        repair.details = self.details
        return repair if repair.duration == self.duration else repair.with_details(hours=None)

    def hours(self, period_hours: float) -> float:
        """Return the hours of work: unrounded if they are known, and otherwise those of its periods."""
        return self.duration * period_hours if self.details.hours is None else self.details.hours

    @property
    def key(self) -> tuple[str, str, str]:
        return self.layer, self.type, self.id

    def __str__(self) -> str:
        if self.type == ISOLATE:
            return f"the isolation of {self.layer} link {self.id}"
        return f"{self.layer} {self.type} {self.id}"


Damage = tuple[Repair, ...]


def row_of(city: City, repair: Repair) -> int:
    """Return the repair's row in `city.links` or `city.nodes`."""
    return (city.node_at if repair.type == "node" else city.link_at)[repair.layer, repair.id]


def by_repair(city: City, damage: Damage, by_link: Floats) -> Floats:
    """Return a per-link value for each repair. A node takes the greatest of its links' values."""
    own = [
        city.links_of[row_of(city, repair)] if repair.type == "node" else [row_of(city, repair)]
        for repair in damage
    ]
    return np.array([by_link[links].max(initial=0.0) for links in own], dtype=float)


def as_closed(damage: Damage) -> Damage:
    """Return the damage as the flow model sees it: out of service, and not leaking."""
    return tuple(repair.with_details(failure=CLOSED) for repair in damage)


def is_pipe(city: City, repair: Repair) -> bool:
    return repair.key[:2] == (WATER, "link") and city.links["kind"].iat[row_of(city, repair)] not in PLANT


def failure_problem(city: City, repair: Repair) -> str:
    """Return what is wrong with how a repair is said to have failed, or ""."""
    details = repair.details
    if details.failure not in FAILURES:
        return f"{repair} has the failure {details.failure!r}. Give one of {', '.join(FAILURES)}."
    if details.failure != CLOSED and not is_pipe(city, repair):
        return f"{repair} is not a water pipe, so it cannot have a {details.failure}. Give closed."
    for name, most in (("leak_coefficient", 1e4), ("isolate_hours", 1e3)):
        if not 0 <= (value := getattr(details, name) or 0) <= most:
            return f"{repair} has {name} of {value:g}. Give from 0 to {most:,.0f}, or leave it blank."
    return ""


def check_damage(city: City, damage: Damage) -> None:
    """Raise `InputError` unless every repair is in the city, once, with a possible duration."""
    if len(damage) > limits.REPAIRS:
        raise InputError(f"There are {len(damage):,} repairs; the limit is {limits.REPAIRS:,}.")
    known = {"link": city.link_at, "node": city.node_at}
    problems = []
    for repair in damage:
        if (repair.layer, repair.id) not in known.get(repair.type, ()):
            problems.append(f"{repair} is not in {city.name}.")
        elif problem := failure_problem(city, repair):
            problems.append(problem)
        if problem := _details_problem(repair.details):
            problems.append(f"{repair} {problem}.")
        if not 1 <= repair.duration <= limits.DURATION or repair.duration % 1:
            problems.append(
                f"{repair} takes {repair.duration} periods; give a whole number from 1 to {limits.DURATION:,}."
            )
    counts = Counter(repair.key for repair in damage)
    problems += [f"{' '.join(key)} is listed {count} times." for key, count in counts.items() if count > 1]
    if problems:
        raise InputError.listing(problems)


def _details_problem(details: Details) -> str:
    if details.hours is not None and not 0 <= details.hours <= LAST_HOUR:
        return f"takes {details.hours} hours; give from 0 to {LAST_HOUR:,.0f}"
    if not 0 <= details.not_before_hour <= LAST_HOUR:
        return f"has not_before_hour {details.not_before_hour}; give from 0 to {LAST_HOUR:,.0f}"
    if not isinstance(details.crews_needed, Integral) or not 1 <= details.crews_needed <= limits.CREWS:
        return f"needs {details.crews_needed} crews; give a whole number from 1 to {limits.CREWS:,}"
    return "" if isinstance(details.skill, str) else f"has the skill {details.skill!r}; give its name as text"
