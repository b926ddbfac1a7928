"""A plan to take away, and a saved one to open. Each file is made when its button is pressed."""

from datetime import datetime
from functools import partial
from typing import Any

import streamlit as st

from core.base.clock import YEARS
from core.operations.plan import OperationsPlan
from core.report.briefing.document import briefing
from core.saved import exports
from core.schedule.model.plan import Plan
from core.workspace.link import link_limits
from core.workspace.scenarios import scenario_file
from core.workspace.workspace import Workspace
from pages.parts.shell.sidebar import bound, show_opener
from pages.parts.widgets.delivery import download_button


def schedule_button(work: Workspace, plan: Plan, **look: Any) -> None:
    if isinstance(plan, OperationsPlan):
        make = partial(exports.tasks_csv, plan, work.start)
        download_button("Download tasks (CSV)", make, "tasks.csv", disabled=work.is_stale(plan), **look)
        return
    make = partial(exports.schedule_csv, plan, work.start)
    download_button("Download schedule (CSV)", make, "schedule.csv", disabled=work.is_stale(plan), **look)


def show_downloads(work: Workspace, plan: Plan) -> None:
    start = work.start
    files = (
        ("Briefing (HTML)", "One page with the animated map. It opens with no internet, and prints.",
         partial(briefing, plan, start, us_units=work.us_units), "briefing.html"),
        ("Workbook (Excel)", "The schedule and the results, with a sheet for each crew.",
         partial(exports.workbook, plan, start), "plan.xlsx"),
        ("Repairs (GeoJSON)", "Each repair's shape, crew and times, for a GIS.",
         partial(exports.geojson, plan, start), "repairs.geojson"),
        ("Scenario file", "The city, damage, settings and plan, to open again on any machine.",
         partial(scenario_file, work, work.inputs, plan), "scenario.mendmap"),
    )  # fmt: skip
    left, right = st.columns([3, 2], gap="large")
    with left:
        bound(
            st.datetime_input,
            "The event is at",
            start,
            lambda new: work.set_start(new or start),
            "start",
            min_value=datetime(YEARS[0], 1, 1),  # noqa: DTZ001
            max_value=datetime(YEARS[-1], 12, 31, 23, 59),  # noqa: DTZ001
            format="YYYY-MM-DD",
            width=220,
            help="Every time in the schedule, on the map and in these files counts from this.",
        )
        for label, words, make, name in files:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                download_button(label, make, name, width=220, disabled=work.is_stale(plan))
                st.caption(words)
    with right:
        show_opener(work, "scenario")
        if limits := link_limits(work):
            st.caption(f"A link to this page cannot hold your {limits}. Share the scenario file instead.")
        else:
            st.caption("The address of this page is a link to this view: the same damage, settings and date.")
