"""Who stays without service, and for how long: by district and by facility."""

import streamlit as st

from core.city.schema import WATER
from core.report.briefing.sheets import district_sheet, facility_sheet
from core.report.map.scene import layer_title
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, show_map
from pages.parts.widgets.tables import show_table
from pages.parts.widgets.text import plain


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


def show_people(work: Workspace, plan: Plan) -> None:
    left, right = st.columns(2)
    with right:
        layer = choose_layer(plan.city.layers, "people-layer")
        districts = district_sheet(plan, layer)
        show_table(districts, rows=13)
    with left:
        measure = districts.columns[-1]
        values = dict(zip(districts["District"], districts[measure], strict=True))
        show_map(
            plan.city,
            [Marks.districts(plan.city, values, measure)],
            key="people",
            height=508,
            only_layer=layer,
        )
    if len(facilities := facility_sheet(plan)):
        st.subheader("Hospitals and other facilities")
        show_table(facilities)
