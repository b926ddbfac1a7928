"""Finding a file's columns by heading and by content, under the names that agencies give them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import InputError
from . import cells
from .headings import LAT, LON, ROW_NUMBER
from .headings import spelled as spelled
from .numbers import numbers_in
from .reading import Reading, columns_note
from .tables import Grid

NAMES = ("name", "fullname", "facilityname", "street", "streetname", "stname", "roadname", "label", "ref")
UNWRITABLE = re.compile(r"[\x00\ud800-\udfff]")  # no CSV can hold these
FIGURE = re.compile(r"-?\d+(?:[.,]\d+)?")
PREVIEW_ROWS, PREVIEW_COLUMNS, SAMPLE_ROWS = 5, 200, 500

Choice = str | re.Pattern[str]


class Fields:
    """The columns of a table, or the attributes of features. Each is asked for by its `spelled` heading.

    `reading` overrules what would be found, and records what was. `problems` holds each bad row's first fault.
    """

    def __init__(self, source: pd.DataFrame | Grid, reading: Reading | None = None) -> None:
        self.grid = source if isinstance(source, Grid) else None
        self.table = (
            self.grid.table if self.grid else pd.DataFrame(source).drop(columns="geometry", errors="ignore")
        )
        self.problems = dict(self.grid.problems) if self.grid else {}
        self.headings: dict[str, str] = {}
        for place, title in enumerate(self.table):
            key = spelled(title) or "#"
            self.headings[f"{key}#{place}" if key in self.headings else key] = title
        self._texts: dict[str, pd.Series] = {}
        self.reading = reading or Reading()
        self.unit = self.reading.unit = "row" if self.grid else self.reading.unit
        if reading and reading.preview is None:
            start = self.table.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS].astype(object)
            reading.preview = start.map(lambda cell: _text(cell)[:200]).rename(columns=str)

    def find(
        self, choices: Iterable[Choice], role: str = "", fits: Callable[[str], bool] | None = None
    ) -> str:
        """Return the first of `choices` that is a column with values, and that `fits`. Return "" if none is.

        With `role`, the planner's choice for it comes first, and the outcome is recorded.
        """
        if role and (chosen := self.chosen(role)) is not None:
            return self.take(role, chosen)
        found = (key for key in self.matching(choices) if len(self.sample(key)) and (not fits or fits(key)))
        return self.take(role, next(found, ""))

    def chosen(self, role: str) -> str | None:
        """Return the column that the planner chose for `role`, "" for none, or None if it is to be found."""
        if not (title := self.reading.chosen(role)):
            return title
        exact = [key for key, own in self.headings.items() if own == title]
        return next(iter(exact or self.matching([spelled(title), f"{spelled(title)}key"])), None)

    def take(self, role: str, column: str) -> str:
        if role:
            self.reading.taken[role] = str(self.headings.get(column, ""))
        return column

    def matching(self, choices: Iterable[Choice]) -> list[str]:
        """Return the columns whose headings match, in the order of `choices`."""
        found: list[str] = []
        for choice in choices:
            if isinstance(choice, str):
                found += [choice] if choice in self.headings else []
            else:
                found += filter(choice.fullmatch, self.headings)
        return list(dict.fromkeys(found))

    def unread(self) -> list[str]:
        taken = set(self.reading.taken.values())
        return [key for key, title in self.headings.items() if str(title) not in taken]

    def sample(self, column: str) -> pd.Series:
        """Return the column's first cells that are not blank, as text, to judge its content by."""
        given = self.table[self.headings[column]].dropna()
        given = given[given != ""] if given.dtype.kind == "O" and self.grid else given
        texts = self._as_text(given.iloc[:SAMPLE_ROWS])
        if not (texts != "").any():
            texts = self.texts(column) if len(given) > SAMPLE_ROWS else texts
        return texts[texts != ""].iloc[:SAMPLE_ROWS]

    def counts_rows(self, column: str) -> bool:
        """Return whether a column numbers the rows: by its heading, as 1, 2, 3, or as a copy of one that does."""
        own = self.sample(column).tolist()
        copied = any(self.sample(other).tolist() == own for other in self.matching([ROW_NUMBER]))
        return copied or any(own == list(map(str, range(first, first + len(own)))) for first in (0, 1))

    def texts(self, column: str) -> pd.Series:
        """Return the column as text: blank where it is empty, or if there is no such column."""
        if column not in self.headings:
            return pd.Series("", index=self.table.index, dtype=str)
        if column not in self._texts:
            self._texts[column] = self._as_text(self.table[self.headings[column]])
        return self._texts[column].copy()

    def _as_text(self, given: pd.Series) -> pd.Series:
        return pd.Series(map(cells.text if self.grid else _text, given.tolist()), given.index, str)

    def numbers(
        self, columns: Mapping[str, str], units: Mapping[str, str] | None = None
    ) -> dict[str, Floats]:
        """Return each role's column as numbers, NaN where blank or bad. A cell may end in its role's `units`."""
        raw = {}
        for role, column in columns.items():
            if column:
                own = self.table[self.headings[column]].tolist()
                own = [cell if type(cell) in (int, float) else _text(cell) for cell in own]
                unit = (units or {}).get(role)
                bare = re.compile(rf"(?<=\d) ?({unit})\.?$", re.IGNORECASE)
                raw[role] = [bare.sub("", cell) if unit and isinstance(cell, str) else cell for cell in own]
                if LON.fullmatch(column) or LAT.fullmatch(column):  # degrees have no thousands
                    raw[role] = [
                        f"{cell}0" if cells.EITHER_WAY.fullmatch(str(cell)) else cell for cell in raw[role]
                    ]
        found = {role: np.full(len(self.table), np.nan) for role in columns}
        for role, (values, faults) in numbers_in(raw, self.grid.separator if self.grid else ";").items():
            found[role] = values
            for at, fault in faults.items():
                values[at] = np.nan
                title = self.headings[columns[role]]
                self.problems.setdefault(self.table.index[at], f"{title} is {raw[role][at]!r}, {fault}.")
        return found

    def words(self, column: str) -> pd.Series:
        return self.texts(column).str.lower()

    def figures(self, column: str) -> pd.Series:
        """Return the first number in each cell of free text, such as `25 mph` or `2;3`, or NaN."""
        texts = self.texts(column)
        return texts.map({text: _figure(text) for text in texts.unique()}).astype(float)

    def amounts(self, column: str, file: str, *, whole: bool = False) -> pd.Series:
        """Return the column as numbers, NaN where blank. If `whole`, 1,234 and 1.234 both mean 1234."""
        if column not in self.headings:
            return pd.Series(np.nan, index=self.table.index)
        heading = self.headings[column]
        given = self.table[heading]
        if pd.api.types.is_numeric_dtype(given):
            return given.astype(float).where(np.isfinite)
        texts, values = self.texts(column), {}
        marks = cells.decimal_marks(texts.unique()) or ({"."} if not texts.str.contains(",").any() else set())
        for at, text in texts.drop_duplicates().items():
            try:
                if whole and cells.EITHER_WAY.fullmatch(text) and not text.endswith(".000"):
                    values[text] = float(re.sub("[.,]", "", text))
                else:
                    values[text] = cells.number(text, min(marks) if len(marks) == 1 else None)
            except ValueError as error:
                raise InputError(f"{file}, {self.unit} {at}: {heading} is {text!r}, {error}.") from error
        return texts.map(values).astype(float).where(np.isfinite)

    def note(self) -> str:
        return columns_note(self.reading.taken, [self.headings[key] for key in self.unread()])


def check_features(name: str, features: int, attributes: int = 0) -> None:
    if features > limits.ROWS:
        raise InputError(
            f"{name} has more than {limits.ROWS:,} features, which is the limit. Use a smaller area."
        )
    if attributes > limits.COLUMNS or features * attributes > limits.FEATURE_CELLS:
        raise InputError(
            f"{name} has {attributes:,} different attributes, which is too many for {features:,} features. "
            "Export only those that you need."
        )


def attribute_table(rows: Sequence[Mapping[str, Any]], name: str) -> pd.DataFrame:
    """Return the features' attributes as a table, unless it would be too large: every key becomes a column."""
    check_features(name, len(rows), len({key for row in rows for key in row}))
    return pd.DataFrame(rows)


def _figure(text: str) -> float:
    try:
        return cells.number(text)
    except ValueError:
        found = FIGURE.search(text)
        return float(found[0].replace(",", ".")) if found else np.nan


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):  # osmnx lists the values of the ways that it has merged
        return min(map(_text, value), default="")
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    text = cells.text(
        value if isinstance(value, float) else UNWRITABLE.sub("\ufffd", str(value).rstrip("\x00"))
    )
    if text.startswith("[") and text.endswith("]"):
        items = re.findall(r"'([^']*)'|\"([^\"]*)\"|(-?[\d.]+)", text)
        return min(("".join(item) for item in items), default=text)
    return text
