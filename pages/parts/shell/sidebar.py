"""The settings of a plan. Labels, ranges and help come from `core.base.settings`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from core.base.clock import period_days
from core.base.settings import AIMS, METHODS, MODELS, SPECS
from core.city.betweenness import node_betweenness
from core.city.schema import ROAD
from core.damage.ready import ready_scenarios
from core.epanet.network import PSI_M
from core.report.figures import counted
from core.report.map.scene import layer_title
from core.workspace.rivals import access_cost
from core.workspace.scenarios import open_scenario_file
from core.workspace.workspace import Workspace
from pages.parts.shell.editor import pending_tables
from pages.parts.widgets.text import guarded, plain
from pages.parts.widgets.uploads import file_box

METHOD_TITLES = {
    "coalition": "Coalitions",
    "central": "One decision maker",
    "independent": "Each utility alone",
    "betweenness": "Busiest links first",
    "random": "Any order",
    "exact": "Exact (slow)",
}
ADVANCED = (
    "access",
    "time_limit",
    "period_hours",
    "local_work",
    "weighting",
    "order_scope",
    "valve_degree",
    "coalition_share",
    "penalty",
    "objective",
)
STUDY_ONLY = ("local_work", "penalty")
STEPS = {"time_limit": 5.0, "coalition_share": 0.1}


def show_sidebar(work: Workspace, *, settings: bool) -> None:
    with st.sidebar:
        _pending(work)
        if settings:
            _model(work)
            _damage(work)
            threshold_slider(work, "sidebar-betweenness")
            _crews(work)
            horizon = counted(work.settings.horizon * period_days(work.settings), "day")
            setting(work, "horizon", label=f"{SPECS['horizon'].label}: {horizon}, in periods")
            _method(work)
            if work.settings.by_pressure and work.city.epanet:
                _aim(work)
            with st.expander("Advanced settings"):
                _advanced(work)
        bound(
            st.segmented_control,
            "Units",
            "US" if work.us_units else "Metric",
            lambda units: setattr(work, "us_units", units == "US"),
            key="units",
            options=("US", "Metric"),
            required=True,
            label_visibility="collapsed",
            width="stretch",
        )
        with st.expander("Open a scenario"):
            show_opener(work, "sidebar-scenario", label_visibility="collapsed")
        _about(work)


def show_opener(work: Workspace, key: str, **look: Any) -> None:
    file_box("Open a scenario file", key, ["mendmap"], partial(open_scenario_file, work), **look)


def _pending(work: Workspace) -> None:
    """Show, on every page, what has been entered but is not in the plan."""
    waiting = [f"Edits to the {name}" for name in pending_tables()] + [
        "News from the field"
    ] * work.news.pending
    with st.container(key="unapplied"):
        if waiting:
            st.warning(f"**Not in the plan yet:** {', '.join(waiting).lower()}.", icon=":material/pending:")


def bound(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    on_change: Callable[[Any], None],
    key: str,
    **more: Any,
) -> None:
    """Show a widget that shows `value`, whoever changed it last and on whichever page."""
    if (
        widget is st.selectbox and "format_func" in more
    ):  # the browser sends back a label, which may be outdated
        key += f"-{hash(tuple(map(more['format_func'], more['options'])))}"
    if key in st.session_state and st.session_state[key] != value:
        st.session_state[key] = value
    if widget in (st.selectbox, st.radio):
        more["index"] = list(more["options"]).index(value)
    else:
        more["default" if widget in (st.segmented_control, st.multiselect) else "value"] = value

    def changed() -> None:
        if key in st.session_state:  # a message sent while the page changes may name a widget that has gone
            on_change(st.session_state[key])

    widget(label, key=key, on_change=guarded(changed), **more)


def setting(
    work: Workspace, name: str, widget: Callable[..., Any] | None = None, key: str = "", **more: Any
) -> None:
    """Show the widget for one setting."""
    spec, value = SPECS[name], getattr(work.settings, name)
    options: dict[str, Any] = {"help": spec.help}
    if spec.choices:
        widget, options["options"] = st.selectbox, spec.choices
    elif isinstance(value, bool):
        widget = st.toggle
    else:
        kind = type(value)
        options |= {
            "min_value": kind(spec.low),
            "max_value": kind(spec.high),
            "step": STEPS.get(name, kind(1)),
        }
        options["format"] = "%d" if kind is int else "%g"
    label = more.pop("label", spec.label)
    key = key or f"sidebar-{name}"
    bound(
        widget or st.number_input, label, value, lambda new: work.change(**{name: new}), key, **options | more
    )


def disruption_slider(work: Workspace, key: str) -> None:
    """Show the slider. It ends at 50% unless more is set, so that the usual values are easy to hit."""
    top = 50.0 if work.settings.disruption <= 50 else 100.0
    setting(work, "disruption", st.slider, key, max_value=top, format="%g%%")


def threshold_slider(work: Workspace, key: str) -> None:
    if ROAD in work.city.layers:
        setting(work, "betweenness", st.slider, key, max_value=threshold_top(work), step=0.005, format="%.3f")


def threshold_top(work: Workspace) -> float:
    """Return the slider's end: just above the busiest junction, since nothing changes beyond that."""
    busiest = math.floor(float(node_betweenness(work.base_city).max()) * 20 + 1) / 20
    return min(max(busiest, work.settings.betweenness), 1.0)


def _model(work: Workspace) -> None:
    words = "\n".join(f"- **{name.title()}.** {about}" for name, about in MODELS.items())
    bound(
        st.segmented_control,
        "Model",
        work.settings.model,
        work.set_model,
        "sidebar-model",
        options=tuple(MODELS),
        format_func=str.title,
        required=True,
        help=words,
        width="stretch",
        disabled=work.period_locked,
    )


def _aim(work: Workspace) -> None:
    setting(work, "aim", format_func=lambda aim: aim.replace("-", " ").capitalize(), help=None)
    st.caption(AIMS[work.settings.aim])


def _damage(work: Workspace) -> None:
    source = work.source
    if name := source.name or (source.ready and ready_scenarios()[source.ready].title):
        st.markdown(f"Damage: **{plain(name.strip())}**")
        st.button("Go back to random damage", on_click=guarded(work.use_random_damage), width="stretch")
    if source.listed is None:
        if source.hazard is None:
            disruption_slider(work, "sidebar-disruption")
        setting(work, "seed")


def _crews(work: Workspace) -> None:
    layers, spec = work.city.layers, SPECS["crews"]
    if work.settings.operational and work.settings.roster:
        counts = ", ".join(f"{work.settings.crews_of(layer)} {layer}" for layer in layers)
        st.page_link("pages/roster.py", label=plain(f"Your roster: {counts}"), icon=":material/groups:")
        return

    def changer(layer: str) -> Callable[[int], None]:
        return lambda new: work.change(
            crews={name: new if name == layer else work.settings.crews_of(name) for name in layers}
        )

    for layer in layers:
        bound(
            st.number_input,
            plain(f"{layer[:1].upper()}{layer[1:]} crews"),
            work.settings.crews_of(layer),
            changer(layer),
            f"sidebar-crews-{layer}",
            min_value=int(spec.low or 0),
            max_value=int(spec.high or 0),
            help=spec.help,
        )


def _method(work: Workspace) -> None:
    choices = "\n".join(f"- **{METHOD_TITLES[name]}** (`{name}`): {words}" for name, words in METHODS.items())
    options = [
        name
        for name in METHODS
        if name != "exact" or not work.settings.operational or name == work.settings.method
    ]
    setting(
        work,
        "method",
        options=options,
        format_func=METHOD_TITLES.get,
        help=f"{SPECS['method'].help}\n{choices}",
    )


def _advanced(work: Workspace) -> None:
    names: tuple[str, ...] = ("ranks", *ADVANCED) if work.settings.method == "exact" else ADVANCED
    if work.settings.operational:
        names = (
            *["plan_by"] * bool(work.city.epanet),
            "driving",
            *(name for name in ADVANCED if name not in STUDY_ONLY),
        )
    for name in names:
        with st.container(gap="xxsmall"):
            locked = name == "period_hours" and work.period_locked
            setting(work, name, help=None, disabled=locked)
            st.caption(
                "It is locked, since news from the field counts in periods." if locked else SPECS[name].help
            )
            if name == "access" and (cost := access_cost(work)):
                st.caption(f"**{cost}**")
    if work.city.epanet:
        _standards(work)
    spec = SPECS["layer_weights"]

    def changer(layer: str) -> Callable[[float], None]:
        return lambda new: work.change(layer_weights={**work.settings.layer_weights, layer: new})

    for layer in work.city.layers:
        bound(
            st.number_input,
            plain(f"Weight of {layer_title(layer).lower()}"),
            work.settings.layer_weights.get(layer, 1.0),
            changer(layer),
            f"sidebar-weight-{layer}",
            min_value=float(spec.low or 0),
            max_value=float(spec.high or 0),
            step=0.5,
            format="%g",
        )
    st.caption(spec.help)


def _standards(work: Workspace) -> None:
    """Show the settings by which the outcome is judged. A change does not restart the search."""
    unit, metres = ("psi", PSI_M) if work.us_units else ("m", 1.0)
    with st.container(gap="xxsmall"):
        bound(
            st.number_input,
            f"Required pressure, {unit}",
            round(work.settings.required_m / metres, 2) or None,
            lambda new: work.change(required_m=(new or 0) * metres),
            f"sidebar-required-{unit}",
            min_value=0.0,
            step=5.0,
            format="%g",
            placeholder="The model's own, or 20 psi",
        )
        st.caption("Below this, pressure is low.")
    with st.container(gap="xxsmall"):
        setting(work, "boil_hours", help=None, step=12.0)
        st.caption(SPECS["boil_hours"].help)


def _about(work: Workspace) -> None:
    city = work.city
    with st.expander("What is real here?"):
        st.markdown(f"**{plain(city.name.strip())}**")
        st.caption(plain(city.about or "This city comes from your own files."))
        for source in city.sources:
            st.caption(plain(source))
