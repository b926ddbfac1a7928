"""The repair that was picked on the Plan page, from the map or a list, and why it comes when it does."""

from dataclasses import dataclass

import streamlit as st

from core.city.schema import WATER
from core.damage.model import row_of
from core.operations.plan import REPAIR
from core.report.assignments import assignments
from core.report.explain import Explanation
from core.report.figures import now_hour
from core.report.map.colours import INK, RESTORED
from core.report.places import crew_order, place_names, repair_ends
from core.schedule.model.plan import Plan
from core.schedule.model.situation import Key
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, map_click
from pages.parts.map.people import explained
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain

MOST_FIRST = 30


@dataclass
class PlanView:
    chosen: Key | None = None
    focus: (
        tuple[int, ...] | None
    ) = ()  # the nodes to bring into view; None until those of a new choice are known
    closed: int = 0  # counts cards closed, so that a table forgets its selection and can give it again


def choose(plan: Plan, repair: int | None) -> None:
    """Pick a repair, and have the map bring it and those whom it helps into view."""
    shown = view(PlanView)
    shown.chosen, shown.focus = None if repair is None else plan.damage[repair].key, None
    shown.closed += repair is None


def focus(plan: Plan, repair: int | None, answer: Explanation | None) -> tuple[int, ...]:
    shown = view(PlanView)
    if shown.focus is None:
        sites = [] if repair is None else repair_ends(plan.city, [plan.damage[repair]])[:, 0].tolist()
        shown.focus = (*sites, *(answer.nodes if answer else ()))
    return shown.focus


def chosen_repair(plan: Plan, map_key: str = "") -> int | None:
    """Return the chosen repair's index. A click on the map picks one or lets go, and leaves the camera."""
    shown = view(PlanView)
    if map_key and (click := map_click(map_key)):
        keys = {(repair.type, row_of(plan.city, repair)): repair.key for repair in plan.damage}
        shown.chosen = keys.get((click.type, click.row))
        shown.closed += 1
    return next((at for at, repair in enumerate(plan.damage) if repair.key == shown.chosen), None)


def repair_marks(plan: Plan, chosen: int | None, answer: Explanation | None) -> list[Marks]:
    if chosen is None or answer is None:
        return []
    repair, rows = plan.damage[chosen], [row_of(plan.city, plan.damage[chosen])]
    return [
        Marks("links" if repair.type == "link" else "nodes", rows, "Chosen repair", INK, size=8),
        Marks("ground", answer.nodes, "Those it helps", RESTORED),
    ]


def show_reason(work: Workspace, plan: Plan, repair: int, *, key: str) -> Explanation:
    """Show a repair's card, which leads with the people it helps, and return what it says."""
    with st.container(border=True, gap="xsmall", key=key):
        with st.container(horizontal=True, wrap=False):
            st.markdown(f"**{plain(place_names(plan.city, [plan.damage[repair]])[0])}**", width="stretch")
            st.button("Close", key=f"{key}-close", type="tertiary", on_click=choose, args=(plan, None))
        with st.container(gap="xsmall"):
            answer = explained(work, plan, repair)
            st.markdown(plain(answer.effect))
            st.caption("\n\n".join(map(plain, [*answer.lines[2:], f"Repair: {plan.damage[repair]}."])))
    return answer


def show_first_repairs(plan: Plan) -> None:
    """Show where each crew goes next, the water crews first."""
    table = assignments(plan)
    first = table[table["finish_hour"] > now_hour(plan)].drop_duplicates("crew").itertuples()
    rows = sorted(first, key=lambda row: (row.layer != WATER, crew_order(row.crew)))
    if not rows:
        st.success("Every repair is done.")
        return
    st.markdown("**Repair first**")
    with st.container(key="first", gap=None):
        for row in rows[:MOST_FIRST]:
            crew, task = f"**{plain(row.crew)}**", "" if row.task == REPAIR else "Shut valves: "
            st.button(
                f"{f':blue[{crew}]' if row.layer == WATER else crew} {task}{plain(' '.join(row.place.split()))}",
                key=f"first-{row.crew}",
                type="tertiary",
                width="stretch",
                on_click=choose,
                args=(plan, row.repair),
            )
