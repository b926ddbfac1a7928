"""Files that act once, when they arrive."""

from collections.abc import Sequence
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

POLYGON_FILES = ("geojson", "json", "gpkg", "zip", "gz")


def new_upload(label: str, key: str, types: Sequence[str] | None = None, **more: Any) -> UploadedFile | None:
    """A file box. It gives a file only on the run after it is dropped, and is empty on the next."""
    serial = st.session_state.setdefault(f"{key}-serial", 0)
    file: UploadedFile | None = st.file_uploader(label, types, key=f"{key}-{serial}", **more)
    if file:
        st.session_state[f"{key}-serial"] += 1
    return file
