"""All that a planner has given, as one frozen value. Whatever is derived from it is cached on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from ..base.crew import Roster
from ..base.settings import OPERATIONS_SETTINGS, REPORTING, Settings
from ..city.model import City
from ..city.priorities import Priorities
from ..damage.durations import DEFAULT_DURATIONS, DurationRule, retimed
from ..damage.hazard import Hazard
from ..damage.model import Damage
from ..operations.roster import default_roster, roster_of
from ..operations.situation import HourSituation, in_hours
from ..planner import PlanRequest, draw_damage
from ..readers.load import load_city
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from .jobs import Job

USUAL_EVENT_HOUR = 6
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
        return self.previous is not None or self.situation not in (Situation(), HourSituation())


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
    def roster(self) -> Roster:
        """Return the planner's roster or, with neither that nor a shift, a plausible one."""
        if self.settings.roster or self.settings.shift:
            return roster_of(self.base_city, self.settings)
        return default_roster(self.base_city, self.damage, self.settings)

    @cached_property
    def request(self) -> PlanRequest:
        """Return what to plan. The settings of the model that is not in use are left out."""
        source, settings, situation = self.source, self.settings, self.source.situation
        if settings.operational:
            hour = self.start.hour + self.start.minute / 60 if self.start else USUAL_EVENT_HOUR
            settings = replace(settings, roster=self.roster, event_hour=hour, local_work=0, penalty=0)
            situation = in_hours(situation, self.damage, settings.period_hours)
        else:
            settings = replace(settings, **{name: getattr(Settings, name) for name in OPERATIONS_SETTINGS})
        return PlanRequest(self.city, self.damage, settings, situation, source.previous, source.assumptions)

    @property
    def hours(self) -> Hours:
        """Return the stated working time of each repair of `damage`."""
        return self.source.hours or (None,) * len(self.damage)


def same_problem(one: PlanRequest, other: PlanRequest) -> bool:
    """Return whether two requests differ only in time limit, reporting, or how a setting is spelled."""
    return one.city is other.city and _canonical(one) == _canonical(other)


def _canonical(request: PlanRequest) -> PlanRequest:
    settings, layers = request.settings, request.city.layers
    spelled: dict[str, Any] = {
        name: 0 for name in REPORTING if not (settings.by_pressure and name == "required_m")
    }
    if settings.operational:
        spelled |= {"roster": roster_of(request.city, settings), "shift": ""}
    return request.with_settings(
        time_limit=0,
        crews={layer: settings.crews_of(layer) for layer in layers},
        layer_weights={layer: weight for layer, weight in settings.layer_weights.items() if weight != 1},
        **spelled,
    )
