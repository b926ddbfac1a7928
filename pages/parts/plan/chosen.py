"""The repair that was picked on the Plan page, from the map or a list, and why it comes when it does."""

from dataclasses import dataclass

import streamlit as st

from core.city.schema import WATER
from core.damage.model import row_of
from core.report.explain import why
from core.report.map.colours import INK, RESTORED
from core.report.places import crew_order, repair_ends
from core.report.tables import schedule_table
from core.schedule.model.plan import Plan
from core.schedule.model.situation import Key
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, map_click
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain

MOST_FIRST = 30


@dataclass
class PlanView:
    chosen: Key | None = None
    focus: tuple[int, ...] = ()  # the nodes to bring into view
    closed: int = 0  # counts cards closed, so that a table forgets its selection and can give it again


def choose(plan: Plan, repair: int | None) -> None:
    """Pick a repair, and bring it and those whom it serves into view on the map."""
    shown = view(PlanView)
    shown.chosen, shown.focus = None, ()
    shown.closed += repair is None
    if repair is not None:
        site = repair_ends(plan.city, [plan.damage[repair]])[:, 0]
        shown.chosen, shown.focus = plan.damage[repair].key, (*site, *why(plan, repair).nodes)


def chosen_repair(plan: Plan, map_key: str = "") -> int | None:
    """Return the chosen repair's index. A click on the map picks one or lets go, and leaves the camera."""
    shown = view(PlanView)
    if map_key and (click := map_click(map_key)):
        keys = {(repair.type, row_of(plan.city, repair)): repair.key for repair in plan.damage}
        shown.chosen = keys.get((click.type, click.row))
        shown.closed += 1
    return next((at for at, repair in enumerate(plan.damage) if repair.key == shown.chosen), None)


def repair_marks(plan: Plan, chosen: int | None) -> list[Marks]:
    if chosen is None:
        return []
    repair, rows = plan.damage[chosen], [row_of(plan.city, plan.damage[chosen])]
    return [
        Marks("links" if repair.type == "link" else "nodes", rows, "Chosen repair", INK, size=8),
        Marks("ground", why(plan, chosen).nodes, "Those it serves", RESTORED),
    ]


def show_reason(work: Workspace, plan: Plan, repair: int, *, key: str) -> None:
    title, *lines = why(plan, repair, work.start).lines
    with st.container(border=True, gap="xsmall", key=key):
        with st.container(horizontal=True, wrap=False):
            st.markdown(f"**{plain(title)}**", width="stretch")
            st.button("Close", key=f"{key}-close", type="tertiary", on_click=choose, args=(plan, None))
        st.markdown("\n\n".join(map(plain, lines)))


def show_first_repairs(plan: Plan) -> None:
    """Show where each crew goes next, the water crews first."""
    table = schedule_table(plan)
    first = table[table["finish"] > plan.situation.now].drop_duplicates("crew").itertuples()
    rows = sorted(first, key=lambda row: (row.start, row.layer != WATER, crew_order(row.crew)))
    if not rows:
        st.success("Every repair is done.")
        return
    st.markdown("**Repair first**")
    with st.container(key="first", gap=None):
        for row in rows[:MOST_FIRST]:
            crew = f"**{plain(row.crew)}**"
            st.button(
                f"{f':blue[{crew}]' if row.layer == WATER else crew} {plain(' '.join(row.place.split()))}",
                key=f"first-{row.crew}",
                type="tertiary",
                width="stretch",
                on_click=choose,
                args=(plan, row.Index),
            )
