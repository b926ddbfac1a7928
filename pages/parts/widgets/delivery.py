"""Downloads that are made when their button is pressed, and arrive however often the page is redrawn.

Streamlit's own download button points at a file that a redraw revokes, and that other people's runs sweep
away. While plans improve that loses clicks, so here the file travels to the browser with the page.
"""

import json
import time
from base64 import b64encode
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import streamlit as st

KEPT_SECONDS = 20.0  # a busy browser may skip a drawing of the page, so a file is in several
SCRIPT = """<script>
((id, name, text) => {
  if ((window.delivered ??= new Set()).has(id)) return;
  window.delivered.add(id);
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
})(...%s);
</script>"""


def download_button(label: str, make: Callable[[], bytes], file_name: str, **look: Any) -> None:
    def send() -> None:
        arguments = json.dumps([uuid4().hex, file_name, b64encode(make()).decode()]).replace("<", "\\u003c")
        st.session_state.setdefault("deliveries", []).append((time.monotonic(), SCRIPT % arguments))

    st.button(label, on_click=send, icon=":material/download:", **look)


def deliver() -> None:
    """Hand the browser the files that were asked for lately. It saves each one once."""
    now, asked = time.monotonic(), st.session_state.get("deliveries", ())
    recent = st.session_state["deliveries"] = [each for each in asked if now - each[0] < KEPT_SECONDS]
    with st.container(key="deliveries"):
        for _, script in recent:
            st.html(script, unsafe_allow_javascript=True)
