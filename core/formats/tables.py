"""The one reader for tables, which takes them as people save them."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.names import heading
from . import cells
from .archives import is_zip
from .cells import Cell, Row
from .columns import Column
from .sheets import SEPARATORS, check_lines, first_rows, text_rows
from .text import check_table, decode, read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
HEADER_WITHIN = 50  # rows
LONGEST_HEADING = 200
ALIASES = {"longitude": "lon", "long": "lon", "lng": "lon", "latitude": "lat"}


class Header(NamedTuple):
    place: int  # among the rows
    names: list[str]  # a known column's own name; any other as it is written
    known: int


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    *,
    data: bytes | None = None,
    aliases: Mapping[str, str] | None = None,
    blanks: Mapping[str, float | str] | None = None,
    sheet: str = "",
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """Return the table in a CSV, TSV or xlsx file, indexed by the row numbers that a spreadsheet shows.

    With `data`, that is the content and `path` only names it. Those of `columns` that the file has come
    typed, with defaults in their blank cells; a required column has none, unless `blanks` gives it one.
    Other columns follow as text. `aliases` maps further headings, spelled as by `heading`, to columns.
    `sheet` is the one to take if several fit. Guesses are told to `notes`.
    """
    name, data = Path(path).name, read_bytes(path, data)
    find = partial(_find_header, columns=columns, aliases=ALIASES | dict(aliases or {}))
    separator = ""
    if is_zip(data):
        from .workbooks import workbook_rows  # openpyxl is slow to import

        rows = _best_sheet(workbook_rows(data, name), find, columns, name, sheet)
    else:
        check_lines(data, name)
        text = decode(data, name, notes)
        if data.startswith(b"\xd0\xcf\x11\xe0") or "\x00" in text:
            raise InputError(
                f"{name} is not text, or is an old or locked Excel file. Save it as .xlsx or CSV."
            )
        separator = max(SEPARATORS, key=lambda mark: find(first_rows(text, mark, HEADER_WITHIN)).known)
        rows = text_rows(text, separator, name)
    header = find(rows)
    _check_header(header, rows, columns, name)
    numbers, found = _body(rows, header, name, separator)
    return _typed(numbers, found, columns, blanks or {}, name, separator)


def _find_header(rows: list[Row], columns: Sequence[Column], aliases: Mapping[str, str]) -> Header:
    """Return the row that names the most columns. Titles and notes may come before it."""
    known = {column.name.replace("_", ""): column.name for column in columns}
    best = Header(0, [], 0)
    for place, (_, row) in enumerate(rows[:HEADER_WITHIN]):
        headings = [heading(cell[:LONGEST_HEADING]) if cell and isinstance(cell, str) else "" for cell in row]
        names = [known.get(word.replace("_", "")) for word in headings]
        unnamed = set(known.values()) - set(names)
        for at, word in enumerate(headings):
            if names[at] is None and (meant := aliases.get(word)) in unnamed:
                names[at] = meant
                unnamed.remove(meant)
        count = len(known) - len(unnamed)
        if count > best.known:
            best = Header(
                place, [own or cells.text(cell) for own, cell in zip(names, row, strict=True)], count
            )
    return best


def _missing(header: Header, columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns if column.default is None and column.name not in header.names]


def _best_sheet(
    sheets: dict[str, list[Row]],
    find: Callable[[list[Row]], Header],
    columns: Sequence[Column],
    name: str,
    wanted: str,
) -> list[Row]:
    headers = {title: find(rows) for title, rows in sheets.items()}
    fitting = [title for title, header in headers.items() if header.known and not _missing(header, columns)]
    fitting = [
        title for title in fitting if headers[title].known > 1 or "id" in headers[title].names
    ] or fitting
    fitting = [title for title in fitting if title.lower() == wanted.lower()] or fitting
    if len(fitting) > 1:
        cure = f"Name the one to read {wanted!r}, or keep only that one." if wanted else "Keep only one."
        raise InputError(f"{name} has several sheets with these columns: {', '.join(fitting)}. {cure}")
    return sheets[max(fitting or headers, key=lambda title: headers[title].known)] if sheets else []


def _check_header(header: Header, rows: list[Row], columns: Sequence[Column], name: str) -> None:
    if not header.known:
        wanted = _missing(header, columns) or [column.name for column in columns]
        cause = "has no header row" if any(any(row) for _, row in rows) else "is empty"
        raise InputError(f"{name} {cause}. Start it with a row that names the columns: {', '.join(wanted)}.")
    where = f"{name}, row {rows[header.place][0]}"
    others = [heading for heading in header.names if heading not in {column.name for column in columns}]
    problems = []
    for missing in _missing(header, columns):
        near = difflib.get_close_matches(missing, others, 1)
        cure = f"Rename {near[0]!r} if that is it" if near else "Add it"
        problems.append(f"{where}: there is no column {missing!r}. {cure}.")
    problems += [
        f"{where}: there are two columns {column.name!r}. Remove or rename one."
        for column in columns
        if header.names.count(column.name) > 1
    ]
    if problems:
        raise InputError.listing(problems)


def _body(
    rows: list[Row], header: Header, name: str, separator: str
) -> tuple[list[int], dict[str, Sequence[Cell]]]:
    """Return the numbers of the rows that hold data, and the cells of each named column."""
    titles = rows[header.place][1]
    named = [at for at, title in enumerate(header.names) if title]
    check_table(name, 0, cells=len(rows) * len(named))  # short rows are filled out
    numbers, body, problems = [], [], []
    for number, row in rows[header.place + 1 :]:
        first = str(row[0]).strip() if row else ""
        if not first or first[0] == "#":
            if not any(str(cell).strip() for cell in row[1:]):
                continue
        elif row == titles:
            continue
        if separator and any(str(cell).strip() for cell in row[len(titles) :]):
            problems.append(
                f"{name}, row {number}: it has {len(row)} cells, and the header has {len(titles)}. "
                f"Put quotation marks around any value that holds {separator!r}."
            )
        numbers.append(number)
        whole = len(row) == len(named) == len(titles)
        body.append(row if whole else [row[at] if at < len(row) else "" for at in named])
    if problems:
        raise InputError.listing(problems)
    found = list(zip(*body, strict=True)) or [()] * len(named)
    return numbers, {header.names[at]: column for at, column in zip(named, found, strict=True)}


def _typed(
    numbers: list[int],
    found: dict[str, Sequence[Cell]],
    columns: Sequence[Column],
    blanks: Mapping[str, float | str],
    name: str,
    separator: str,
) -> pd.DataFrame:
    present = [column for column in columns if column.name in found]
    for column in (column for column in present if column.name != "geometry"):
        for number, cell in zip(numbers, found[column.name], strict=True):
            if isinstance(cell, str) and len(cell) > limits.CELL_CHARACTERS:
                raise InputError(
                    f"{name}, row {number}: {column.name} is longer than the limit of "
                    f"{limits.CELL_CHARACTERS:,} characters. Shorten it."
                )
    figures = {column.name: found[column.name] for column in present if column.type is float}
    plain = _plain_numbers(figures) if separator == "," else None
    marks = {} if plain else _decimal_marks(figures, separator)
    table, problems = {}, []
    for column in present:
        raw = found[column.name]
        if column.type is str:
            values = np.array([cells.text(cell) for cell in raw], dtype=object)
            blank = values == ""
        else:
            as_number = partial(cells.number, decimal_mark=marks.get(column.name))
            read = cells.flag if column.type is bool else as_number
            values, faults = (
                (plain[column.name], {}) if plain and column.type is float else _parse_cells(raw, read)
            )
            blank = np.isnan(values)
            problems += [(at, f"{column.name} is {raw[at]!r}, {fault}") for at, fault in faults.items()]
        default = blanks.get(column.name, column.default)
        if default is None:
            problems += [
                (at, f"{column.name} is blank. Fill it in, or remove the row")
                for at in np.flatnonzero(blank).tolist()
            ]
        else:
            values[blank] = default
        table[column.name] = pd.Series(values, index=numbers).astype(column.type)
    if problems:
        raise InputError.listing(
            [f"{name}, row {numbers[at]}: {problem}." for at, problem in sorted(problems)]
        )
    for other in [other for other in found if other not in table]:
        table[other] = pd.Series([cells.text(cell) for cell in found[other]], index=numbers, dtype=str)
    return pd.DataFrame(table, index=pd.Index(numbers, dtype=int))


def _plain_numbers(figures: Mapping[str, Sequence[Cell]]) -> dict[str, Floats] | None:
    """Return the columns as numbers if `float` reads every cell, or else None. This is the fast, usual case."""
    with suppress(ValueError):
        return {
            name: np.array([float(cell) if cell else np.nan for cell in raw], dtype=float)
            for name, raw in figures.items()
        }
    return None


def _decimal_marks(figures: Mapping[str, Sequence[Cell]], separator: str) -> dict[str, str | None]:
    """Return each column's decimal mark, by its own cells or else the whole file's. None if nothing tells."""
    own = {name: cells.decimal_marks(set(raw)) for name, raw in figures.items()}
    anywhere = set().union(*own.values())
    marks: dict[str, str | None] = {}
    for name, raw in figures.items():
        evidence = own[name] or anywhere
        if not evidence and separator != ";" and not any("," in str(cell) for cell in raw):
            evidence = {"."}
        marks[name] = min(evidence) if len(evidence) == 1 else None
    return marks


def _parse_cells(raw: Sequence[Cell], read: Callable[[Cell], float]) -> tuple[Floats, dict[int, str]]:
    """Return the cells' values, and by position the error of each cell that `read` refuses."""
    values: dict[Cell, float] = {}
    faults: dict[Cell, str] = {}
    for cell in set(raw):
        try:
            values[cell] = read(cell)
        except ValueError as error:
            values[cell], faults[cell] = 0.0, str(error)
    wrong = {at: faults[cell] for at, cell in enumerate(raw) if cell in faults}
    return np.array([values[cell] for cell in raw], dtype=float), wrong
