"""Working time on a crew's daily shift."""

from typing import NamedTuple

from ...base.arrays import Ints
from ...base.compiled import inner
from ...schedule.model.kernels.decode import NEVER

DAY = 24 * 60


class Crews(NamedTuple):
    begin: Ints  # of its shift, from 0 to a day after the event
    length: Ints
    ready: Ints  # when it can first set out
    until: Ints
    origin: Ints  # the place that it sets out from, or -1 if it starts at its first site
    pin_first: Ints  # by crew, into `pin`
    pin: Ints  # the pinned repairs that it is booked for, in order


@inner
def phase(crews: Crews, crew: int, time: int) -> int:
    """Return the minutes since the crew's last shift began."""
    return int((time + DAY - crews.begin[crew]) % DAY)


@inner
def on_shift(crews: Crews, crew: int, time: int) -> int:
    """Return the first minute, from `time` on, in which the crew works."""
    since = phase(crews, crew, time)
    return time if since < crews.length[crew] else time + DAY - since


@inner
def after(crews: Crews, crew: int, start: int, minutes: int) -> int:
    """Return when the crew has worked this many minutes, from a `start` that is on its shift."""
    since, length = phase(crews, crew, start), crews.length[crew]
    nights = 0 if since + minutes <= length else (since + minutes - 1) // length
    return int(start + minutes + nights * (DAY - length))


@inner
def together(crews: Crews, team: Ints, ready: int, minutes: int) -> tuple[int, int]:
    """Return the start and finish of work that goes on only while the whole team is on shift."""
    start, time, idle_since = NEVER, ready, ready
    while minutes and time < min(idle_since + 2 * DAY, NEVER):
        begin, spell = time, minutes
        for crew in team:
            begin = max(begin, on_shift(crews, crew, time))
            if crews.length[crew] < DAY:
                spell = min(spell, crews.length[crew] - phase(crews, crew, time))
        if begin == time:
            start, minutes, idle_since = min(start, time), minutes - spell, time + spell
        time = begin if begin > time else time + spell
    return start, NEVER if minutes else time
