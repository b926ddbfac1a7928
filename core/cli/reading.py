"""The flags that overrule how a file's columns and rows are read."""

import argparse
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError

if TYPE_CHECKING:
    from ..formats.reading import Reading


def add_options(group: Any, example: str) -> None:
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="WHAT=HEADING",
        help=f"the column to read, such as {example}; with no heading, none is read. Repeat it for each",
    )
    for flag, words in (("--leave-out", "leave out"), ("--keep", "keep")):
        group.add_argument(
            flag, action="append", default=[], metavar="STATUS", help=f"{words} rows of this status"
        )
    group.add_argument(
        "--skip-bad-rows", action="store_true", help="go on without rows that cannot be used, and list them"
    )


def chosen_columns(options: argparse.Namespace) -> dict[str, str]:
    if wrong := [text for text in options.column if "=" not in text]:
        raise InputError(f"--column is {wrong[0]!r}; write it as id=FACILITYID.")
    return {
        role.strip(): title.strip() for role, _, title in (text.partition("=") for text in options.column)
    }


def reading_from(options: argparse.Namespace, columns: dict[str, str]) -> "Reading":
    from ..formats.reading import Reading

    statuses = dict.fromkeys(options.leave_out, True) | dict.fromkeys(options.keep, False)
    return Reading(columns, statuses, options.skip_bad_rows)
