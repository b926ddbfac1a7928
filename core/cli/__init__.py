"""The `mendmap` command. Each subcommand is a module here, with an `add_parser`."""

import argparse
import io
import sys
from collections.abc import Sequence

from ..base.errors import InputError
from . import app, city, compare, hydraulics, plan, replan, roster, score, sweep, why

COMMANDS = (app, plan, city, roster, replan, score, why, compare, hydraulics, sweep)


def main(arguments: Sequence[str] | None = None) -> int:
    _write_utf8()
    parser = argparse.ArgumentParser(
        prog="mendmap", description="Plan the repair of a city's water mains and roads after a disaster."
    )
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in COMMANDS:
        command.add_parser(subcommands)
    options = parser.parse_args(arguments)
    try:
        return int(options.run(options) or 0)
    except InputError as error:
        print(f"mendmap: {error}", file=sys.stderr)
    except BrokenPipeError:  # whatever reads the output has had enough
        return 141
    except OSError as error:
        print(f"mendmap: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


def _write_utf8() -> None:
    """Make redirected output UTF-8. On Windows it would be a legacy code page, which many names do not fit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
