"""The schedule on the Plan page: the whole list, with filters, and each crew's work."""

from typing import Any

import pandas as pd
import streamlit as st

from core.report.briefing.sheets import schedule_sheet
from core.report.driving import crew_table
from core.report.figures import counted
from core.report.map.scene import layer_title
from core.report.places import crew_order
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.plan.chosen import PlanView, choose, chosen_repair, show_reason
from pages.parts.shell.state import view
from pages.parts.widgets.charts import show_gantt
from pages.parts.widgets.tables import selected_row, show_table, show_wrapped
from pages.parts.widgets.text import plain
from pages.parts.widgets.units import long_unit


def show_schedule(work: Workspace, plan: Plan) -> None:
    table = schedule_sheet(plan, work.start)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        words = st.text_input(
            "Find", placeholder="A street, district or id", icon=":material/search:", **_kept("find")
        )
        layers = st.multiselect(
            "Layer", plan.city.layers, format_func=layer_title, placeholder="All", **_kept("layers")
        )
        crews = st.multiselect(
            "Crew", sorted(set(plan.crew), key=crew_order), placeholder="All", **_kept("crews")
        )
    if layers:
        table = table.loc[[repair for repair in table.index if plan.damage[repair].layer in layers]]
    if crews:
        table = table[table["Crew"].isin(crews)]
    for word in words.split():
        text = table["Place"] + " " + table["District"] + " " + table["Repair"] + " " + table["Coalition"]
        table = table[text.str.contains(word, case=False, regex=False)]
    if table.empty:
        st.info("No repair matches these filters.")
    else:
        _show_rows(work, plan, table, key=f"schedule-{hash((words, *layers, *crews, view(PlanView).closed))}")
    for note in plan.notes:
        st.caption(plain(note))


def _kept(name: str) -> dict[str, Any]:
    """Return the options of a filter that outlasts a visit to another tab or page."""
    return {"key": f"filter-{name}", "persist_state": "session"}


def _show_rows(work: Workspace, plan: Plan, table: pd.DataFrame, key: str) -> None:
    def pick() -> None:
        row = selected_row(key)
        choose(plan, None if row is None else int(table.index[row]))

    show_table(table, rows=10, key=key, on_select=pick, selection_mode="single-cell")
    st.caption(
        f"{len(table):,} of {counted(len(plan.damage), 'repair')}. Click one to see why it comes then."
    )
    if (repair := chosen_repair(plan)) is not None:
        show_reason(work, plan, repair, key="row-reason")


def show_crews(work: Workspace, plan: Plan) -> None:
    show_gantt(plan, work.start, key="gantt")
    unit, table = long_unit(work.us_units), crew_table(plan)
    headings = {
        "crew": "Crew",
        "repairs": "Repairs",
        "days_working": "Days at work",
        "days_to_finish": "Done after (days)",
        "drive_km": f"Driving ({unit.name})",
        "trips_with_no_open_road": "Trips with no open road",
    }
    headings |= {"shift": "Shift", "drive_hours": "Driving (hours)", "cost": "Cost"}
    shown = table.assign(drive_km=(table["drive_km"] * unit.factor).round(1)).dropna(axis=1, how="all")
    show_wrapped(shown[[name for name in headings if name in shown]].round(2).rename(columns=headings))
    if table["trips_with_no_open_road"].any() and not plan.settings.access:
        st.caption(
            "To make crews wait for an open road, switch on “Crews need a road” in the advanced settings."
        )
