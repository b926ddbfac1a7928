"""The Access tab: what repairs wait for, and how far crews drive."""

import pandas as pd
import streamlit as st

from core.city.schema import ROAD
from core.report.driving import crew_table, out_of_reach
from core.report.explain import plan_waits, wait_texts
from core.report.figures import counted
from core.report.map.colours import BROKEN, INK
from core.report.tables import schedule_table
from core.schedule.model.plan import Plan
from core.workspace.rivals import access_cost
from core.workspace.workspace import Workspace
from pages.parts.field.common import NO_REPAIRS, ROOM, clock, number, repair_marks, show_columns
from pages.parts.map import Marks, show_map
from pages.parts.shell.progress import watch
from pages.parts.shell.sidebar import setting
from pages.parts.widgets.text import plain
from pages.parts.widgets.units import long_unit

BLOCKED = "Drives to a next repair that cannot be made on the roads open at the time."
DRIVES = "From each repair to the next, by the shortest road."


def show_access(work: Workspace, plan: Plan) -> None:
    if not plan.damage:
        st.info(NO_REPAIRS)
        return
    left, right = st.columns([3, 2], gap="medium")
    with right:
        setting(work, "access", key="field-access", disabled=ROAD not in plan.city.layers)
        marks = _waiting_for_a_road(plan) if plan.settings.access else _starting_too_soon(plan)
        if work.settings.access:
            _show_cost(work)
        _show_crews(work, plan)
    with left:
        show_map(plan.city, marks, key="field-access-map", room=ROOM)
    _show_waits(work, plan)


def _show_cost(work: Workspace) -> None:
    rivals = work.solve_rivals({"on": work.request, "off": work.request.with_settings(access=False)})
    if cost := access_cost(work):
        st.markdown(cost)
    watch([rivals["off"]], "access")


def _road_waits(plan: Plan) -> dict[int, tuple[int, ...]]:
    """Return, for each repair that waits for a road, those that open the way."""
    return {at: wait.on for at, wait in enumerate(plan_waits(plan)) if wait and wait.reason == "access"}


def _waiting_for_a_road(plan: Plan) -> list[Marks]:
    """Say how many repairs wait for a road, and return them for the map."""
    texts, damage = wait_texts(plan), plan.damage
    waits = _road_waits(plan)
    openers = sorted({other for others in waits.values() for other in others})
    if waits:
        st.markdown(
            f"**{counted(len(waits), 'repair')} must wait for a road.** "
            f"It takes {counted(len(openers), 'repair')} to open the way."
        )
    else:
        st.markdown("**No repair has to wait for a road.**")
    notes = [f"{damage[at]}\nWaits for {texts[at]}" for at in waits]
    return [
        *repair_marks(plan.city, [damage[at] for at in waits], "Waits for a road", BROKEN, notes, 6),
        *repair_marks(plan.city, [damage[at] for at in openers], "Opens the way", INK, size=6),
    ]


def _starting_too_soon(plan: Plan) -> list[Marks]:
    """Say how many repairs no crew can reach in time, and return them for the map."""
    early = [plan.damage[at] for at in out_of_reach(plan)]
    if early:
        st.markdown(
            f"**This plan starts {counted(len(early), 'repair')} before a crew can drive there.** "
            "Turn the switch on to have the way opened first."
        )
    elif ROAD in plan.city.layers:
        st.markdown("**No repair of this plan starts behind a closed road.**")
    else:
        st.markdown("This city has no roads, so drives are straight lines.")
    return repair_marks(plan.city, early, "Out of reach", BROKEN, size=6)


def _show_crews(work: Workspace, plan: Plan) -> None:
    unit, crews = long_unit(work.us_units), crew_table(plan)
    crews = crews.assign(distance=crews["drive_km"] * unit.factor)
    columns = {"crew": "Crew", "repairs": number("Repairs")}
    if plan.city.placed:
        columns["distance"] = number(f"Drives, {unit.name}", 1, DRIVES)
    show_columns(crews, columns | {"trips_with_no_open_road": number("Blocked trips", words=BLOCKED)}, 12)
    if plan.city.placed:
        st.caption(f"The crews drive {crews['distance'].sum():,.0f} {unit.name} in all.")


def _show_waits(work: Workspace, plan: Plan) -> None:
    st.subheader("What repairs wait for")
    time, waits = clock(work, plan), plan_waits(plan)
    until = pd.Series([time(wait.until) if wait else "" for wait in waits])
    schedule = schedule_table(plan).assign(waits_for=wait_texts(plan), until=until)
    waiting = schedule[schedule["waits_for"] != ""]
    waiting = waiting.sort_index(key=lambda rows: ~rows.isin(list(_road_waits(plan))), kind="stable")
    if waiting.empty:
        st.caption("No repair waits for anything but its crew.")
    else:
        waiting = waiting.assign(
            repair=waiting["layer"] + " " + waiting["id"],
            start=[time(hour / plan.settings.period_hours) for hour in plan.start_hours[waiting.index]],
        )
        waits_for = st.column_config.TextColumn("Waits for", width=330)
        headings = {"place": "Place", "repair": "Repair", "waits_for": waits_for, "until": "Until"}
        show_columns(waiting, headings | {"start": "Starts"})
        st.caption("Waits for a road are listed first. A repair that is not listed waits only for its crew.")
    for note in plan.notes:
        st.caption(plain(note))
