"""`mendmap app`: the dashboard."""

import argparse
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

from ..base.errors import InputError

ROOT = Path(__file__).resolve().parents[2]


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser("app", help="open the dashboard", description="Open the dashboard.")
    parser.add_argument("--port", type=int, metavar="N", help="default: the first free one from 8501")
    parser.add_argument(
        "--host", metavar="ADDRESS", help="default: localhost. 0.0.0.0 lets in anyone on your network"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.port is not None and not 0 < options.port < 2**16:
        raise InputError(f"--port is {options.port}; it must be from 1 to {2**16 - 1}.")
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
    if os.name == "posix":
        os.execv(sys.executable, command)
    return subprocess.call(command)
