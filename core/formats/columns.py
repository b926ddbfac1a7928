"""The description of a table's column, and a table completed by such descriptions."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Column:
    name: str
    type: type[str] | type[float] | type[bool]
    default: str | float | bool | None  # None: the column is required. NaN: not known.
    meaning: str


def completed(table: pd.DataFrame | None, columns: tuple[Column, ...]) -> pd.DataFrame:
    """Return `table` with all of `columns`, typed and with defaults filled in. Other columns follow."""
    if table is None or table.empty:
        table = pd.DataFrame(columns=[column.name for column in columns])
    table = table.reset_index(drop=True)
    known = {}
    for column in columns:
        if column.default is None:
            values = table[column.name]
        elif column.name in table:
            values = table[column.name].astype(object).where(table[column.name].notna(), column.default)
        else:
            values = pd.Series(column.default, index=table.index)
        known[column.name] = values.astype(column.type)
    return pd.DataFrame(known | {name: table[name] for name in table if name not in known})
