"""The rows of a CSV, TSV or xlsx file, before anything is known of their meaning."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, time
from itertools import islice
from typing import Any

from ..base import limits
from ..base.errors import InputError, refusing
from .archives import Archive
from .cells import Cell
from .text import check_rows

Row = tuple[int, list[Cell]]  # its number as a spreadsheet shows it, and its cells

SEPARATORS = ",;\t|"
csv.field_size_limit(limits.FILE_BYTES)  # a long road's geometry passes the default


def text_rows(text: str, separator: str, name: str, first: int | None = None) -> list[Row]:
    """Return the rows of delimited text: all of them, or only the `first` few."""

    def parsed(strict: bool) -> Iterator[Any]:
        lines = io.StringIO(text, newline="")
        return enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), 1)

    if first is not None:
        return list(islice(parsed(strict=False), first))
    rows: list[Row] = []
    try:
        rows.extend(islice(parsed(strict=True), limits.ROWS + 1))
    except csv.Error as error:
        stopped = len(rows)
        rows = list(islice(parsed(strict=False), limits.ROWS + 1))
        if any("\n" in str(cell) or "\r" in str(cell) for cell in rows[stopped][1]):
            raise InputError(
                f'{name}, row {stopped + 1}: a quotation mark (") is never closed. Close or remove it.'
            ) from error
    check_rows(name, len(rows))
    return rows


def workbook_rows(data: bytes, name: str) -> dict[str, list[Row]]:
    """Return the rows of each visible sheet."""
    import openpyxl  # it parses through defusedxml, so entities are refused

    Archive(data, name)
    unreadable = f"{name} cannot be read as an Excel workbook. Save it as .xlsx or CSV."
    # openpyxl has no error type of its own for a bad file, and warns about styles, which are not needed.
    with refusing(unreadable, Exception), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: _sheet_rows(sheet) for sheet in book if sheet.sheet_state == "visible"}
    check_rows(name, max(map(len, sheets.values()), default=0))
    return sheets


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size
    rows, count = [], 0
    for place, cells in enumerate(islice(sheet.iter_rows(), 2**20), 1):
        count += len(cells)
        if count > limits.ROWS * 20:
            raise ValueError("too many cells")
        if any(cell.value is not None for cell in cells):
            rows.append((place, [_value(cell) for cell in cells]))
    return rows


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value % 1 == 0 and re.fullmatch("00+", cell.number_format or ""):  # 7, shown as 007
        return str(int(value)).zfill(len(cell.number_format))
    return value
