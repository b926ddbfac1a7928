"""The plan: the map, the headline figures and the schedule."""

import streamlit as st

from core.report.briefing.headline import headline_html, work_sentence
from pages.parts import schedule
from pages.parts.charts import service_chart, show_chart
from pages.parts.downloads import schedule_button, show_downloads
from pages.parts.frame import open_page, open_tab, page_title
from pages.parts.map import show_map
from pages.parts.people import show_people
from pages.parts.progress import current_plan

work = open_page(None)
heading, status = st.columns([2, 3], vertical_alignment="center")
with heading:
    page_title(f"Repair plan for {work.city.name}")
with status:
    plan = current_plan(work)

left, right = st.columns([7, 3])
with left:
    chosen = schedule.clicked_repair(work, plan, "plan")
    show_map(plan, schedule.repair_marks(plan, chosen), key="plan", hint="Click a repair to see why")
with right, st.container(key="results", gap="xsmall"):
    if not plan.damage:
        st.info("Nothing is damaged. Raise the disruption, or choose damage on the Damage page.")
        st.stop()
    st.html(headline_html(plan))
    if chosen is None:
        show_chart(service_chart(plan, work.us_units), key="service", height=190)
        schedule.show_first_repairs(plan)
    else:
        schedule.show_reason(work, plan, chosen)
    schedule_button(work, plan, type="primary", width="stretch", key="schedule-csv")
    st.caption(work_sentence(plan), text_alignment="center")

sections = {
    "Schedule": schedule.show_schedule,
    "Crews": schedule.show_crews,
    "Who waits": show_people,
    "Save and share": show_downloads,
}
label, tab = open_tab(list(sections), "plan-tab")
with tab:
    sections[label](work, plan)
