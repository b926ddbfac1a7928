"""The schedule on the Plan page: what comes first, the whole list, the crews, and one repair's reason."""

from html import escape

import streamlit as st

from core.damage.model import row_of
from core.report.briefing.colours import INK, layer_colours
from core.report.briefing.scene import layer_title
from core.report.briefing.sheets import schedule_sheet
from core.report.driving import crew_table
from core.report.explain import why
from core.report.figures import counted
from core.report.places import crew_order
from core.report.tables import schedule_table
from core.schedule.plan import Plan
from pages.parts.charts import show_gantt
from pages.parts.map import Marks, map_click
from pages.parts.state import Workspace
from pages.parts.tables import selected_row, show_table
from pages.parts.text import plain
from pages.parts.units import long_unit

CHOSEN = "chosen repair"


def clicked_repair(work: Workspace, plan: Plan, map_key: str) -> int | None:
    """The repair last clicked on the map. A click on anything else lets go of it."""
    if click := map_click(map_key):
        at = {(repair.type, row_of(plan.city, repair)): repair.key for repair in plan.damage}
        work.notes[CHOSEN] = at.get((click.type, click.row))
    return _find(plan, work.notes.get(CHOSEN))


def _find(plan: Plan, key: object) -> int | None:
    return next((at for at, repair in enumerate(plan.damage) if repair.key == key), None)


def repair_marks(plan: Plan, chosen: int | None) -> list[Marks]:
    if chosen is None:
        return []
    repair = plan.damage[chosen]
    return [
        Marks(
            "links" if repair.type == "link" else "nodes", [row_of(plan.city, repair)], "Chosen", INK, size=7
        )
    ]


def show_reason(work: Workspace, plan: Plan, repair: int) -> None:
    with st.container(border=True, gap="xsmall", key="reason"):
        _reason(work, plan, repair)
        st.button(
            "Close", icon=":material/close:", type="tertiary", on_click=lambda: work.notes.pop(CHOSEN, None)
        )


def _reason(work: Workspace, plan: Plan, repair: int) -> None:
    title, *lines = why(plan, repair, work.start).lines
    st.markdown(f"**{plain(title)}**")
    st.markdown(plain(" ".join(lines)))


def show_first_repairs(plan: Plan) -> None:
    """Where each crew goes next."""
    table, colours = schedule_table(plan), layer_colours(plan.city.layers)
    first = table[table["finish"] > plan.situation.now].drop_duplicates("crew")
    rows = "".join(
        f'<li title="{escape(row.place)}"><b style="color:{colours[row.layer]}">{escape(row.crew)}</b>'
        f"{escape(row.place)}</li>"
        for row in first.itertuples()
    )
    st.html(f'<div class="first"><h3>Repair first</h3><ul tabindex="0">{rows}</ul></div>')


def show_schedule(work: Workspace, plan: Plan) -> None:
    table = schedule_sheet(plan, work.start)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        words = st.text_input("Find", placeholder="A street, district or id", icon=":material/search:")
        layers = st.multiselect("Layer", plan.city.layers, format_func=layer_title, placeholder="All")
        crews = st.multiselect("Crew", sorted(set(plan.crew), key=crew_order), placeholder="All")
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
        key = f"schedule-{hash(tuple(table.index))}"  # a selection belongs to these rows, in this order
        show_table(table, key=key, on_select="rerun", selection_mode="single-cell")
        st.caption(
            f"{len(table):,} of {counted(len(plan.damage), 'repair')}. Click one to see why it comes then."
        )
        if (row := selected_row(key)) is not None:
            with st.container(border=True, gap="xsmall"):
                _reason(work, plan, table.index[row])
    for note in plan.notes:
        st.caption(plain(note))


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
    show_table(table.assign(drive_km=(table["drive_km"] * unit.factor).round(1)).rename(columns=headings))
    if table["trips_with_no_open_road"].any() and not plan.settings.access:
        st.caption(
            "To make crews wait for an open road, switch on “Crews need a road” in the advanced settings."
        )
