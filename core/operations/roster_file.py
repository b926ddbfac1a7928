"""A roster as a table: reading one as people save it, and writing one."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ..base import limits
from ..base.clock import hour_at
from ..base.crew import Crew, Roster
from ..base.errors import InputError
from ..base.names import meant, note_count
from ..base.settings import Settings
from ..city.model import City, points_m
from ..damage.model import Damage
from ..formats import cells
from ..formats.columns import Column
from ..formats.spreadsheets import excel_csv
from ..formats.tables import read_table
from ..formats.times import in_iso_form
from .roster import default_roster

ROSTER_SHEET = "Roster"
ROSTER_SUFFIXES = ("csv", "tsv", "txt", "xlsx")
COLUMNS = (
    Column("crew", str, None, "its name"),
    Column("layer", str, None, "what it repairs: water, road or another of the city's layers"),
    Column("skills", str, "", "separated by semicolons"),
    Column("shift", str, "", "such as 06:00-18:00; blank for round the clock"),
    Column("from_hour", str, "", "when it comes: hours after the event, or a date"),
    Column("until_hour", str, "", "when it leaves"),
    Column("lon", float, math.nan, "of its yard; blank to start at its first site"),
    Column("lat", float, math.nan, "of its yard"),
    Column("cost_per_hour", str, "", "of its work and driving"),
    Column("leader", str, "", "for work orders"),
    Column("contact", str, "", "for work orders"),
)
SHIFT_ENDS = (Column("shift_start", str, "", "instead of shift"), Column("shift_end", str, "", "the same"))
ALIASES = {
    **dict.fromkeys(["crew_name", "crew_id", "team", "team_name"], "crew"),
    **dict.fromkeys(["network", "utility", "department", "trade"], "layer"),
    **dict.fromkeys(["skill", "qualifications"], "skills"),
    **dict.fromkeys(["shift_hours", "shift_times", "working_hours", "work_hours"], "shift"),
    **dict.fromkeys(["from", "arrives", "arrival", "available_from", "from_date", "start_date"], "from_hour"),
    **dict.fromkeys(
        ["until", "leaves", "departure", "available_until", "until_date", "end_date"], "until_hour"
    ),
    **dict.fromkeys(["yard_lon", "yard_longitude"], "lon"),
    **dict.fromkeys(["yard_lat", "yard_latitude"], "lat"),
    **dict.fromkeys(["hourly_rate", "rate", "hourly_cost"], "cost_per_hour"),
    **dict.fromkeys(["foreman", "supervisor", "crew_leader"], "leader"),
    **dict.fromkeys(["phone", "telephone"], "contact"),
}
FARTHEST_YARD_KM = 100
LEAST_SERIAL = 20_000  # a larger number is a spreadsheet's date, and not hours


def read_roster(
    city: City,
    path: str | Path,
    *,
    data: bytes | None = None,
    start: datetime | None = None,
    notes: list[str] | None = None,
) -> Roster:
    """Return the crews in a CSV or Excel table. Dates count from `start`, the calendar time of the event.

    With `data`, that is the content and `path` only names it. What was assumed is told to `notes`.
    """
    notes = [] if notes is None else notes
    table = read_table(
        path, (*COLUMNS, *SHIFT_ENDS), data=data, aliases=ALIASES, sheet=ROSTER_SHEET, notes=notes
    )
    return _crews(city, table, Path(path).name, start, notes)


def roster_from_table(city: City, table: pd.DataFrame, *, start: datetime | None = None) -> Roster:
    """Return the crews in an edited `roster_table`. Errors count its rows from 1, and blank rows are skipped."""
    table = table.set_axis(range(1, len(table) + 1)).replace("", None).dropna(how="all")
    return _crews(city, table, "The roster", start, [])


def roster_table(roster: Roster) -> pd.DataFrame:
    rows = [
        (
            crew.name, crew.layer, ";".join(crew.skills), crew.shift, crew.from_hour or None, crew.until_hour,
            crew.lon, crew.lat, crew.cost_per_hour, crew.leader, crew.contact,
        )
        for crew in roster
    ]  # fmt: skip
    kinds = {column.name: float if column.name.endswith("_hour") else column.type for column in COLUMNS}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def roster_template(city: City, damage: Damage = (), settings: Settings | None = None) -> bytes:
    """Return a CSV to fill in. It holds the default roster, and can be read as it is."""
    return excel_csv(roster_table(default_roster(city, damage, settings)))


def _crews(city: City, table: pd.DataFrame, name: str, start: datetime | None, notes: list[str]) -> Roster:
    if table.empty:
        raise InputError(f"{name} lists no crews. Give each a row, with its name and its layer.")
    if len(table) > limits.CREWS * len(city.layers):
        raise InputError(f"{name} has {len(table):,} crews; the limit is {limits.CREWS:,} in a layer.")
    rows = {
        number: {column.name: _cell(row.get(column.name), column) for column in (*COLUMNS, *SHIFT_ENDS)}
        for number, row in zip(table.index, table.to_dict("records"), strict=True)
    }
    day_first = _is_day_first(
        [row[key] for row in rows.values() for key in ("from_hour", "until_hour")], start
    )
    crews, row_of, problems = [], dict[str, int](), []
    for number, row in rows.items():
        try:
            crews.append(crew := _crew(city, row, start, day_first))
            if row_of.setdefault(crew.name, number) != number:
                raise InputError(
                    f"{crew.name!r} is in row {row_of[crew.name]} too. Give each crew its own name."
                )
        except InputError as error:
            problems.append(f"{name}, row {number}: {error}")
    if problems:
        raise InputError.listing(problems)
    days = sum(_is_whole_day(row["until_hour"], start, day_first) for row in rows.values())
    note_count(notes, f"{name}: crews that leave on a date with no time, taken as the end of that day", days)
    return tuple(crews)


def _cell(value: Any, column: Column) -> Any:
    if pd.isna(value):
        return "" if column.type is str else None
    return cells.text(value if isinstance(value, float) else str(value)) if column.type is str else value


def _crew(city: City, row: dict[str, Any], start: datetime | None, day_first: bool) -> Crew:
    layer = meant(row["layer"], city.layers) or meant(row["layer"].rstrip("sS"), city.layers)
    if layer is None:
        raise InputError(f"layer is {row['layer']!r}; write one of {', '.join(city.layers)}.")
    ends = [_clock_text(row[column.name]) for column in SHIFT_ENDS]
    comes, leaves = (_hour(row[key], key, start, day_first) for key in ("from_hour", "until_hour"))
    if leaves is not None and _is_whole_day(row["until_hour"], start, day_first):
        leaves += 24
    if leaves is not None and leaves <= 0:
        raise InputError(
            f"until_hour is {row['until_hour']!r}, which is not after the event. Clear it if it stays."
        )
    crew = Crew(
        row["crew"],
        layer,
        tuple(filter(None, map(str.strip, re.split(r"[;,|\n]", row["skills"])))),
        "-".join(ends) if any(ends) else row["shift"],
        max(comes or 0.0, 0.0),
        leaves,
        row["lon"],
        row["lat"],
        _cost(row["cost_per_hour"]),
        row["leader"],
        row["contact"],
    )
    if crew.lon is not None and city.placed:
        yard = points_m(*pd.DataFrame([(crew.lon, crew.lat)]).to_numpy().T)
        if (km := math.sqrt(((city.points - yard) ** 2).sum(axis=1).min()) / 1000) > FARTHEST_YARD_KM:
            raise InputError(
                f"its yard is {km:,.0f} km from {city.name}. Check that lon and lat are not swapped. For a crew "
                "from afar, give the place where it reports, and when in from_hour."
            )
    return crew


def _cost(text: str) -> float | None:
    try:
        cost = cells.number(re.sub(r"(?i)[$€£]|/\s*(h|hr|hour)$", "", text).strip(), None)
    except ValueError as error:
        raise InputError(f"cost_per_hour is {text!r}, {error}.") from error
    return None if math.isnan(cost) else cost


def _clock_text(text: str) -> str:
    """Return a time of day as text, also from a spreadsheet's share of a day or its date of day zero."""
    if re.fullmatch(r"0[.,]\d+", text):
        return "{:02}:{:02}".format(*divmod(round(float(text.replace(",", ".")) * 24 * 60), 60))
    return re.sub(r"^(1899|1900|1904)-\d\d-\d\d[ T]", "", text)


def _hours_given(text: str) -> float | None:
    with suppress(ValueError):
        if abs(hours := cells.number(re.sub(r"(?i)\s*(h|hrs?|hours?)$", "", text), None)) < LEAST_SERIAL:
            return hours
    return None


def _hour(text: str, column: str, start: datetime | None, day_first: bool) -> float | None:
    """Return a cell as hours after the event, whether it holds those or a date; None if it is blank."""
    if not text or text in ("-", "–") or text.upper() in ("NA", "N/A"):
        return None
    if (hours := _hours_given(text)) is not None:
        return hours
    if not math.isnan(hours := hour_at(text, None)):
        return hours
    date = in_iso_form(text, day_first)
    if start is None and date[:1].isdigit():
        raise InputError(
            f"{column} is a date, but the event has none. Set its start (--start), or give hours."
        )
    if math.isnan(hours := hour_at(date, start)):
        raise InputError(
            f"{column} is {text!r}. Give hours after the event, or a date like 2030-09-03 06:00."
        )
    return hours


def _is_whole_day(text: str, start: datetime | None, day_first: bool) -> bool:
    """Return whether a cell is a date with no time of day, which a spreadsheet saves as midnight."""
    is_date = bool(text) and start is not None and _hours_given(text) is None
    return is_date and in_iso_form(text, day_first).endswith(" 00:00:00")


def _is_day_first(texts: Sequence[str], start: datetime | None) -> bool:
    """Return whether 3/9 is in September: it is if the dates are then nearer to the event."""
    dates = {text for text in texts if text and start and _hours_given(text) is None}
    hours = [[hour_at(in_iso_form(text, day_first), start) for text in dates] for day_first in (False, True)]
    month_first, day_first = (sum(abs(hour) for hour in each if not math.isnan(hour)) for each in hours)
    return day_first < month_first
