"""The repair that was picked on the Plan page, from the map or a list, and why it comes when it does."""

import streamlit as st

from core.city.schema import WATER
from core.damage.model import row_of
from core.report.explain import why
from core.report.map.colours import INK, RESTORED
from core.report.places import crew_order, repair_nodes
from core.report.tables import schedule_table
from core.schedule.model.plan import Plan
from pages.parts.map import Marks, map_click
from pages.parts.shell.state import Workspace
from pages.parts.widgets.text import plain

CHOSEN = "chosen repair"
FOCUS = "repair in view"
MOST_FIRST = 30


def choose(work: Workspace, plan: Plan, repair: int | None) -> None:
    """Pick a repair, and bring it and those whom it serves into view on the map."""
    work.notes[CHOSEN], work.notes[FOCUS] = None, []
    if repair is not None:
        site = repair_nodes(plan.city, [plan.damage[repair]])
        work.notes[CHOSEN], work.notes[FOCUS] = plan.damage[repair].key, [*site, *why(plan, repair).nodes]


def focus(work: Workspace) -> list[int]:
    return list(work.notes.get(FOCUS, ()))


def chosen_repair(work: Workspace, plan: Plan, map_key: str = "") -> int | None:
    """Its place in the plan. A click on the map picks a repair, or lets go of it, and leaves the camera."""
    if map_key and (click := map_click(map_key)):
        keys = {(repair.type, row_of(plan.city, repair)): repair.key for repair in plan.damage}
        work.notes[CHOSEN] = keys.get((click.type, click.row))
    key = work.notes.get(CHOSEN)
    return next((at for at, repair in enumerate(plan.damage) if repair.key == key), None)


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
            st.button("Close", key=f"{key}-close", type="tertiary", on_click=choose, args=(work, plan, None))
        st.markdown("\n\n".join(map(plain, lines)))


def show_first_repairs(work: Workspace, plan: Plan) -> None:
    """Where each crew goes next, the water crews first."""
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
                wrap=False,
                on_click=choose,
                args=(work, plan, row.Index),
            )
