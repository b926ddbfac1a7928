"""The one reader for tables, which takes them as people save them."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base import limits
from ..base.errors import InputError
from ..base.names import heading, meant
from . import cells
from .archives import is_zip
from .cells import Cell, Row
from .columns import Column
from .headings import ASSET_ID, HOURS, LAT, LON, MAIN_ID, ROAD_ID, STATUS, X, Y, spelled
from .numbers import numbers_in, parse_cells
from .reading import Reading, columns_note, partial_warning
from .sheets import SEPARATORS, check_lines, first_rows, text_rows
from .text import check_table, decode, read_bytes, split_layer

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
HEADER_WITHIN = 50  # rows
LONGEST_HEADING = 200
ALIASES = {"longitude": "lon", "long": "lon", "lng": "lon", "latitude": "lat"}
USUAL = {  # other headings for a column that any table may have
    "id": (ASSET_ID, MAIN_ID, ROAD_ID, re.compile("(node|junction)(id|no|number)")),
    "layer": (re.compile("network|system|utility"),),
    "lon": (LON, X),
    "lat": (LAT, Y),
    "hours": (HOURS,),
    "status": (STATUS, re.compile("state|progress")),
    "crew": (re.compile("(crew|team)(id|no|number|name)?|assigned(to|crew)"),),
}
PARTIAL = re.compile(
    r"data (may have been omitted|exceeded the allowed)|(results?|export|output|data)\b.{0,12}\btruncated"
    r"|(row|record|export) limit (was )?(reached|exceeded)|only the first [\d,]+ (rows|records)"
    r"|(?P<held>\d[\d,]*) of (?P<all>\d[\d,]*) (rows|records|results)",
    re.IGNORECASE,
)


class Header(NamedTuple):
    place: int  # among the rows
    names: list[str]  # a known column's own name; any other as it is written
    known: float


class Grid(NamedTuple):
    """A table's cells as they were saved, under their own headings and by row number."""

    table: pd.DataFrame
    separator: str  # "" in a workbook
    problems: Mapping[int, str]  # by row number


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    *,
    data: bytes | None = None,
    aliases: Mapping[str, str] | None = None,
    blanks: Mapping[str, float | str] | None = None,
    sheet: str = "",
    keeps_others: bool = False,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """Return the table in a CSV, TSV or xlsx file, indexed by the row numbers that a spreadsheet shows.

    With `data`, that is the content and `path` only names it. Those of `columns` that the file has come
    typed, with defaults in their blank cells; a required column has none, unless `blanks` gives it one.
    Other columns follow as text. `aliases` maps further headings, spelled as by `heading`, to columns.
    A required column that is still missing is sought under its `USUAL` headings. `sheet` is the one to take if
    several fit. `notes` is told of guesses, and of unread columns unless the caller `keeps_others`.
    """
    notes = [] if notes is None else notes
    find = partial(_find_header, columns=columns, aliases=ALIASES | dict(aliases or {}))
    name, rows, separator = _rows(
        path, data, find, partial(_best_sheet, find=find, columns=columns, wanted=sheet), Reading(), notes
    )
    header = find(rows)
    _check_header(header, rows, columns, name)
    numbers, found, problems = _body(rows, header, name, separator)
    if problems:
        raise InputError.listing([f"{name}, row {number}: {problem}" for number, problem in problems.items()])
    notes += _header_notes(name, header, rows[header.place][1], columns, keeps_others)
    return _typed(numbers, found, columns, blanks or {}, name, separator)


def read_grid(
    path: str | Path,
    data: bytes | None,
    weigh: Callable[[str], int],
    sheet: str,
    reading: Reading,
    notes: list[str],
) -> Grid:
    """Return a table whose columns are yet to be found, as `Fields` does by heading and by content.

    `weigh` gives a `spelled` heading 2 if no row can do without it, 1 if it is of use, and 0 otherwise.
    """

    def best_sheet(sheets: dict[str, list[Row]], name: str) -> str:
        ranks = {}
        for title, rows in sheets.items():
            header = _weigh_header(rows, weigh)
            top = max((weigh(spelled(own)) for own in header.names), default=-1)
            ranks[title] = top, header.known >= 3 or "id" in map(spelled, header.names)
        best = [title for title, rank in ranks.items() if rank == max(ranks.values())]
        return _only_sheet(best if max(ranks.values())[0] >= 0 else best[:1], name, sheet)

    name, rows, separator = _rows(path, data, partial(_weigh_header, weigh=weigh), best_sheet, reading, notes)
    header = _weigh_header(rows, weigh)
    if not header.names:
        raise InputError(f"{name} is empty. Start it with a row that names the columns.")
    names = header.names
    for at in np.flatnonzero(pd.Series(names).duplicated() & (pd.Series(names) != "")):
        names[at] = f"{names[at]} (column {at + 1})"
    numbers, found, problems = _body(rows, header, name, separator)
    return Grid(pd.DataFrame(found, pd.Index(numbers, dtype=int), dtype=object), separator, problems)


def _rows(
    path: str | Path,
    data: bytes | None,
    find: Callable[[list[Row]], Header],
    best_sheet: Callable[[dict[str, list[Row]], str], str],
    reading: Reading,
    notes: list[str],
) -> tuple[str, list[Row], str]:
    """Return the file's name, its rows, and the separator that gives the best header."""
    path, named = split_layer(path)
    name, data, separator = path.name, read_bytes(path, data), ""
    if is_zip(data):
        from .workbooks import workbook_rows  # openpyxl is slow to import

        sheets = workbook_rows(data, name)
        reading.layers = list(sheets)
        if named and not meant(named, sheets):
            raise InputError(f"{name} has no sheet {named!r}. It has: {', '.join(sheets)}.")
        reading.layer = (meant(named, sheets) or "") if named else best_sheet(sheets, name) if sheets else ""
        rows = sheets.get(reading.layer, [])
    else:
        check_lines(data, name)
        text = decode(data, name, notes)
        if data.startswith(b"\xd0\xcf\x11\xe0") or "\x00" in text:
            raise InputError(
                f"{name} is not text, or is an old or locked Excel file. Save it as .xlsx or CSV."
            )
        separator = max(SEPARATORS, key=lambda mark: find(first_rows(text, mark, HEADER_WITHIN)).known)
        rows = text_rows(text, separator, name)
    for at in sorted({*range(len(rows))[:5], *range(len(rows))[-5:]}):
        number, row = rows[at]
        remark = separator.join(map(str, row[:3]))[:1000] if row else ""
        if (sign := PARTIAL.search(remark)) and sign.start() < len(str(row[0])):
            if not sign["all"] or sign["held"] != sign["all"]:
                notes.append(partial_warning(name, f"row {number}: {sign[0]!r}"))
            rows[at] = number, []
    return name, rows, separator


def _weigh_header(rows: list[Row], weigh: Callable[[str], int]) -> Header:
    """Return the row whose headings weigh most or, if none is known, the first that is about as wide as any."""
    start = [[cells.text(cell)[:LONGEST_HEADING] for cell in row] for _, row in rows[:HEADER_WITHIN]]
    widths = [sum(map(bool, row)) for row in start]
    if not any(widths):
        return Header(0, [], 0)
    first = next(place for place, width in enumerate(widths) if width > 0.6 * max(widths))
    weights = [sum(map(weigh, {spelled(cell) for cell in row if cell})) for row in start]
    # Below the first wide row, one word such as Street is more likely a value than a heading.
    weights = [weight if weight > 1 or place <= first else 0 for place, weight in enumerate(weights)]
    place = max(range(len(start)), key=lambda at: (weights[at], at == first))
    place = first if place < first and weights[place] < 2 else place
    return Header(place, start[place], weights[place] + widths[place] / (1 + limits.COLUMNS))


def _header_notes(
    name: str, header: Header, titles: list[Cell], columns: Sequence[Column], keeps_others: bool
) -> list[str]:
    """Return a note on the columns, if one was taken by a guess, or one that is unread may have been meant."""
    known = {column.name for column in columns}
    taken = {own: cells.text(title) for own, title in zip(header.names, titles, strict=True) if own in known}
    unread, absent = [own for own in header.names if own and own not in known], known - set(taken)
    guessed = any(_is_usual(own, title) and heading(title) not in ALIASES for own, title in taken.items())
    if keeps_others:
        unread = [own for own in unread if _resembles(own, absent)]
    elif not absent:
        unread = [own for own in unread if _is_usual("id", own)]
    return [f"{name}: {columns_note(taken, unread)}"] if guessed or unread else []


def _is_usual(column: str, title: Cell) -> bool:
    own = spelled(str(title)[:LONGEST_HEADING])
    return own != column and any(pattern.fullmatch(own) for pattern in USUAL.get(column, ()))


def _resembles(title: str, columns: set[str]) -> bool:
    own = heading(title[:LONGEST_HEADING])
    alike = any(own.partition("_")[0] == name.partition("_")[0] for name in columns)
    return alike or bool(difflib.get_close_matches(own, columns, 1, 0.8))


def _find_header(rows: list[Row], columns: Sequence[Column], aliases: Mapping[str, str]) -> Header:
    """Return the row that names the most columns. Titles and notes may come before it."""
    known = {column.name.replace("_", ""): column.name for column in columns}
    best = Header(0, [], 0)
    for place, (_, row) in enumerate(rows[:HEADER_WITHIN]):
        headings = [heading(cell[:LONGEST_HEADING]) if cell and isinstance(cell, str) else "" for cell in row]
        names = [known.get(word.replace("_", "")) for word in headings]
        unnamed = set(known.values()) - set(names)
        for at, word in enumerate(headings):
            if names[at] is None and (own := aliases.get(word)) in unnamed:
                names[at] = own
                unnamed.remove(own)
        for own in [column.name for column in columns if column.default is None and column.name in unnamed]:
            usual = [
                at for at, word in enumerate(headings) if word and not names[at] and _is_usual(own, word)
            ]
            if len(usual) == 1:
                names[usual[0]] = own
                unnamed.remove(own)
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
    name: str,
    find: Callable[[list[Row]], Header],
    columns: Sequence[Column],
    wanted: str,
) -> str:
    headers = {title: find(rows) for title, rows in sheets.items()}
    fitting = [title for title, header in headers.items() if header.known and not _missing(header, columns)]
    fitting = [
        title for title in fitting if headers[title].known > 1 or "id" in headers[title].names
    ] or fitting
    return _only_sheet(fitting or [max(headers, key=lambda title: headers[title].known)], name, wanted)


def _only_sheet(fitting: list[str], name: str, wanted: str) -> str:
    fitting = [title for title in fitting if title.lower() == wanted.lower()] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"{name} has several sheets with these columns: {', '.join(fitting)}. Keep only one, or name it, as "
            f"in {name}#{fitting[0]}."
        )
    return fitting[0]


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
) -> tuple[list[int], dict[str, Sequence[Cell]], dict[int, str]]:
    """Return the numbers of the rows that hold data, the cells of each named column, and the rows too wide."""
    titles = rows[header.place][1]
    named = [at for at, title in enumerate(header.names) if title]
    check_table(name, 0, cells=len(rows) * len(named))  # short rows are filled out
    numbers, body, problems = [], [], {}
    for number, row in rows[header.place + 1 :]:
        first = str(row[0]).strip() if row else ""
        if not first or first[0] == "#":
            if not any(str(cell).strip() for cell in row[1:]):
                continue
        elif row == titles:
            continue
        if separator and any(str(cell).strip() for cell in row[len(titles) :]):
            problems[number] = (
                f"it has {len(row)} cells, and the header has {len(titles)}. "
                f"Put quotation marks around any value that holds {separator!r}."
            )
        numbers.append(number)
        whole = len(row) == len(named) == len(titles)
        body.append(row if whole else [row[at] if at < len(row) else "" for at in named])
    found = list(zip(*body, strict=True)) or [()] * len(named)
    return numbers, {header.names[at]: column for at, column in zip(named, found, strict=True)}, problems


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
    figures = numbers_in(
        {column.name: found[column.name] for column in present if column.type is float}, separator
    )
    table, problems = {}, []
    for column in present:
        raw = found[column.name]
        if column.type is str:
            values = np.array([cells.text(cell) for cell in raw], dtype=object)
            blank = values == ""
        else:
            values, faults = figures.get(column.name) or parse_cells(raw, cells.flag)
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
