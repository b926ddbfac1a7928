"""The damage list and the table of repair times. Each edit applies at once, and Undo takes it back."""

from functools import partial

import pandas as pd
import streamlit as st

from core.base import limits
from core.base.errors import InputError
from core.damage.durations import DEFAULT_DURATIONS, DurationRule
from core.damage.model import FAILURES, Repair
from core.report.places import place_names
from core.workspace.damage import edit_damage, estimate_all_times
from core.workspace.details import details_table, edit_details
from core.workspace.workspace import Workspace
from pages.parts.shell.editor import discard_edits, edit_table
from pages.parts.widgets.tables import table_button
from pages.parts.widgets.text import guarded
from pages.parts.widgets.units import diameter_unit, long_unit

column = st.column_config
TYPES = ("link", "node")
FAILURE_HELP = (
    "A closed pipe loses no water. A leak does, and so does a break, which must be valved off first."
)
TIMES = "repair times"


def show_list(work: Workspace) -> None:
    layers, periods = work.city.layers, f"Periods of {work.settings.period_hours:g} hours"
    columns = {
        "layer": column.SelectboxColumn("Layer", options=layers, default=layers[0], required=True),
        "type": column.SelectboxColumn("Type", options=TYPES, default="link", required=True),
        "id": column.TextColumn("Id", required=True),
        "duration": column.NumberColumn(periods, min_value=1, max_value=limits.DURATION, step=1),
        "place": column.TextColumn("Place", disabled=True, width="large"),
    }
    make, apply = partial(_list, work), partial(edit_damage, work)
    if work.settings.operational:
        apply = partial(edit_details, work)
        columns |= {
            "hours": column.NumberColumn("Hours", min_value=0.02, format="%.1f"),
            "not_before_hour": column.NumberColumn("Not before", min_value=0, help="Hours after the event."),
            "skill": column.TextColumn("Skill"),
            "crews_needed": column.NumberColumn(
                "Crews", min_value=1, step=1, help="How many it needs at once."
            ),
            "failure": column.SelectboxColumn("Failure", options=FAILURES, help=FAILURE_HELP),
            "place": column.TextColumn("Place", disabled=True),
        }
    st.caption("Edit a cell, add a row at the end, or tick rows to delete. A blank time is estimated.")
    edit_table(
        "damage list",
        lambda: (work.settings.model, [(repair, repair.details) for repair in work.damage]),
        make,
        apply,
        refresh=True,
        num_rows="dynamic",
        column_config=columns,
    )
    table_button("Damage list (CSV)", make(), "damage.csv")


def _list(work: Workspace) -> pd.DataFrame:
    places = pd.Series(place_names(work.city, work.damage) if work.damage else [], dtype=str)
    if work.settings.operational:
        return details_table(work).assign(place=places)
    table = pd.DataFrame(list(work.damage), columns=Repair._fields)
    return table.astype(dict.fromkeys(table, str) | {"duration": "Int64"}).assign(place=places)


def show_durations(work: Workspace) -> None:
    size, length = diameter_unit(work.us_units), long_unit(work.us_units)
    factors = pd.Series({"min_diameter_mm": size.factor, "hours": 1.0, "hours_per_km": 1 / length.factor})
    amount = partial(column.NumberColumn, min_value=0, max_value=100_000, default=0, format="%.1f")
    columns = {
        "layer": column.TextColumn("Layer", help="Blank fits any layer."),
        "type": column.SelectboxColumn("Type", options=TYPES, default="link", required=True),
        "kind": column.TextColumn("Kind", help="Such as pump, bridge or arterial. Blank fits any kind."),
        "min_diameter_mm": amount(f"Diameter from ({size.name})"),
        "hours": amount("Hours"),
        "hours_per_km": amount(f"More hours for each {length.name}"),
    }

    def make() -> pd.DataFrame:
        table = pd.DataFrame(list(work.inputs.durations), columns=DurationRule._fields)
        return table.assign(**table[factors.index].astype(float) * factors)

    def apply(edited: pd.DataFrame) -> None:
        words = edited[["layer", "type", "kind"]].fillna("").map(lambda text: str(text).strip())
        numbers = (edited[factors.index].astype(float).fillna(0) / factors).round(6)
        rules = tuple(DurationRule(*row) for row in words.join(numbers).itertuples(index=False))
        layers = {"", *work.city.layers, *(rule.layer for rule in work.inputs.durations)}
        if unknown := {rule.layer for rule in rules} - layers:
            raise InputError(
                f"There is no layer {min(unknown)!r}. Leave it blank, or use {', '.join(work.city.layers)}."
            )
        work.set_durations(rules or DEFAULT_DURATIONS)

    def reset() -> None:
        discard_edits(TIMES)
        work.set_durations(DEFAULT_DURATIONS)

    st.caption("The first row that fits a repair applies. These are round planning figures: put in your own.")
    edit_table(
        TIMES,
        lambda: (work.inputs.durations, work.us_units),
        make,
        apply,
        num_rows="dynamic",
        column_config=columns,
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Go back to the defaults", on_click=guarded(reset))
        if not work.source.replanned and (stated := sum(hours is not None for hours in work.inputs.hours)):
            st.button(
                f"Use these times in place of the {stated:,} in your list",
                on_click=guarded(estimate_all_times, work),
            )
