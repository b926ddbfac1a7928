"""A workspace as the query of a link, so that the link opens the same view or says what it lacks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..base.clock import TIME_FORMAT, parse_start
from ..base.errors import InputError
from ..base.pairs import parse_number, parse_pairs
from ..base.settings import SPECS, Settings
from ..city.model import City
from ..damage.durations import DEFAULT_DURATIONS
from ..damage.ready import ready_scenarios
from ..planner import random_damage
from .inputs import Inputs
from .workspace import Workspace

DEFAULTS = Settings().as_dict()
OMITTED = {  # what a link cannot hold, by its word in the link
    "city": "city",
    "damage": "damage",
    "times": "repair times",
    "priorities": "priorities",
    "roster": "roster",
    "replan": "news from the field",
    "schedule": "opened or edited schedule",
}


def link_query(work: Workspace) -> dict[str, str]:
    """Return what differs from the defaults, or from a ready scenario. `omits` names what is left out."""
    query, source = {} if work.us_units else {"units": "metric"}, work.source
    if work.built_in:
        usual = DEFAULTS
        if source.ready:
            query["scenario"] = source.ready
            usual = ready_scenarios()[source.ready].settings.as_dict()
        query |= {
            name: _text(value)
            for name, value in work.settings.as_dict().items()
            if name in SPECS and value != usual[name]
        }
        if work.inputs.start:
            query["start"] = work.start.strftime(TIME_FORMAT)
        if (threshold := _drawn_at(work.inputs)) is not None:
            query["hold"] = _text(threshold)
    if omitted := _omitted(work):
        query["omits"] = ",".join(omitted)
    return query


def link_limits(work: Workspace) -> str:
    """Return, in words, what a link to this view cannot hold. It is empty if the link holds it all."""
    return _words(_omitted(work))


def open_link(work: Workspace, query: Mapping[str, str]) -> list[str]:
    """Apply a link to a new workspace. Return a sentence for each part of the view that it cannot give."""
    work.us_units, problems = query.get("units") != "metric", []
    for name in ("scenario", *SPECS, "start", "hold"):
        try:
            if name in query:
                _apply(work, name, query[name])
        except InputError as error:
            problems.append(f"Left out of the link: {error}")
    if lacking := _words([name for name in query.get("omits", "").split(",") if name in OMITTED]):
        problems.append(
            f"This is not the view that the link was taken from: a link cannot hold its {lacking}. "
            "Open its scenario file instead."
        )
    work.history.clear()
    return problems


def _apply(work: Workspace, name: str, text: str) -> None:
    if name == "scenario":
        if text not in ready_scenarios():
            raise InputError(f"it names no ready scenario; choose one of {', '.join(ready_scenarios())}.")
        work.use_ready(text)
    elif name == "start":
        work.set_start(parse_start(text))
    elif name == "hold":
        threshold = work.settings.betweenness
        work.change(betweenness=parse_number(text, name))
        work.hold_damage()
        work.change(betweenness=threshold)
    else:
        work.change(**{name: _value(name, text, work.city)})


def _omitted(work: Workspace) -> list[str]:
    if not work.built_in:
        return ["city"]
    inputs, source = work.inputs, work.source
    own_damage = source.hazard and not source.ready if source.listed is None else _drawn_at(inputs) is None
    lacks = {
        "damage": own_damage,
        "times": inputs.durations != DEFAULT_DURATIONS and not own_damage,
        "priorities": inputs.city is not inputs.base_city,
        "roster": inputs.settings.operational and inputs.settings.roster,
        "replan": source.replanned,
        "schedule": inputs.adopted and work.find(inputs.request) is inputs.adopted,
    }
    return [name for name, is_lacking in lacks.items() if is_lacking]


def _drawn_at(inputs: Inputs) -> float | None:
    """Return the threshold at which the settings draw a fixed damage list, or None if they do not."""
    source, settings = inputs.source, inputs.settings
    if source.listed is None or source.hazard:
        return None
    threshold = settings.betweenness if source.held_at is None else source.held_at
    if len(source.listed) != round(len(inputs.city.links) * settings.disruption / 100):
        return None
    drawn = random_damage(inputs.base_city, replace(settings, betweenness=threshold), inputs.durations)
    return (
        threshold
        if [(one, one.details) for one in drawn] == [(one, one.details) for one in inputs.damage]
        else None
    )


def _words(names: list[str]) -> str:
    *first, last = [OMITTED[name] for name in names] or [""]
    return f"{', '.join(first)} or {last}" if first else last


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{layer}:{_text(number)}" for layer, number in value.items())
    if isinstance(value, list):
        return ",".join(value)
    return value if isinstance(value, str) else str(value).lower().removesuffix(".0")


def _value(name: str, text: str, city: City) -> Any:
    """Return `text` in the setting's own type, or as it is for `Settings` to refuse."""
    default, parts = DEFAULTS[name], [part for part in text.split(",") if part]
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(default, list):
        if unknown := [part for part in parts if part.partition(":")[::2] not in city.node_at]:
            raise InputError(f"{name} has {unknown[0]!r}, which is not a node of {city.name}.")
        return parts
    if isinstance(default, dict) or (name == "crews" and ":" in text):
        by_layer = parse_pairs(parts, name, "write it as water:2,road:1", sign=":")
        if not set(by_layer) <= set(city.layers):
            raise InputError(f"{name} is {text!r}, but the layers are {', '.join(city.layers)}.")
        return by_layer
    return text if isinstance(default, str) else parse_number(text, name)
