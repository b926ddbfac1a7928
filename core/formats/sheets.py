"""The rows of a CSV or TSV file, before anything is known of their meaning."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..base import limits
from ..base.errors import InputError
from .cells import Row
from .text import check_table

SEPARATORS = ",;\t|"
LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
csv.field_size_limit(limits.FILE_BYTES)  # a long road's geometry passes the default


def check_lines(data: bytes, name: str) -> None:
    """Refuse a file with a line far over the limit, before it is decoded into up to four times the memory."""
    step = 4 * limits.ROW_CHARACTERS
    for start in range(0, len(data) - step, step):
        if all(data.find(end, start, start + step) < 0 for end in (b"\n", b"\r")):
            raise _too_long(name)


def first_rows(text: str, separator: str, count: int) -> list[Row]:
    """Return the start of the first rows, to try a separator on. Nothing is refused, as it may be wrong."""
    rows = csv.reader(
        io.StringIO(text[: limits.ROW_CHARACTERS], newline=""), delimiter=separator, skipinitialspace=True
    )
    return [(number, [*row[: limits.COLUMNS]]) for number, row in enumerate(islice(rows, count), 1)]


def text_rows(text: str, separator: str, name: str) -> list[Row]:
    """Return the rows of delimited text. A stray quotation mark is kept as text, unless it swallows lines."""
    if text.count(separator) > limits.CELLS - limits.ROWS or max(map(text.count, "\r\n")) >= limits.ROWS:
        deque(_parsed(text, separator, name, strict=False), maxlen=0)  # a refusal then holds no cells
    rows: list[Row] = []
    try:
        rows.extend(_parsed(text, separator, name, strict=True))
    except csv.Error as error:
        stopped = len(rows)
        rows = list(_parsed(text, separator, name, strict=False))
        if any("\n" in str(cell) or "\r" in str(cell) for cell in rows[stopped][1]):
            raise InputError(
                f'{name}, row {stopped + 1}: a quotation mark (") is never closed. Close or remove it.'
            ) from error
    return rows


def _parsed(text: str, separator: str, name: str, strict: bool) -> Iterator[Any]:
    """Yield the rows within the limits. `csv` builds a row whole, so its length is checked as it is fed."""
    number = characters = cells = 0

    def lines() -> Iterator[str]:
        nonlocal characters
        for line in LINE.finditer(text):
            if (characters := characters + line.end() - line.start()) > limits.ROW_CHARACTERS:
                raise _too_long(f"{name}, row {number + 1}")
            yield line[0]

    rows = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=strict)
    for number, row in enumerate(rows, 1):
        characters, cells = 0, cells + len(row)
        check_table(name, number, len(row), cells)
        yield number, row


def _too_long(where: str) -> InputError:
    return InputError(
        f"{where}: a row is longer than the limit of {limits.ROW_CHARACTERS:,} characters. Check that each row "
        'has its own line, and that every quotation mark (") is closed.'
    )
