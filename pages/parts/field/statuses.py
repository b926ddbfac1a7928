"""The table in which repairs are marked for the next replan."""

from typing import Any

import pandas as pd
import streamlit as st

from core.base import limits
from core.field.marks import BEGUN, DONE, NOT_STARTED, PINNED, STATUSES, UNDER_WAY, Mark, planned_marks
from core.field.replan import Update
from core.field.timetable import timetable
from core.report.figures import some
from core.report.places import crew_order, place_names
from core.schedule.model.plan import Plan
from core.schedule.model.situation import Key
from core.workspace.workspace import Workspace
from pages.parts.field.common import clock
from pages.parts.shell.editor import edit_table
from pages.parts.widgets.tables import ROW_PIXELS
from pages.parts.widgets.text import plain

TIMES = ("start", "finish")
SPARE_PERIODS = 30  # offered beyond the plan's end


def offered_periods(past: Plan, now: float) -> range:
    return range(min(max(int(past.finish.max(initial=0)), int(now)) + SPARE_PERIODS, limits.HORIZON))


def edit_marks(work: Workspace, past: Plan) -> None:
    """Show a row for each repair. What is changed in it becomes the marks of the news."""
    update, time = work.news.update_for(past), clock(work, past)
    planned = _standing(past, update)
    shown = _marked(planned, past, update)
    in_hours, hours = past.settings.operational, past.settings.period_hours
    crews = {crew.name for crew in (*work.request.settings.roster, *work.news.roster)} or {
        f"{layer}-{number + 1}"
        for layer in past.city.layers
        for number in range(max(past.settings.crews_of(layer), work.news.crews.get(layer, 0)))
    }

    def subject() -> object:
        return past.damage, past.start_hours.tobytes(), past.crew, work.start, work.news.update_for(past)

    def make() -> pd.DataFrame:
        if not in_hours:
            return shown
        minutes = {name: (shown[name].astype(float) * hours * 60).round() for name in TIMES}
        return shown.assign(**{name: work.start + pd.to_timedelta(minutes[name], "min") for name in TIMES})

    def apply(edited: pd.DataFrame) -> None:
        if in_hours:
            minutes = {name: ((edited[name] - work.start).dt.total_seconds() / 60).round() for name in TIMES}
            edited = edited.assign(**{name: minutes[name] / (60 * hours) for name in TIMES})
        work.enter_news(past, marks=_differences(planned, edited, past, update))

    def times(heading: str, words: str) -> Any:
        if in_hours:
            return st.column_config.DatetimeColumn(
                heading, format="ddd D MMM HH:mm", step=60, help=words, width=160
            )
        periods = sorted(
            {*offered_periods(past, update.now), *shown["start"].dropna(), *shown["finish"].dropna()}
        )
        return st.column_config.SelectboxColumn(
            f"{heading} (period)",
            options=periods,
            format_func=lambda at: f"{time(int(at))} ({at})",
            help=words,
            width=160,
        )

    edit_table(
        "statuses",
        subject,
        make,
        apply,
        row_height=ROW_PIXELS,
        height=min(len(planned), 9) * ROW_PIXELS + 38,
        disabled=("place", "repair"),
        column_order=("status", "place", "repair", "start", "finish", "crew"),
        column_config={
            "status": st.column_config.SelectboxColumn("Status", options=STATUSES, required=True, width=110),
            "place": st.column_config.TextColumn("Place", width=220),
            "repair": "Repair",
            "start": times("Start", "When it began, or the time to which it is pinned or postponed."),
            "finish": times("Finish", "When it ended, or is expected to. For work that has begun."),
            "crew": st.column_config.SelectboxColumn(
                "Crew",
                options=sorted({*crews, *shown["crew"].dropna()} - {""}, key=crew_order),
                help="Who made it. For work that has begun.",
            ),
        },
    )
    if unused := [
        key[2]
        for key, mark in update.marks.items()
        if mark.status not in BEGUN and (mark.finish or mark.crew)
    ]:
        st.warning(
            plain(f"Not used for {some(unused)}: a crew or a finish counts only for work that has begun.")
        )


def _standing(old: Plan, update: Update) -> pd.DataFrame:
    """Return each repair as the old plan has it at `now`, new damage first. The index is its place in the list."""
    marks, damage = planned_marks(old, update.now), update.damage_after(old)
    times, kind = timetable(old), "Float64" if old.settings.operational else "Int64"
    blank = [None] * (len(damage) - len(old.damage))
    table = pd.DataFrame(
        {
            "status": [marks.get(repair.key, Mark(NOT_STARTED)).status for repair in damage],
            "place": place_names(old.city, damage),
            "repair": list(map(str, damage)),
            "start": pd.array([*times.start, *blank], dtype=kind),
            "finish": pd.array([*times.finish, *blank], dtype=kind),
            "crew": [*times.crew, *[""] * len(blank)],
        }
    )
    settled = table["finish"].le(times.now).fillna(False)  # at an earlier replan
    return table.assign(settled=settled).sort_values(["settled", "start", "crew"], na_position="first")


def _marked(planned: pd.DataFrame, past: Plan, update: Update) -> pd.DataFrame:
    table = planned.copy()
    for place, repair in enumerate(update.damage_after(past)):
        if mark := update.marks.get(repair.key):
            for name, value in mark._asdict().items():
                if value not in (None, ""):
                    table.loc[place, name] = value
    return table


def _differences(planned: pd.DataFrame, edited: pd.DataFrame, past: Plan, update: Update) -> dict[Key, Mark]:
    """Return a mark for each row that differs from the plan, holding only the cells that do."""
    damage, names = update.damage_after(past), list(Mark._fields)
    new, old = (table[names].astype(object).where(table[names].notna(), None) for table in (edited, planned))
    marks = {}
    for place, cells, usual in zip(new.index, new.to_numpy(), old.to_numpy(), strict=True):
        status, start, finish, crew = (
            None if cell == plain else cell for cell, plain in zip(cells, usual, strict=True)
        )
        if (status, start, finish, crew) != (None,) * 4:
            status = status or _implied(cells[0], start, finish, update.now)
            marks[damage[place].key] = Mark(status, start, finish, crew or "")
    return marks


def _implied(status: str, start: float | None, finish: float | None, now: float) -> str:
    """Return the status of a row in which only other cells were changed."""
    if status == NOT_STARTED and start is not None:
        return PINNED if start >= now else UNDER_WAY if finish is None or finish > now else DONE
    if status in BEGUN and finish is not None:
        return DONE if finish <= now else UNDER_WAY
    return status
