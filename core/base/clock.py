"""Periods as days and as times on the calendar."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta

from .errors import InputError
from .settings import Settings

TIME_FORMAT = "%Y-%m-%d %H:%M"
YEARS = range(1901, 3000)  # a spreadsheet has no earlier dates


def period_days(settings: Settings) -> float:
    return settings.period_hours / 24


def period_before(hour: float, period_hours: float) -> int:
    """Return the number of whole periods that have passed by this hour."""
    return math.floor(hour / period_hours + 1e-9)


def period_after(hour: float, period_hours: float) -> int:
    """Return the first period that begins at this hour or later."""
    return math.ceil(hour / period_hours - 1e-9)


def moment(period: float, settings: Settings, start: datetime) -> datetime:
    """Return the wall-clock time at which `period` periods have passed."""
    return after_hours(period * settings.period_hours, start)


def after_hours(hours: float, start: datetime) -> datetime:
    return start.replace(tzinfo=None) + timedelta(minutes=round(hours * 60))


def time_text(period: float, settings: Settings, start: datetime | None = None) -> str:
    return hour_text(period * settings.period_hours, start)


def hour_text(hours: float, start: datetime | None = None) -> str:
    """Return `2030-09-02 18:00` or, with no start, `Day 2, 12:00`, where the event is `Day 1, 00:00`."""
    if start is not None:
        return after_hours(hours, start).strftime(TIME_FORMAT)
    day, minutes = divmod(round(hours * 60), 24 * 60)
    return f"Day {day + 1}, {minutes // 60:02}:{minutes % 60:02}"


def hour_at(text: str, start: datetime | None = None) -> float:
    """Return the hours from the event to a time in `hour_text`'s or ISO form, or NaN for other text."""
    if found := re.fullmatch(r"day\s*(\d{1,6}),?\s*(\d\d?):(\d\d)", text.strip(), re.IGNORECASE):
        day, hour, minute = map(int, found.groups())
        return (day - 1) * 24 + hour + minute / 60
    if start is not None:
        with suppress(InputError):
            return (parse_start(text) - start.replace(tzinfo=None)).total_seconds() / 3600
    return math.nan


def period_at(text: str, settings: Settings, start: datetime | None = None) -> float:
    """Return the same in periods, with a fraction."""
    periods = hour_at(text, start) / settings.period_hours
    if math.isfinite(periods) and abs(periods - round(periods)) * settings.period_hours * 60 < 0.99:
        return round(periods)  # times are written to the minute
    return periods


def parse_start(text: str) -> datetime:
    """Return the calendar time of the event, from `2030-09-01` or `2030-09-01 06:00`."""
    with suppress(ValueError):
        if (start := datetime.fromisoformat(text.strip())).year in YEARS:
            return start.replace(tzinfo=None)
    raise InputError(f"The start {text!r} is not a date and time. Write it like 2030-09-01 06:00.")
