"""Tables as CSV and Excel files, in which text from a user's files stays text."""

import io
import re
from collections.abc import Collection, Mapping
from datetime import datetime

import pandas as pd

from .cells import preserved

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
NUMBER = re.compile(r"-?\d+(\.\d+)?")
SHEET_NAME_LENGTH = 31
WIDEST_COLUMN = 50


def escape_formula(text: str) -> str:
    """Return `text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if FORMULA.match(text) and not NUMBER.fullmatch(text) else preserved(text)


def csv_bytes(table: pd.DataFrame, *, exact: Collection[str] = ()) -> bytes:
    """Return a UTF-8 CSV. Formulas are escaped, except in `exact` columns, which other programs must match."""
    safe = table.rename(columns=escape_formula)
    for name, column in zip(table.columns, safe.columns, strict=True):
        if not pd.api.types.is_numeric_dtype(table[name]):
            cells, write = table[name].tolist(), preserved if name in exact else escape_formula
            safe[column] = [write(cell) if isinstance(cell, str) else cell for cell in cells]
    # Only the characters of the line ending are quoted, and a name may hold either.
    return bytes(safe.to_csv(index=False, lineterminator="\r\n"), "utf-8")


def excel_csv(table: pd.DataFrame) -> bytes:
    """Return a CSV to download, with the byte-order mark that Excel needs to read accents."""
    data = csv_bytes(table)
    return data if data.isascii() else "\ufeff".encode() + data


def excel_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return a workbook with a sheet for each table, ready to filter and print."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1})
        text = book.add_format({"num_format": "@"})  # so that 007 stays 007 when it is typed again
        time = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})
        for name, table in zip(_sheet_names(sheets), sheets.values(), strict=True):
            sheet = book.add_worksheet(name)
            for column, heading in enumerate(table.columns):
                cells = table[heading].dropna()
                sheet.write_string(0, column, heading, bold)
                width = len(heading) + 2
                for row, cell in zip(table.index.get_indexer(cells.index) + 1, cells.tolist(), strict=True):
                    if isinstance(cell, datetime):
                        sheet.write_datetime(row, column, cell, time)
                    elif not isinstance(cell, str):
                        sheet.write_number(row, column, cell)
                    elif cell:
                        sheet.write_string(row, column, preserved(cell), text)
                    width = max(width, len(str(cell)))
                sheet.set_column(column, column, min(width, WIDEST_COLUMN) + 2)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.set_header("&L&A&RPage &P of &N")
    return file.getvalue()


def _sheet_names(wanted: Collection[str]) -> list[str]:
    """Return names that Excel accepts: short, without its reserved characters, and distinct in any case."""
    names: dict[str, str] = {}
    for name in wanted:
        base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", name)[:SHEET_NAME_LENGTH].strip() or "Sheet"
        free, copies = base, 1
        while free.lower() in names:
            copies += 1
            free = f"{base[: SHEET_NAME_LENGTH - len(str(copies)) - 3]} ({copies})"
        names[free.lower()] = free
    return list(names.values())
