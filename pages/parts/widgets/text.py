"""Names from users' files, made safe to show.

Streamlit reads Markdown in captions, messages, headings and widget labels: pass names through `plain`.
Plotly reads HTML in labels and hover text: pass them through `chart_text`. Tables, `st.text`, the options of
a select box and everything given to the map are shown as text already.
"""

import html
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from core.base.errors import InputError

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji codes, addresses and arrows after undoing escapes. An invisible joiner hides them.
_FOUND_LATER = re.compile(r":(?=[\w+/-]+:|//)|www(?=\.)|@|[-<>~](?=[-=>]+(?:\s|$))", re.IGNORECASE)
REFUSAL = "refusal"  # in the session: why the last change was not made
_JOINER = "\u2060"


def plain(text: object) -> str:
    """Return markdown that shows `text` as it is, line breaks included."""
    hidden = _FOUND_LATER.sub(lambda found: found[0] + _JOINER, str(text))
    return "  \n".join(_PUNCTUATION.sub(r"\\\g<0>", line.strip()) for line in hidden.splitlines())


def chart_text(text: object) -> str:
    """Return `text` for a Plotly label. Give it to a hover template through `customdata` or `text`."""
    return html.escape(str(text), quote=False)


def show_error(error: object) -> None:
    """Show an `InputError`, whose message may quote a user's file."""
    st.error(plain(error), icon=":material/error:")


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show an `InputError` from the block in its place, and go on with the page."""
    try:
        yield
    except InputError as error:
        show_error(error)


@contextmanager
def stopping_on_error() -> Iterator[None]:
    """Show an `InputError` from the block, and end the page there."""
    try:
        yield
    except InputError as error:
        show_error(error)
        st.stop()


def guarded(change: Callable[..., object], *arguments: Any) -> Callable[[], None]:
    """Return a widget's callback. An `InputError` from `change` is shown at the top of the page."""

    def callback() -> None:
        try:
            change(*arguments)
        except InputError as error:
            st.session_state[REFUSAL] = f"Nothing was changed. {error}"

    return callback


def show_notes(notes: list[str]) -> None:
    """Show what a reader assumed or left out."""
    if notes:
        st.info(plain("\n".join(notes)), icon=":material/info:")
