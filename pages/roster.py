"""The crews of the operations model: their shifts, skills and yards, and when they come and go."""

import streamlit as st

from pages.parts.shell.frame import open_page
from pages.parts.shell.progress import newest_plan
from pages.parts.shell.roster import edit_roster
from pages.parts.widgets.text import guarded

work = open_page("Roster", "Who can work, when, on what, and from where.")
if not work.settings.operational:
    st.info(
        "The study model's crews are all alike, and never rest. A roster belongs to the operations model."
    )
    st.button("Use the operations model", type="primary", on_click=guarded(work.set_model, "operations"))
    st.stop()

about, status = st.columns(2, vertical_alignment="center")
with about, st.container(horizontal=True, vertical_alignment="center"):
    if work.settings.roster:
        st.button("Go back to the default roster", on_click=guarded(lambda: work.change(roster=(), shift="")))
    else:
        st.markdown(
            "This roster is **made up** from the numbers of crews in the sidebar. Edit it, or upload yours."
        )
with status:
    newest_plan(work, waits=False)
if work.source.replanned:
    st.caption("Work is under way. The past stays as it is, so a change here counts from the last replan.")
edit_roster(work, "roster", lambda: work.inputs.roster, lambda roster: work.change(roster=roster))
