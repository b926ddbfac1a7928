"""Ways to choose the damage. One that wants clicks returns what to ask of the map."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from core.damage.durations import repairs_of
from core.damage.lists import DAMAGE_SUFFIXES, WITHIN_M, damage_template, read_damage
from core.damage.model import Damage
from core.damage.ready import ready_scenarios
from core.report.figures import counted
from core.schedule.model.situation import Situation
from core.workspace.workspace import Workspace
from pages.parts.map import map_click
from pages.parts.map.people import choose_layer
from pages.parts.shell.sidebar import disruption_slider, setting
from pages.parts.shell.state import view
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.text import plain, show_notes
from pages.parts.widgets.units import short_unit
from pages.parts.widgets.uploads import file_box

MAP = "damage"


@dataclass
class UploadView:
    damage: Damage = ()
    notes: list[str] = field(default_factory=list)  # on reading that damage


def show_summary(work: Workspace) -> None:
    counts = Counter(repair.layer for repair in work.damage)
    parts = ", ".join(f"{counts[layer]:,} {layer}" for layer in work.city.layers)
    source = work.damage_name or f"Random, {work.settings.disruption:g}% of links"
    with st.container(border=True, gap=None, key="damage-summary"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.subheader(counted(len(work.damage), "repair") if work.damage else "Nothing is damaged")
            if work.can_undo:
                st.button("Undo", icon=":material/undo:", type="tertiary", on_click=work.undo_damage)
            icon = ":material/arrow_forward:"
            st.page_link("pages/plan.py", label="See the plan", icon=icon, icon_position="right")
        st.caption(plain(f"{source}: {parts}." if work.damage else source))
    if work.situation != Situation():
        st.warning(
            "Work is under way. A change here starts again from the event; In the field keeps the past."
        )


def present_source(work: Workspace) -> str:
    """Return the tab that the page opens on."""
    if work.fixed_damage is not None:
        return "By hand"
    return "Ready" if work.ready else "Hazard" if work.hazard else "Random"


def at_random(work: Workspace) -> None:
    if work.fixed_damage is not None or work.hazard is not None:
        st.button("Use random damage", type="primary", on_click=work.use_random_damage)
        return
    disruption_slider(work, "damage-disruption")
    setting(work, "coalition_share", st.slider, "damage-share", format="percent")
    st.button("Draw again", icon=":material/casino:", on_click=_draw_again, args=(work,))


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
                in_use = work.ready == name
                label = "In use" if in_use else "Use it"
                st.button(label, key=f"ready-{name}", disabled=in_use, on_click=work.use_ready, args=(name,))
            st.caption(plain(ready.about))


def by_hand(work: Workspace) -> dict[str, Any]:
    st.markdown("Click a link or a facility on the map to break it. Click it again to mend it.")
    layer = choose_layer(work.city.layers, "damage-layer", "Layer")
    st.caption(
        "Mains lie under streets, so one layer is shown at a time. For a junction, use the list below."
    )
    st.button(
        "Clear all damage", icon=":material/ink_eraser:", on_click=work.set_damage, args=((), "Your list")
    )
    click = map_click(MAP)
    if click and click.type != "place":
        rows = ([click.row], []) if click.type == "link" else ([], [click.row])
        (repair,) = repairs_of(work.city, *rows, work.settings.period_hours, work.durations)
        others = tuple(each for each in work.damage if each.key != repair.key)
        work.set_damage(others if len(others) < len(work.damage) else (*others, repair))
        st.rerun()
    return {"hint": "Click to break or mend", "only_layer": layer}


def uploaded(work: Workspace) -> None:
    unit, box, last = short_unit(work.us_units), st.container(), view(UploadView)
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

    def use(name: str, data: bytes) -> None:
        notes: list[str] = []
        damage = read_damage(
            work.city,
            name,
            data=data,
            period_hours=work.settings.period_hours,
            durations=work.durations,
            within_m=within / unit.factor,
            notes=notes,
        )
        if is_added:
            damage = tuple({repair.key: repair for repair in (*work.damage, *damage)}.values())
        work.set_damage(damage, "Your list" if is_added else name)
        last.damage, last.notes = damage, notes

    with box:
        label = "A table of ids or of lon and lat, or a GIS file"
        file_box(label, "damage-file", DAMAGE_SUFFIXES, use, retry_on=within)
    if last.damage is work.fixed_damage:
        show_notes(last.notes)
    download_button("Template (CSV)", partial(damage_template, work.city), "damage.csv")
