"""The news that a planner is entering for the next replan, and the table in which repairs are marked."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from core.base import limits
from core.damage.model import Damage
from core.field.marks import BEGUN, DONE, NOT_STARTED, PINNED, STATUSES, UNDER_WAY, Mark, planned_marks
from core.field.replan import Update
from core.report.places import crew_order, place_names
from core.schedule.model.plan import Plan
from core.schedule.model.situation import Key
from core.workspace.workspace import Workspace
from pages.parts.field.common import clock
from pages.parts.shell.state import view
from pages.parts.widgets.tables import ROW_PIXELS

SPARE_PERIODS = 30  # offered beyond the plan's end


@dataclass
class Draft:
    old: Plan  # the plan that the crews have followed
    now: int
    crews: dict[str, int] = field(default_factory=dict)  # those that change
    marks: dict[Key, Mark] = field(default_factory=dict)
    new_damage: Damage = ()
    notes: dict[str, list[str]] = field(default_factory=dict)  # on the last upload, by its kind
    fault: str = ""  # why the news was refused
    touched: bool = False
    shown: pd.DataFrame | None = None  # the editor's table, which must not change under its edits
    edition: int = 0  # counts such tables

    @property
    def update(self) -> Update:
        return Update(self.now, dict(self.marks), self.new_damage)

    @property
    def periods(self) -> range:
        return range(min(max(int(self.old.finish.max(initial=0)), self.now) + SPARE_PERIODS, limits.HORIZON))

    def change(self, **news: object) -> None:
        vars(self).update(news, touched=True, shown=None, notes={}, fault="")


@dataclass
class ReplanView:
    draft: Draft | None = None
    sent: Draft | None = None  # the news of the last replan
    assumptions: tuple[str, ...] = ()


def draft_for(plan: Plan) -> Draft:
    """Return the draft. It follows the newest plan until news is entered; then the past must hold still."""
    draft = view(ReplanView).draft
    same_work = draft and (draft.old.damage, draft.old.situation) == (plan.damage, plan.situation)
    if draft is None or not same_work or not (draft.touched or draft.old is plan):
        a_day = max(round(24 / plan.settings.period_hours), 1)
        now = min(plan.situation.now + a_day, limits.HORIZON - 1)
        if draft and same_work and draft.old.crew == plan.crew and (draft.old.start == plan.start).all():
            draft.old = plan  # only its bound is new
        else:
            draft = view(ReplanView).draft = Draft(plan, now, edition=draft.edition + 1 if draft else 0)
    return draft


def edit_marks(work: Workspace, draft: Draft) -> None:
    """Show a row for each repair. What is changed in it becomes the draft's marks."""
    planned, time = _standing(draft), clock(work, draft.old)
    if draft.shown is None or f"replan-marks-{draft.edition}" not in st.session_state:
        draft.shown, draft.edition = _marked(planned, draft), draft.edition + 1
    periods = sorted({*draft.periods, *draft.shown["start"].dropna(), *draft.shown["finish"].dropna()})
    settings = draft.old.settings
    crews = {
        f"{layer}-{number + 1}"
        for layer in draft.old.city.layers
        for number in range(max(settings.crews_of(layer), draft.crews.get(layer, 0)))
    }

    def times(heading: str, words: str) -> Any:
        return st.column_config.SelectboxColumn(
            heading, options=periods, format_func=lambda at: f"{time(int(at))} ({at})", help=words, width=160
        )

    edited: pd.DataFrame = st.data_editor(
        draft.shown,
        key=f"replan-marks-{draft.edition}",
        hide_index=True,
        row_height=ROW_PIXELS,
        height=min(len(planned), 9) * ROW_PIXELS + 38,
        placeholder="",
        disabled=("place", "repair"),
        column_order=("status", "place", "repair", "start", "finish", "crew"),
        column_config={
            "status": st.column_config.SelectboxColumn("Status", options=STATUSES, required=True, width=110),
            "place": "Place",
            "repair": "Repair",
            "start": times(
                "Start (period)", "When it began, or the time to which it is pinned or postponed."
            ),
            "finish": times("Finish (period)", "When it ended, or is expected to. For work that has begun."),
            "crew": st.column_config.SelectboxColumn(
                "Crew",
                options=sorted({*crews, *draft.shown["crew"].dropna()} - {""}, key=crew_order),
                help="Who made it. For work that has begun.",
            ),
        },
    )
    if not edited.equals(draft.shown) or st.session_state[f"replan-marks-{draft.edition}"]["edited_rows"]:
        draft.touched = True
    marks = _differences(planned, edited, draft)
    if marks != draft.marks and draft.fault:
        draft.marks, draft.fault = marks, ""
        st.rerun()
    draft.marks = marks


def _standing(draft: Draft) -> pd.DataFrame:
    """Return each repair as the old plan has it at `now`, new damage first. The index is its place in the list."""
    old, marks, damage = draft.old, planned_marks(draft.old, draft.now), draft.update.damage_after(draft.old)
    blank = [None] * (len(damage) - len(old.damage))
    table = pd.DataFrame(
        {
            "status": [marks.get(repair.key, Mark(NOT_STARTED)).status for repair in damage],
            "place": place_names(old.city, damage),
            "repair": list(map(str, damage)),
            "start": pd.array([*old.start, *blank], dtype="Int64"),
            "finish": pd.array([*old.finish, *blank], dtype="Int64"),
            "crew": [*old.crew, *[""] * len(blank)],
        }
    )
    settled = table["finish"].le(old.situation.now).fillna(False)  # at an earlier replan
    return table.assign(settled=settled).sort_values(["settled", "start", "crew"], na_position="first")


def _marked(planned: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    table = planned.copy()
    for place, repair in enumerate(draft.update.damage_after(draft.old)):
        if mark := draft.marks.get(repair.key):
            for name, value in mark._asdict().items():
                if value not in (None, ""):
                    table.loc[place, name] = value
    return table


def _differences(planned: pd.DataFrame, edited: pd.DataFrame, draft: Draft) -> dict[Key, Mark]:
    """Return a mark for each row that differs from the plan, holding only the cells that do."""
    damage, names = draft.update.damage_after(draft.old), list(Mark._fields)
    new, old = (table[names].astype(object).where(table[names].notna(), None) for table in (edited, planned))
    marks = {}
    for place, cells, usual in zip(new.index, new.to_numpy(), old.to_numpy(), strict=True):
        status, start, finish, crew = (
            None if cell == plain else cell for cell, plain in zip(cells, usual, strict=True)
        )
        if (status, start, finish, crew) != (None,) * 4:
            status = status or _implied(cells[0], start, finish, draft.now)
            start, finish = (None if period is None else int(period) for period in (start, finish))
            marks[damage[place].key] = Mark(status, start, finish, crew or "")
    return marks


def _implied(status: str, start: int | None, finish: int | None, now: int) -> str:
    """Return the status of a row in which only other cells were changed."""
    if status == NOT_STARTED and start is not None:
        return PINNED if start >= now else UNDER_WAY if finish is None or finish > now else DONE
    if status in BEGUN and finish is not None:
        return DONE if finish <= now else UNDER_WAY
    return status
