"""Plotly charts in one style."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from textwrap import shorten
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from core.base.arrays import Floats, Ints
from core.base.clock import hour_text
from core.operations.plan import REPAIR
from core.report.assignments import assignments
from core.report.map.colours import INK, MUTED, SERIES, STATE_COLOURS, layer_colours
from core.report.map.scene import layer_title
from core.report.outcome import Condition, Outcome
from core.report.people import served_title
from core.report.places import crew_order
from core.schedule.model.plan import Plan
from core.workspace.outcomes import shown_outcome
from pages.parts.widgets.text import chart_text

GRID = "#e6ebef"
DASHES = ("solid", "7px,2px", "2px,2px", "9px,2px,2px,2px", "4px,4px")  # lines differ by more than colour
DAYS = "Days after the event"
DAY_AXIS = {"title": DAYS, "showgrid": False, "unifiedhovertitle": {"text": "Day %{x}"}}
MOST_CREWS = 60
MOST_HOURLY_DAYS = 7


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


def outcome_chart(outcome: Outcome, name: str) -> go.Figure:
    """Return how many are in each of a layer's conditions, stacked, hour by hour until all are back."""
    layer, look = outcome.layers[name], ",.0f" if outcome.people_known else ".1%"
    hours = np.union1d([0, layer.end_hour + 1], layer.changes[0])
    totals, traces = layer.totals(layer.end_hour + 2)[hours], []
    for state in layer.states:
        colour = STATE_COLOURS[state]
        curve = _curve(hours, totals[:, state], Condition(name, state).title, {"color": colour}, look)
        traces.append(curve.update(stackgroup="all", fillcolor=colour, line_width=0, opacity=0.8))
    figure = _curves(traces, "People" if outcome.people_known else "Demand", look)
    return figure.update_layout(showlegend=True, legend_traceorder="normal")


def comparison_chart(outcomes: Mapping[str, Outcome | None], layers: Sequence[str]) -> go.Figure:
    """Return the share with full service under several plans, with a panel for each layer.

    One still to come is None. Beyond a few days, each day has its worst hour, or the curves would tangle.
    """
    ready = [outcome for outcome in outcomes.values() if outcome]
    figure = _curves([], served_title(ready[0]).replace("with ", "with<br>"), ".2~%").update_layout(
        showlegend=True
    )
    for panel, layer in enumerate(layers):
        axis = f"x{panel + 1}" if panel else "x"
        domain = (panel / len(layers) + 0.03 * bool(panel), (panel + 1) / len(layers))
        own = [outcome.layers[layer] for outcome in ready if layer in outcome.layers]
        last = max(each.all_back_hour for each in own)
        step = 24 if last > 24 * MOST_HOURLY_DAYS and own[0].pressure_checked else 1
        hours = np.arange(0, last + 2 * step, step)
        title = chart_text(f"{layer_title(layer)}: {DAYS.lower()}{', at their worst hour' * (step > 1)}")
        figure.layout[axis.replace("x", "xaxis")] = {**DAY_AXIS, "domain": domain, "title": title}
        for at, (name, outcome) in enumerate(outcomes.items()):
            if outcome and layer in outcome.layers:
                line = {"color": SERIES[at % len(SERIES)], "dash": DASHES[at % len(DASHES)]}
                share = np.minimum.reduceat(outcome.layers[layer].share_served(hours[-1] + step), hours)
                changes = np.union1d([0, len(hours) - 1], np.flatnonzero(np.diff(share)) + 1)
                curve = _curve(hours[changes], share[changes], name, line, ".1%")
                is_listed = any(trace.legendgroup == str(at) for trace in figure.data)
                figure.add_trace(curve.update(xaxis=axis, legendgroup=str(at), showlegend=not is_listed))
    return figure


def _curve(hours: Ints, values: Floats, name: str, line: dict[str, str], look: str) -> go.Scatter:
    return go.Scatter(
        x=(hours / 24).round(2),
        y=values,
        name=chart_text(name),
        mode="lines",
        line={"shape": "hv", "width": 2, **line},
        hovertemplate=f"%{{y:{look}}}",
    )


def _curves(traces: list[go.Scatter], title: str, look: str) -> go.Figure:
    layout = {
        "xaxis": DAY_AXIS,
        "yaxis": {"title": title, "tickformat": look},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(traces, layout)


def show_gantt(plan: Plan, start: datetime, *, key: str, repairs: Sequence[int] | None = None) -> None:
    """Show a row for each crew; or, given `repairs`, a row for each of those in that order."""
    table = assignments(plan)
    table = table.assign(start=table["start_hour"] / 24, finish=table["finish_hour"] / 24)
    if repairs is None:
        rows = sorted(set(table["crew"]), key=crew_order)
        if len(rows) > MOST_CREWS:
            st.caption(f"The first {MOST_CREWS} of {len(rows):,} crews. The schedule has them all.")
        rows = rows[:MOST_CREWS]
        table = table[table["crew"].isin(rows)]
        table = table.assign(row=table["crew"].map({crew: at for at, crew in enumerate(rows)}))
    else:
        table = table[table["task"] == REPAIR].drop_duplicates("repair").set_index("repair")
        table = table.loc[list(repairs)].assign(row=range(len(repairs)))
        rows = [
            f"{rank}. {shorten(place, 48, placeholder='…')}"
            for rank, place in zip(table["rank"], table["place"], strict=True)
        ]
    colours, outcome = layer_colours(plan.city.layers), shown_outcome(plan)
    served_from = max(layer.all_back_hour for layer in outcome.layers.values()) / 24
    bars = [
        go.Bar(
            orientation="h",
            width=0.75,
            y=own["row"].to_numpy(),
            base=own["start"].tolist(),
            x=(own["finish"] - own["start"]).to_numpy(),
            name=chart_text(layer_title(layer)) if task == REPAIR else "Shutting valves",
            marker={
                "color": colours[layer] if task == REPAIR else INK,
                "opacity": np.where(own["finish"] > served_from, 0.45, 1.0).tolist(),
                "line": {"color": "white", "width": 1 if task == REPAIR else 0},
            },
            hovertext=[_bar_words(row, start) for row in own.itertuples()],
            hoverinfo="text",
        )
        for (layer, task), own in table.groupby(["layer", "task"], sort=False)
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
        words = "All service is back" + ", pressure not checked" * outcome.pressure_unchecked
        figure.add_vline(served_from, annotation_text=words, **line)
    show_chart(figure, key=key, height=90 + 28 * len(rows))


def _bar_words(row: Any, start: datetime) -> str:
    lines = (
        row.place if row.task == REPAIR else f"Shut valves: {row.place}",
        f"{row.layer} {row.type} {row.id}, crew {row.crew}",
        f"{hour_text(row.start_hour, start)} to {hour_text(row.finish_hour, start)}",
    )
    return "<br>".join(map(chart_text, lines))
