"""News from the field that has been entered, but is not in the plan yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..base import limits
from ..base.crew import Roster
from ..damage.model import Damage
from ..field.marks import Mark
from ..field.replan import Update
from ..field.timetable import timetable
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key


@dataclass(frozen=True)
class News:
    past: Plan | None = None  # the plan that the crews followed, which must hold still while news is entered
    now: float | None = None  # in periods
    crews: Mapping[str, int] = field(default_factory=dict)  # those that change
    roster: Roster = ()  # from now on, if it changes
    marks: Mapping[Key, Mark] = field(default_factory=dict)
    new_damage: Damage = ()
    new_hours: Mapping[Key, float | None] = field(default_factory=dict)  # as stated for the new damage

    @property
    def pending(self) -> bool:
        return bool(self.marks or self.new_damage or self.crews or self.roster)

    def update_for(self, past: Plan) -> Update:
        """Return the news that bears on `past`. Unless it is given, now is a day after that plan was made."""
        made, day = timetable(past).now, max(round(24 / past.settings.period_hours), 1)
        now = min(made + day if self.now is None else max(self.now, made), limits.HORIZON - 1)
        known = {repair.key for repair in (*past.damage, *self.new_damage)}
        return Update(now, {key: mark for key, mark in self.marks.items() if key in known}, self.new_damage)
