"""The attributes of GIS features, under the names that agencies give them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from . import cells

NAMES = ("name", "fullname", "facilityname", "street", "streetname", "stname", "roadname", "label", "ref")
IDS = (
    "assetid", "facilityid", "pipeid", "linkid", "segmentid", "roadid", "linearid", "osmid", "id", "objectid",
)  # fmt: skip
FIGURE = re.compile(r"-?\d+(?:[.,]\d+)?")


class Fields:
    """Columns are asked for in lower case, with no spaces or underscores. `used` lists those found."""

    def __init__(self, features: pd.DataFrame) -> None:
        self.table = pd.DataFrame(features).drop(columns="geometry", errors="ignore")
        self.headings = {spelled(heading): heading for heading in self.table.columns[::-1]}
        self.used: dict[str, str] = {}

    def find(self, choices: Iterable[str], role: str = "") -> str:
        """The first of `choices` that is a column with something in it, or ""."""
        for choice in choices:
            if choice in self.headings and (self.texts(choice) != "").any():
                if role:
                    self.used[role] = str(self.headings[choice])
                return choice
        return ""

    def texts(self, column: str) -> pd.Series:
        """The column as text. Blank where it is empty, or if there is no such column."""
        if column not in self.headings:
            return pd.Series("", index=self.table.index, dtype=str)
        return pd.Series(map(_text, self.table[self.headings[column]].tolist()), self.table.index, str)

    def words(self, column: str) -> pd.Series:
        return self.texts(column).str.lower()

    def figures(self, column: str) -> pd.Series:
        """The first number in each cell, such as `25 mph` or `2;3`. NaN where there is none."""
        texts = self.texts(column)
        found = {text: FIGURE.search(text) for text in texts.unique()}
        values = {text: float(at[0].replace(",", ".")) if at else np.nan for text, at in found.items()}
        return texts.map(values).astype(float)

    def note(self) -> str:
        used = ", ".join(f"{role} from {heading!r}" for role, heading in self.used.items())
        return f"Columns read: {used or 'none'}."


def spelled(heading: Any) -> str:
    return cells.heading(heading).replace("_", "")


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):  # osmnx lists the values of the ways that it has merged
        return min(map(_text, value), default="")
    if value is None or value is pd.NA or value != value:
        return ""
    text = cells.text(value if isinstance(value, float) else str(value))
    if text.startswith("[") and text.endswith("]"):
        items = re.findall(r"'([^']*)'|\"([^\"]*)\"|(-?[\d.]+)", text)
        return min(("".join(item) for item in items), default=text)
    return text
