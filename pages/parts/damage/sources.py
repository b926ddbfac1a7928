"""Ways to choose the damage. One that wants clicks returns what to ask of the map."""

from collections import Counter
from functools import partial
from typing import Any

import streamlit as st

from core.base.settings import SPECS
from core.damage.lists import WITHIN_M, damage_template
from core.damage.ready import Ready, ready_scenarios
from core.report.figures import counted
from core.workspace.damage import load_damage, present_damage, toggle_damage
from core.workspace.workspace import Workspace
from pages.parts.map import map_click
from pages.parts.map.people import choose_layer
from pages.parts.shell.sidebar import disruption_slider, setting
from pages.parts.widgets.columns import show_remarks, show_warnings
from pages.parts.widgets.damage_file import damage_box
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.text import guarded, plain
from pages.parts.widgets.units import short_unit

MAP = "damage"


def show_summary(work: Workspace) -> None:
    counts = Counter(repair.layer for repair in work.damage)
    parts = ", ".join(f"{counts[layer]:,} {layer}" for layer in work.city.layers)
    source = work.source.name or f"Random, {work.settings.disruption:g}% of links"
    with st.container(border=True, gap=None, key="damage-summary"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.subheader(counted(len(work.damage), "repair") if work.damage else "Nothing is damaged")
            if work.history:
                words = plain(f"Undo {work.history[-1].what}.")
                st.button("Undo", icon=":material/undo:", type="tertiary", help=words, on_click=work.undo)
            icon = ":material/arrow_forward:"
            st.page_link("pages/plan.py", label="See the plan", icon=icon, icon_position="right")
        st.caption(plain(f"{source}: {parts}." if work.damage else source))
    show_warnings(work.source.notes)
    if work.source.replanned:
        st.warning(
            "Work is under way. A change here starts again from the event; In the field keeps the past."
        )


def present_source(work: Workspace) -> str:
    """Return the tab that the page opens on."""
    if work.source.listed is not None:
        return "By hand"
    return "Ready" if work.source.ready else "Hazard" if work.source.hazard else "Random"


def at_random(work: Workspace) -> None:
    if work.source.listed is not None or work.source.hazard:
        st.button("Use random damage", type="primary", on_click=guarded(work.use_random_damage))
        return
    disruption_slider(work, "damage-disruption")
    setting(work, "coalition_share", st.slider, "damage-share", format="percent")
    st.button("Draw again", icon=":material/casino:", on_click=guarded(_draw_again, work))


def _draw_again(work: Workspace) -> None:
    work.change(seed=(work.settings.seed + 1) % 2**31)


def ready_made(work: Workspace) -> None:
    if not work.built_in:
        st.info("The ready scenarios are for the built-in Tampa. Open it on the City page.")
        return
    for name, ready in ready_scenarios().items():
        with st.container(border=True, gap="xxsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{plain(ready.title)}**", width="stretch")
                if work.source.ready == name:
                    st.button("Leave it", key=f"leave-{name}", on_click=guarded(work.use_random_damage))
                in_use = work.source.ready == name and work.ready_unchanged
                label = "In use" if in_use else "Reset it" if work.source.ready == name else "Use it"
                st.button(label, key=f"ready-{name}", disabled=in_use, on_click=guarded(work.use_ready, name))
            st.caption(f"{plain(ready.about)}  \n**{_changes(ready)}**")


def _changes(ready: Ready) -> str:
    values = {name: "on" if value is True else f"{value:g}" for name, value in ready.changes.items()}
    parts = [
        f"“{SPECS[name].label}” to {value}{'%' * (name == 'disruption')}" for name, value in values.items()
    ]
    return f"It sets {' and '.join(parts)}, until you leave it."


def by_hand(work: Workspace) -> dict[str, Any]:
    st.markdown("Click a link or a facility on the map to break it. Click it again to mend it.")
    layer = choose_layer(work.city.layers, "damage-layer", "Layer")
    st.caption(
        "Mains lie under streets, so one layer is shown at a time. For a junction, use the list below."
    )
    st.button("Clear all damage", icon=":material/ink_eraser:", on_click=work.set_damage, args=((),))
    click = map_click(MAP)
    if click and click.type != "place":
        guarded(toggle_damage, work, click.type, click.row)()
        st.rerun()
    return {"hint": "Click to break or mend", "only_layer": layer}


def uploaded(work: Workspace) -> None:
    unit, box = short_unit(work.us_units), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        within = st.number_input(
            f"Snap points within ({unit.name})",
            0,
            100_000,
            round(WITHIN_M * unit.factor),
            10,
            help="A reported point is taken as the nearest link within this distance.",
        )
        is_added = st.toggle("Add to the present damage")

    with box:
        use = partial(load_damage, work, within_m=within / unit.factor, add=is_added)
        label = "A table of ids, coordinates or addresses, or a GIS file"
        damage_box(label, "damage-file", work.city, use, partial(present_damage, work), retry_on=within)
        if work.source.listed is not None:
            show_remarks(work.source.notes)
    download_button("Template (CSV)", partial(damage_template, work.city), "damage.csv")
