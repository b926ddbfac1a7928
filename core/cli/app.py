"""`mendmap app`: the dashboard."""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

from ..base.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
HOSTS_VARIABLE = "MENDMAP_ALLOW_HOSTS"  # further names that the server answers to, with commas between


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser("app", help="open the dashboard", description="Open the dashboard.")
    parser.add_argument("--port", type=int, metavar="N", help="default: the first free one from 8501")
    parser.add_argument(
        "--host", metavar="ADDRESS", help="default: localhost. 0.0.0.0 lets in anyone on your network"
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further name to answer to, such as a proxy's or this machine's in DNS; repeat it for each",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.port is not None and not 0 < options.port < 2**16:
        raise InputError(f"--port is {options.port}; it must be from 1 to {2**16 - 1}.")
    if wrong := [text for text in options.allow_host if not host_name(text)]:
        raise InputError(f"--allow-host is {wrong[0]!r}. Give only a name, such as mendmap.example.org.")
    names = list(
        filter(None, map(host_name, [*options.allow_host, *os.environ.get(HOSTS_VARIABLE, "").split(",")]))
    )
    os.environ[HOSTS_VARIABLE] = ",".join(names)
    # Flags outrank any Streamlit settings that the user has, so the dashboard is the same from any folder.
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    flags = {f"{section}.{name}": value for section, own in config.items() for name, value in own.items()}
    given = {
        "server.port": options.port,
        "server.address": options.host,
        "server.headless": options.no_browser,
    }
    flags |= {name: value for name, value in given.items() if value}
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(ROOT / "app.py")]
    command += [f"--{name}={value}" for name, value in flags.items()]
    # A proxy may change the Host header and leave its own name in Origin.
    command += [
        f"--server.corsAllowedOrigins=https://{f'[{name}]' if ':' in name else name}" for name in names
    ]
    if os.name == "posix":
        os.execv(sys.executable, command)
    return subprocess.call(command)


def host_name(text: str) -> str:
    """Return the name or address in a Host header, in lower case and without its port; "" if it is neither."""
    name, ipv6 = r"([\w.-]+?)\.?", r"([\da-f]*:[\da-f]*:[\da-f:.]*)"
    found = re.fullmatch(rf"(?:{name}|\[{ipv6}\])(?::\d+)?|{ipv6}", text.strip().lower())
    return "".join(found.groups("")) if found else ""
