"""A city on its way in. The planner's work is untouched until they accept it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from core.base.names import heading
from core.city.folder import city_zip
from core.city.inspection import Inspection, inspect
from core.readers.build import Poll, Progress
from core.workspace.workspace import Workspace
from pages.parts.shell.state import view
from pages.parts.widgets.background import StoppedError, Task, show_progress
from pages.parts.widgets.columns import without_flags
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.text import plain, show_error


@dataclass
class CityView:
    report: Inspection | None = None  # on the city in use


@dataclass
class Draft:
    task: Task[Inspection] | None = None
    built: Inspection | None = None
    error: str = ""


def current() -> Draft:
    draft: Draft = st.session_state.setdefault("city-draft", Draft())
    if draft.task and (draft.task.done or draft.task.stop.is_set()):  # a stopped one ends by itself
        draft.built, draft.error = draft.task.result or draft.built, draft.task.error
        draft.task = None
    return draft


def offer(built: Inspection) -> None:
    draft = current()
    draft.built, draft.error = built, ""


def start(make: Callable[[Progress, Poll], Inspection]) -> None:
    def run(task: Task[Inspection]) -> Inspection:
        def poll() -> None:
            if task.stop.is_set():
                raise StoppedError

        def step(words: str) -> None:
            poll()
            task.report(task.progress[0] + (1 - task.progress[0]) / 5, f"{words}…")

        built = make(step, poll)
        step("Drawing the map")
        return built

    draft = current()
    draft.task, draft.error = Task(run), ""


def in_use(work: Workspace) -> Inspection:
    """Return the report on the city that is being planned."""
    view(CityView).report = report = view(CityView).report or inspect(work.base_city)
    return report


def show_card(work: Workspace) -> Inspection:
    """Say which city is on the map, and return the report on it."""
    draft = current()
    shown = draft.built or in_use(work)
    with st.container(border=True, gap="xsmall", key="city-card"):
        st.subheader(plain(shown.city.name))
        if draft.built:
            st.caption(
                "Not in use yet. Check the map and the report. Using it starts a new damage list and plan."
            )
        else:
            st.caption("This is the city that every page plans.")
        for warning in shown.warnings:
            st.warning(plain(without_flags(warning)), icon=":material/warning:")
        with st.container(horizontal=True, vertical_alignment="center"):
            if draft.built:
                st.button("Use this city", type="primary", on_click=_accept, args=(work,))
                st.button("Discard", on_click=setattr, args=(draft, "built", None))
            else:
                st.page_link("pages/plan.py", label="See the plan", icon=":material/map:")
            download_button(
                "Download (zip)",
                partial(city_zip, shown.city, shown.text()),
                f"{heading(shown.city.name).replace('_', '-')[:80] or 'city'}.zip",
            )
    if draft.task:
        show_progress(draft.task, "city")
    if draft.error:
        show_error(without_flags(draft.error))
    return shown


def _accept(work: Workspace) -> None:
    draft = current()
    if draft.built:
        work.set_city(draft.built.city)
        view(CityView).report, draft.built, draft.error = draft.built, None, ""
