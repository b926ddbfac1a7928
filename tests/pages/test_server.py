"""The server answers only to its own names, and contacts no other host."""

import http.client
import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from core.cli import main
from core.cli.app import HOSTS_VARIABLE, host_name
from pages.parts.shell.server import HostGuard, own_names

ROOT = Path(__file__).parents[2]
# Loaded into the server before anything else: it stops and records any attempt to reach beyond loopback.
WATCH = """
import json, os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr", "http.client.connect"):
        host = arguments[event == "http.client.connect"]
    else:
        return
    if event == "http.client.connect" or host not in ("localhost", "127.0.0.1", "::1"):
        with open(os.environ["ATTEMPTS"], "a") as file:
            print(json.dumps([event, host]), file=file)
        raise OSError("tests stay on this machine")

sys.addaudithook(watch)
open(os.environ["ATTEMPTS"], "a").close()
"""


@contextmanager
def watched_server(folder, command, port_flag):
    (folder / "sitecustomize.py").write_text(WATCH)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = os.environ | {"PYTHONPATH": str(folder), "ATTEMPTS": str(folder / "attempts")}
    line = [sys.executable, "-m", *command.split(), f"{port_flag}={port}"]
    with subprocess.Popen(line, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == f"Mendmap is at http://localhost:{port}\n"
            assert (folder / "attempts").read_text() == ""  # so the watch is in place
            yield port
        finally:
            process.kill()


def status(port, host, origin=None):
    """Return the answer to a request for the page, or with an `origin` for the websocket."""
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
        "Origin": origin,
    }
    connection = http.client.HTTPConnection("localhost", port, timeout=60)
    try:
        connection.request(
            "GET", "/_stcore/stream" if origin else "/", headers={"Host": host} | (upgrade if origin else {})
        )
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("command", "port_flag"),
    [
        ("core app --no-browser --allow-host Proxy.test", "--port"),
        ("streamlit run app.py --server.headless=true", "--server.port"),
    ],
)
def test_the_server_answers_only_to_its_own_names(tmp_path, command, port_flag):
    with watched_server(tmp_path, command, port_flag) as port:
        assert status(port, f"localhost:{port}", "http://foreign.test") == 403  # before any page has run
        for host in (f"localhost:{port}", f"127.0.0.1:{port}", f"[::1]:{port}", "LOCALHOST."):
            assert (status(port, host), status(port, host, f"http://{host}")) == (200, 101)
        for host in (f"foreign.test:{port}", "localhost.foreign.test", "foreign.test@localhost", ""):
            assert (status(port, host), status(port, host, f"http://{host}")) == (403, 403)
        through_proxy = [
            status(port, "proxy.test"),
            status(port, "proxy.test", "https://proxy.test"),
            status(port, f"localhost:{port}", "https://proxy.test"),
        ]
        assert through_proxy == ([200, 101, 101] if "--allow-host" in command else [403] * 3)
    assert list(map(json.loads, (tmp_path / "attempts").read_text().splitlines())) == []


def test_a_server_on_the_network_also_answers_to_the_machine_s_names_and_addresses(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Desk.city.test")
    monkeypatch.delenv(HOSTS_VARIABLE, raising=False)
    assert own_names("localhost") == {"localhost"}
    guard = HostGuard(None)
    guard.names = own_names("0.0.0.0")

    def is_own(*hosts):
        headers = [(b"host", host.encode()) for host in hosts]
        return guard._is_own({"headers": headers, "server": ("::ffff:192.0.2.7", 8501)})

    assert all(map(is_own, ["desk", "desk.local:8501", "desk.city.test", "192.0.2.7:8501", "localhost"]))
    assert not any(
        [is_own("192.0.2.8"), is_own("desk.foreign.test"), is_own(), is_own("desk", "foreign.test")]
    )


def test_a_name_to_allow_is_checked(capsys):
    assert [host_name(text) for text in ("A.test:80", "[::1]:80", "fe80::1", "*", "a b")] == [
        "a.test",
        "::1",
        "fe80::1",
        "",
        "",
    ]
    assert main(["app", "--allow-host", "https://proxy.test/"]) == 2
    assert "Give only a name" in capsys.readouterr().err
