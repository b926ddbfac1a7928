"""The tab that checks and scores a schedule edited in a spreadsheet."""

from dataclasses import dataclass

import streamlit as st

from core.base.errors import InputError
from core.field.edited import WHAT_IS_READ, score_edited, verdict
from core.formats.tables import TABLE_SUFFIXES
from core.saved.exports import workbook
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.field.common import NO_REPAIRS, show_changes, show_lines
from pages.parts.shell.progress import outcomes_with
from pages.parts.shell.state import view
from pages.parts.widgets.charts import comparison_chart, show_chart
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.text import show_error


@dataclass
class EditedView:
    taken: int = 0  # counts the schedules taken, so that the uploader is emptied after each


def show_edited(work: Workspace, plan: Plan) -> None:
    if not plan.damage:
        st.info(NO_REPAIRS)
        return
    start = work.start
    left, right = st.columns([2, 3], gap="medium")
    with left:
        st.markdown("Download the plan, move repairs to other crews or times, and upload it again.")
        st.caption(WHAT_IS_READ)
        download_button("Download the schedule (Excel)", lambda: workbook(plan, start), "schedule.xlsx")
    with right:
        key = f"edited-schedule-{view(EditedView).taken}"
        file = st.file_uploader("Edited schedule", list(TABLE_SUFFIXES), key=key)
        ignored = plan.settings.keeps_ranks and st.checkbox("Let it break the coalitions' ranks")
    if file is None:
        return
    try:
        scored = score_edited(plan, file.name, file.getvalue(), event=start, ranks=not ignored)
    except InputError as error:
        show_error(error)
        return

    with st.container(horizontal=True, vertical_alignment="center"):
        st.success("The schedule keeps every rule.", icon=":material/check:")
        st.button(
            "Use this schedule",
            type="primary",
            on_click=_use,
            args=(work, scored),
            disabled=work.is_stale(plan),
        )
    after, before = outcomes_with(scored, plan)
    show_lines(verdict(plan, scored, (before, after)))
    chart = comparison_chart({"The plan": before, "Edited": after}, list(before.layers))
    show_chart(chart, key="edited-curves", height=240)
    show_changes(work, plan, scored, "edited-changes")


def _use(work: Workspace, scored: Plan) -> None:
    work.use_schedule(scored)
    view(EditedView).taken += 1
    st.toast("Every page now shows your schedule, until a setting changes.")
