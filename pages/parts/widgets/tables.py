"""Tables in one style. Their cells are shown as text, whatever they hold."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from core.formats.spreadsheets import excel_csv
from pages.parts.widgets.delivery import download_button

ROW_PIXELS = 32


def show_table(
    table: pd.DataFrame, *, rows: int = 12, wide: str = "", columns: dict[str, Any] | None = None, **more: Any
) -> Any:
    """Show `table`, scrolling beyond `rows` rows. The `wide` column gets the spare room."""
    numbers = {
        name: st.column_config.NumberColumn(format="localized") for name in table.select_dtypes("number")
    }
    if wide:
        numbers = {name: config | {"width": 22 + 7 * len(name)} for name, config in numbers.items()}
        numbers[wide] = st.column_config.TextColumn(width=200)
    return st.dataframe(
        table,
        hide_index=True,
        row_height=ROW_PIXELS,
        height=rows * ROW_PIXELS + 38 if len(table) > rows else "content",
        column_config=numbers | (columns or {}),
        placeholder="",
        **more,
    )


def table_button(label: str, table: pd.DataFrame, file_name: str) -> None:
    """Show a download of `table` whose text stays text in a spreadsheet."""
    download_button(label, partial(excel_csv, table), file_name)


def selected_row(key: str) -> int | None:
    """Return the place of the row whose cell or box was last clicked in the table named `key`."""
    selection = st.session_state[key]["selection"]
    rows = [*selection.get("rows", ()), *(row for row, _ in selection.get("cells", ()))]
    return int(rows[0]) if rows else None
