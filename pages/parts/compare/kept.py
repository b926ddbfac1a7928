"""Scenarios kept by name, to compare any two."""

from collections import Counter
from functools import partial

import pandas as pd
import streamlit as st

from core.base.settings import SPECS
from core.report.comparison import cost_sentences, same_city
from core.report.figures import counted
from core.schedule.model.plan import Plan
from core.workspace.outcomes import shown_plan
from core.workspace.rivals import difference
from core.workspace.scenarios import read_scenario_file, scenario_file
from core.workspace.workspace import Workspace
from pages.parts.compare.comparisons import outcomes_of, show_effort, show_plans
from pages.parts.shell.progress import newest_plan, watch
from pages.parts.shell.sidebar import METHOD_TITLES
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.tables import show_wrapped
from pages.parts.widgets.text import plain
from pages.parts.widgets.uploads import file_box

MOST_KEPT = 20


def show_kept(work: Workspace) -> None:
    left, right = st.columns([2, 3], gap="medium", vertical_alignment="bottom")
    with right:
        plan = newest_plan(work)
    with left:
        _show_keeper(work, None if plan is None or work.is_stale(plan) else plan)
    with st.container(horizontal=True, vertical_alignment="center"):
        _show_shelf(work)
    if len(work.kept) < 2:
        st.info(
            "Keep this plan under a name. Then change a setting, keep that plan too, and compare the two."
        )
    else:
        _show_pair(work)


def _show_keeper(work: Workspace, plan: Plan | None) -> None:
    can_keep = plan is not None and len(work.kept) < MOST_KEPT
    with st.form("keep", clear_on_submit=True, border=False), st.container(horizontal=True, wrap=False):
        name = st.text_input("Name", placeholder="A name", max_chars=60, label_visibility="collapsed").strip()
        if st.form_submit_button("Keep this plan", type="primary", disabled=not can_keep) and plan:
            facts = counted(len(plan.damage), "repair"), counted(len(set(plan.crew)), "crew")
            work.keep(name or ", ".join([METHOD_TITLES[plan.settings.method], *facts]))


def _show_shelf(work: Workspace) -> None:
    for name, kept in work.kept.items():
        with st.popover(plain(name), icon=":material/bookmark:"):
            st.button(
                "Make it the present plan",
                key=f"use-{name}",
                on_click=work.use,
                args=(kept.inputs, f"going to {name}"),
            )
            if plan := shown_plan(kept.job):
                make = partial(scenario_file, work, kept.inputs, plan, name)
                download_button("Download it", make, "scenario.mendmap", key=f"save-{name}")
            if st.button("Remove it", key=f"remove-{name}"):
                del work.kept[name]
                st.rerun()
    if len(work.kept) >= MOST_KEPT:
        st.caption(f"{MOST_KEPT} are kept. Remove one to keep another.")
    else:
        with st.popover("Add a scenario file", icon=":material/upload:", type="tertiary"):
            file_box("A file from Save and share", "kept-file", ["mendmap"], partial(_keep_file, work))


def _keep_file(work: Workspace, name: str, data: bytes) -> None:
    name, kept = read_scenario_file(work, name, data)
    work.keep(name.removesuffix(".mendmap"), kept)


def _show_pair(work: Workspace) -> None:
    names = list(work.kept)
    with st.container(horizontal=True):
        first = st.selectbox("Compare", names, len(names) - 2)
        second = st.selectbox("With", names, len(names) - 1)
    if first == second:
        st.info("Choose two different scenarios.")
        return
    jobs = [work.kept[first].job, work.kept[second].job]
    work.equalise(jobs)
    watch([job for job in jobs if job is not work.solve()], "kept")
    before, after = map(shown_plan, jobs)
    if before is None or after is None:
        return
    plans = {first: before, second: after}
    outcomes = outcomes_of(plans)
    show_plans(plans, outcomes, "Scenario", "kept")
    show_effort(jobs)
    if (found := difference(*jobs[::-1])) and found.tie and not found.provisional:
        st.markdown("**In service lost this is a tie:** any difference is within the search's noise.")
    if same_city(before.city, after.city):
        st.markdown(plain(f"From “{first}” to “{second}”:"))
        st.markdown("\n".join(f"- {plain(line)}" for line in cost_sentences(*outcomes.values())))
    old, new = _facts(before), _facts(after)
    if rows := [(label, old[label], new[label]) for label in old if old[label] != new[label]]:
        show_wrapped(pd.DataFrame(rows, columns=["What differs", f"From: {first}", f"To: {second}"]))


def _facts(plan: Plan) -> dict[str, str]:
    """Return a plan's inputs, as text."""
    values = plan.settings.as_dict() | {
        "crews": {layer: plan.settings.crews_of(layer) for layer in plan.city.layers}
    }
    facts = {"City": plan.city.name, "Repairs": len(plan.damage)} | {
        SPECS[name].label: values[name] for name in SPECS
    }
    if plan.settings.roster:
        shifts = Counter(crew.shift or "round the clock" for crew in plan.settings.roster)
        facts["Shift"] = [f"{count} on {shift}" for shift, count in shifts.items()]
    return {label: _text(value) for label, value in facts.items()}


def _text(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{layer} {number:g}" for layer, number in value.items()]
    return ", ".join(value) if isinstance(value, list) else str(value).removesuffix(".0")
