"""The tab "Who comes first": when facilities and districts get service back, and what a priority costs."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from core.city.districts import node_districts
from core.city.facilities import facility_nodes, served_from
from core.city.model import City
from core.report.assess import by_one_model, known_outcome
from core.report.briefing.sheets import district_sheet, facility_sheet
from core.report.comparison import compared, cost_sentences, district_change, facility_change
from core.report.figures import span
from core.report.map.colours import INK, RESTORED
from core.report.outcome import Condition, Outcome
from core.report.people import facility_table
from core.schedule.model.plan import Plan
from core.workspace.outcomes import shown_outcome, shown_plan
from core.workspace.workspace import Workspace
from pages.parts.field.common import ROOM, show_lines
from pages.parts.field.weights import choose_weights
from pages.parts.map import Marks, show_map
from pages.parts.map.people import choose_condition, show_unchecked
from pages.parts.shell.progress import watch
from pages.parts.widgets.tables import show_wrapped
from pages.parts.widgets.text import plain

LOST, CHANGE = "Person-days", "Who gains, who pays"
AGAINST = "A change is against the plan with no priorities. Below zero is a gain."


def show_priorities(work: Workspace, plan: Plan) -> None:
    left, right = st.columns(2, gap="medium")
    before, outcome = None, shown_outcome(plan)
    with right:
        choose_weights(work)
        if unweighted := _unweighted(work, plan):
            before, outcome = by_one_model([unweighted, plan], known_outcome)
            _show_cost(before, outcome, proven="feasible" not in (unweighted.status, plan.status))
        else:
            _show_facilities(outcome, None, None)
            show_unchecked(outcome)
    with left:
        with st.container(horizontal=True, horizontal_alignment="distribute", gap="xsmall"):
            condition = choose_condition(compared(outcome), "priorities-condition")
            shading = _choose_shading() if before and outcome.people_known else LOST
        districts = district_sheet(outcome, condition)
        marks = [_facility_marks(outcome, condition.layer)]
        if outcome.people_known:
            values = districts.set_index("District")[LOST]
            if before:
                change = district_change(before, outcome, condition).set_index("district")["change"].round()
                districts["Change"] = districts["District"].map(change)
                values = change if shading == CHANGE else values
            marks = [*_district_marks(plan.city, values, condition.layer, shading), *marks]
        show_map(plan.city, marks, key="field-priorities-map", only_layer=condition.layer, room=ROOM + 50)

    if before:
        _show_facilities(outcome, before, condition)
    st.subheader(plain(f"Districts: {condition.title.lower()}"))
    if districts.empty:
        st.caption(plain(f"Nobody is {condition.phrase}."))
    else:
        show_wrapped(districts)


def _show_cost(before: Outcome, after: Outcome, *, proven: bool) -> None:
    with st.container(key="cost", gap="xsmall"):
        st.subheader("What the priorities cost")
        show_lines(cost_sentences(before, after))
        if proven:
            return
        caution = "The two plans are not both proven best, so part of the difference may be chance."
        if sum(after.recoveries[each].days - before.recoveries[each].days for each in compared(after)) < 0:
            caution += " A gain for the whole city usually is: raise the time limit to see the true cost."
        st.caption(caution)


def _choose_shading() -> str:
    return st.segmented_control(
        "Shading", (CHANGE, LOST), default=CHANGE, required=True, label_visibility="collapsed"
    )


def _unweighted(work: Workspace, plan: Plan) -> Plan | None:
    """Return the plan for the same damage and settings with no priorities, once it is ready."""
    if work.city is work.base_city:
        return None
    rivals = work.solve_rivals({"with": work.request, "without": replace(work.request, city=work.base_city)})
    watch([rivals["without"]], "priorities")
    return None if work.is_stale(plan) else shown_plan(rivals["without"])


def _district_marks(city: City, by_name: pd.Series, layer: str, shading: str) -> list[Marks]:
    customers = node_districts(city)[(city.nodes["layer"] == layer) & (city.nodes["demand"] > 0)]
    values = customers.map(by_name).fillna(0)

    def ground(chosen: pd.Series, words: str) -> tuple[list[int], list[float], list[str]]:
        notes = [f"{customers[node]}\n{abs(value):,.0f} {words}" for node, value in chosen.items()]
        return chosen.index.tolist(), chosen.tolist(), notes

    if shading == LOST:
        nodes, amounts, notes = ground(values, "person-days")
        return [Marks.shaded("ground", nodes, amounts, LOST, notes)]
    nodes, amounts, notes = ground(values[values >= 1], "more person-days")
    gainers, _, gains = ground(values[values <= -1], "fewer person-days")
    return [
        Marks.shaded("ground", nodes, amounts, "More person-days", notes),
        Marks("ground", gainers, "Fewer", RESTORED, gains),
    ]


def _facility_marks(outcome: Outcome, shown: str) -> Marks:
    def note(row: dict[str, Any]) -> str:
        days = {each.title: row[f"{each.key}_days"] for each in outcome.recoveries}
        lines = [f"{title}: {span(round(24 * count))}" for title, count in days.items() if count > 0]
        return "\n".join([row["facility"], *(lines or ["Not affected"])])

    city, notes = outcome.city, list(map(note, facility_table(outcome).to_dict("records")))
    nodes = served_from(city, facility_nodes(city), city.layers.index(shown))
    return Marks("nodes", nodes.tolist(), "Facility", INK, notes, 6)


def _show_facilities(outcome: Outcome, before: Outcome | None, condition: Condition | None) -> None:
    st.subheader("Facilities: days in each state")
    table = facility_sheet(outcome)
    if table.empty:
        st.caption("This city has no facilities. A node is one if its kind is hospital, shelter or the like.")
    elif before and condition:
        change = facility_change(before, outcome, condition)["change"].round(2)
        show_wrapped(table.assign(**{f"{condition.title}: change": change}))
        st.caption(AGAINST)
    else:
        show_wrapped(table.drop(columns="Kind"))
