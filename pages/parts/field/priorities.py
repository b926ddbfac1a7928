"""The tab "Who comes first": when facilities and districts get service back, and what a priority costs."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from core.city.districts import node_districts
from core.city.facilities import facility_nodes, served_from
from core.city.model import City
from core.report.comparison import cost_sentences, district_changes, facility_changes
from core.report.facilities import facility_table
from core.report.figures import counted, district_table, person_days_lost, service_name
from core.report.map.colours import INK, RESTORED
from core.report.map.scene import layer_title
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.field.common import ROOM, number, show_columns, show_lines
from pages.parts.field.weights import choose_weights
from pages.parts.map import Marks, show_map
from pages.parts.map.people import choose_layer
from pages.parts.shell.progress import watch
from pages.parts.widgets.text import plain

LOST, CHANGE = "Person-days lost", "Who gains, who pays"
AGAINST = "Against the plan with no priorities. Below zero is a gain."


def show_priorities(work: Workspace, plan: Plan) -> None:
    left, right = st.columns(2, gap="medium")
    with right:
        choose_weights(work)
        before = _unweighted(work, plan)
        if before:
            _show_cost(before, plan)
        else:
            _show_facilities(plan, None)
    with left:
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            layer = choose_layer(plan.city.layers, "priorities-layer")
            shading = _choose_shading() if before else LOST
        districts = _districts(plan, before, layer)
        marks = [*_district_marks(plan.city, districts, layer, shading), _facility_marks(plan, layer)]
        show_map(plan.city, marks, key="field-priorities-map", only_layer=layer, room=ROOM + 50)

    if before:
        _show_facilities(plan, before)
    st.subheader(plain(f"Districts without {service_name(layer)}"))
    columns = {
        "district": "District",
        "people": number("People"),
        "people_without": number("Cut off at first"),
        "days_to_90": number("Days to 90%", 1),
        "person_days_lost": number(LOST),
    }
    show_columns(districts, columns | ({"change": number("Change", 0, AGAINST)} if before else {}))


def _show_cost(before: Plan, plan: Plan) -> None:
    with st.container(key="cost", gap="xsmall"):
        st.subheader("What the priorities cost")
        show_lines(cost_sentences(before, plan))
        if "feasible" not in (before.status, plan.status):
            return
        caution = "The two plans are not both proven best, so part of the difference may be chance."
        if sum(person_days_lost(plan).values()) < sum(person_days_lost(before).values()):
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
    return None if work.is_stale(plan) else rivals["without"].plan


def _districts(plan: Plan, before: Plan | None, layer: str) -> pd.DataFrame:
    table = district_table(plan)
    if before:
        table = table.merge(district_changes(before, plan), on=["district", "layer"], how="left")
    return table[table["layer"] == layer]


def _district_marks(city: City, districts: pd.DataFrame, layer: str, shading: str) -> list[Marks]:
    customers = node_districts(city)[(city.nodes["layer"] == layer) & (city.nodes["demand"] > 0)]
    by_name = districts.set_index("district")["change" if shading == CHANGE else "person_days_lost"]
    values = customers.map(by_name).fillna(0)

    def ground(chosen: pd.Series, words: str) -> tuple[list[int], list[float], list[str]]:
        notes = [f"{customers[node]}\n{abs(value):,.0f} {words}" for node, value in chosen.items()]
        return chosen.index.tolist(), chosen.tolist(), notes

    if shading == LOST:
        nodes, amounts, notes = ground(values, "person-days lost")
        return [Marks.shaded("ground", nodes, amounts, LOST, notes)]
    nodes, amounts, notes = ground(values[values >= 1], "more person-days lost")
    gainers, _, gains = ground(values[values <= -1], "fewer person-days lost")
    return [
        Marks.shaded("ground", nodes, amounts, "More person-days lost", notes),
        Marks("ground", gainers, "Fewer lost", RESTORED, gains),
    ]


def _facility_marks(plan: Plan, shown: str) -> Marks:
    def line(layer: str, days: float) -> str:
        state = "never served" if pd.isna(days) else f"back after {counted(days, 'day')}"
        return f"{layer_title(layer)}: {'not cut off' if days == 0 else state}"

    notes = [
        "\n".join([row["facility"], *(line(layer, row[f"{layer}_days"]) for layer in plan.city.layers)])
        for row in facility_table(plan).to_dict("records")
    ]
    nodes = served_from(plan.city, facility_nodes(plan.city), plan.city.layers.index(shown))
    return Marks("nodes", nodes.tolist(), "Facility", INK, notes, 6)


def _show_facilities(plan: Plan, before: Plan | None) -> None:
    st.subheader("Days until each facility is served again")
    table = facility_table(plan)
    if table.empty:
        st.caption("This city has no facilities. A node is one if its kind is hospital, shelter or the like.")
        return
    columns = {"facility": "Facility", "kind": "Kind"} | ({"district": "District"} if before else {})
    changes = facility_changes(before, plan) if before else None
    for layer in plan.city.layers:
        title = layer_title(layer)
        columns[f"{layer}_days"] = number(title, 1, "0: never cut off. Blank: never served.")
        if changes is not None:
            moved = changes[changes["layer"] == layer].set_index("node")["change"]
            table = table.assign(**{f"{layer}_change": table["node"].map(moved)})
            columns[f"{layer}_change"] = number(f"{title}, change", 1, AGAINST)
    show_columns(
        table.sort_values([f"{layer}_days" for layer in plan.city.layers], ascending=False), columns, 8
    )
