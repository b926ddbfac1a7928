"""Which city is planned: the built-in Tampa, a saved one, or one built from a planner's own files."""

import streamlit as st

from pages.parts.city import draft, form, report
from pages.parts.map import show_map
from pages.parts.shell.frame import open_page

work = open_page(
    "City", "Build a city from the files you have, and check it before you plan it.", sidebar=False
)
left, right = st.columns([3, 2])
with right:
    card = st.container()
    form.show_form(work)
    with card:
        shown = draft.show_card(work)
with left:
    show_map(shown.city, report.marks(shown), key="city", room=185)
report.show_report(shown, work.us_units)
