"""What the cells of a table mean: numbers as people write them, yes and no, and text."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float  # a workbook's numbers arrive as numbers
Row = tuple[int, list[Cell]]  # its number as a spreadsheet shows it, and its cells

# A spreadsheet would compute text that starts so. An apostrophe goes before it, and comes off on reading.
ESCAPED = re.compile(r"'*[=+\-@]")
NOT_KNOWN = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "<null>", "none"}
YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero", "ja", "oui", "sí", "si"}
NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "non"}
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand in Tampa and about one in Bonn
SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])(\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the decimal marks that these cells use unambiguously."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(_plain(cell))]
            if len(marks) == 1:
                found.add(marks[0])
    return found


def number(cell: Cell, decimal_mark: str | None = ".") -> float:
    """Return the cell's value, NaN if blank, or raise `ValueError`. With no mark, 1,234 is refused."""
    if not isinstance(cell, str):
        return float(cell)
    plain = _plain(cell)
    if plain.lower() in NOT_KNOWN:
        return math.nan
    if decimal_mark is None and EITHER_WAY.fullmatch(plain):
        whole, part = re.split("[.,]", plain)
        raise ValueError(f"which can be read in two ways; write {whole}{part} or {whole}.{part}0")
    for mark in (decimal_mark or ".", *SPELLINGS):
        if SPELLINGS[mark].fullmatch(plain):
            digits = re.sub(rf"[^\deE+\-{mark}]", "", plain).replace(",", ".")
            if re.match(r"[+-]?\.?\d", digits):
                return float(digits)
    raise ValueError("which is not a number; write digits only, with no unit")


def flag(cell: Cell) -> float:
    """Return 1 for yes, 0 for no and NaN if blank."""
    word = text(cell).lower()
    if word in NOT_KNOWN:
        return math.nan
    if word not in YES and word not in NO:
        raise ValueError("which is neither yes nor no; write 1 or 0")
    return float(word in YES)


def text(cell: Cell) -> str:
    """Return the cell as text, without the marks that keep a spreadsheet from computing it."""
    if not isinstance(cell, str):
        return str(int(cell)) if cell % 1 == 0 else repr(cell)
    cell = cell.strip()
    if cell.startswith("'") and ESCAPED.match(cell):
        return cell[1:]
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().replace("−", "-").removeprefix("'")


def escaped(text: str) -> str:
    """Return `text` as a CSV cell that a spreadsheet will not compute."""
    return f"'{text}" if ESCAPED.match(text) else text


def preserved(text: str) -> str:
    """Return `text` as a cell that reads back the same: unchanged, unless reading would take marks off it."""
    return escaped(text) if text.startswith(("'", '="')) else text
