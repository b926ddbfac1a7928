"""What every page has around it: the menu, the title, the sidebar and the address bar."""

from collections.abc import Sequence
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.report.map.scene import WEB_FOLDER
from core.workspace.link import link_query, open_link
from core.workspace.workspace import Workspace
from pages.parts.shell.editor import forget_editors
from pages.parts.shell.sidebar import show_sidebar
from pages.parts.shell.state import workspace
from pages.parts.widgets.delivery import deliver
from pages.parts.widgets.text import REFUSAL, plain, show_error

HERE = Path(__file__).parent
PAGES = (  # file and address, title, icon
    ("plan", "Plan", "map"),
    ("damage", "Damage", "cyclone"),
    ("roster", "Roster", "groups"),
    ("coalitions", "Coalitions", "hub"),
    ("compare", "Compare", "balance"),
    ("field", "In the field", "engineering"),
    ("stress", "Stress test", "monitoring"),
    ("city", "City", "location_city"),
)
STYLE = "".join(path.read_text("utf-8") for path in (HERE / "style.css", WEB_FOLDER / "figures.css"))


def navigation() -> st.Page:
    """Draw the menu, and return the page that was asked for."""
    st.set_page_config(
        page_title="Mendmap", page_icon=str(HERE / "icon.svg"), layout="wide", initial_sidebar_state=270
    )
    st.session_state["has-menu"] = True
    home, *others = (
        st.Page(
            HERE.parents[1] / f"{name}.py",
            title=title,
            icon=f":material/{icon}:",
            url_path="home" if name == "plan" else name,
            default=name == "plan",
            visibility="visible" if name != "roster" or _is_operational() else "hidden",
        )
        for name, title, icon in PAGES
    )
    # The default page answers only at /, so /plan is a hidden page that leads there.
    alias = st.Page(
        lambda: st.switch_page(home, query_params=st.query_params.to_dict()),
        title="Plan",
        url_path="plan",
        visibility="hidden",
    )
    page = st.navigation([home, *others, alias], position="top")
    if st.session_state.get("last-page", page.title) != page.title:
        forget_editors()
    st.session_state["last-page"] = page.title
    return page


def _is_operational() -> bool:
    """Return whether the operations model is in use, or is about to be by the link of a new visit."""
    if "workspace" in st.session_state:
        return workspace().settings.operational
    return st.query_params.get("model") == "operations"


def open_page(title: str | None, lead: str = "", *, sidebar: bool = True) -> Workspace:
    """Draw the frame and return the workspace. With no `title` the page draws its own."""
    if "has-menu" not in st.session_state:
        # A fresh server runs a deep link's page without app.py, until `st.navigation` has been called once.
        navigation()
        st.rerun()
    st.html(f"<style>{STYLE}</style>")
    st.logo(str(HERE / "logo.svg"), size="large", icon_image=str(HERE / "icon.svg"))
    deliver()
    is_new = "workspace" not in st.session_state
    work = workspace()
    if is_new:
        st.session_state["link-problems"] = open_link(work, st.query_params.to_dict())
    _show_notices(work)
    show_sidebar(work, settings=sidebar)
    if (query := link_query(work)) != st.query_params.to_dict():
        st.query_params.from_dict(query)
    if title:
        st.set_page_config(page_title=f"{title} · Mendmap")
        page_title(title, lead)
    return work


def _show_notices(work: Workspace) -> None:
    """Show what a link could not give until the planner goes on, and why a change was refused."""
    problems = [] if work.history else st.session_state.get("link-problems", [])
    refusal = st.session_state.pop(REFUSAL, "")
    with st.container(key="notices"):
        if problems:
            st.warning(plain("\n".join(problems)), icon=":material/link_off:")
        if refusal:
            show_error(refusal)


def page_title(title: str, lead: str = "") -> None:
    with st.container(gap="xxsmall"):
        st.title(plain(title))
        if lead:
            st.caption(plain(lead))


def open_tab(labels: Sequence[str], key: str) -> tuple[str, DeltaGenerator]:
    """Draw tabs and return the open one, so that only its content is computed."""
    tabs = st.tabs(labels, key=key, on_change="rerun")
    return next(
        ((label, tab) for label, tab in zip(labels, tabs, strict=True) if tab.open), (labels[0], tabs[0])
    )
