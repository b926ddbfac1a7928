"""The Access tab: what repairs wait for, and how far crews drive."""

import streamlit as st

from core.city.schema import ROAD
from core.report.briefing.colours import BROKEN, INK
from core.report.driving import crew_table
from core.report.explain import plan_waits, wait_texts
from core.report.tables import schedule_table
from core.schedule.plan import Plan
from pages.parts.field.common import NO_REPAIRS, clock, number, repair_marks, show_columns
from pages.parts.map import show_map
from pages.parts.sidebar import setting
from pages.parts.state import Workspace
from pages.parts.text import plain
from pages.parts.units import long_unit

BLOCKED = "Drives to a next repair that cannot be made on the roads open at the time."


def show_access(work: Workspace, plan: Plan) -> None:
    if not plan.damage:
        st.info(NO_REPAIRS)
        return
    waits, unit, crews = plan_waits(plan), long_unit(work.us_units), crew_table(plan)
    crews = crews.assign(distance=crews["drive_km"] * unit.factor)
    for_road = {at: wait.on for at, wait in enumerate(waits) if wait and wait.reason == "access"}
    left, right = st.columns([3, 2], gap="medium")
    with left:
        _show_map(plan, for_road)
    with right:
        setting(work, "access", key="field-access", disabled=ROAD not in plan.city.layers)
        with st.container(horizontal=True):
            st.metric("Wait for a road", f"{len(for_road):,}", help="Repairs that a closed road holds back.")
            st.metric("Blocked trips", f"{crews['trips_with_no_open_road'].sum():,}", help=BLOCKED)
            if plan.city.placed:
                st.metric(f"Driving, {unit.name}", f"{crews['distance'].sum():,.0f}")
        columns = {
            "crew": "Crew",
            "repairs": number("Repairs"),
            "distance": number(
                f"Drives, {unit.name}", 1, "From each repair to the next, by the shortest road."
            ),
            "trips_with_no_open_road": number("Blocked", words=BLOCKED),
        }
        show_columns(crews, columns, 9)

    st.subheader("What repairs wait for")
    schedule = schedule_table(plan).join(wait_texts(plan).rename("waits_for"))
    waiting = schedule[schedule["waits_for"] != ""]
    if waiting.empty:
        st.caption("No repair waits for anything but its crew.")
    else:
        st.caption("Every other repair waits only for its crew.")
        waiting = waiting.assign(
            repair=waiting["layer"] + " " + waiting["id"], start=waiting["start"].map(clock(work, plan))
        )
        headings = {"place": "Place", "repair": "Repair", "crew": "Crew", "start": "Starts"}
        show_columns(waiting, headings | {"waits_for": "Waits for"})
    for note in plan.notes:
        st.caption(plain(note))


def _show_map(plan: Plan, for_road: dict[int, tuple[int, ...]]) -> None:
    texts, damage = wait_texts(plan), plan.damage
    notes = [f"{damage[at]}\nWaits for {texts[at]}" for at in for_road]
    openers = sorted({other for others in for_road.values() for other in others})
    marks = [
        *repair_marks(plan.city, [damage[at] for at in for_road], "Waits for a road", BROKEN, notes, 6),
        *repair_marks(plan.city, [damage[at] for at in openers], "Opens the way", INK),
    ]
    show_map(plan.city if for_road else plan, marks, key="field-access-map", height=500)
