"""The charts of the Stress test page."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from core.base.arrays import Floats
from core.report.map.colours import MUTED, SERIES
from core.report.map.scene import layer_title
from core.sweep.answers import Target
from pages.parts.shell.sidebar import METHOD_TITLES
from pages.parts.widgets.charts import DASHES, DAY_AXIS
from pages.parts.widgets.text import chart_text

GUIDE = {"line_color": MUTED, "line_dash": "dot", "line_width": 1.5}


def recovery_chart(bands: pd.DataFrame, colours: Mapping[str, str], target: Target) -> go.Figure:
    """Return each layer's median, in its band from 10% to 90% of storms."""
    figure = go.Figure()
    for at, (layer, rows) in enumerate(bands.groupby("layer", sort=False)):
        common = {"x": rows["day"], "mode": "lines", "legendgroup": str(at)}
        edge = common | {"line": {"shape": "hv", "width": 0}, "showlegend": False, "hoverinfo": "skip"}
        figure.add_scatter(y=rows["p10"], **edge)
        figure.add_scatter(y=rows["p90"], fill="tonexty", fillcolor=_pale(colours[layer]), **edge)
        figure.add_scatter(
            y=rows["median"],
            name=chart_text(layer_title(layer)),
            line={"shape": "hv", "width": 2.5, "color": colours[layer], "dash": DASHES[at % len(DASHES)]},
            customdata=rows[["p10", "p90"]],
            hovertemplate="%{y:.1%} (%{customdata[0]:.1%} to %{customdata[1]:.1%})",
            **common,
        )
    figure.add_hline(target.service / 100, **GUIDE)
    return _by_day(figure, "Share of normal service")


def lateness_chart(days: Mapping[str, Floats], colours: Mapping[str, str], target: Target) -> go.Figure:
    """Return, by number of days, the chance that the target's service takes longer."""
    steps = np.unique(np.r_[0, target.days, *days.values()])
    figure = go.Figure()
    for at, layer in enumerate(colours):
        figure.add_scatter(
            x=steps,
            y=(days[layer] > steps[:, None]).mean(axis=1),
            name=chart_text(layer_title(layer)),
            mode="lines",
            line={"shape": "hv", "width": 2.5, "color": colours[layer], "dash": DASHES[at % len(DASHES)]},
            hovertemplate="%{y:.0%}",
        )
    figure.add_vline(target.days, **GUIDE)
    return _by_day(figure, f"Chance of being below {target.service:g}%").update_yaxes(range=[-0.02, 1.02])


def loss_chart(rows: pd.DataFrame) -> go.Figure:
    """Return lost service against crews, from rows of `crew_table` for one layer."""
    bars = _bars(rows["lost_median"], rows["lost_p10"], rows["lost_p90"])
    trace = go.Scatter(
        **_crew_axis(rows), y=rows["lost_median"], error_y=bars, hovertemplate="%{y:.3g}<extra></extra>"
    )
    return _by_crews(go.Figure(trace), "Lost service").update_yaxes(rangemode="tozero")


def on_time_chart(rows: pd.DataFrame, colours: Mapping[str, str], target: Target) -> go.Figure:
    figure = go.Figure()
    for at, (layer, colour) in enumerate(colours.items()):
        own = rows[rows["layer"] == layer]
        figure.add_scatter(
            **_crew_axis(own),
            y=1 - own["chance_late"],
            name=chart_text(layer_title(layer)),
            line={"color": colour, "dash": DASHES[at % len(DASHES)]},
            hovertemplate="%{y:.0%}",
        )
    figure.add_hline(target.storms / 100, **GUIDE)
    return _by_crews(figure, "Storms on time").update_yaxes(tickformat=".0%", range=[-0.04, 1.04])


def price_chart(prices: pd.DataFrame) -> go.Figure:
    figure = go.Figure()
    for at, (method, rows) in enumerate(prices.sort_values("betweenness").groupby("method")):
        figure.add_scatter(
            x=rows["betweenness"],
            y=rows["percent"],
            error_y=_bars(rows["percent"], rows["percent_low"], rows["percent_high"]),
            name=METHOD_TITLES[method],
            mode="lines+markers",
            line={"color": SERIES[at], "dash": DASHES[at % len(DASHES)]},
            hovertemplate="%{y:+.1f}%",
        )
    return figure.add_hline(0, **GUIDE).update_layout(
        xaxis={
            "title": "Betweenness threshold",
            "tickvals": prices["betweenness"].unique(),
            "showgrid": False,
        },
        yaxis={"title": "Loss beyond one decision maker", "ticksuffix": "%", "rangemode": "tozero"},
        showlegend=True,
    )


def _crew_axis(rows: pd.DataFrame) -> dict[str, Any]:
    """Return a trace's x values: counts on a scale, or labels if some differ by layer."""
    crews = rows["crews"]
    return {
        "x": crews.astype(int) if crews.str.isdigit().all() else crews.map(chart_text),
        "mode": "lines+markers",
    }


def _by_crews(figure: go.Figure, title: str) -> go.Figure:
    counts = figure.data[0].x
    axis = {"title": "Crews in each layer", "tickvals": counts, "showgrid": False}
    kind = "category" if isinstance(counts[0], str) else "linear"
    return figure.update_layout(xaxis=axis | {"type": kind}, yaxis_title=title)


def _by_day(figure: go.Figure, title: str) -> go.Figure:
    return figure.update_layout(
        xaxis=DAY_AXIS,
        yaxis={"title": title, "tickformat": ".0%"},
        hovermode="x unified",
    )


def _bars(middle: pd.Series, low: pd.Series, high: pd.Series) -> dict[str, Any]:
    return {"array": high - middle, "arrayminus": middle - low, "thickness": 1.5}


def _pale(colour: str) -> str:
    return "rgba({}, {}, {}, 0.18)".format(*bytes.fromhex(colour[1:]))
