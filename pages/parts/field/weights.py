"""The widgets that give priority to facilities, districts and vulnerable neighbourhoods."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from core.base.errors import InputError
from core.city.districts import node_districts
from core.city.priorities import (
    CDC_INDEX,
    DEFAULT_AREA_WEIGHT,
    DEFAULT_FACILITY_WEIGHT,
    HEAVIEST,
    facility_kinds,
    index_columns,
    prioritised,
    vulnerable_areas,
)
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import Workspace
from pages.parts.widgets.text import plain, show_error
from pages.parts.widgets.uploads import POLYGON_FILES, file_box

CHOICES = "priority-choices"
EVERY_AREA = "None: every area counts"
WEIGHT = {"min_value": 1.0, "max_value": float(HEAVIEST), "step": 1.0, "format": "%g"}
WEIGHT_HELP = "How many times as much their service counts as anyone else's."


@dataclass(frozen=True, eq=False)
class Choices:
    kinds: tuple[str, ...] = ()
    kind_weight: float = float(DEFAULT_FACILITY_WEIGHT)
    districts: tuple[str, ...] = ()
    district_weight: float = float(DEFAULT_AREA_WEIGHT)
    file: str = ""
    features: Any = None  # the file's polygons
    column: str | None = None
    at_least: float | None = None
    area_weight: float = float(DEFAULT_AREA_WEIGHT)
    notes: tuple[str, ...] = ()
    error: str = ""  # why the last change was not made


def choose_weights(work: Workspace) -> None:
    choices: Choices = work.notes.get(CHOICES, Choices())
    groups = (
        ("Facilities first", "kinds", "kind_weight", list(facility_kinds(work.base_city))),
        ("Districts first", "districts", "district_weight", sorted(node_districts(work.base_city).unique())),
    )
    for label, name, weight, options in groups:
        if options:
            which, how_much = st.columns([5, 2], gap="xsmall")
            with which:
                _widget(work, st.multiselect, label, name, options=options, placeholder="None")
            with how_much:
                _widget(work, st.number_input, "Weight", weight, help=WEIGHT_HELP, **WEIGHT)
    with st.expander("Vulnerable neighbourhoods first"):
        _vulnerable(work, choices)
    if choices.error:
        show_error(choices.error)


def _vulnerable(work: Workspace, choices: Choices) -> None:
    if choices.features is None:
        label = "Polygons, such as CDC's Social Vulnerability Index (GeoJSON, GeoPackage or zipped shapefile)"
        file_box(label, "priority-file", POLYGON_FILES, partial(_read, work))
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(choices.file.strip())}**")
        st.button("Remove", type="tertiary", on_click=lambda: _change(work, features=None))
    bound(
        st.selectbox,
        "Index",
        choices.column or EVERY_AREA,
        lambda column: _change(work, column=None if column == EVERY_AREA else column, at_least=None),
        "priority-column",
        options=[*index_columns(choices.features), EVERY_AREA],
    )
    least, how_much = st.columns(2, gap="xsmall")
    with least:
        more = {"placeholder": "The top quarter", "disabled": not choices.column, "format": "%g"}
        _widget(work, st.number_input, "At least", "at_least", **more)
    with how_much:
        _widget(work, st.number_input, "Weight", "area_weight", help=WEIGHT_HELP, **WEIGHT)
    st.caption(plain(" ".join(choices.notes)))


def _widget(work: Workspace, widget: Any, label: str, name: str, **more: Any) -> None:
    def changed(new: Any) -> None:
        _change(work, **{name: tuple(new) if isinstance(new, list) else new})

    value = getattr(work.notes.get(CHOICES, Choices()), name)
    bound(
        widget, label, list(value) if isinstance(value, tuple) else value, changed, f"priority-{name}", **more
    )


def _read(work: Workspace, name: str, data: bytes) -> None:
    from core.formats.gis import read_features

    features = read_features(name, "polygons", data=data)
    column = next((own for own in index_columns(features) if own.upper() == CDC_INDEX), None)
    _change(work, file=name, features=features, column=column, at_least=None)


def _change(work: Workspace, **changes: Any) -> None:
    """Weight the city by the changed choices. If that cannot be done, everything stays as it was."""
    choices, notes = replace(work.notes.get(CHOICES, Choices()), **changes), list[str]()
    try:
        areas, features = None, choices.features
        if features is not None:
            features = features if choices.column else features[["geometry"]]
            areas = vulnerable_areas(features, choices.column, choices.at_least, notes)
        city = work.base_city
        if choices.kinds or choices.districts or areas is not None:
            city = prioritised(
                city,
                facilities=dict.fromkeys(choices.kinds, choices.kind_weight),
                districts=dict.fromkeys(choices.districts, choices.district_weight),
                areas=areas,
                area_weight=choices.area_weight,
                notes=notes,
            )
    except InputError as error:
        work.notes[CHOICES] = replace(work.notes.get(CHOICES, Choices()), error=str(error))
    else:
        work.reweight(city)
        work.notes[CHOICES] = replace(choices, notes=tuple(notes), error="")
