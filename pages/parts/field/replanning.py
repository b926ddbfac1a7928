"""The Replan tab: news from the field goes in, and a list of changes comes out."""

from dataclasses import replace
from functools import partial

import streamlit as st

from core.base import limits
from core.base.errors import InputError
from core.damage.durations import repairs_of
from core.damage.lists import DAMAGE_SUFFIXES, read_damage
from core.damage.model import Damage
from core.field.changes import change_sentences
from core.field.marks import STATUSES
from core.field.replan import prepare_replan
from core.field.statuses import read_marks
from core.formats.tables import TABLE_SUFFIXES
from core.report.figures import counted
from core.report.map.colours import BROKEN, MUTED
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.field.common import clock, repair_marks, show_changes, show_lines
from pages.parts.field.draft import Draft, ReplanView, draft_for, edit_marks
from pages.parts.map import map_click, show_map
from pages.parts.map.people import choose_layer
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import view
from pages.parts.widgets.text import plain, show_error
from pages.parts.widgets.uploads import file_box

MAP = "field-replan-map"


def offer_undo(work: Workspace) -> None:
    """Show Undo. Call it before asking for the plan, since the news may allow none."""
    if work.previous is not None and (sent := view(ReplanView).sent):
        st.button(
            "Undo the replan", icon=":material/undo:", type="tertiary", on_click=_undo, args=(work, sent)
        )


def show_replanning(work: Workspace, plan: Plan) -> None:
    if work.previous is not None and not work.stale:
        with st.container(key="changes"):
            st.subheader(f"What changes from {clock(work, plan)(plan.situation.now)}")
            show_lines([*change_sentences(work.previous, plan), *view(ReplanView).assumptions])
            show_changes(work, work.previous, plan, "replan-changes")
        st.subheader("Replan again")
    draft = draft_for(plan)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _now_and_crews(work, draft)
        pressed = st.button("Replan", type="primary", icon=":material/update:", disabled=work.stale)
    with st.container():
        if draft.fault:
            show_error(draft.fault)
    table = st.container(gap="xsmall")
    _new_damage(work, draft)
    _uploaded_marks(work, draft)
    with table:
        st.caption(
            "Each repair stands as the plan expects by now. Double-click a cell to correct it, "
            "or to pin or postpone a repair. The magnifier above the table finds a street."
        )
        if draft.update.damage_after(draft.old):
            edit_marks(work, draft)
        else:
            st.info("Nothing is damaged yet. Add what has been found below.")
        if draft.marks or draft.new_damage:
            news = f"{counted(len(draft.marks), 'repair')} marked, {len(draft.new_damage):,} newly damaged."
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(news, width="content")
                st.button("Clear", type="tertiary", on_click=lambda: draft.change(marks={}, new_damage=()))
    if pressed:
        _send(work, draft)
        st.rerun()


def _now_and_crews(work: Workspace, draft: Draft) -> None:
    time = clock(work, draft.old)
    bound(
        st.selectbox,
        "Now",
        draft.now,
        lambda now: draft.change(now=now),
        "replan-now",
        options=draft.periods[draft.old.situation.now :],
        format_func=lambda period: f"{time(period)} (period {period})",
        help="What began before this stays as it was. The rest is planned again.",
        width=270,
    )
    for layer in work.city.layers:

        def change(count: int, layer: str = layer) -> None:
            draft.change(crews=draft.crews | {layer: count})

        label = plain(f"{layer[:1].upper()}{layer[1:]} crews from now")
        count = draft.crews.get(layer, work.settings.crews_of(layer))
        key = f"replan-crews-{layer}"
        bound(st.number_input, label, count, change, key, min_value=0, max_value=limits.CREWS, width=170)


def _new_damage(work: Workspace, draft: Draft) -> None:
    section = st.expander("Add new damage", key="replan-damage", on_change="rerun")
    if not section.open:
        return
    city, hours = draft.old.city, draft.old.settings.period_hours
    left, right = section.columns([3, 2], gap="medium")
    with right:
        layer = choose_layer(city.layers, "replan-layer")
        st.caption("Click what is broken on the map. New damage goes to the top of the table.")
        file_box(
            "Or upload a damage list",
            "replan-damage-file",
            DAMAGE_SUFFIXES,
            partial(_read_damage, work, draft),
        )
        show_lines(draft.notes.get("damage", ()))
    if (click := map_click(MAP)) and click.type != "place":
        links, nodes = ([click.row], []) if click.type == "link" else ([], [click.row])
        (repair,) = repairs_of(city, links, nodes, hours, work.durations)
        others = tuple(known for known in draft.new_damage if known.key != repair.key)
        if others != draft.new_damage:
            _set_damage(draft, others)
        elif any(known.key == repair.key for known in draft.old.damage):
            st.toast(plain(f"{repair} is in the plan already. To make it again, mark it as not started."))
        else:
            _add_damage(draft, (repair,))
    with left:
        known, new = (
            [one for one in some if one.layer == layer] for some in (draft.old.damage, draft.new_damage)
        )
        marks = [
            *repair_marks(city, known, "In the plan", MUTED),
            *repair_marks(city, new, "New", BROKEN, size=7),
        ]
        show_map(city, marks, key=MAP, height=460, hint="Click to add or remove damage", only_layer=layer)


def _read_damage(work: Workspace, draft: Draft, name: str, data: bytes) -> None:
    hours, notes = draft.old.settings.period_hours, list[str]()
    found = read_damage(
        draft.old.city, name, data=data, period_hours=hours, durations=work.durations, notes=notes
    )
    _add_damage(draft, found)
    draft.notes["damage"] = [f"Read {counted(len(found), 'repair')}.", *notes]


def _add_damage(draft: Draft, found: Damage) -> None:
    _set_damage(draft, tuple({repair.key: repair for repair in (*draft.new_damage, *found)}.values()))


def _set_damage(draft: Draft, damage: Damage) -> None:
    keys = {repair.key for repair in (*draft.old.damage, *damage)}
    draft.change(new_damage=damage, marks={key: mark for key, mark in draft.marks.items() if key in keys})


def _uploaded_marks(work: Workspace, draft: Draft) -> None:
    with st.expander("Upload the statuses", key="replan-upload"):
        st.caption(
            f"Add a column named status to the downloaded schedule, and fill it in where there is news: "
            f"{', '.join(STATUSES)}. A table of only layer, id and status will do too."
        )
        use = partial(_read_marks, work, draft)
        file_box(
            "Statuses",
            "replan-statuses",
            TABLE_SUFFIXES,
            use,
            retry_on=draft.new_damage,
            label_visibility="collapsed",
        )
        show_lines(draft.notes.get("marks", ()))


def _read_marks(work: Workspace, draft: Draft, name: str, data: bytes) -> None:
    damage, notes = draft.update.damage_after(draft.old), list[str]()
    marks = read_marks(name, draft.old, damage, data=data, event=work.start, notes=notes)
    draft.change(marks=draft.marks | marks)
    draft.notes["marks"] = [f"Read the status of {counted(len(marks), 'repair')}.", *notes]


def _send(work: Workspace, draft: Draft) -> None:
    crews = {layer: work.settings.crews_of(layer) for layer in work.city.layers} | draft.crews
    try:
        request = prepare_replan(draft.old, draft.update, replace(work.settings, crews=crews))
    except InputError as error:
        draft.fault = str(error)
        return
    work.replan(request)
    shown = view(ReplanView)
    shown.draft, shown.sent, shown.assumptions = None, draft, request.assumptions


def _undo(work: Workspace, draft: Draft) -> None:
    """Go back to the old plan, with the news still entered."""
    weighted, work.city = work.city, draft.old.city  # priorities chosen since then still hold
    work.adopt(draft.old, "As before the replan")
    work.city = weighted
    draft.change()
    view(ReplanView).draft, view(ReplanView).sent = draft, None
