"""The Replan tab: news from the field goes in, and a list of changes comes out."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

import streamlit as st

from core.base import limits
from core.base.clock import moment
from core.base.errors import InputError
from core.field.changes import change_sentences
from core.field.marks import STATUSES
from core.field.statuses import read_marks
from core.field.timetable import timetable
from core.formats.tables import TABLE_SUFFIXES
from core.report.figures import counted
from core.report.map.colours import BROKEN, MUTED
from core.schedule.model.plan import Plan
from core.workspace.damage import Timed, add_found_damage, clicked_repair, found_damage, read_listed
from core.workspace.news import News
from core.workspace.workspace import Workspace
from pages.parts.field.common import clock, repair_marks, show_changes, show_lines
from pages.parts.field.statuses import edit_marks, offered_periods
from pages.parts.map import map_click, show_map
from pages.parts.map.people import choose_layer
from pages.parts.shell.progress import outcomes_with
from pages.parts.shell.roster import edit_roster
from pages.parts.shell.sidebar import bound
from pages.parts.shell.state import view
from pages.parts.widgets.columns import show_remarks, show_warnings
from pages.parts.widgets.damage_file import damage_box
from pages.parts.widgets.text import errors_shown, plain, show_error
from pages.parts.widgets.uploads import file_box

MAP = "field-replan-map"
NOW_HELP = "What began before this stays as it was. The rest is planned again."


@dataclass
class ReplanView:
    """Messages about the news, which go when it changes."""

    news: News | None = None
    notes: dict[str, list[str]] = field(default_factory=dict)  # on the last upload, by its kind
    fault: str = ""  # why the news was refused


def _messages(work: Workspace) -> ReplanView:
    shown = view(ReplanView)
    if shown.news is not work.news:
        shown.news, shown.notes, shown.fault = work.news, {}, ""
    return shown


def offer_undo(work: Workspace) -> None:
    """Show Undo. Call it before asking for the plan, since the news may allow none."""
    if work.can_undo_replan:
        st.button("Undo the replan", icon=":material/undo:", type="tertiary", on_click=work.undo_replan)


def show_replanning(work: Workspace, plan: Plan) -> None:
    if (previous := work.source.previous) and not work.is_stale(plan):
        with st.container(key="changes"):
            st.subheader(f"What changes from {clock(work, plan)(timetable(plan).now)}")
            show_lines(
                [*change_sentences(previous, plan, outcomes_with(previous, plan)), *work.source.assumptions]
            )
            show_changes(work, previous, plan, "replan-changes")
        st.subheader("Replan again")
    past = work.past
    if past is None:
        st.info("News can be entered once there is a plan for this damage.")
        return
    update = work.news.update_for(past)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        (_now_by_the_clock if work.settings.operational else _now_and_crews)(work, past, update.now)
        st.button("Replan", type="primary", icon=":material/update:", on_click=_send, args=(work, past))
    with st.container():
        if fault := _messages(work).fault:
            show_error(fault)
    table = st.container(gap="xsmall")
    if work.settings.operational:
        _roster_from_now(work, past)
    _new_damage(work, past)
    _uploaded_marks(work, past)
    update = work.news.update_for(past)
    with table:
        is_shown = past.crew == plan.crew and past.start_hours.tolist() == plan.start_hours.tolist()
        whose = "the plan" if is_shown else "the earlier schedule, which the crews followed,"
        st.caption(
            f"Each repair stands as {whose} expects by now. Double-click a cell to correct it, "
            "or to pin or postpone a repair. The magnifier above the table finds a street."
        )
        if update.damage_after(past):
            edit_marks(work, past)
        else:
            st.info("Nothing is damaged yet. Add what has been found below.")
        if work.news.pending:
            news = f"{counted(len(update.marks), 'repair')} marked, {len(update.new_damage):,} newly damaged."
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"{news} :orange[**Not in the plan until you press Replan.**]", width="content")
                st.button("Clear", type="tertiary", on_click=work.clear_news)


def _now_by_the_clock(work: Workspace, past: Plan, now: float) -> None:
    def change(time: datetime | None) -> None:
        hours = (time - work.start).total_seconds() / 3600 if time else None
        work.enter_news(past, now=None if hours is None else hours / past.settings.period_hours)

    first, last = (moment(at, past.settings, work.start) for at in (timetable(past).now, limits.HORIZON - 1))
    look = {"min_value": first, "max_value": last, "format": "YYYY-MM-DD", "help": NOW_HELP, "width": 220}
    bound(
        st.datetime_input,
        "Now",
        moment(now, past.settings, work.start),
        change,
        f"replan-time-{first}",
        **look,
    )


def _roster_from_now(work: Workspace, past: Plan) -> None:
    section = st.expander("Change the roster from now on", key="replan-roster", on_change="rerun")
    if section.open:
        with section:
            edit_roster(
                work,
                "next roster",
                lambda: work.news.roster or work.inputs.roster,
                lambda roster: work.enter_news(past, roster=roster),
            )


def _now_and_crews(work: Workspace, past: Plan, now: float) -> None:
    time = clock(work, past)
    bound(
        st.selectbox,
        "Now",
        now,
        lambda now: work.enter_news(past, now=now),
        "replan-now",
        options=offered_periods(past, now)[past.situation.now :],
        format_func=lambda period: f"{time(period)} (period {period})",
        help=NOW_HELP,
        width=270,
    )
    for layer in work.city.layers:

        def change(count: int, layer: str = layer) -> None:
            crews = {**work.news.crews, layer: count}
            work.enter_news(
                past, crews={name: n for name, n in crews.items() if n != work.settings.crews_of(name)}
            )

        label = plain(f"{layer[:1].upper()}{layer[1:]} crews from now")
        count = work.news.crews.get(layer, work.settings.crews_of(layer))
        key = f"replan-crews-{layer}"
        bound(st.number_input, label, count, change, key, min_value=0, max_value=limits.CREWS, width=170)


def _new_damage(work: Workspace, past: Plan) -> None:
    section = st.expander("Add new damage", key="replan-damage", on_change="rerun")
    if not section.open:
        return
    left, right = section.columns([3, 2], gap="medium")
    with right:
        layer = choose_layer(past.city.layers, "replan-layer")
        st.caption("Click what is broken on the map. New damage goes to the top of the table.")
        use, present = partial(_read_damage, work, past), partial(found_damage, work)
        damage_box("Or upload a damage list", "replan-damage-file", past.city, use, present)
        show_warnings(notes := _messages(work).notes.get("damage", ()))
        show_remarks(notes)
        if (click := map_click(MAP)) and click.type != "place":
            with errors_shown():
                _toggle(work, past, click.type, click.row)
                st.rerun()
    with left:
        known, new = (
            [one for one in some if one.layer == layer] for some in (past.damage, work.news.new_damage)
        )
        marks = [
            *repair_marks(past.city, known, "In the plan", MUTED),
            *repair_marks(past.city, new, "New", BROKEN, size=7),
        ]
        show_map(
            past.city, marks, key=MAP, height=460, hint="Click to add or remove damage", only_layer=layer
        )


def _toggle(work: Workspace, past: Plan, kind: str, row: int) -> None:
    repair = clicked_repair(work, kind, row)
    others = tuple(known for known in work.news.new_damage if known.key != repair.key)
    if others != work.news.new_damage:
        work.enter_news(past, new_damage=others)
    elif any(known.key == repair.key for known in past.damage):
        raise InputError(f"{repair} is in the plan already. To make it again, mark it as not started.")
    else:
        add_found_damage(work, past, {repair.key: (repair, None)})


def _read_damage(work: Workspace, past: Plan, name: str, data: bytes, present: Timed, **options: Any) -> None:
    notes: list[str] = []
    add_found_damage(work, past, found := read_listed(work, name, data, notes, **options), present)
    _messages(work).notes["damage"] = [f"Read {counted(len(found), 'repair')}.", *notes]


def _uploaded_marks(work: Workspace, past: Plan) -> None:
    with st.expander("Upload the statuses", key="replan-upload"):
        st.caption(
            f"Add a column named status to the downloaded schedule, and fill it in where there is news: "
            f"{', '.join(STATUSES)}. A table of only layer, id and status will do too."
        )
        use, found = partial(_read_marks, work, past), work.news.new_damage
        file_box(
            "Statuses", "replan-statuses", TABLE_SUFFIXES, use, retry_on=found, label_visibility="collapsed"
        )
        show_lines(_messages(work).notes.get("marks", ()))


def _read_marks(work: Workspace, past: Plan, name: str, data: bytes) -> None:
    damage, notes = work.news.update_for(past).damage_after(past), list[str]()
    marks = read_marks(name, past, damage, data=data, event=work.start, notes=notes)
    work.enter_news(past, marks={**work.news.marks, **marks})
    _messages(work).notes["marks"] = [f"Read the status of {counted(len(marks), 'repair')}.", *notes]


def _send(work: Workspace, past: Plan) -> None:
    work.enter_news(past)
    try:
        work.replan()
    except InputError as error:
        _messages(work).fault = str(error)
