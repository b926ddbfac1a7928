"""In the field: what makes a plan hold once crews are out."""

import streamlit as st

from pages.parts.field.access import show_access
from pages.parts.field.edited import show_edited
from pages.parts.field.hydraulics import show_hydraulics
from pages.parts.field.priorities import show_priorities
from pages.parts.field.replanning import offer_undo, show_replanning
from pages.parts.field.why import show_why
from pages.parts.shell.frame import open_page, open_tab
from pages.parts.shell.progress import current_plan

TABS = {
    "Access": show_access,
    "Who comes first": show_priorities,
    "Replan": show_replanning,
    "Check a schedule": show_edited,
    "Why this repair?": show_why,
    "Water pressure": show_hydraulics,
}

work = open_page(None)
st.set_page_config(page_title="In the field · Mendmap")
title, status = st.columns([2, 3], vertical_alignment="center")
with title, st.container(horizontal=True, vertical_alignment="center"):
    st.title("In the field", width="content")
    offer_undo(work)
with status:
    plan = current_plan(work)

label, tab = open_tab(list(TABS), "field-tab")
with tab, st.container(key="results-field"):
    TABS[label](work, plan)
