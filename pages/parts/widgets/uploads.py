"""Files that act once, when they arrive."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from core.base.errors import InputError
from pages.parts.widgets.text import show_error

POLYGON_FILES = ("geojson", "json", "gpkg", "kml", "kmz", "zip", "gz")


def file_box(
    label: str,
    key: str,
    types: Sequence[str],
    use: Callable[[str, bytes], object],
    *,
    retry_on: object = None,
    **more: Any,
) -> None:
    """Give a dropped file's name and bytes to `use`, then empty the box and draw the page again.

    After an `InputError` the file stays, over its message, until it is replaced or `retry_on` changes.
    """
    state = st.session_state
    file = st.file_uploader(label, types, key=f"{key}-{state.setdefault(f'{key}-serial', 0)}", **more)
    if file is None:
        return
    tried, message = state.get(f"{key}-refused", (None, ""))
    if tried != (file.file_id, retry_on):
        try:
            use(file.name, file.getvalue())
        except InputError as error:
            state[f"{key}-refused"] = _, message = (file.file_id, retry_on), str(error)
        else:
            state[f"{key}-serial"] += 1
            st.rerun()
    show_error(message)
