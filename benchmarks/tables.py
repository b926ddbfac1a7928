"""Printing results as Markdown, a row at a time."""

from collections.abc import Iterable
from typing import Any

Row = dict[str, Any]


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        if not number:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(map(str, row.values())), "|", flush=True)
