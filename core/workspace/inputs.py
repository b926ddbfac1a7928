"""All that a planner has given, as one frozen value. Whatever is derived from it is cached on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from ..base.settings import REPORTING, Settings
from ..city.model import City
from ..city.priorities import Priorities
from ..damage.durations import DEFAULT_DURATIONS, DurationRule, retimed
from ..damage.hazard import Hazard
from ..damage.model import Damage
from ..planner import PlanRequest, draw_damage
from ..readers.load import load_city
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from .jobs import Job

Hours = tuple[float | None, ...]  # by repair; None where the table of repair times decides


@cache
def built_in_city() -> City:
    return load_city("tampa")


@dataclass(frozen=True, eq=False)
class Footprint:
    """What a hazard was made from, so that it can be adjusted: a circle, or a file's polygons."""

    centre: tuple[float, float] | None = None
    radius_km: float = 3.218688
    features: Any = None
    file_name: str = ""
    zone_column: str = ""


@dataclass(frozen=True)
class DamageSource:
    """A list of repairs, or a hazard to draw them from. With neither, they are drawn at random."""

    name: str = ""  # in the planner's words
    listed: Damage | None = None
    hours: Hours = ()
    held_at: float | None = None  # the threshold at which a list was drawn, if it is held random damage
    hazard: Hazard | None = None
    footprint: Footprint | None = None
    ready: str = ""  # the ready scenario
    replaced: Mapping[str, Any] = field(default_factory=dict)  # the settings as they were before that
    notes: tuple[str, ...] = ()  # on reading its file
    situation: Situation = field(default_factory=Situation)
    previous: Plan | None = None  # the plan that a replan replaces
    assumptions: tuple[str, ...] = ()  # of that replan

    @property
    def replanned(self) -> bool:
        return self.previous is not None or self.situation != Situation()


@dataclass(frozen=True)
class Inputs:
    base_city: City  # as it was loaded
    city: City  # the same, weighted by the priorities
    settings: Settings = field(default_factory=Settings)
    priorities: Priorities = field(default_factory=Priorities)
    source: DamageSource = field(default_factory=DamageSource)
    durations: tuple[DurationRule, ...] = DEFAULT_DURATIONS
    start: datetime | None = None  # the time of the event, if one was chosen
    adopted: Job | None = None  # an opened or edited plan, shown whenever the other inputs are its own

    @cached_property
    def damage(self) -> Damage:
        source, settings = self.source, self.settings
        if source.listed is None:
            return draw_damage(self.base_city, settings, source.hazard, self.durations)
        return retimed(self.base_city, source.listed, source.hours, settings.period_hours, self.durations)

    @cached_property
    def request(self) -> PlanRequest:
        source = self.source
        return PlanRequest(
            self.city, self.damage, self.settings, source.situation, source.previous, source.assumptions
        )

    @property
    def hours(self) -> Hours:
        """Return the stated working time of each repair of `damage`."""
        return self.source.hours or (None,) * len(self.damage)


def same_problem(one: PlanRequest, other: PlanRequest) -> bool:
    """Return whether two requests differ only in time limit, reporting, or how a setting is spelled."""
    return one.city is other.city and _canonical(one) == _canonical(other)


def _canonical(request: PlanRequest) -> PlanRequest:
    settings, layers = request.settings, request.city.layers
    return request.with_settings(
        time_limit=0,
        **dict.fromkeys(REPORTING, 0),
        crews={layer: settings.crews_of(layer) for layer in layers},
        layer_weights={layer: weight for layer, weight in settings.layer_weights.items() if weight != 1},
    )
