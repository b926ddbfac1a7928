"""The report on a city: on the map, as a table of counts, and as notes."""

import numpy as np
import pandas as pd
import streamlit as st

from core.city.inspection import Inspection
from core.city.schema import ROAD
from core.readers.lines.gaps import ASSUMED
from core.report.map.colours import BROKEN, CUT_OFF, RESTORED, layer_colours
from core.report.map.scene import layer_title
from pages.parts.map import Marks
from pages.parts.widgets.columns import without_flags
from pages.parts.widgets.tables import show_table
from pages.parts.widgets.text import plain
from pages.parts.widgets.units import flow_unit, long_unit


def marks(shown: Inspection) -> list[Marks]:
    """Return what to check on the map: what was made up, where each layer is fed, and who is cut off."""
    city = shown.city
    colours = layer_colours(city.layers) | {ROAD: RESTORED}
    found = [
        Marks(
            "links", np.flatnonzero(city.links["kind"] == ASSUMED).tolist(), "Assumed link", BROKEN, size=5
        ),
        Marks("nodes", np.flatnonzero(shown.no_source).tolist(), "Demand with no source", CUT_OFF),
    ]
    for layer in city.layers:
        sources = np.flatnonzero((city.nodes["layer"] == layer) & (city.nodes["supply"] > 0)).tolist()
        label = "Gateway" if layer == ROAD else f"{layer_title(layer)} source"
        found.append(Marks("nodes", sources, label, colours[layer], size=6))
    return found


def show_report(shown: Inspection, us_units: bool) -> None:
    with st.container(key="city-report"):
        st.subheader(plain(f"Report on {shown.city.name}"))
        show_table(_counts(shown, us_units))
        st.caption(shown.dependencies)
        topics = shown.topics
        columns = st.columns(2, gap="large")
        sizes = [0, 0]
        for topic, notes in topics.items():
            side = sizes.index(min(sizes))
            sizes[side] += 150 + sum(max(len(note), 90) for note in notes)
            columns[side].markdown(
                "\n".join([f"**{topic}**", *(f"- {plain(without_flags(note))}" for note in notes)])
            )


def _counts(shown: Inspection, us_units: bool) -> pd.DataFrame:
    city, length, rows = shown.city, long_unit(us_units), []
    for layer, row in shown.layers.iterrows():
        unit = flow_unit(city, layer, us_units)
        rows.append(
            {
                "Layer": layer_title(layer) + (" (synthetic)" if layer in city.synthetic else ""),
                "Nodes": row["nodes"],
                "Links": row["links"],
                f"Length ({length.name})": round(row["km"] * length.factor, 1),
                "People": round(row["people"]) if row["people"] else "not known",
                "Sources": row["sources"],
                "Unit of flow": unit.name or "not given",
                "Demand": _rounded(row["demand"] * unit.factor),
                "With no source": _rounded(row["no_source"] * unit.factor),
                "Met, undamaged (%)": round(100 * row["met"], 1),
            }
        )
    return pd.DataFrame(rows)


def _rounded(amount: float) -> float:
    return round(amount, 0 if amount >= 100 else 2)
