"""What a browser tab keeps between runs: its workspace, and each page's own selections."""

from typing import TypeVar

import streamlit as st

from core.workspace.inputs import built_in_city
from core.workspace.jobs import Pool
from core.workspace.outcomes import Assessor
from core.workspace.workspace import Workspace

View = TypeVar("View")
POOL = Pool()  # shared by everyone on the server; a job is known only to the workspace that asked for it
ASSESSOR = Assessor()


def workspace() -> Workspace:
    """Return this browser tab's work. Change it in a widget's callback, or follow with `st.rerun()`."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace.of(built_in_city(), POOL)
    work: Workspace = st.session_state["workspace"]
    return work


def view(kind: type[View]) -> View:
    """Return this tab's one instance of a page's view dataclass. Another city gets a new one."""
    city, key = workspace().base_city, f"view {kind.__module__}.{kind.__name__}"
    if key not in st.session_state or st.session_state[key][0] is not city:
        st.session_state[key] = city, kind()
    found: View = st.session_state[key][1]
    return found
