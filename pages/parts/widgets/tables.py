"""Tables in one style. Their cells are shown as text, whatever they hold."""

from functools import partial
from html import escape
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


def show_wrapped(table: pd.DataFrame, digits: dict[str, int] | None = None) -> None:
    """Show a short table whose headings and text wrap, so that no column is cut on a narrow screen."""
    numbers = set(table.select_dtypes("number"))

    def cell(tag: str, name: str, value: Any) -> str:
        if tag == "td" and name in numbers:
            places = (digits or {}).get(name)
            whole = f"{value:,.{4 if places is None else places}f}"
            value = "" if pd.isna(value) else whole.rstrip("0").rstrip(".") if places is None else whole
        return f"<{tag}{' class=number' * (name in numbers)}>{escape(str(value))}</{tag}>"

    head = "".join(cell("th", name, name) for name in table)
    rows = ("".join(cell("td", *pair) for pair in row.items()) for row in table.to_dict("records"))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    st.html(f'<div class="wrapped"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')


def table_button(label: str, table: pd.DataFrame, file_name: str) -> None:
    """Show a download of `table` whose text stays text in a spreadsheet."""
    download_button(label, partial(excel_csv, table), file_name)


def selected_row(key: str) -> int | None:
    """Return the place of the row whose cell or box was last clicked in the table named `key`."""
    selection = st.session_state[key]["selection"]
    rows = [*selection.get("rows", ()), *(row for row, _ in selection.get("cells", ()))]
    return int(rows[0]) if rows else None
