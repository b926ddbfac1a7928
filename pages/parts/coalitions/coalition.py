"""One coalition: its members, why they come in that order, and its own timeline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from core.city.model import City
from core.city.schema import ROAD
from core.game.coalitions import Coalition
from core.report.places import node_name
from core.workspace.workspace import Workspace
from pages.parts.shell.progress import current_plan
from pages.parts.widgets.charts import show_gantt
from pages.parts.widgets.tables import show_wrapped
from pages.parts.widgets.text import plain
from pages.parts.widgets.units import Unit, flow_unit


def containing(coalitions: Sequence[Coalition], node: int | None) -> Coalition | None:
    return next(
        (each for each in coalitions if node in (each.key, *(one.node for one in each.members))), None
    )


def show_members(work: Workspace, coalition: Coalition) -> None:
    city, members = work.city, coalition.members
    if not members:
        st.info("This key node has no members: its neighbours are key nodes, or belong to other coalitions.")
        return
    unit = _unit(work, coalition)
    flows = [np.nan if member.colocated else float(f"{member.flow * unit.factor:.3g}") for member in members]
    table = pd.DataFrame(
        {
            "#": range(1, len(members) + 1),
            "Member": [_member_name(city, member.node, member.colocated) for member in members],
            f"Flow ({unit.name})" if unit.name else "Flow": flows,
            "Shapley": [round(member.shapley, 3) for member in members],
        }
    )
    show_wrapped(table)
    st.caption(_explanation(coalition, work.settings.weighting))


def _unit(work: Workspace, coalition: Coalition) -> Unit:
    """Return the unit of the coalition's flows. Roads without counts have betweenness for their flow."""
    city = work.city
    layer = city.layers[city.node_layer[coalition.key]]
    if layer != ROAD:
        return flow_unit(city, layer, work.us_units)
    is_counted = city.links["flow"][city.links["layer"] == ROAD].notna().any()
    return Unit("", 1.0) if is_counted else Unit("% of routes", 100.0)


def _member_name(city: City, node: int, colocated: bool) -> str:
    if colocated:
        return f"The {city.layers[city.node_layer[node]]} node at the same spot"
    return node_name(city, node)


def _explanation(coalition: Coalition, weighting: str) -> str:
    if len(coalition.members) == 1:
        return (
            "A sole member has the value 1. Its link to the key node is repaired first, then its other links."
        )
    more = "more" if weighting == "flow" else "less"
    return (
        "Any two members make a route through the key node, and share the credit for it. So a member with "
        f"**{more} flow has a higher Shapley value**, and the top two always tie. The key node is repaired "
        "first, then its links to the members in this order, then the members' other links."
    )


def show_timeline(work: Workspace, coalition: Coalition) -> None:
    heading, status = st.columns([2, 3], vertical_alignment="center")
    heading.subheader("This coalition's repairs, by rank")
    with status:
        plan = current_plan(work)
    number = next(
        (at for at, each in enumerate(plan.coalitions) if each.key == coalition.key), len(plan.coalitions)
    )
    repairs = sorted(
        np.flatnonzero(plan.coalition == number).tolist(), key=lambda at: (plan.rank[at], plan.start[at])
    )
    with st.container(key="results"):
        if repairs:
            show_gantt(plan, work.start, key="coalition-gantt", repairs=repairs)
        elif not work.is_stale(plan):
            st.info("Nothing in this coalition is damaged.")
        if not plan.settings.keeps_ranks:
            st.caption(plain(f"The {plan.settings.method} method does not keep to these ranks."))
