"""A crew on a roster, and its shift."""

import math
import re
import unicodedata
from dataclasses import dataclass
from numbers import Real

from .errors import InputError

DAY = 24 * 60  # minutes
TEAM_MARK = ";"  # between the names of crews that work together
LAST_HOUR = 1e6  # the latest that anything can be set for, in hours after the event
_TIME = r"(\d{1,2})(?:[:.h]?(\d\d)(?::00)?)?\s*(?:([ap])\.?(?:m\.?)?|h|hrs?|hours)?"
_SHIFT = re.compile(rf"(?:from\s*)?{_TIME}\s*(?:[-‐‑‒–—−~/]+|to|until|till)\s*{_TIME}")
_ALWAYS = re.compile(r"|24\s*(h|hrs?|hours?|[/x]\s*7)?|(a?round the clock)|always|all day|continuous")


@dataclass(frozen=True)
class Crew:
    """Hours count from the event. A value that cannot be used raises `InputError`."""

    name: str
    layer: str
    skills: tuple[str, ...] = ()
    shift: str = ""  # by the clock, as 06:00-18:00; blank for round the clock
    from_hour: float = 0.0
    until_hour: float | None = None  # None if it stays
    lon: float | None = None  # its yard; with none, it starts at its first site
    lat: float | None = None
    cost_per_hour: float | None = None
    leader: str = ""
    contact: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.skills, list | tuple):
            raise InputError(f"skills is {self.skills!r}; give a list of them.")
        texts = self.name, self.layer, self.shift, self.leader, self.contact, *self.skills
        if not all(isinstance(text, str) for text in texts) or not self.name or not self.layer:
            raise InputError("a crew needs a name and a layer, and all its names must be text.")
        if TEAM_MARK in self.name:
            raise InputError(
                f"the name {self.name!r} has a {TEAM_MARK!r}, which separates crews. Take it out."
            )
        object.__setattr__(self, "skills", tuple(self.skills))
        object.__setattr__(self, "shift", shift_text(self.shift))
        ranges = {"from_hour": (0, LAST_HOUR), "until_hour": (0, LAST_HOUR), "cost_per_hour": (0, 1e12)}
        for name, (low, high) in (ranges | {"lon": (-180, 180), "lat": (-90, 90)}).items():
            if (value := getattr(self, name)) is None and name != "from_hour":
                continue
            if not isinstance(value, Real) or not low <= float(value) <= high:
                raise InputError(f"{name} is {value!r}; it must be a number from {low:,.0f} to {high:,.0f}.")
            object.__setattr__(self, name, float(value))
        if (self.lon is None) != (self.lat is None):
            raise InputError("a yard needs both lon and lat. Give both, or neither.")
        if self.until_hour is not None and self.until_hour <= self.from_hour:
            raise InputError(
                f"the crew leaves at hour {self.until_hour:g}, but comes only at hour {self.from_hour:g}."
            )

    def has_skill(self, skill: str) -> bool:
        return not skill or skill.casefold() in map(str.casefold, self.skills)


Roster = tuple[Crew, ...]


def parse_shift(text: str) -> tuple[int, int]:
    """Return the minute of the day at which a shift begins, and its length in minutes."""
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    if _ALWAYS.fullmatch(plain):
        return 0, DAY
    found = _SHIFT.fullmatch(plain.replace("noon", "12pm").replace("midnight", "12am"))
    begin, end = (_minute(*found.groups()[at : at + 3]) if found else math.nan for at in (0, 3))
    if not found or math.isnan(begin + end):
        raise InputError(f"shift is {text!r}. Write it like 06:00-18:00 or 6am-6pm, or leave it blank.")
    # 7-3 and 7-3pm may be a day or nearly a whole one; 22-6 and 07:00-03:00 can only be one thing.
    if not found[3] and re.match(r"[1-9]|1[0-2]", found[1]) and 1 <= int(found[1]) <= 12:
        is_bare = not found[6] and not found[4].startswith("0") and 0 < end <= begin
        if is_bare or (found[6] == "p" and end - begin > DAY / 2):
            raise InputError(f"shift is {text!r}, which can be read two ways. Give am and pm, as in 7am-3pm.")
    return int(begin) % DAY, int(end - begin) % DAY or DAY


def shift_text(text: str) -> str:
    """Return a shift as 06:00-18:00, however it was written, or blank if it is round the clock."""
    begin, length = parse_shift(text)
    times = (divmod(minute % DAY, 60) for minute in (begin, begin + length))
    return "" if length == DAY else "-".join(f"{hour:02}:{minute:02}" for hour, minute in times)


def _minute(hours: str, minutes: str | None, half: str | None) -> float:
    hour, minute = int(hours), int(minutes or 0)
    if minute > 59 or hour * 60 + minute > DAY or (half and not 1 <= hour <= 12):
        return math.nan
    return (hour % 12 + 12 * (half == "p") if half else hour) * 60 + minute
