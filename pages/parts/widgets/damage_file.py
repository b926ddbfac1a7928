"""The upload of a damage list. It is read at once, and kept so that it can be read again in another way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from core.base.errors import InputError
from core.city.model import City
from core.damage.lists import DAMAGE_SUFFIXES
from core.report.figures import counted
from core.workspace.damage import Timed
from pages.parts.widgets.columns import Choices, columns_button, without_flags
from pages.parts.widgets.text import show_error


@dataclass
class Upload:
    file_id: str
    data: bytes
    choices: Choices
    city: City
    before: Timed  # the repairs before the file was first read
    after: Timed  # and as it last left them
    tried_with: object
    error: str = ""
    is_used: bool = False


def damage_box(
    label: str,
    key: str,
    city: City,
    use: Callable[..., None],
    present: Callable[[], Timed],
    retry_on: object = None,
) -> None:
    """Give a dropped file to `use`, with the options of `load_damage`, and offer to change how it is read.

    A refused file stays, over its message, and is tried again when `retry_on` changes. A used one is forgotten
    once the `present` repairs change in any other way.
    """
    state = st.session_state
    file = st.file_uploader(label, DAMAGE_SUFFIXES, key=f"{key}-{state.setdefault(f'{key}-serial', 0)}")
    upload: Upload | None = state.get(f"{key}-upload")
    is_new = file is not None and not (upload and upload.file_id == file.file_id)
    if file and is_new:
        upload = Upload(
            file.file_id, file.getvalue(), Choices(file.name), city, present(), present(), retry_on
        )
    elif (
        upload
        and not file
        and not (upload.is_used and upload.city is city and _same(upload.after, present()))
    ):
        upload = None
    state[f"{key}-upload"] = upload
    if upload is None:
        return

    def read() -> None:
        choices = upload.choices
        choices.found, upload.tried_with = choices.reading(), retry_on
        upload.before = upload.before if upload.is_used else present()
        options: dict[str, Any] = {"layer": choices.network, "crs": choices.crs, "reading": choices.found}
        try:
            use(choices.path, upload.data, present=upload.before, **options)
        except InputError as error:
            upload.error = without_flags(error)
            raise
        upload.error, upload.is_used, upload.after = "", True, present()
        state[f"{key}-serial"] += 1

    def try_reading() -> None:
        with suppress(InputError):
            read()
            st.rerun()

    if is_new or (upload.error and upload.tried_with != retry_on):
        try_reading()
    if upload.error:
        show_error(upload.error)
    with st.container(horizontal=True):
        bad = len(upload.choices.found.bad_rows)
        if upload.error and bad and st.button(f"Skip {counted(bad, 'bad row')}", key=f"{key}-skip"):
            upload.choices.skip_bad_rows = True
            try_reading()
            st.rerun()
        columns_button(
            upload.choices, key, read, city.layers, "Choose how to read it" if upload.error else "Columns"
        )


def _same(one: Timed, other: Timed) -> bool:
    """Return whether two lists have the same repairs and stated hours, whatever the length of a period."""
    return one.keys() == other.keys() and all(one[key][1] == other[key][1] for key in one)
