"""Choosing a stress test, and running it outside the page's script."""

import hashlib
import json
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import streamlit as st

from core.base import limits
from core.base.errors import InputError
from core.city.model import City
from core.city.schema import ROAD
from core.report.figures import counted
from core.sweep.answers import Target
from core.sweep.design import Crews, Sweep, crews_text
from core.sweep.journal import Journal
from core.sweep.local import local_workers
from core.sweep.results import Results, read_results
from core.sweep.run_result import check_sweep
from core.sweep.summary import crews_words
from core.sweep.workers import Progress, run_sweep
from core.workspace.workspace import Workspace
from pages.parts.shell.sidebar import METHOD_TITLES, bound
from pages.parts.shell.state import view
from pages.parts.widgets.background import StoppedError, Task, show_progress
from pages.parts.widgets.text import plain, show_error

MOST_RUNS = 20_000  # more belong on the command line
UNWATCHED_SECONDS = 180.0  # a stress test that nobody has looked at for this long gives way to another
LEVELS = (1, 2, 3, 5, 10, 15, 20, 25, 30, 40, 50)
CREWS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100)
THRESHOLDS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2)

Found = tuple[Journal, Results]
_turn = threading.Lock()  # one stress test at a time has the server's cores
_waiting: list[Task[Found]] = []


@dataclass
class StressView:
    chosen: dict[str, Any] = field(default_factory=dict)
    task: Task[Found] | None = None
    target: Target = field(default_factory=Target)


def choose_sweep(work: Workspace) -> Sweep | None:
    """Return the chosen sweep. The sidebar's settings come first in each list, so they are the reference."""
    settings = replace(work.request.settings, time_limit=0)
    if settings.operational:  # planning each storm by pressure would take many times as long
        settings = replace(settings, plan_by="flow")
    counts = {layer: settings.crews_of(layer) for layer in work.city.layers}
    crews: Crews = counts if len(set(counts.values())) > 1 else max(counts.values())
    most = max(counts.values())
    larger = [count for count in (2 * most, 4 * most) if 0 < count <= limits.CREWS]
    usual: dict[str, Any] = {
        "seeds": 20,
        "levels": [],
        "crews": larger,
        "thresholds": [],
        "methods": ["central"],
    }
    view(StressView).chosen = chosen = view(StressView).chosen or usual

    crews_used = "your roster" if settings.roster else plain(crews_words(crews_text(crews)))

    def choose(widget: Any, label: str, name: str, **more: Any) -> None:
        bound(widget, label, chosen[name], partial(chosen.__setitem__, name), f"stress-{name}", **more)

    def also(label: str, name: str, options: Sequence[Any], own: Any, **more: Any) -> tuple[Any, ...]:
        if name != "methods":
            options = sorted({*options, *chosen[name]})
        choose(st.multiselect, label, name, options=options, placeholder="No others", **more)
        return own, *chosen[name]

    if work.source.listed is not None:
        st.info(
            plain(
                f"Your damage ({work.source.name}) is one storm, so it is not used here. A stress test draws "
                f"many, each with {settings.disruption:g}% of links broken at random. To draw them where your "
                "damage is, place a hazard on the Damage page."
            )
        )
    with st.expander("What to run", expanded=view(StressView).task is None):
        storms = (
            plain(work.source.name)
            if work.source.hazard
            else f"{settings.disruption:g}% of links broken at random"
        )
        st.caption(
            f"It starts from the sidebar: {storms}, {crews_used}, "
            f"{METHOD_TITLES[settings.method].lower()}. Each run takes the first plan only."
        )
        with st.container(horizontal=True):
            choose(st.number_input, "Storms", "seeds", min_value=2, max_value=MOST_RUNS, step=10, width=130)
            levels = (
                () if work.source.hazard else also("Other damage, %", "levels", LEVELS, settings.disruption)
            )
            all_crews = () if settings.roster else also("Other crews, in each layer", "crews", CREWS, crews)
            titles = {name: title for name, title in METHOD_TITLES.items() if name != "exact"}
            methods = also(
                "Other methods", "methods", list(titles), settings.method, format_func=titles.get, width=230
            )
            thresholds: tuple[float, ...] = ()
            if ROAD in work.city.layers:
                thresholds = also("Other thresholds", "thresholds", THRESHOLDS, settings.betweenness)
    try:
        sweep = Sweep(
            settings=settings,
            seeds=chosen["seeds"],
            disruptions=levels,
            crews=all_crews,
            thresholds=thresholds,
            methods=methods,
            hazard=work.source.hazard,
            durations=work.inputs.durations,
        )
        if len(sweep) > MOST_RUNS:
            raise InputError(
                f"That is {len(sweep):,} runs, and this page takes {MOST_RUNS:,}. "
                "Choose fewer, or use the command mendmap sweep."
            )
    except InputError as error:
        show_error(error)
        return None
    return sweep


def sweep_results(work: Workspace, sweep: Sweep | None) -> Found | None:
    """Show the button or the progress bar, and return the newest results."""
    task = view(StressView).task
    if task and not task.done:
        show_progress(task, "stress")
        return None
    if task and task.error:
        show_error(task.error)
    found = task.result if task else None
    if sweep is not None:
        is_same = bool(found and found[1].city is work.city and _fields(found[1].sweep) == _fields(sweep))
        left = len(sweep) - (len(found[1].good) if found and is_same else 0)
        if left:
            with st.container(horizontal=True, vertical_alignment="center"):
                label = f"{'Go on with' if is_same else 'Start'} {counted(left, 'run')}"
                st.button(
                    label, type="primary", icon=":material/play_arrow:", on_click=_start, args=(work, sweep)
                )
                if found and not is_same:
                    with st.container(key="out-of-date"):
                        st.markdown(
                            ":orange[**The choices have changed. What you see is for the earlier ones.**]"
                        )
                elif found:
                    st.markdown(
                        f":orange[**Not finished: {len(sweep) - left:,} of {len(sweep):,} runs are in.**]"
                    )
    return found


def _fields(sweep: Sweep) -> dict[str, Any]:
    return vars(sweep) | {"hazard": id(sweep.hazard)}


def _start(work: Workspace, sweep: Sweep) -> None:
    view(StressView).task = Task(partial(_run, work.city, sweep))


def _run(city: City, sweep: Sweep, task: Task[Found]) -> Found:
    def on_progress(progress: Progress) -> None:
        task.report(progress.done / progress.total, str(progress))
        if _waiting and time.monotonic() - task.watched > UNWATCHED_SECONDS:
            task.stop.set()

    check_sweep(city, sweep)
    # The same choices lead to the same folder, so a stress test resumes even after the page is reloaded.
    name = hashlib.sha256(json.dumps([city.name, sweep.describe(city)]).encode()).hexdigest()
    _waiting.append(task)
    try:
        while not _turn.acquire(timeout=0.5):
            task.report(0.0, "Waiting for another stress test on this server to end")
            if task.stop.is_set():
                raise StoppedError
    finally:
        _waiting.remove(task)
    try:
        journal = Journal(Path(_home().name, name), city, sweep)
        run_sweep(journal, partial(local_workers, yielding=True), on_progress, task.stop)
        return journal, read_results(journal)
    finally:
        _turn.release()


@cache
def _home() -> tempfile.TemporaryDirectory[str]:
    """Return where results are kept, until the server stops."""
    return tempfile.TemporaryDirectory(prefix="mendmap-")
