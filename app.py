"""Mendmap's dashboard. Start it with `mendmap app`."""

import streamlit as st
from starlette.middleware import Middleware

from pages.parts.shell.server import HostGuard, serving

if __name__ == "__main__":  # Streamlit runs this file for each view of a page,
    from pages.parts.shell.frame import navigation

    navigation().run()
else:  # and imports it once, to start the server.
    app = st.App(__file__, lifespan=serving, middleware=[Middleware(HostGuard)])
