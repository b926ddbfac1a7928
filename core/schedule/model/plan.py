"""A finished plan: the schedule, the service that it gives, and how near the best it is."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints, ints
from ...base.settings import Settings
from ...city.model import City
from ...city.segments import Segment
from ...damage.leaks import segment_around
from ...damage.model import CLOSED, Damage
from ...game.coalitions import Coalition
from ...service.harm import Minimised
from ...service.model import Service
from .situation import Situation


class Isolation(NamedTuple):
    """A segment that is shut, from when its last valve is until its pipe is repaired."""

    repair: int  # a place in `damage`
    from_hour: float
    until_hour: float
    segment: Segment


@dataclass(frozen=True, eq=False)
class Plan:
    """`start`, `crew`, `coalition` and `rank` have an entry for each repair of `damage`, in its order."""

    city: City
    damage: Damage
    settings: Settings
    coalitions: tuple[Coalition, ...]
    start: Ints
    crew: tuple[str, ...]  # "water-1", "local-road:17"
    coalition: Ints  # a place in `coalitions`, or -1
    rank: Ints  # from 1, as kept; 0 outside coalitions
    service: Service
    lost_bound: float | None = None  # proven: no plan under the same rules loses less
    status: str = "feasible"  # "optimal" only if that is proven
    penalty: float = 0.0  # the feedback penalty, apart from `lost`
    seconds: float = 0.0
    notes: tuple[str, ...] = ()  # sentences for the planner: ranks relaxed, sites out of reach
    situation: Situation = field(default_factory=Situation)
    minimised: Minimised | None = None  # only under `settings.by_pressure`, with a model that runs

    @property
    def finish(self) -> Ints:
        return self.start + ints(repair.duration for repair in self.damage)

    @property
    def start_hours(self) -> Floats:
        """When each repair starts, in hours after the event. Reports read hours, never periods."""
        return self.start.astype(np.float64) * self.settings.period_hours

    @property
    def finish_hours(self) -> Floats:
        """When each repair is back in service, in hours after the event."""
        return self.finish.astype(np.float64) * self.settings.period_hours

    @property
    def isolated_hours(self) -> Floats:
        """When each repair's valves are shut: infinity if they never are, as in the study model."""
        return np.full(len(self.damage), np.inf)

    @property
    def leak_end_hours(self) -> Floats:
        """When each pipe stops losing water: 0 for a repair that loses none."""
        leaks = [repair.details.failure != CLOSED for repair in self.damage]
        return np.where(leaks, np.minimum(self.isolated_hours, self.finish_hours), 0.0)

    @cached_property
    def isolations(self) -> tuple[Isolation, ...]:
        spans = enumerate(zip(self.isolated_hours.tolist(), self.finish_hours.tolist(), strict=True))
        return tuple(
            Isolation(at, shut, finish, segment_around(self.city, self.damage[at]))
            for at, (shut, finish) in spans
            if shut < finish
        )

    @property
    def horizon_hours(self) -> float:
        """The hours after the event over which the loss is counted."""
        return self.settings.horizon * float(self.settings.period_hours)

    @property
    def served(self) -> float:
        return float(self.service.value[1 : self.settings.horizon + 1].sum())

    @property
    def lost(self) -> float:
        short = self.service.intact - self.service.value[1 : self.settings.horizon + 1]
        return float(short.clip(min=0).sum())

    @property
    def gap(self) -> float | None:
        """The thesis's measure: how much more service the best plan could give, as a share of it."""
        if self.lost_bound is None:
            return None
        slack = max(self.lost - self.lost_bound, 0.0)
        return slack and slack / (self.served + slack)

    @property
    def loss_gap(self) -> float | None:
        """The stricter measure: the share of this plan's loss that the best plan might avoid."""
        if self.lost_bound is None:
            return None
        slack = max(self.lost - self.lost_bound, 0.0)
        return slack and slack / self.lost
