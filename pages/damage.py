"""What is broken: at random, by a ready scenario or a hazard, by hand or from a file."""

import streamlit as st

from pages.parts.damage import hazards, sources, tables
from pages.parts.map import show_map
from pages.parts.map.damage import damage_marks
from pages.parts.shell.frame import open_page, open_tab
from pages.parts.widgets.text import stopping_on_error

work = open_page("Damage", "Choose what is broken. Every other page plans for it.")
tabs = {
    "Random": sources.at_random,
    "Ready": sources.ready_made,
    "Hazard": hazards.from_hazard,
    "By hand": sources.by_hand,
    "Upload": sources.uploaded,
}
st.session_state.setdefault("damage-source", sources.present_source(work))
left, right = st.columns([3, 2])
with right, stopping_on_error():
    summary = st.container()
    label, tab = open_tab(list(tabs), "damage-source")
    with tab:
        asking = tabs[label](work) or {}
    with summary:
        sources.show_summary(work)
with left:
    marks = [*hazards.hazard_marks(work), *damage_marks(work, asking.get("only_layer"))]
    show_map(work.city, marks, key=sources.MAP, room=200, **asking)

lists = {"Damage list": tables.show_list, "Repair times": tables.show_durations}
label, tab = open_tab(list(lists), "damage-table")
with tab:
    lists[label](work)
