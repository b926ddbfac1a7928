"""The widgets that give priority to facilities, districts and vulnerable neighbourhoods."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import streamlit as st

from core.base.settings import SPECS
from core.city.districts import node_districts
from core.city.priorities import (
    CDC_INDEX,
    DEFAULT_AREA_WEIGHT,
    DEFAULT_FACILITY_WEIGHT,
    HEAVIEST,
    Areas,
    apply_priorities,
    facility_kinds,
    index_columns,
)
from core.city.schema import WATER
from core.formats.gis import read_features
from core.workspace.workspace import Workspace
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain
from pages.parts.widgets.uploads import POLYGON_FILES, file_box

EVERY_AREA = "None: every area counts"
PLACES = {
    "critical": "Water nodes that get their water back before anyone else.",
    "fire": "Water nodes at which a fire draws water until it is out.",
}
USUAL = {"facilities": DEFAULT_FACILITY_WEIGHT, "districts": DEFAULT_AREA_WEIGHT}


@dataclass
class WeightsView:
    weights: dict[str, float] = field(default_factory=USUAL.copy)  # for those chosen next


def choose_weights(work: Workspace) -> None:
    _group(work, "facilities", list(facility_kinds(work.base_city)))
    _group(work, "districts", sorted(node_districts(work.base_city).unique()))
    if work.settings.by_pressure and work.city.epanet:
        _places(work)
    with st.expander("Vulnerable neighbourhoods first", expanded=bool(work.inputs.priorities.areas)):
        if work.inputs.priorities.areas:
            _areas(work, work.inputs.priorities.areas)
        else:
            label = (
                "Polygons, such as CDC's Social Vulnerability Index (GeoJSON, GeoPackage or zipped shapefile)"
            )
            file_box(label, "priority-file", POLYGON_FILES, partial(_read, work))
    notes: list[str] = []
    apply_priorities(work.base_city, work.inputs.priorities, notes)
    if own := int(((work.base_city.nodes["weight"] != 1) & (work.base_city.nodes["demand"] > 0)).sum()):
        notes.append(f"The city has weights of its own at {own:,} places, which a priority multiplies.")
    if notes:
        st.caption(plain(" ".join(notes)))


def _group(work: Workspace, group: str, options: list[str]) -> None:
    chosen, weights = getattr(work.inputs.priorities, group), view(WeightsView).weights
    weights[group] = max(chosen.values(), default=weights[group])

    def choose(names: list[str]) -> None:
        _change(work, **{group: {name: chosen.get(name, weights[group]) for name in names}})

    def weigh(weight: float) -> None:
        weights[group] = weight
        _change(work, **{group: dict.fromkeys(chosen, weight)})

    if options:
        which, how_much = st.columns([5, 2], gap="xsmall")
        with which:
            label, key = f"{group.title()} first", f"priority-{group}"
            bound(st.multiselect, label, list(chosen), choose, key, options=options, placeholder="None")
        with how_much:
            _weight(weights[group], weigh, f"{key}-weight")


def _places(work: Workspace) -> None:
    """Show the single places that come before all else in a plan by pressure."""
    city = work.base_city
    rows = city.nodes[city.nodes["layer"] == WATER].sort_values(
        "name", key=lambda names: names == "", kind="stable"
    )
    labels = {
        f"{WATER}:{node}": f"{name} ({node})" if name else node
        for node, name in zip(rows["id"], rows["name"], strict=True)
    }
    for name, side in zip(("critical", "fire"), st.columns(2, gap="xsmall"), strict=True):
        chosen = list(getattr(work.settings, name))

        def choose(nodes: list[str], name: str = name) -> None:
            work.change(**{name: nodes})

        look = {
            "format_func": lambda node: labels.get(node, node),
            "placeholder": "None",
            "help": PLACES[name],
        }
        with side:
            options = list(dict.fromkeys([*labels, *chosen]))
            bound(
                st.multiselect, SPECS[name].label, chosen, choose, f"priority-{name}", options=options, **look
            )


def _areas(work: Workspace, areas: Areas) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(areas.name.strip())}**")
        st.button("Remove", type="tertiary", on_click=lambda: _change(work, areas=None))

    def index(column: str) -> None:
        _change(work, areas=replace(areas, column="" if column == EVERY_AREA else column, at_least=None))

    def threshold(value: float | None) -> None:
        _change(work, areas=replace(areas, at_least=value))

    columns = [*index_columns(areas.features), EVERY_AREA]
    bound(st.selectbox, "Index", areas.column or EVERY_AREA, index, "priority-column", options=columns)
    least, how_much = st.columns(2, gap="xsmall")
    with least:
        more = {"placeholder": "The top quarter", "disabled": not areas.column, "format": "%g"}
        bound(st.number_input, "At least", areas.at_least, threshold, "priority-least", **more)
    with how_much:
        _weight(
            work.inputs.priorities.area_weight, lambda new: _change(work, area_weight=new), "priority-areas"
        )


def _weight(value: float, change: Any, key: str) -> None:
    look = {"min_value": min(float(value), 1.0), "max_value": float(HEAVIEST), "step": 1.0, "format": "%g"}
    words = "How many times as much their service counts as anyone else's."
    bound(st.number_input, "Weight", float(value), change, key, help=words, **look)


def _read(work: Workspace, name: str, data: bytes) -> None:
    features = read_features(name, "polygons", data=data)
    column = next((own for own in index_columns(features) if own.upper() == CDC_INDEX), "")
    _change(work, areas=Areas(name, features, column))


def _change(work: Workspace, **changes: Any) -> None:
    work.set_priorities(replace(work.inputs.priorities, **changes))
