"""Stress test: how bad it can get, how many crews to contract, and which links to harden."""

import streamlit as st

from pages.parts.shell.frame import open_page
from pages.parts.stress.findings import show_findings
from pages.parts.stress.setup import choose_sweep, sweep_results

work = open_page(
    "Stress test",
    "Plan many disasters, to see how bad it can get, how many crews it takes and which links to harden.",
)
sweep = choose_sweep(work)
found = sweep_results(work, sweep)
if found is None:
    st.stop()
with st.container(key="results-stress"):
    show_findings(*found)
