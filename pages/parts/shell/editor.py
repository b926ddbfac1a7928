"""An editable table whose every edit is applied at once, or else kept and marked as pending."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st

from core.base.errors import InputError
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain


@dataclass
class _Editing:
    subject: object  # what the table shows
    table: pd.DataFrame  # as the widget was given it, which must not change under its edits
    key: str = field(default_factory=lambda: f"editor-{uuid4().hex}")
    refused: pd.DataFrame | None = None  # the edited table, if it could not be applied
    error: str = ""
    drawn: bool = True  # False once the browser may have forgotten the edits


@dataclass
class EditorView:
    tables: dict[str, _Editing] = field(default_factory=dict)  # by name


def pending_tables() -> list[str]:
    return [name for name, editing in view(EditorView).tables.items() if editing.error]


def forget_editors() -> None:
    """Have each table drawn anew, as it must be after another page was shown."""
    for editing in view(EditorView).tables.values():
        editing.drawn = False


def discard_edits(name: str) -> None:
    view(EditorView).tables.pop(name, None)


def edit_table(
    name: str,
    subject: Callable[[], object],
    make: Callable[[], pd.DataFrame],
    apply: Callable[[pd.DataFrame], None],
    *,
    refresh: bool = False,
    **look: Any,
) -> None:
    """Show the table from `make`, and give it to `apply` after each edit.

    It starts afresh when `subject` changes by other means; with `refresh`, also when an edit changes more cells.
    """
    tables = view(EditorView).tables
    editing = tables.get(name)
    is_drawn = editing is not None and editing.drawn and editing.key in st.session_state
    if editing and editing.refused is not None:
        if not is_drawn:
            editing.table, editing.key, editing.drawn = editing.refused, f"editor-{uuid4().hex}", True
    elif editing is None or editing.subject != subject() or not is_drawn:
        editing = tables[name] = _Editing(subject(), make())

    def changed(editing: _Editing = editing) -> None:
        if editing.key not in st.session_state:
            return
        edited = _edited(editing.table, st.session_state[editing.key])
        try:
            apply(edited)
        except InputError as error:
            editing.refused, editing.error = edited, str(error)
        else:
            editing.subject, editing.refused, editing.error = subject(), None, ""
            if refresh and make().astype(str).to_numpy().tolist() != edited.astype(str).to_numpy().tolist():
                del tables[name]

    with st.container():
        if editing.error:
            st.warning(plain(f"Your edits are not in use yet.\n{editing.error}"), icon=":material/pending:")
            st.button("Discard these edits", key=f"discard-{name}", on_click=discard_edits, args=(name,))
    st.data_editor(editing.table, key=editing.key, on_change=changed, hide_index=True, placeholder="", **look)


def _edited(table: pd.DataFrame, edits: dict[str, Any]) -> pd.DataFrame:
    """Return `table` with a data editor's record of edits applied."""
    rows, labels = table.astype(object).where(table.notna(), None).to_dict("records"), table.index
    for place, cells in edits["edited_rows"].items():
        rows[int(place)] |= cells
    if edits["added_rows"] or edits["deleted_rows"]:
        rows = [row for place, row in enumerate(rows) if place not in edits["deleted_rows"]] + edits[
            "added_rows"
        ]
        labels = pd.RangeIndex(len(rows))
    edited = pd.DataFrame(rows, index=labels, columns=table.columns)
    for name in table.select_dtypes("datetime"):  # the browser sends text, in the table's own clock time
        edited[name] = pd.to_datetime(edited[name], format="mixed", utc=True).dt.tz_localize(None)
    return edited.astype(table.dtypes)
