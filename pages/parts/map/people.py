"""Who stays without service, and for how long: by district and by facility."""

from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st

from core.city.schema import WATER
from core.report.briefing.sheets import district_sheet, facility_sheet
from core.report.explain import Explanation, why
from core.report.map.scene import layer_title
from core.report.outcome import Condition, Outcome
from core.report.people import UNCHECKED, outcome_notes
from core.schedule.model.plan import Plan
from core.workspace.outcomes import shown_outcome
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, show_map
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import view
from pages.parts.widgets.charts import outcome_chart, show_chart
from pages.parts.widgets.tables import show_wrapped
from pages.parts.widgets.text import plain


@dataclass
class PeopleView:
    condition: str = ""  # its title


def choose_layer(layers: tuple[str, ...], key: str, label: str = "Service") -> str:
    """Show a switch between a city's layers, water first, and return the chosen one."""
    ordered = sorted(layers, key=lambda layer: layer != WATER)
    return st.segmented_control(
        label,
        ordered,
        default=ordered[0],
        required=True,
        format_func=lambda layer: plain(layer_title(layer)),
        key=f"{key}-{layers}",
        label_visibility="collapsed",
    )


def choose_condition(conditions: Sequence[Condition], key: str) -> Condition:
    """Show a switch between conditions, and return the chosen one. The choice outlasts a change of model."""
    shown, titles = view(PeopleView), {condition.title: condition for condition in conditions}
    title = shown.condition if shown.condition in titles else conditions[0].title
    bound(
        st.segmented_control,
        "State",
        title,
        lambda new: setattr(shown, "condition", new),
        f"{key}-{len(titles)}",
        options=list(titles),
        required=True,
        format_func=plain,
        label_visibility="collapsed",
    )
    return titles[title]


def show_unchecked(outcome: Outcome) -> None:
    """Label figures that are the flow model's, and say so if people are not known."""
    if outcome.pressure_unchecked:
        st.caption(f":orange[**{UNCHECKED}.**] Water is by the flow model. {plain(outcome.unchecked)}")
    if not outcome.people_known:
        st.caption("People are not known. Give their number on the City page, or with `--people`.")


def explained(work: Workspace, plan: Plan, repair: int) -> Explanation:
    """Return why a repair comes when it does. The first time, the models must run again without it."""
    with st.spinner("Finding whom it helps…"):
        return why(plan, repair, work.start, shown_outcome(plan))


def show_people(work: Workspace, plan: Plan) -> None:
    outcome = shown_outcome(plan)
    condition = choose_condition(list(outcome.recoveries), "people-condition")
    show_chart(outcome_chart(outcome, condition.layer), key=f"outcome-{condition.layer}", height=220)
    st.caption(plain(" ".join(outcome_notes(outcome))))
    districts = district_sheet(outcome, condition)
    if districts.empty:
        st.info(plain(f"Nobody is {condition.phrase}."))
    else:
        left, right = st.columns(2)
        with right:
            show_wrapped(districts)
        with left:
            measure = districts.columns[-1]
            values = dict(
                zip(districts["District"], districts[measure].fillna(districts[measure].max()), strict=True)
            )
            marks = [Marks.districts(plan.city, values, measure)]
            show_map(plan.city, marks, key="people", height=420, only_layer=condition.layer)
    if len(facilities := facility_sheet(outcome)):
        st.subheader("Hospitals and other facilities: days in each state")
        show_wrapped(facilities)
