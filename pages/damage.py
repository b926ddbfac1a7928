"""What is broken: at random, by a ready scenario or a hazard, by hand or from a file."""

import streamlit as st

from pages.parts import damage_sources, damage_tables, hazards
from pages.parts.frame import open_page, open_tab
from pages.parts.map import show_map
from pages.parts.text import stopping_on_error

work = open_page("Damage", "Choose what is broken. Every other page plans for it.")
sources = {
    "Random": damage_sources.at_random,
    "Ready": damage_sources.ready_made,
    "Hazard": hazards.from_hazard,
    "By hand": damage_sources.by_hand,
    "Upload": damage_sources.uploaded,
}
st.session_state.setdefault("damage-source", damage_sources.present_source(work))
left, right = st.columns([3, 2])
with right, stopping_on_error():
    summary = st.container()
    label, tab = open_tab(list(sources), "damage-source")
    with tab:
        asking = sources[label](work) or {}
    with summary:
        damage_sources.show_summary(work)
with left:
    marks = [*hazards.hazard_marks(work), *damage_sources.damage_marks(work, asking.get("only_layer"))]
    show_map(work.city, marks, key=damage_sources.MAP, room=200, **asking)

tables = {"Damage list": damage_tables.show_list, "Repair times": damage_tables.show_durations}
label, tab = open_tab(list(tables), "damage-table")
with tab:
    tables[label](work)
