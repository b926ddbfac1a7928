"""Where the work stands, in hours, when an operations plan is made again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.clock import period_after, period_before
from ..damage.model import Damage
from ..schedule.model.situation import Begun, Key, Situation


class BegunWork(NamedTuple):
    """A repair that is done or under way."""

    start_hour: float
    finish_hour: float
    crews: tuple[str, ...]


@dataclass(frozen=True)
class HourSituation(Situation):
    """A situation in hours after the event. `of` fills in the inherited fields, with the periods touched."""

    now_hour: float = 0.0
    begun_work: Mapping[Key, BegunWork] = field(default_factory=dict)
    pinned_hour: Mapping[Key, float] = field(default_factory=dict)
    postponed_hour: Mapping[Key, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        period_hours: float,
        now_hour: float = 0.0,
        begun: Mapping[Key, BegunWork] | None = None,
        pinned: Mapping[Key, float] | None = None,
        postponed: Mapping[Key, float] | None = None,
    ) -> "HourSituation":
        begun, pinned, postponed = dict(begun or {}), dict(pinned or {}), dict(postponed or {})
        return cls(
            period_before(now_hour, period_hours),
            {
                key: Begun(period_before(work.start_hour, period_hours), work.crews[0])
                for key, work in begun.items()
            },
            {key: period_before(hour, period_hours) for key, hour in pinned.items()},
            {key: period_after(hour, period_hours) for key, hour in postponed.items()},
            now_hour,
            begun,
            pinned,
            postponed,
        )


def in_hours(situation: Situation, damage: Damage, period_hours: float) -> HourSituation:
    """Return the situation in hours. One that is in periods is converted."""
    if isinstance(situation, HourSituation):
        return situation
    begun = {
        repair.key: BegunWork(
            work.start * period_hours, (work.start + repair.duration) * period_hours, (work.crew,)
        )
        for repair in damage
        if (work := situation.begun.get(repair.key))
    }
    pinned, postponed = (
        {key: period * period_hours for key, period in starts.items()}
        for starts in (situation.pinned, situation.postponed)
    )
    return HourSituation.of(period_hours, situation.now * period_hours, begun, pinned, postponed)
