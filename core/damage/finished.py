"""Which reports of a damage list are finished, by their status."""

import re

import numpy as np
import pandas as pd

from ..base.arrays import Bools
from ..city.schema import ROAD
from ..formats.fields import Fields
from ..formats.reading import WARNING, quoted
from ..formats.status import (
    CLOSED,
    ENDED,
    OPEN,
    REPORT_WORDS,
    flagged,
    overruled,
    read_statuses,
    record_statuses,
)

_DONE = (
    "(repair|work)?(repaired|completed?|completion|fixed|resolved|restored|finished|done|reopened|cleared)"
)
_WHEN = "(date|dt|on|at|time|datetime)"
MARKS = {
    re.compile(f"(is)?{_DONE}(flag|yn)?"): lambda cell: (
        "Completed" if _is_date(cell) else flagged("Completed", "Not completed")(cell)
    ),
    re.compile("(is)?active(flag|yn)?"): flagged("Active", "Ended"),
    re.compile("(is)?closed(flag|yn)?"): lambda cell: (
        "Closed" if _is_date(cell) else flagged("Closed", "Open")(cell)
    ),
    re.compile(f"{_WHEN}{_DONE}|{_DONE}{_WHEN}|act(ual)?finish{_WHEN}?"): lambda cell: (
        "Completed" * _is_date(cell)
    ),
    re.compile(f"{_WHEN}(wo)?closed|closed?{_WHEN}"): lambda cell: "Closed" * _is_date(cell),
}
TICKET_HEADING = re.compile(
    "(sr|wo|workorder|(service)?request|ticket|case|complaint)(id|no|num|number|type|status)|uniquekey"
)
TICKET_STATUS = re.compile(
    r"\bnew\b|assign|progress|acknowl|submit|receiv|pending|inprg|appr|dispatch", re.IGNORECASE
)
SHUT = re.compile("clos|flood|block|impass", re.IGNORECASE)
REOPENED = re.compile("^re|traffic|pass", re.IGNORECASE)


class Finished:
    """A list's statuses. A closed report is finished, but a closed road is what needs the repair."""

    def __init__(self, fields: Fields, name: str) -> None:
        self.fields, self.name = fields, name
        self.statuses, self.meanings = read_statuses(fields, REPORT_WORDS, MARKS)
        self.chosen = overruled(fields, self.statuses).to_numpy()

    def mask(self, layers: list[str]) -> Bools:
        """Return which rows are finished, given each one's layer. One whose layer is blank is not, if in doubt."""
        meanings, layer = self.meanings.to_numpy(), np.array(layers, dtype=object)
        on_road, of_roads = layer == ROAD, self._of_roads(layer == ROAD)
        as_report = (~on_road & (layer != "")) | (of_roads is False)
        left = (meanings == ENDED) | ((meanings == CLOSED) & as_report)
        if of_roads:  # a list of nothing but Open is one of open reports
            shut = self._named_for_roads() or self.statuses[on_road].str.contains(SHUT).any()
            left |= on_road & (meanings == OPEN) & (shut | self.statuses.str.contains(REOPENED).to_numpy())
        return np.asarray(np.where(np.isnan(self.chosen), left, self.chosen > 0))

    def notes(self, layers: list[str], left: Bools) -> list[str]:
        """Return what to tell of the rows that were left out, and of any doubt. Refuse a list with none left."""
        on_road = np.array(layers, dtype=object) == ROAD
        notes = record_statuses(self.fields, self.statuses, self.meanings, left, self.name)
        title = self.fields.reading.taken["status"]
        if left.any():
            notes.append(
                f"{self.name}: finished reports that were left out: {left.sum():,}, whose {title!r} is "
                f"{quoted(self.statuses[left].unique())}."
            )
        kept_shut = on_road & (self.meanings == CLOSED).to_numpy() & ~left & np.isnan(self.chosen)
        is_mixed = (on_road & (self.meanings == OPEN).to_numpy()).any() or self._of_roads(on_road) is None
        if kept_shut.any():
            in_doubt = is_mixed and not self._named_for_roads()
            notes.append(
                f"{WARNING * int(in_doubt)}{self.name}: for roads, Closed was taken to mean that the road is shut. "
                "If it means that the report is finished, say so (--leave-out Closed --keep Open)."
            )
        return notes

    def _named_for_roads(self) -> bool:
        return bool(re.search("road|street|closure|lane", self.fields.reading.taken["status"], re.IGNORECASE))

    def _of_roads(self, on_road: Bools) -> bool | None:
        """Return whether open and closed are said of the roads themselves, or None if the signs are mixed."""
        if self._named_for_roads():
            return True
        if self.fields.matching([TICKET_HEADING]):
            return False
        own = pd.Series(self.statuses[on_road].unique(), dtype=str)
        return None if own.str.contains(TICKET_STATUS).any() else True


def _is_date(cell: str) -> bool:
    """Return whether a cell holds a date. Exports fill blank ones with the first day that they know."""
    return bool(re.search(r"\d[-/.]\d|\d{4}|\d[- ][A-Za-z]{3}", cell)) and not re.search(
        r"\b(1899|1900|0001|9999)\b", cell
    )
