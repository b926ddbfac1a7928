"""A finished operations plan: each crew's tasks, hour by hour, and the drives between them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, ints
from ..base.clock import period_after
from ..base.crew import Roster
from ..damage.leaks import isolation_key
from ..damage.model import BREAK, ISOLATE
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .situation import HourSituation

REPAIR = "repair"
OPEN, CLOSED, STRAIGHT = "open roads", "closed roads", "straight line"


class Drive(NamedTuple):
    """A crew's way to a task, from its last one or from its yard. It is blank if there is none to make."""

    depart_hour: float
    arrive_hour: float
    hours: float = 0.0  # at the wheel, which is less than the time between if a shift ends on the way
    km: float = 0.0
    route: str = ""  # OPEN; CLOSED if it crawls across closed roads; STRAIGHT if no road joins the two
    nodes: tuple[int, ...] = ()  # rows of `city.nodes`, in driving order
    links: tuple[int, ...] = ()  # rows of `city.links`, between those nodes


class Task(NamedTuple):
    """One crew's part in a repair. Work stops between its shifts."""

    repair: int  # a place in `damage`
    kind: str  # REPAIR or ISOLATE
    crew: str
    start_hour: float
    finish_hour: float
    drive: Drive


@dataclass(frozen=True, eq=False, kw_only=True)
class OperationsPlan(Plan):
    """`start` and `finish` are the periods that the work touches, and `crew` is each repair's first crew.

    `service` is that at the end of each period, but `lost` counts every minute.
    """

    situation: HourSituation = field(default_factory=HourSituation)
    tasks: tuple[Task, ...]  # in order of their starts
    roster: Roster
    loss: float  # the service lost up to the horizon, in layer-periods

    @cached_property
    def tasks_of(self) -> list[list[Task]]:
        """The tasks that mend each repair: one for each of its crews."""
        found: list[list[Task]] = [[] for _ in self.damage]
        for task in self.tasks:
            if task.kind == REPAIR:
                found[task.repair].append(task)
        return found

    @property
    def start_hours(self) -> Floats:
        return np.array([tasks[0].start_hour for tasks in self.tasks_of], dtype=np.float64)

    @property
    def finish_hours(self) -> Floats:
        return np.array([tasks[0].finish_hour for tasks in self.tasks_of], dtype=np.float64)

    @property
    def isolated_hours(self) -> Floats:
        """A break whose repair was begun with no word of its valves counts as isolated from then."""
        hours = np.where([each.details.failure == BREAK for each in self.damage], self.start_hours, np.inf)
        for task in self.tasks:
            if task.kind == ISOLATE:
                hours[task.repair] = task.finish_hour
        return hours

    def key_of(self, task: Task) -> Key:
        """Return the key of a task's repair, or that of its isolation."""
        repair = self.damage[task.repair]
        return isolation_key(repair) if task.kind == ISOLATE else repair.key

    @property
    def finish(self) -> Ints:
        return self._finish.copy()

    @cached_property
    def _finish(self) -> Ints:
        return ints(period_after(hour, self.settings.period_hours) for hour in self.finish_hours.tolist())

    @property
    def horizon_hours(self) -> float:
        return self.settings.hours_counted

    @property
    def lost(self) -> float:
        return self.loss

    @property
    def served(self) -> float:
        return self.service.intact * self.horizon_hours / self.settings.period_hours - self.loss

    @property
    def drive_km(self) -> float:
        return sum(task.drive.km for task in self.tasks)
