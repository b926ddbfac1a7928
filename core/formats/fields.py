"""The attributes of GIS features, under the names that agencies give them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.errors import InputError
from ..base.names import heading
from . import cells
from .tables import TABLE_SUFFIXES

NAMES = ("name", "fullname", "facilityname", "street", "streetname", "stname", "roadname", "label", "ref")
IDS = (
    "assetid", "facilityid", "pipeid", "linkid", "segmentid", "roadid", "linearid", "osmid", "id", "objectid",
)  # fmt: skip
UNWRITABLE = re.compile(r"[\x00\ud800-\udfff]")  # no CSV can hold these
FIGURE = re.compile(r"-?\d+(?:[.,]\d+)?")


class Fields:
    """Columns are asked for in lower case, with no spaces or underscores. `used` lists those found."""

    def __init__(self, features: pd.DataFrame) -> None:
        self.table = pd.DataFrame(features).drop(columns="geometry", errors="ignore")
        self.headings = {spelled(name): name for name in self.table.columns[::-1]}
        self.used: dict[str, str] = {}

    def find(self, choices: Iterable[str], role: str = "") -> str:
        """Return the first of `choices` that is a non-empty column, or "". Record it under `role`, if given."""
        for choice in choices:
            if choice in self.headings and (self.texts(choice) != "").any():
                if role:
                    self.used[role] = str(self.headings[choice])
                return choice
        return ""

    def texts(self, column: str) -> pd.Series:
        """Return the column as text: blank where it is empty, or if there is no such column."""
        if column not in self.headings:
            return pd.Series("", index=self.table.index, dtype=str)
        return pd.Series(map(_text, self.table[self.headings[column]].tolist()), self.table.index, str)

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
                what = "row" if file.lower().endswith(TABLE_SUFFIXES) else "feature"
                raise InputError(f"{file}, {what} {at}: {heading} is {text!r}, {error}.") from error
        return texts.map(values).astype(float).where(np.isfinite)

    def note(self) -> str:
        used = ", ".join(f"{role} from {name!r}" for role, name in self.used.items())
        return f"Columns read: {used or 'none'}."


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


def spelled(name: Any) -> str:
    return heading(name).replace("_", "")


def _figure(text: str) -> float:
    try:
        return cells.number(text)
    except ValueError:
        found = FIGURE.search(text)
        return float(found[0].replace(",", ".")) if found else np.nan


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):  # osmnx lists the values of the ways that it has merged
        return min(map(_text, value), default="")
    if value is None or value is pd.NA or value != value:
        return ""
    text = cells.text(
        value if isinstance(value, float) else UNWRITABLE.sub("\ufffd", str(value).rstrip("\x00"))
    )
    if text.startswith("[") and text.endswith("]"):
        items = re.findall(r"'([^']*)'|\"([^\"]*)\"|(-?[\d.]+)", text)
        return min(("".join(item) for item in items), default=text)
    return text
