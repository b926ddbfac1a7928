"""The settings in the address bar, so that a link to the built-in city opens the same plan for anyone."""

from typing import Any

import streamlit as st

from core.base.errors import InputError
from core.base.pairs import parse_number, parse_pairs
from core.base.settings import SPECS, Settings
from core.damage.ready import ready_scenarios
from core.workspace.workspace import Workspace

DEFAULTS = Settings().as_dict()


def read(work: Workspace) -> list[str]:
    """Apply the address to a new workspace. Returns a sentence for each part that had to be left out."""
    given, problems = st.query_params.to_dict(), []
    work.us_units = given.get("units") != "metric"
    if name := given.get("scenario"):
        if name in ready_scenarios():
            work.use_ready(name)
        else:
            problems.append(
                f"The link names no ready scenario; choose one of {', '.join(ready_scenarios())}."
            )
    for name in SPECS:
        if name in given:
            try:
                work.change(**{name: _value(name, given[name], work)})
            except InputError as error:
                problems.append(f"Left out of the link: {error}")
    return problems


def write(work: Workspace) -> None:
    """Put in the address whatever differs from the defaults, or from a ready scenario."""
    wanted = {} if work.us_units else {"units": "metric"}
    if work.built_in:
        usual = DEFAULTS
        if work.ready:
            wanted["scenario"] = work.ready
            usual = ready_scenarios()[work.ready].settings.as_dict()
        wanted |= {
            name: _text(value) for name, value in work.settings.as_dict().items() if value != usual[name]
        }
    if wanted != st.query_params.to_dict():
        st.query_params.from_dict(wanted)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{layer}:{_text(number)}" for layer, number in value.items())
    if isinstance(value, list):
        return ",".join(value)
    return str(value).lower().removesuffix(".0")


def _value(name: str, text: str, work: Workspace) -> Any:
    """Return `text` in the setting's own type, or as it is for `Settings` to refuse."""
    default, parts = DEFAULTS[name], [part for part in text.split(",") if part]
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(default, list):
        unknown = [part for part in parts if part.partition(":")[::2] not in work.city.node_at]
        if unknown:
            raise InputError(f"{name} has {unknown[0]!r}, which is not a node of {work.city.name}.")
        return parts
    if isinstance(default, dict) or (name == "crews" and ":" in text):
        by_layer = parse_pairs(parts, name, "write it as water:2,road:1", sign=":")
        if not set(by_layer) <= set(work.city.layers):
            raise InputError(f"{name} is {text!r}, but the layers are {', '.join(work.city.layers)}.")
        return by_layer
    return text if isinstance(default, str) else parse_number(text, name)
