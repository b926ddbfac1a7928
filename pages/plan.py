"""The plan: the map, the headline figures and the schedule."""

import streamlit as st

from core.report.briefing.headline import headline_html, work_sentence
from core.workspace.outcomes import shown_outcome
from pages.parts.map import show_map
from pages.parts.map.damage import damage_marks
from pages.parts.map.people import show_people, show_unchecked
from pages.parts.plan import chosen, schedule
from pages.parts.plan.downloads import schedule_button, show_downloads
from pages.parts.shell.frame import open_page, open_tab, page_title
from pages.parts.shell.progress import newest_plan, stop_until_planned
from pages.parts.widgets.columns import show_warnings

work = open_page(None)
heading, status = st.columns([2, 3], vertical_alignment="center")
with heading:
    page_title(f"Repair plan for {work.city.name}")
with status:
    plan = newest_plan(work, waits=work.plan is not None)  # at first, the map loads while the plan is made

with st.container(key="notices-damage"):
    show_warnings(work.source.notes)
left, right = st.columns([7, 3])
with left:
    if plan is None or not plan.damage:
        show_map(work.city, damage_marks(work), key="plan", room=146)
        if plan is None:
            stop_until_planned(work)
        if not work.is_stale(plan):
            right.info("Raise the disruption, or choose what is broken on the Damage page.")
        st.stop()
outcome, repair = shown_outcome(plan), chosen.chosen_repair(plan, "plan")
with right, st.container(key="results", gap="xsmall"):
    st.markdown("**Who is out, and until when**")
    st.html(headline_html(outcome, work.start))
    show_unchecked(outcome)
    answer = None
    if repair is None:
        chosen.show_first_repairs(plan)
    else:
        answer = chosen.show_reason(work, plan, repair, key="reason")
    schedule_button(work, plan, type="primary", width="stretch", key="schedule-csv")
    st.html(f'<p class="onward">{work_sentence(plan)} <a href="#details">See all&nbsp;↓</a></p>')
with left:
    marks, focus = chosen.repair_marks(plan, repair, answer), chosen.focus(plan, repair, answer)
    show_map(
        plan, marks, key="plan", hint="Click a repair to see why", room=146, focus=focus, outcome=outcome
    )

sections = {
    "Schedule": schedule.show_schedule,
    "Crews": schedule.show_crews,
    "Who waits": show_people,
    "Save and share": show_downloads,
}
with st.container(key="details", gap=None):
    st.html('<div id="details"></div>')
    label, tab = open_tab(list(sections), "plan-tab")
with tab, st.container(key="results-tab"):
    sections[label](work, plan)
