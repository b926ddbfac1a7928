"""The dashboard's server answers only to its own names, and asks no other host for its address.

Without the first, a web page could reach it by pointing its own name at this machine (DNS rebinding).
"""

import ipaddress
import os
import socket
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import streamlit as st
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from streamlit import net_util
from streamlit.web.server import server_util

from core.cli.app import HOSTS_VARIABLE, host_name

REFUSAL = (
    "Mendmap does not answer to this name. If it is yours, start it with: mendmap app --allow-host NAME\n"
)


@asynccontextmanager
async def serving(_: st.App) -> AsyncIterator[None]:
    """Prepare the server before its first request, say where it is, and open a browser."""
    # Streamlit would otherwise ask an outside service when it meets a foreign Origin, and has no setting for
    # that. Its own welcome message asks too, so config.toml turns that off.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    address = st.get_option("server.address") or "0.0.0.0"
    shown = server_util.get_display_address(address)
    url = server_util.get_url(f"[{shown}]" if ":" in shown else shown)
    print(f"Mendmap is at {url}", flush=True)
    if shown != address:
        print(f"From other machines, try {server_util.get_url(socket.gethostname())}", flush=True)
    if not st.get_option("server.headless"):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    yield


class HostGuard:
    """Middleware that refuses a request or a websocket whose Host header is not one of the server's names."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.names = own_names(st.get_option("server.address") or "0.0.0.0")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._is_own(scope):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, this answers 403
        else:
            await PlainTextResponse(REFUSAL, 403)(scope, receive, send)

    def _is_own(self, scope: Scope) -> bool:
        name = host_name(",".join(Headers(scope=scope).getlist("host")))
        arrived_at = (scope.get("server") or [""])[0].removeprefix(
            "::ffff:"
        )  # one of this machine's addresses
        return bool(name) and (name in self.names or name == arrived_at or _is_loopback(name))


def own_names(address: str) -> set[str]:
    """Return the names of a server that listens at `address`. None is looked up, since that would ask DNS."""
    names = [address, *os.environ.get(HOSTS_VARIABLE, "").split(",")]
    if not _is_loopback(address):
        short = socket.gethostname().partition(".")[0]
        names += [socket.gethostname(), short, f"{short}.local"]
    return set(map(host_name, names)) - {""}


def _is_loopback(name: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(name).is_loopback
    return name == "localhost"
