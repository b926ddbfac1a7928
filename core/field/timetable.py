"""A plan's times and crews as the field speaks of them, alike for both models.

Times are periods from the event. They are whole in the study model, and to the minute in the operations model.
"""

import itertools
import math
from collections.abc import Iterator, Mapping

from ..base.crew import TEAM_MARK
from ..base.names import loosely, meant
from ..base.settings import Settings
from ..damage.model import Repair
from ..operations.calendar import Calendar, calendar_of
from ..operations.plan import OperationsPlan
from ..operations.problem import work_minutes
from ..operations.roster import roster_of
from ..report.tasks import teams
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .lookup import crew_name, crew_number

OUTSIDE_HELP = "outside help"


def team_of(crew: str) -> tuple[str, ...]:
    """Return the crews that a cell names."""
    return tuple(filter(None, map(str.strip, crew.split(TEAM_MARK))))


class Timetable:
    """`settings` are those that the work is to go on under."""

    least = "a period"  # that any work takes

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self.plan, self.settings, situation = plan, settings, plan.situation
        self.start: list[float] = plan.start.tolist()
        self.finish: list[float] = plan.finish.tolist()
        self.crew = list(plan.crew)
        self.now: float = situation.now
        self.postponed: Mapping[Key, float] = situation.postponed

    def text(self, time: float) -> str:
        return f"period {time:,.10g}"

    def span(self, start: float, finish: float) -> str:
        return f"{self.text(start)} to {self.text(finish).partition(' ')[2]}"

    def rounded(self, time: float, *, up: bool = True) -> float:
        """Return a time that work can start or end at."""
        return math.ceil(time) if up else int(time)

    def finish_from(self, repair: Repair, start: float, crew: str) -> float:
        return start + repair.duration

    def start_for(self, repair: Repair, finish: float, crew: str) -> float:
        return finish - repair.duration

    def named(self, text: str, layer: str) -> str:
        """Return a cell's crew as the plan writes it."""
        return crew_name(text, layer)

    def crew_fault(self, crew: str, layer: str) -> str:
        """Return the cure if this is no crew of the layer, and otherwise nothing."""
        is_own = crew.rpartition("-")[0] == layer and crew_number(crew)
        return "" if is_own else f"Name one of its layer's, such as {layer}-1."

    def possible_crews(self, repair: Repair) -> Iterator[tuple[str, bool]]:
        """Yield, without end, who might have made a repair, and whether that is outside help."""
        own = max(self.plan.settings.crews_of(repair.layer), self.settings.crews_of(repair.layer))
        return ((f"{repair.layer}-{number}", number > own) for number in itertools.count(1))


class OperationsTimetable(Timetable):
    least = "a minute"

    def __init__(self, plan: OperationsPlan, settings: Settings) -> None:
        super().__init__(plan, settings)
        self._minutes = 60 * plan.settings.period_hours  # in a period
        self.crew = teams(plan)
        self.start, self.finish = (
            [*map(self.at_hour, at.tolist())] for at in (plan.start_hours, plan.finish_hours)
        )
        self.now = self.at_hour(plan.situation.now_hour)
        self.postponed = {key: self.at_hour(hour) for key, hour in plan.situation.postponed_hour.items()}
        self._crews = {crew.name: crew for crew in (*plan.roster, *roster_of(plan.city, settings))}

    def at_hour(self, hour: float) -> float:
        return round(hour * 60) / self._minutes

    def minute(self, time: float) -> int:
        return round(time * self._minutes)

    def text(self, time: float) -> str:
        return f"hour {round(time * self._minutes / 60, 2):g}"

    def rounded(self, time: float, *, up: bool = True) -> float:
        return self.minute(time) / self._minutes

    def finish_from(self, repair: Repair, start: float, crew: str) -> float:
        return (
            self._calendar(crew).after(self.minute(start), work_minutes(repair, self.settings))
            / self._minutes
        )

    def start_for(self, repair: Repair, finish: float, crew: str) -> float:
        return (
            self._calendar(crew).before(self.minute(finish), work_minutes(repair, self.settings))
            / self._minutes
        )

    def named(self, text: str, layer: str) -> str:
        def known(name: str) -> str:
            if name in self._crews:
                return name
            alike = [other for other in self._crews if loosely(other) == loosely(name)]
            return meant(name, self._crews) or meant(crew_name(name, layer), self._crews) or [*alike, name][0]

        return f"{TEAM_MARK} ".join(map(known, team_of(text)))

    def crew_fault(self, crew: str, layer: str) -> str:
        own = [name for name, each in self._crews.items() if each.layer == layer]
        if all(name in own or name.startswith(OUTSIDE_HELP) for name in team_of(crew)):
            return ""
        return f"Name a {layer} crew on the roster{f', such as {own[0]}' if own else ''}, or {OUTSIDE_HELP}."

    def possible_crews(self, repair: Repair) -> Iterator[tuple[str, bool]]:
        able = [crew for crew in self._crews.values() if crew.layer == repair.layer]
        yield from ((crew.name, False) for crew in able if crew.has_skill(repair.details.skill))
        yield from ((f"{OUTSIDE_HELP} {number}", True) for number in itertools.count(1))

    def _calendar(self, crew: str) -> Calendar:
        """Return a team's working time; round the clock if it has none in common."""
        crews = [self._crews[name] for name in team_of(crew) if name in self._crews]
        calendar = calendar_of(crews, self.settings.event_hour)
        return calendar if calendar.daily else calendar_of([], 0.0)


def timetable(plan: Plan, settings: Settings | None = None) -> Timetable:
    if isinstance(plan, OperationsPlan):
        return OperationsTimetable(plan, settings or plan.settings)
    return Timetable(plan, settings or plan.settings)
