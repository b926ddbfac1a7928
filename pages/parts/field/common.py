"""What the tabs share: repairs in words, in tables and on the map."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from core.base.clock import moment
from core.city.model import City
from core.damage.model import Repair, row_of
from core.field.changes import change_table
from core.formats.spreadsheets import excel_csv
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.map import Marks
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.tables import show_table
from pages.parts.widgets.text import plain

ROOM = 195  # pixels of the window that a map leaves to the menu, the title and the tabs
NO_REPAIRS = "Nothing is damaged, so there are no repairs."


def clock(work: Workspace, plan: Plan) -> Callable[[float], str]:
    """Return a function that names a period by its time, such as `Tue 2 Sep 18:00`."""

    def name(period: float) -> str:
        time = moment(float(period), plan.settings, work.start)
        return f"{time:%a} {time.day} {time:%b %H:%M}"

    return name


def repair_marks(
    city: City, repairs: Sequence[Repair], label: str, colour: str, notes: Sequence[str] = (), size: float = 4
) -> list[Marks]:
    """Return the links and the nodes among `repairs`, with a tooltip for each."""
    notes = notes or [str(repair) for repair in repairs]
    links, nodes = ([at for at, one in enumerate(repairs) if one.type == kind] for kind in ("link", "node"))

    def rows(places: list[int]) -> list[int]:
        return [row_of(city, repairs[at]) for at in places]

    node_label = f"{label} (a node)" if links else label
    return [
        Marks("links", rows(links), label, colour, [notes[at] for at in links], size),
        Marks("nodes", rows(nodes), node_label, colour, [notes[at] for at in nodes], size + 2),
    ]


def show_columns(table: pd.DataFrame, columns: dict[str, Any], rows: int = 10) -> None:
    """Show only those `columns`, each with its heading or its column configuration."""
    show_table(table[list(columns)], rows=rows, columns=columns)


def number(heading: str, digits: int = 0, words: str | None = None) -> Any:
    return st.column_config.NumberColumn(heading, format=f"%,.{digits}f", help=words)


def show_lines(lines: Sequence[str]) -> None:
    if lines:
        st.markdown("\n".join(f"- {plain(' '.join(line.split()))}" for line in lines))


def show_changes(work: Workspace, old: Plan, new: Plan, key: str) -> None:
    """Show the repairs that differ between two plans, as a table and to download."""
    changes, time = change_table(old, new), clock(work, new)
    if changes.empty:
        return

    def periods(name: str) -> pd.Series:
        return (
            changes[f"{name}_hour"] / new.settings.period_hours
            if f"{name}_hour" in changes
            else changes[name]
        )

    shown = changes.assign(
        repair=changes["layer"] + " " + changes["id"],
        **{
            name: [time(period) if pd.notna(period) else "" for period in periods(name)]
            for name in ("old_start", "start")
        },
    )
    headings = {"place": "Place", "repair": "Repair", "change": "Change", "old_start": "Was to start"}
    show_columns(shown, headings | {"start": "Starts", "old_crew": "Was for", "crew": "Crew"}, 7)
    download_button("Download the changes (CSV)", lambda: excel_csv(changes), "changes.csv", key=key)
