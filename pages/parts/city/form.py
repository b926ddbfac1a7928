"""The files and choices that a city is built from. Every tab is always drawn, to keep its uploads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from core.base import limits
from core.base.errors import InputError
from core.city.inspection import Inspection, inspect
from core.formats.reading import Reading
from core.formats.tables import TABLE_SUFFIXES
from core.readers.build import Poll, Progress, build_city
from core.readers.load import open_city
from core.readers.recipe import CROSSINGS, FARTHEST_M, MOST_PEOPLE, Facilities, File, Layer, Recipe
from core.readers.tampa import real_tampa
from core.workspace.inputs import built_in_city
from core.workspace.workspace import Workspace
from pages.parts.city import draft
from pages.parts.widgets import columns
from pages.parts.widgets.units import short_unit
from pages.parts.widgets.uploads import file_box

Choices = dict[str, Any]  # fields of a `Recipe`

CRS_HELP = "Only if the file does not say, and is not in longitude and latitude."
CROSSING_TITLES = dict(zip(CROSSINGS, ("Judge by the file", "They meet", "They pass over"), strict=True))
UPLOADS, REBUILD = "city-uploads", "city-rebuild"  # in the session


@dataclass
class Upload:
    choices: columns.Choices
    reading: Reading = field(default_factory=Reading)  # for the next build
    is_shown: bool = True


def show_form(work: Workspace) -> None:
    busy = draft.current().task is not None
    start, roads, water, people, more = st.tabs(["Start", "Roads", "Water", "People", "More"])
    with start:
        _start(work, busy)
    choices: Choices = {}
    uploads = st.session_state[UPLOADS] = {
        key: upload for key, upload in st.session_state.get(UPLOADS, {}).items() if upload.is_shown
    }
    for upload in uploads.values():
        upload.is_shown = False
    pressed = False
    for tab, ask in ((roads, _roads), (water, _water), (people, _people), (more, _more)):
        with tab:
            choices |= ask(work)
            pressed |= st.button("Build the city", type="primary", key=f"build{ask.__name__}", disabled=busy)
    if pressed or st.session_state.pop(REBUILD, False):
        for upload in uploads.values():
            upload.choices.found = upload.reading
        draft.start(partial(_build, choices))
        st.rerun()


def _build(choices: Choices, progress: Progress, poll: Poll) -> Inspection:
    name, *tables = choices.pop("layer")
    if any(tables) and not all(tables):
        raise InputError("A further layer needs both a table of nodes and a table of links.")
    return build_city(
        Recipe(layers=(Layer(name, *tables),) if all(tables) else (), **choices), progress, poll
    )


def _start(work: Workspace, busy: bool) -> None:
    st.markdown(
        "For your own city, give its **Roads**, its **Water** network or both, then press *Build the city*. "
        "Your files stay on the computer that runs Mendmap."
    )
    with st.container(horizontal=True):
        st.button(
            "Tampa, real streets",
            icon=":material/travel_explore:",
            help="Fetches OpenStreetMap's streets once, and keeps them. The mains are synthetic.",
            disabled=busy,
            on_click=draft.start,
            args=(partial(build_city, real_tampa(built_in_city())),),
        )
        if not work.built_in:
            st.button("Built-in Tampa", disabled=busy, on_click=lambda: draft.offer(inspect(built_in_city())))
    file_box("Open a saved city (zip)", "city-zip", ["zip"], _open, disabled=busy)


def _open(name: str, data: bytes) -> None:
    with st.spinner("Opening the city…"):
        draft.offer(open_city(name, data))


def _file(label: str, key: str, types: Sequence[str] | None = None, **more: Any) -> File | None:
    """Return an uploaded file. With no `types` any is let in, since its reader explains a wrong one best."""
    upload = st.file_uploader(label, types, key=f"city-{key}", **more)
    return _as_chosen(upload) if upload else None


def _as_chosen(file: Any, label: str = "Columns") -> File:
    """Return an uploaded file, to be read as the planner chose. After a build, offer to change that."""
    upload = st.session_state[UPLOADS].setdefault(file.file_id, Upload(columns.Choices(file.name)))
    upload.reading, upload.is_shown = upload.choices.reading(), True
    if draft.current().task is None:
        rebuild = partial(st.session_state.__setitem__, REBUILD, True)
        columns.columns_button(upload.choices, file.file_id, rebuild, label=label)
    return File(upload.choices.path, file.getvalue(), upload.reading)


def _metres(work: Workspace, label: str, usual: float, about: str) -> float:
    unit = short_unit(work.us_units)
    most, shown = int(FARTHEST_M * unit.factor), round(usual * unit.factor)
    given = st.number_input(f"{label} ({unit.name})", 0, most, shown, 10, help=about)
    return usual if given == shown else float(given / unit.factor)


def _roads(work: Workspace) -> Choices:
    roads = _file(
        "A file of roads",
        "roads",
        help="Lines in GeoJSON, KML, a GeoPackage, or a zipped shapefile or geodatabase; "
        "OpenStreetMap XML; or osmnx GraphML.",
    )
    place = st.text_input(
        "Or a place, from OpenStreetMap",
        placeholder="Such as Clearwater, Florida",
        help="Only the name and its outline are sent. The look-up is under "
        "[Nominatim's usage policy](https://operations.osmfoundation.org/policies/nominatim/).",
        disabled=roads is not None,
    )
    with st.expander("Options"):
        return {
            "roads": roads,
            "place": "" if roads else place.strip(),
            "max_nodes": st.number_input(
                "Thin to at most this many junctions",
                2,
                limits.NODES,
                None,
                500,
                placeholder="Keep them all",
                help="A smaller city plans faster. Everyone is kept, but side streets are lost as detours.",
            ),
            "roads_crs": st.text_input(
                "Roads' coordinate system", placeholder="Such as EPSG:2237", help=CRS_HELP
            ).strip()
            or None,
            "gateways": _file(
                "Gateways", "gateways", help="Points where help enters. Otherwise they are guessed."
            ),
            "gap_m": _metres(
                work, "Bridge gaps up to", Recipe.gap_m, "Joins pieces that clipping cut apart."
            ),
            "crossings": st.selectbox(
                "Lines that cross with no shared vertex", CROSSINGS, format_func=CROSSING_TITLES.__getitem__
            ),
            "refresh": st.checkbox("Fetch the place again, though it is cached"),
        }


def _water(_: Workspace) -> Choices:
    water = _file("An EPANET model (.inp), or mains as GIS lines", "water")
    crs = st.text_input(
        "Its coordinate system", placeholder="Such as EPSG:2237", help=CRS_HELP, disabled=not water
    )
    synthetic = st.checkbox("With no file, lay synthetic mains under the roads", True, disabled=bool(water))
    with st.expander("Plants, tanks and valves"):
        sources = _file("Points that mark the sources of GIS lines or synthetic mains", "sources")
        valves = _file("Isolation valves, as points or a table of link and node", "valves")
    return {
        "water": water,
        "water_crs": (crs.strip() or None) if water else None,
        "water_sources": sources,
        "valves": valves,
        "synthetic_water": synthetic,
    }


def _people(_: Workspace) -> Choices:
    areas = _file("Population polygons, such as census block groups", "population")
    with st.container(horizontal=True):
        column = st.text_input("Column with the count", placeholder="Found by its name", disabled=not areas)
        total = st.number_input("Or just a total", 1, MOST_PEOPLE, None, 1000, disabled=bool(areas))
    facilities = st.file_uploader(
        "Facilities, as points or a table with lon and lat",
        accept_multiple_files=True,
        key="city-facilities",
        help="Each one's kind is read from a column 'kind' or 'type', or from a name such as hospitals.csv.",
    )
    return {
        "population": areas,
        "population_column": column.strip() if areas else "",
        "people": None if areas else total,
        "facilities": tuple(
            Facilities(_as_chosen(each, f"Columns of {each.name}")) for each in facilities or ()
        ),
    }


def _more(work: Workspace) -> Choices:
    name = st.text_input("The city's name", placeholder="From the place or the file")
    added = st.checkbox("Add these files to the city in use")
    with st.expander("A further layer, such as power"):
        with st.container(horizontal=True):
            layer = st.text_input("Layer", "power").strip()
            unit = st.text_input("Unit", placeholder="Such as MW").strip()
        nodes = _file("Nodes: id, lon, lat, supply, demand", "nodes", TABLE_SUFFIXES)
        links = _file("Links: id, from, to, capacity", "links", TABLE_SUFFIXES)
    with st.expander("Dependencies"):
        return {
            "name": name,
            "base": work.base_city if added else None,
            "base_notes": draft.in_use(work).notes if added else {},
            "layer": (layer, nodes, links),
            "units": {layer: unit} if unit and nodes else {},
            "dependencies": _file("Rows: kind, layer, id, other_layer, other_id", "needs", TABLE_SUFFIXES),
            "beside_m": _metres(work, "Beside, within", Recipe.beside_m, "Of a water and a road junction."),
            "under_m": _metres(
                work, "Under, within", Recipe.under_m, "Of a main and the road it runs along."
            ),
        }
