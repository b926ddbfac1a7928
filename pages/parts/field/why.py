"""The tab that explains one repair."""

from dataclasses import dataclass

import streamlit as st

from core.damage.model import row_of
from core.report.map.colours import BROKEN, CUT_OFF, INK, UNDER_REPAIR
from core.report.places import repair_ends
from core.report.tables import schedule_table
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.field.common import NO_REPAIRS, ROOM, repair_marks
from pages.parts.map import Marks, map_click, show_map
from pages.parts.map.people import explained
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain

MAP = "field-why-map"


@dataclass
class WhyView:
    label: str = ""  # of the chosen repair


def show_why(work: Workspace, plan: Plan) -> None:
    if not plan.damage:
        st.info(NO_REPAIRS)
        return
    city, damage, schedule = plan.city, plan.damage, schedule_table(plan)
    labels = {at: f"{place} ({damage[at]})" for at, place in schedule["place"].items()}
    places = {label: at for at, label in labels.items()}
    if click := map_click(MAP):
        _choose_on_map(plan, labels, click.type, click.row)
    chosen = places.get(view(WhyView).label, schedule.index[0])

    left, right = st.columns([3, 2], gap="medium")
    with right:
        bound(
            st.selectbox,
            "Repair",
            labels[chosen],
            lambda label: setattr(view(WhyView), "label", label),
            "why-repair",
            options=list(places),
            help="Type a street or an id, or click a repair on the map.",
        )
        with st.container(key="explanation"):
            answer = explained(work, plan, chosen)
            for heading, text in (
                ("Whom it helps", answer.effect),
                ("When", answer.when),
                ("What it waits for", answer.waiting),
                ("Its coalition and rank", answer.coalition),
            ):
                st.markdown(f"**{heading}**  \n{plain(text)}")
    with left:
        before = [damage[at] for at in answer.waits_on]
        marks = [
            Marks("nodes", answer.nodes, "Those it helps", CUT_OFF, size=4),
            *repair_marks(
                city, damage, "Other repairs", BROKEN, [labels[at] for at in range(len(damage))], 3
            ),
            *repair_marks(
                city, before, "It waits for", UNDER_REPAIR, [labels[at] for at in answer.waits_on], 6
            ),
            *repair_marks(city, [damage[chosen]], "This repair", INK, [labels[chosen]], 9),
        ]
        focus = [*repair_ends(city, [damage[chosen], *before])[:, 0], *answer.nodes]
        show_map(city, marks, key=MAP, room=ROOM, hint="Click a repair", focus=focus)


def _choose_on_map(plan: Plan, labels: dict[int, str], kind: str, row: int) -> None:
    """Choose the repair that was clicked, or one that lies above or beneath it."""
    city = plan.city
    repairs = {(repair.type, row_of(city, repair)): at for at, repair in enumerate(plan.damage)}
    stacked = city.under[(city.under == row).any(axis=1)].ravel().tolist() if kind == "link" else []
    for candidate in (row, *stacked):
        if (kind, candidate) in repairs:
            view(WhyView).label = labels[repairs[kind, candidate]]
            return
