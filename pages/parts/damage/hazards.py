"""Damage from a hazard: a circle on the map, or the polygons of a file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from core.damage.hazard import DEFAULT_CHANCE, Hazard, circle, footprint, zone_columns
from core.formats.gis import read_features
from core.report.map.colours import CUT_OFF
from core.report.map.scene import layer_title
from core.workspace.inputs import Footprint
from core.workspace.workspace import Workspace
from pages.parts.damage.sources import MAP
from pages.parts.map import Marks, map_click
from pages.parts.shell.sidebar import bound
from pages.parts.widgets.columns import show_remarks, show_warnings
from pages.parts.widgets.text import guarded, plain
from pages.parts.widgets.units import long_unit
from pages.parts.widgets.uploads import POLYGON_FILES, file_box

MOST_RADIUS = 20.0  # in miles or kilometres


def hazard_marks(work: Workspace) -> list[Marks]:
    zones, layers = work.source.hazard.zones if work.source.hazard else (), work.city.layers
    notes = [
        "\n".join(
            [zone.name, *(f"{layer_title(layer)}: {zone.chance_of(layer):g}% chance" for layer in layers)]
        )
        for zone in zones
    ]
    return [Marks("areas", [zone.shape for zone in zones], "Hazard zone", CUT_OFF, notes)]


def from_hazard(work: Workspace) -> dict[str, Any]:
    choices = work.source.footprint or Footprint()
    shapes = ("Circle", "Footprint file")
    shape = st.segmented_control(
        "Shape", shapes, default="Circle", required=True, key="hazard-shape", label_visibility="collapsed"
    )
    if click := map_click(MAP):
        guarded(_make, work, Footprint((click.lon, click.lat), choices.radius_km))()
        st.rerun()
    (_show_circle if shape == "Circle" else _show_footprint)(work, choices)
    if work.source.hazard:
        _show_chances(work, work.source.hazard, choices)
    return {"hint": "Click to place the circle"} if shape == "Circle" else {}


def _make(work: Workspace, choices: Footprint, notes: Sequence[str] = ()) -> None:
    """Use the hazard that `choices` describe, with the chances that are set already."""
    chance = (
        work.source.hazard.zones[0].chance
        if work.source.hazard and len(work.source.hazard.zones) == 1
        else DEFAULT_CHANCE
    )
    if choices.centre:
        unit = long_unit(work.us_units)
        name = f"Circle, {choices.radius_km * unit.factor:.3g} {unit.name} in radius"
        hazard = replace(circle(*choices.centre, choices.radius_km, chance), name=name)
    else:
        hazard = footprint(
            choices.features, chance, name=choices.file_name, zone_column=choices.zone_column or None
        )
    work.use_hazard(hazard, choices, notes)


def _show_circle(work: Workspace, choices: Footprint) -> None:
    if choices.centre is None:
        instead = ", to use a circle instead" if work.source.hazard else ""
        st.markdown(f"Click the map where the hazard strikes{instead}.")
        return
    unit = long_unit(work.us_units)
    bound(
        st.slider,
        f"Radius ({unit.name})",
        min(max(round(choices.radius_km * unit.factor, 1), 0.1), MOST_RADIUS),
        lambda radius: _make(work, replace(choices, radius_km=radius / unit.factor)),
        "hazard-radius",
        min_value=0.1,
        max_value=MOST_RADIUS,
        step=0.1,
        format="%.1f",
    )


def _show_footprint(work: Workspace, choices: Footprint) -> None:
    def use(name: str, data: bytes) -> None:
        notes: list[str] = []
        features = read_features(name, "polygons", data=data, notes=notes)
        _make(work, Footprint(radius_km=choices.radius_km, features=features, file_name=name), notes)

    file_box("Polygons, such as a surge or flood zone", "footprint", POLYGON_FILES, use)
    if choices.features is not None:
        show_warnings(work.source.notes)
        show_remarks(work.source.notes)
    if choices.features is not None and (columns := zone_columns(choices.features)):
        bound(
            st.selectbox,
            "Zones",
            choices.zone_column,
            lambda column: _make(work, replace(choices, zone_column=column), work.source.notes),
            "hazard-zones",
            options=["", *columns],
            format_func=lambda column: f"One for each {column}" if column else "One for the whole footprint",
        )


def _show_chances(work: Workspace, hazard: Hazard, choices: Footprint) -> None:
    layers = work.city.layers

    def change(zone: int, layer: str, percent: float) -> None:
        present = work.source.hazard or hazard
        chance = {name: present.zones[zone].chance_of(name) for name in layers} | {layer: percent}
        work.use_hazard(present.with_chance(chance, present.zones[zone].name), choices, work.source.notes)

    if len(hazard.zones) == 1:
        for layer in layers:
            label, percent = (
                plain(f"Chance that a {layer} link breaks"),
                float(hazard.zones[0].chance_of(layer)),
            )
            look = {"min_value": 0.0, "max_value": 100.0, "step": 1.0, "format": "%g%%"}
            bound(st.slider, label, percent, partial(change, 0, layer), f"chance-{layer}", **look)
    else:
        headings = {f"{layer} (%)": layer for layer in layers}
        chances = {
            head: [float(zone.chance_of(layer)) for zone in hazard.zones] for head, layer in headings.items()
        }
        key = f"chances-{len(work.history)}-{id(hazard)}"

        def edited() -> None:
            for zone, cells in st.session_state[key]["edited_rows"].items():
                for heading, percent in cells.items():
                    change(int(zone), headings[heading], percent or 0.0)

        st.markdown("The chance that a link breaks, by zone:")
        st.data_editor(
            pd.DataFrame({"Zone": [zone.name for zone in hazard.zones], **chances}),
            key=key,
            on_change=guarded(edited),
            hide_index=True,
            disabled=["Zone"],
            column_config={
                head: st.column_config.NumberColumn(min_value=0, max_value=100) for head in headings
            },
        )
    if hazard.about:
        st.caption(plain(hazard.about))
