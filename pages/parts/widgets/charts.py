"""Plotly charts in one style."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from textwrap import shorten
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from core.base.clock import period_days
from core.report.figures import by_layer, periods_until_kept
from core.report.map.colours import INK, MUTED, SERIES, layer_colours
from core.report.map.scene import layer_title
from core.report.places import crew_order
from core.report.tables import schedule_table
from core.schedule.model.plan import Plan
from pages.parts.widgets.text import chart_text
from pages.parts.widgets.units import flow_unit

GRID = "#e6ebef"
DASHES = ("solid", "7px,2px", "2px,2px", "9px,2px,2px,2px", "4px,4px")  # lines differ by more than colour
DAYS = "Days after the event"
DAY_AXIS = {"title": DAYS, "showgrid": False, "unifiedhovertitle": {"text": "Day %{x}"}}
MOST_CREWS = 60


def show_chart(
    figure: go.Figure,
    *,
    key: str,
    height: int | Literal["stretch"] = 300,
    margin: Mapping[str, int] | None = None,
) -> None:
    """Draw `figure` in the house style. A viewer's zoom outlasts reruns."""
    crowded = {"yref": "container", "yanchor": "top"} if len(figure.data) > 4 else {}  # it may wrap
    figure.update_layout(
        template="none",
        height=None if height == "stretch" else height,
        margin={"l": 8, "r": 12, "t": 28, "b": 8, **(margin or {})},
        font={"family": "Source Sans, sans-serif", "size": 14, "color": INK},
        colorway=SERIES,
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"} | crowded,
        uirevision=key,
    )
    axis = {"automargin": True, "gridcolor": GRID, "zeroline": False, "tickfont_color": MUTED}
    title = {"title_font": {"size": 13, "color": MUTED}, "title_standoff": 6}
    figure.update_xaxes(**axis, **title).update_yaxes(**axis, **title)
    st.plotly_chart(figure, key=key, theme=None, height=height, config={"displayModeBar": False})


def service_chart(plan: Plan, us_units: bool) -> go.Figure:
    """Return each layer's demand met, up to the horizon."""
    city, colours = plan.city, layer_colours(plan.city.layers)
    met, traces = by_layer(plan, plan.service.met), []
    for at, layer in enumerate(city.layers):
        unit = flow_unit(city, layer, us_units)
        amounts = [chart_text(f"{amount * unit.factor:,.0f} {unit.name}") for amount in met[layer]]
        traces.append(_curve(plan, at, layer_title(layer), {"color": colours[layer]}, amounts))
    return _curves(traces, "Demand met")


def comparison_chart(plans: Mapping[str, Plan | None], layers: str | Sequence[str]) -> go.Figure:
    """Return demand met under several plans, with a panel for each layer. One still to come is None."""
    layers = [layers] if isinstance(layers, str) else layers
    figure = _curves([], "Demand met").update_layout(showlegend=True)
    for panel, layer in enumerate(layers):
        axis = f"x{panel + 1}" if panel else "x"
        domain = (panel / len(layers) + 0.03 * bool(panel), (panel + 1) / len(layers))
        title = chart_text(f"{layer_title(layer)}: {DAYS.lower()}")
        figure.layout[axis.replace("x", "xaxis")] = {**DAY_AXIS, "domain": domain, "title": title}
        for at, (name, plan) in enumerate(plans.items()):
            if plan and layer in plan.city.layers:
                line = {"color": SERIES[at % len(SERIES)], "dash": DASHES[at % len(DASHES)]}
                curve = _curve(plan, plan.city.layers.index(layer), name, line)
                is_listed = any(trace.legendgroup == str(at) for trace in figure.data)
                figure.add_trace(curve.update(xaxis=axis, legendgroup=str(at), showlegend=not is_listed))
    return figure


def _curve(
    plan: Plan, layer: int, name: str, line: dict[str, str], amounts: Sequence[str] = ()
) -> go.Scatter:
    share = plan.service.share[: plan.settings.horizon + 1, layer]
    return go.Scatter(
        x=np.arange(len(share)) * period_days(plan.settings),
        y=share,
        name=chart_text(name),
        mode="lines",
        line={"shape": "hv", "width": 2.5, **line},
        customdata=list(amounts[: len(share)]),
        hovertemplate="%{y:.1%}" + (" (%{customdata})" if amounts else ""),
    )


def _curves(traces: list[go.Scatter], title: str) -> go.Figure:
    layout = {
        "xaxis": DAY_AXIS,
        "yaxis": {"title": title, "tickformat": ".2~%"},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(traces, layout)


def show_gantt(plan: Plan, start: datetime, *, key: str, repairs: Sequence[int] | None = None) -> None:
    """Show a row for each crew; or, given `repairs`, a row for each of those in that order."""
    table, days = schedule_table(plan, start), period_days(plan.settings)
    if repairs is None:
        rows = sorted(set(plan.crew), key=crew_order)
        if len(rows) > MOST_CREWS:
            st.caption(f"The first {MOST_CREWS} of {len(rows):,} crews. The schedule has them all.")
        rows = rows[:MOST_CREWS]
        table = table[table["crew"].isin(rows)]
        table = table.assign(row=table["crew"].map({crew: at for at, crew in enumerate(rows)}))
    else:
        table = table.loc[list(repairs)].assign(row=range(len(repairs)))
        rows = [
            f"{rank}. {shorten(place, 48, placeholder='…')}"
            for rank, place in zip(table["rank"], table["place"], strict=True)
        ]
    colours, share = layer_colours(plan.city.layers), plan.service.share
    served_from = periods_until_kept(share, share[-1]).max()
    bars = [
        go.Bar(
            orientation="h",
            width=0.75,
            y=own["row"].to_numpy(),
            base=(own["start"] * days).tolist(),
            x=((own["finish"] - own["start"]) * days).to_numpy(),
            name=chart_text(layer_title(layer)),
            marker={
                "color": colours[layer],
                "opacity": np.where(own["finish"] > served_from, 0.45, 1.0).tolist(),
                "line": {"color": "white", "width": 1},
            },
            hovertext=[_bar_words(row) for row in own.itertuples()],
            hoverinfo="text",
        )
        for layer, own in table.groupby("layer", sort=False)
    ]
    names = {"tickvals": list(range(len(rows))), "ticktext": [chart_text(row) + " " for row in rows]}
    layout = {
        "barmode": "overlay",
        "xaxis": {"title": DAYS, "rangemode": "tozero"},
        "yaxis": {"autorange": "reversed", "showgrid": False, "fixedrange": True, **names},
    }
    figure = go.Figure(bars, layout)
    if 0 < served_from < table["finish"].max():
        line = {"line_color": INK, "line_width": 1.5, "annotation_position": "top"}
        figure.add_vline(served_from * days, annotation_text="All service is back", **line)
    show_chart(figure, key=key, height=90 + 28 * len(rows))


def _bar_words(row: Any) -> str:
    lines = (
        row.place,
        f"{row.layer} {row.type} {row.id}, crew {row.crew}",
        f"{row.start_time} to {row.finish_time}",
    )
    return "<br>".join(map(chart_text, lines))
