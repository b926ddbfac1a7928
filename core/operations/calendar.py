"""The minutes in which a crew, or a team of crews, is at work."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..base.crew import DAY, Crew, parse_shift


def minute_of(hour: float) -> int:
    """Return the first whole minute at or after this hour. Hours written to four decimals give theirs back."""
    return math.ceil(hour * 60 - 0.01)


class Calendar:
    """The time in which all of some shifts are on. Times are minutes after the event."""

    def __init__(self, shifts: frozenset[str], event_hour: float) -> None:
        clock, on = np.arange(DAY) + round(event_hour * 60), np.ones(DAY, dtype=bool)
        for begin, length in map(parse_shift, shifts):
            on &= (clock - begin) % DAY < length
        self._minutes, self._before = np.flatnonzero(on).tolist(), [0, *on.cumsum().tolist()]
        self.daily: int = len(self._minutes)  # 0 if the shifts never overlap

    def worked(self, start: int, finish: int) -> int:
        return self._count(finish) - self._count(start)

    def on_shift(self, time: int) -> int:
        """Return the first working minute from `time` on."""
        return self._time(self._count(time))

    def after(self, start: int, minutes: int) -> int:
        """Return when so many minutes have been worked."""
        return self._time(self._count(start) + minutes - 1) + 1 if minutes else start

    def before(self, finish: int, minutes: int) -> int:
        """Return the latest start from which so many minutes can be worked by `finish`."""
        return self._time(self._count(finish) - minutes) if minutes else finish

    def _count(self, time: int) -> int:
        return int(time // DAY * self.daily + self._before[time % DAY])

    def _time(self, count: int) -> int:
        return int(count // self.daily * DAY + self._minutes[count % self.daily])


_calendar = lru_cache(maxsize=256)(Calendar)


def calendar_of(crews: Iterable[Crew], event_hour: float) -> Calendar:
    return _calendar(frozenset(crew.shift for crew in crews), event_hour)
