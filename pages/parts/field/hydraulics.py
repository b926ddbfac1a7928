"""The hydraulic check: does the water that a plan promises really arrive?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from core.base.clock import period_days
from core.city.schema import WATER
from core.epanet.network import PSI_M
from core.report.hydraulics import (
    HydraulicCheck,
    check_hydraulics,
    curve_table,
    findings,
    low_pressure_table,
)
from core.report.map.colours import SERIES, ramp
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, show_map
from pages.parts.shell.state import view
from pages.parts.widgets.background import StoppedError, Task, show_progress
from pages.parts.widgets.charts import DAY_AXIS, show_chart
from pages.parts.widgets.tables import show_table, table_button
from pages.parts.widgets.text import plain, show_error
from pages.parts.widgets.units import Unit


@dataclass
class PressureView:
    task: Task[HydraulicCheck] | None = None


def show_hydraulics(work: Workspace, plan: Plan) -> None:
    st.caption(
        "For the water engineer: how far the pressure falls at each place, and how much less water arrives than "
        "the search assumes, up to the horizon. Who is without it, and until when, is on the Plan page."
    )
    if not plan.city.epanet:
        st.info(
            "This city has no EPANET model. Build it from an .inp file on the City page to check pressures."
        )
        return
    task = view(PressureView).task
    if task and not task.done:
        show_progress(task, "hydraulics")
        return
    check = task.result if task else None
    if task and task.error:
        show_error(task.error)
    if check is None or not _same_repairs(check.plan, plan):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Check this plan in EPANET", type="primary", on_click=_start, args=(plan,))
            if check:
                st.markdown(":orange[**The plan has changed. What you see is for the earlier one.**]")
    if check:
        _show_check(check, Unit("psi", 1 / PSI_M) if work.us_units else Unit("m", 1.0))


def _start(plan: Plan) -> None:
    periods = plan.settings.horizon + 1

    def replay(task: Task[HydraulicCheck]) -> HydraulicCheck:
        def on_period(done: int) -> None:
            if task.stop.is_set():
                raise StoppedError
            task.report(done / periods, f"Replaying in EPANET: {done} of {periods} periods")

        return check_hydraulics(plan, on_period=on_period)

    view(PressureView).task = Task(replay)


def _same_repairs(first: Plan, second: Plan) -> bool:
    facts = [
        (
            plan.city,
            plan.damage,
            plan.finish_hours.tolist(),
            plan.settings.horizon,
            plan.settings.period_hours,
            plan.settings.required_m,
        )
        for plan in (first, second)
    ]
    return facts[0] == facts[1]


def _show_check(check: HydraulicCheck, unit: Unit) -> None:
    low, required = low_pressure_table(check), f"{check.required_m * unit.factor:.3g} {unit.name}"
    lines = findings(check)
    if WATER in check.plan.city.synthetic:
        lines.append("This water network and its EPANET model are synthetic.")
    st.markdown(plain(" ".join(lines)))
    figures, places = st.columns(2)
    with figures:
        show_chart(_curves(check), key="hydraulic-curves", height=420)
    with places:
        show_map(check.plan.city, [_marks(check, low, unit)], key="hydraulics", height=420, only_layer=WATER)
    if low.empty:
        st.markdown(f"Wherever water arrives, its pressure stays at {required} or more.")
    else:
        show_table(_shown(low, unit), rows=8, wide="Place")
    with st.container(horizontal=True):
        table_button("Download both curves (CSV)", curve_table(check), "hydraulics.csv")
        table_button("Download low-pressure places (CSV)", low, "low_pressure.csv")


def _curves(check: HydraulicCheck) -> go.Figure:
    days = np.arange(len(check.share)) * period_days(check.plan.settings)
    lines = (("Flow model", check.promised, SERIES[0], "solid"), ("EPANET", check.share, SERIES[1], "dot"))
    traces = [
        go.Scatter(
            x=days,
            y=share,
            name=name,
            mode="lines",
            line={"shape": "hv", "width": 2.5, "color": colour, "dash": dash},
            hovertemplate="%{y:.1%}",
        )
        for name, share, colour, dash in lines
    ]
    layout = {
        "xaxis": DAY_AXIS,
        "yaxis": {"title": "Water demand met", "tickformat": ".0%"},
        "hovermode": "x unified",
    }
    return go.Figure(traces, layout)


def _marks(check: HydraulicCheck, low: pd.DataFrame, unit: Unit) -> Marks:
    notes = [f"{row.place}\nDown to {row.lowest_m * unit.factor:.0f} {unit.name}" for row in low.itertuples()]
    ends = (f"{check.required_m * unit.factor:.3g}", "0")
    colours = ramp(1 - low["lowest_m"] / check.required_m)
    return Marks("nodes", low.index.tolist(), f"Lowest pressure, {unit.name}", colours, notes, 4.0, ends)


def _shown(low: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    columns = {
        "Place": low["place"],
        "Node": low["id"],
        f"Lowest pressure ({unit.name})": (low["lowest_m"] * unit.factor).round(1),
        **({"People": low["people"]} if low["people"].any() else {}),
        "Low even when undamaged": low["low_when_undamaged"],
    }
    return pd.DataFrame(columns)
