"""A roster to edit or upload."""

from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st

from core.base.crew import Roster
from core.operations.roster_file import ROSTER_SUFFIXES, read_roster, roster_from_table, roster_table
from core.workspace.workspace import Workspace
from pages.parts.shell.editor import discard_edits, edit_table
from pages.parts.shell.state import view
from pages.parts.widgets.columns import show_remarks, show_warnings
from pages.parts.widgets.tables import ROW_PIXELS, table_button
from pages.parts.widgets.uploads import file_box

column = st.column_config


@dataclass
class RosterView:
    read: Roster = ()  # from the last file
    notes: list[str] = field(default_factory=list)  # on reading it


def edit_roster(
    work: Workspace, name: str, present: Callable[[], Roster], use: Callable[[Roster], None]
) -> None:
    """Show the `present` roster as a table, with a download and an upload. Each change goes to `use`."""
    layers, last = work.city.layers, view(RosterView)
    columns = {
        "crew": column.TextColumn("Crew", required=True),
        "layer": column.SelectboxColumn("Repairs", options=layers, default=layers[0], required=True),
        "skills": column.TextColumn("Skills", help="With semicolons between, such as large-main; bridge."),
        "shift": column.TextColumn("Shift", help="Such as 06:00-18:00 or 6pm-6am. Blank is round the clock."),
        "from_hour": column.NumberColumn(
            "Comes", min_value=0, help="Hours after the event. Blank if it is here."
        ),
        "until_hour": column.NumberColumn(
            "Leaves", min_value=0, help="Hours after the event. Blank if it stays."
        ),
        "lon": column.NumberColumn("Yard, lon", format="%.4f", help="Blank starts it at its first site."),
        "lat": column.NumberColumn("Yard, lat", format="%.4f"),
        "cost_per_hour": column.NumberColumn("Cost an hour", min_value=0),
        "leader": "Leader",
        "contact": "Contact",
    }

    def upload(file_name: str, data: bytes) -> None:
        notes: list[str] = []
        use(roster := read_roster(work.city, file_name, data=data, start=work.start, notes=notes))
        last.read, last.notes = roster, notes
        discard_edits(name)

    edit_table(
        name,
        present,
        lambda: roster_table(present()),
        lambda table: use(roster_from_table(work.city, table, start=work.start)),
        num_rows="dynamic",
        row_height=ROW_PIXELS,
        height=min(len(present()) + 1, 13) * ROW_PIXELS + 38,
        column_config=columns,
    )
    left, right = st.columns([3, 2], gap="large", vertical_alignment="bottom")
    with left:
        file_box("Or upload a roster (CSV or Excel)", f"{name}-file", ROSTER_SUFFIXES, upload)
    with right:
        st.caption("In a file, a crew may come and leave on dates, as well as at hours.")
        table_button("This roster as a template (CSV)", roster_table(present()), "roster.csv")
    if last.read == present():
        show_warnings(last.notes)
        show_remarks(last.notes)
