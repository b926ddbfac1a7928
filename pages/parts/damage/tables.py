"""The damage list and the table of repair times, both editable."""

from functools import partial

import pandas as pd
import streamlit as st

from core.base import limits
from core.base.errors import InputError
from core.damage.durations import DEFAULT_DURATIONS, DurationRule, repairs_of
from core.damage.lists import read_damage
from core.damage.model import Repair, row_of
from core.formats.cells import escaped
from core.report.places import place_names
from core.workspace.workspace import Workspace
from pages.parts.widgets.tables import table_button
from pages.parts.widgets.text import errors_shown
from pages.parts.widgets.units import diameter_unit, long_unit

column = st.column_config
TYPES = ("link", "node")


def show_list(work: Workspace) -> None:
    city, damage = work.city, work.damage
    table = pd.DataFrame(list(damage), columns=Repair._fields).astype(
        {"layer": str, "type": str, "id": str, "duration": "Int64"}
    )
    table["place"] = pd.Series(place_names(city, damage) if damage else [], dtype=str)
    periods = f"Periods of {work.settings.period_hours:g} hours"
    columns = {
        "layer": column.SelectboxColumn("Layer", options=city.layers, default=city.layers[0], required=True),
        "type": column.SelectboxColumn("Type", options=TYPES, default="link", required=True),
        "id": column.TextColumn("Id", required=True),
        "duration": column.NumberColumn(periods, min_value=1, max_value=limits.DURATION, step=1),
        "place": column.TextColumn("Place", disabled=True, width="large"),
    }
    with st.form("damage-list", border=False):
        st.caption(
            "Edit a cell, add a row at the end, or tick rows to delete. A blank duration is estimated."
        )
        edited = st.data_editor(
            table,
            key=f"damage-list-{hash(damage)}",
            num_rows="dynamic",
            hide_index=True,
            column_config=columns,
            placeholder="",
        )
        with errors_shown():
            if st.form_submit_button("Use this list", type="primary"):
                rows = edited.drop(columns="place").assign(id=edited["id"].fillna("").map(escaped))
                data, hours = rows.to_csv(index=False).encode(), work.settings.period_hours
                work.set_damage(
                    read_damage(city, "list.csv", data=data, period_hours=hours, durations=work.durations)
                )
                st.rerun()
    table_button("Damage list (CSV)", table, "damage.csv")


def show_durations(work: Workspace) -> None:
    size, length = diameter_unit(work.us_units), long_unit(work.us_units)
    factors = pd.Series({"min_diameter_mm": size.factor, "hours": 1.0, "hours_per_km": 1 / length.factor})
    table = pd.DataFrame(list(work.durations), columns=DurationRule._fields)
    table[factors.index] = table[factors.index].astype(float) * factors
    amount = partial(column.NumberColumn, min_value=0, max_value=100_000, default=0, format="%.1f")
    columns = {
        "layer": column.TextColumn("Layer", help="Blank fits any layer."),
        "type": column.SelectboxColumn("Type", options=TYPES, default="link", required=True),
        "kind": column.TextColumn("Kind", help="Such as pump, bridge or arterial. Blank fits any kind."),
        "min_diameter_mm": amount(f"Diameter from ({size.name})"),
        "hours": amount("Hours"),
        "hours_per_km": amount(f"More hours for each {length.name}"),
    }
    with st.form("durations", border=False):
        st.caption(
            "The first row that fits a repair applies. These are round planning figures: put in your own."
        )
        key = f"durations-{hash(work.durations)}-{work.us_units}"
        edited = st.data_editor(
            table, key=key, num_rows="dynamic", hide_index=True, column_config=columns, placeholder=""
        )
        retimes = bool(work.fixed_damage) and st.checkbox("Also replace the durations in the damage list")
        with st.container(horizontal=True):
            is_applied = st.form_submit_button("Use these times", type="primary")
            is_reset = st.form_submit_button("Go back to the defaults")
    with errors_shown():
        if is_applied or is_reset:
            words = edited[["layer", "type", "kind"]].fillna("").map(lambda text: str(text).strip())
            numbers = (edited[factors.index].astype(float).fillna(0) / factors).round(6)
            rules = tuple(DurationRule(*row) for row in words.join(numbers).itertuples(index=False))
            _use_durations(work, DEFAULT_DURATIONS if is_reset else rules or DEFAULT_DURATIONS, retimes)
            st.rerun()


def _use_durations(work: Workspace, rules: tuple[DurationRule, ...], retimes: bool) -> None:
    city = work.city
    if unknown := {rule.layer for rule in rules} - {
        "",
        *city.layers,
        *(rule.layer for rule in DEFAULT_DURATIONS),
    }:
        raise InputError(
            f"There is no layer {min(unknown)!r}. Leave it blank, or use {', '.join(city.layers)}."
        )
    links, nodes = ([row_of(city, repair) for repair in work.damage if repair.type == kind] for kind in TYPES)
    damage = repairs_of(city, links, nodes, work.settings.period_hours, rules)
    work.durations = rules
    if retimes:
        work.set_damage(damage, work.damage_name)
