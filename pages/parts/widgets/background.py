"""Long work other than a solve, done in a thread so that a click does not abort it."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import streamlit as st

from core.base.errors import InputError
from pages.parts.widgets.text import plain

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class StoppedError(Exception):
    """Raise it inside a task to end with no result."""


class Task(Generic[Result]):
    """Starts `work(task)`, which should `report` now and then, and end soon after `stop` is set."""

    def __init__(self, work: "Callable[[Task[Result]], Result]") -> None:
        self.result: Result | None = None
        self.error = ""
        self.done = False
        self.stop = threading.Event()
        self.progress = 0.0, "Starting…"
        self.watched = time.monotonic()  # when a page last showed it
        threading.Thread(target=self._run, args=(work,), name="mendmap-task", daemon=True).start()

    def report(self, share: float, words: str) -> None:
        self.progress = share, words

    def _run(self, work: "Callable[[Task[Result]], Result]") -> None:
        try:
            self.result = work(self)
        except StoppedError:
            pass
        except InputError as error:
            self.error = str(error)
        except Exception as error:  # a failure must not leave the page waiting for ever
            logger.exception("A task failed")
            self.error = f"It failed ({type(error).__name__}: {error})."
        self.done = True


def show_progress(task: Task[Any], key: str) -> None:
    """Show a bar and a Stop button. The page runs again when the task ends."""
    ticks = iter([True])

    @st.fragment(run_every=1.0)
    def tick() -> None:
        task.watched = time.monotonic()
        is_first = next(ticks, False)  # the page is still being drawn, and a rerun now would lose a click
        if task.done and not is_first:
            st.rerun()
        share, words = task.progress
        with st.container(horizontal=True, vertical_alignment="center", key=f"running-{key}"):
            st.progress(share, "Stopping…" if task.stop.is_set() else plain(words))
            st.button("Stop", icon=":material/stop:", key=f"stop-{key}", on_click=task.stop.set)

    tick()
