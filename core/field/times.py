"""A column of times from a spreadsheet, as periods. Saving a file may have respelled every date in it."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.clock import period_at, period_days, time_text
from ..base.settings import Settings
from ..formats.times import in_iso_form
from ..report.figures import counted


def read_times(
    cells: pd.Series,
    near: Floats,
    settings: Settings,
    event: datetime | None,
    file: str,
    problems: list[str],
    notes: list[str],
) -> Floats:
    """Return the periods from the event to each time, with fractions; NaN where there is none.

    `near` has the periods that the times are expected at, which settle whether 3/9 is in March or September.
    """
    texts: list[str] = cells.tolist()
    readings = [_periods(texts, settings, event, day_first) for day_first in (False, True)]
    periods = min(readings, key=lambda each: float(np.nansum(abs(each - near))))
    unread = cells[np.isnan(periods) & (cells != "").to_numpy()]
    example = time_text(1, settings, event)
    if event is not None:
        problems += [
            f"{file}, row {row}: {cells.name} is {text!r}. Write it like {example}, or clear it."
            for row, text in unread.items()
        ]
    elif len(unread):
        notes.append(
            f"{cells.name} is not used in {counted(len(unread), 'row')}: this plan has no calendar start, "
            f"so its times are written like {example}."
        )
    return periods


def redated(periods: Floats, written: Floats, settings: Settings, column: str, notes: list[str]) -> Floats:
    """Return a whole schedule's times, shifted back if it was saved with another time for the event.

    That shows as most rows being off their `written` periods by one amount, and none agreeing.
    """
    shifts, counts = np.unique((periods - written)[~np.isnan(periods - written)].round(6), return_counts=True)
    if 0 in shifts or counts.max(initial=0) <= max(counts.sum() / 2, 1):
        return periods
    shift = float(shifts[counts.argmax()])
    notes.append(
        f"The file's {column} counts from an event {counted(abs(shift) * period_days(settings), 'day')} "
        f"{'later' if shift > 0 else 'earlier'} than this plan's, and is read so."
    )
    return np.asarray((periods - shift).round(4))


def _periods(texts: Sequence[str], settings: Settings, event: datetime | None, day_first: bool) -> Floats:
    known = {text: period_at(text, settings, event) for text in set(texts)}
    for text in [text for text, period in known.items() if math.isnan(period)]:
        known[text] = period_at(in_iso_form(text, day_first), settings, event)
    return np.array([known[text] for text in texts], dtype=float)
