"""Which of a file's columns was read as what, over a preview, in a dialog where it can be changed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from core.base.errors import InputError
from core.formats.reading import WARNING, Reading
from pages.parts.widgets.tables import show_table
from pages.parts.widgets.text import plain, show_error, show_notes

TITLES = {
    "id": "Asset id",
    "lon": "Longitude or X",
    "lat": "Latitude or Y",
    "type": "Type",
    "duration": "Duration, in periods",
    "days": "Days, of 24 hours",
    "geometry": "Shape or (lat, lon)",
    "mgd": "Supply, in MGD",
}
ALWAYS_SHOWN = (
    "id",
    "layer",
    "lon",
    "lat",
    "address",
    "hours",
    "status",
    "name",
    "diameter",
    "class",
    "one-way",
    "population",
)
FLAG = re.compile(r" \(--(?:column|keep|leave-out|damage-layer|damage-crs|skip-bad-rows)\b[^()]*\)")
ACROSS, MOST_LINES = 4, 6


@dataclass
class Choices:
    """How the planner wants one file read, and what its reader last found."""

    name: str
    columns: dict[str, str] = field(default_factory=dict)
    leave_out: dict[str, bool] = field(default_factory=dict)
    skip_bad_rows: bool = False
    layer: str = ""  # of the file
    network: str = ""  # the city's layer, for rows that name none
    crs: str = ""
    found: Reading = field(default_factory=Reading)

    @property
    def path(self) -> str:
        return f"{self.name}#{self.layer}" if self.layer else self.name

    def reading(self) -> Reading:
        return Reading(dict(self.columns), dict(self.leave_out), self.skip_bad_rows)


def without_flags(text: object) -> str:
    """Return a reader's message without the flags that it offers, whose place the dialog takes."""
    return FLAG.sub("", str(text))


def show_warnings(notes: Sequence[str]) -> None:
    for note in notes:
        if note.startswith(WARNING):
            st.warning(plain(without_flags(note.removeprefix(WARNING))), icon=":material/warning:")


def show_remarks(notes: Sequence[str]) -> None:
    """Show a reader's notes other than its warnings. Many of them scroll."""
    remarks = [without_flags(note) for note in notes if not note.startswith(WARNING)]
    with st.container(height=260 if len(remarks) > MOST_LINES else "content", border=False):
        show_notes(remarks)


def columns_button(
    choices: Choices, key: str, read: Callable[[], None], networks: Sequence[str] = (), label: str = "Columns"
) -> None:
    """Show a button that opens the dialog, once a reader has seen the file. `read` acts on changed choices."""
    found = choices.found
    if (found.preview is not None or len(found.layers) > 1) and st.button(
        plain(label),
        key=f"{key}-columns",
        icon=":material/table_edit:",
        help="See or change how the file is read.",
    ):
        st.dialog(plain(f"How {choices.name} is read"), width="large", on_dismiss="rerun")(_dialog)(
            choices, key, read, networks
        )


def _dialog(choices: Choices, key: str, read: Callable[[], None], networks: Sequence[str]) -> None:
    found, changes = choices.found, dict[str, Any]()
    key = f"{key}-{found.layer}-{sorted(found.taken.items())}-{found.statuses}"  # a new reading resets the controls
    if len(found.layers) > 1:
        place = found.layers.index(found.layer) if found.layer in found.layers else None
        layer = st.selectbox("Layer or sheet of the file", found.layers, place, key=f"{key}-layer", width=300)
        if layer and layer != found.layer:
            changes = {"layer": layer, "columns": {}, "leave_out": {}}
    if found.preview is not None and not changes:
        changes = _ask(choices, key, networks)
    if st.button("Read it this way", type="primary", disabled=not changes):
        vars(choices).update(changes)
        try:
            read()
        except InputError as error:
            st.session_state["columns-refusal"] = without_flags(error)
            st.rerun(scope="fragment")
        st.rerun()
    if message := st.session_state.pop("columns-refusal", ""):
        show_error(message)


def _ask(choices: Choices, key: str, networks: Sequence[str]) -> dict[str, Any]:
    """Draw the controls, and return the fields of `choices` as they give them."""
    found, picked = choices.found, dict[str, str]()
    titles = list(dict.fromkeys([*found.preview, *filter(None, found.taken.values())]))
    usual = [role for role in ALWAYS_SHOWN if role in found.taken]
    usual += [role for role, title in found.taken.items() if title and role not in usual]

    def ask(roles: list[str]) -> None:
        for start in range(0, len(roles), ACROSS):
            for role, column in zip(roles[start : start + ACROSS], st.columns(ACROSS), strict=False):
                place = titles.index(found.taken[role]) + 1 if found.taken[role] else 0
                picked[role] = column.selectbox(
                    _title(role),
                    ["", *titles],
                    place,
                    lambda own: own or "Not read",
                    key=f"{key}-role-{role}",
                )

    ask(usual)
    changes: dict[str, Any] = {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if networks:
            options = ["", *networks]
            changes["network"] = st.selectbox(
                "Rows that name no layer are on",
                options,
                options.index(choices.network),
                lambda own: own or "Whichever fits",
                key=f"{key}-network",
            )
            changes["crs"] = st.text_input(
                "Coordinate system", choices.crs, placeholder="Such as EPSG:2237", key=f"{key}-crs"
            ).strip()
        if found.statuses:
            before = [status for status, left in found.statuses.items() if left]
            now = st.multiselect(
                "Leave out these statuses", list(found.statuses), before, key=f"{key}-statuses"
            )
            if set(now) != set(before):
                changes["leave_out"] = {status: status in now for status in found.statuses}
        if found.bad_rows:
            changes["skip_bad_rows"] = st.checkbox("Skip bad rows", choices.skip_bad_rows, key=f"{key}-skip")
    if rare := [role for role in found.taken if role not in usual]:
        with st.expander("Other columns"):
            ask(rare)
    roles = {
        title: _title(role)
        for role, title in picked.items()
        if title and title.lower() != _title(role).lower()
    }
    labels = {
        own: st.column_config.TextColumn(f"{own} → {roles[own]}" if own in roles else own)
        for own in found.preview
    }
    show_table(
        found.preview,
        columns=labels,
        column_order=sorted(found.preview, key=lambda own: own not in picked.values()),
    )
    changed = {role: title for role, title in picked.items() if title != found.taken[role]}
    return changes | {"columns": choices.columns | changed}


def _title(role: str) -> str:
    return TITLES.get(role, role.replace("_", " ").capitalize())
