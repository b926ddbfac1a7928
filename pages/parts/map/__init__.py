"""The map that every page uses. It plays in the browser, and keeps its camera and clock from run to run."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import streamlit as st
from streamlit.components.v1 import declare_component

from core.city.model import City
from core.report.map.marks import Marks
from core.report.map.scene import WEB_FOLDER, city_json, deck_folder, plan_scene
from core.report.outcome import Outcome
from core.schedule.model.plan import Plan
from core.workspace.outcomes import shown_outcome
from pages.parts.shell.state import workspace

__all__ = ["Click", "Marks", "map_click", "show_map"]


class Click(NamedTuple):
    type: str  # "link", "node", or "place" for anywhere else
    row: int  # in `city.links` or `city.nodes`; -1 for a place
    lon: float
    lat: float


def show_map(
    subject: City | Plan,
    marks: Sequence[Marks] = (),
    *,
    key: str,
    height: int | None = None,
    hint: str = "",
    focus: Sequence[int] = (),
    only_layer: str | None = None,
    room: int = 140,
    outcome: Outcome | None = None,
) -> None:
    """Draw a city alone, or play a plan, with any `marks` on top.

    `key` names this map among the app's maps. With no `height` it fills the window, less `room` pixels.
    A `hint` such as "Click a link" is shown on the map, and makes it report clicks to `map_click`.
    The camera moves to the nodes of `focus` whenever they change. `only_layer` hides the other layers.
    Give the plan's `outcome` if the page shows it too, since a better one may arrive at any moment.
    """
    work = workspace()
    city = subject.city if isinstance(subject, Plan) else subject
    scene = {
        "plan": plan_scene(subject, outcome or shown_outcome(subject), work.start)
        if isinstance(subject, Plan)
        else None,
        "marks": [each.as_json() for each in marks if len(each.items)],
        "usUnits": work.us_units,
        "hint": hint,
        "focus": [int(node) for node in focus],
        "onlyLayer": only_layer,
    }
    # Declaring a component is how Streamlit is asked to serve a folder: here, pydeck's copy of deck.gl.
    declare_component("deck", path=deck_folder())
    component = declare_component("map", path=WEB_FOLDER)
    component(
        city=city_json(city),
        scene=json.dumps(scene),
        height=height,
        room=room,
        name=key,
        key=key,
        default=None,
    )


def map_click(key: str) -> Click | None:
    """Return a new click on the map named `key`, given once. Ask before `show_map`, which shows its effect."""
    value = st.session_state.get(key)
    if not value or value["serial"] == st.session_state.get(f"{key}-handled"):
        return None
    st.session_state[f"{key}-handled"] = value["serial"]
    return Click(value["type"], int(value["row"]), float(value["lon"]), float(value["lat"]))
