"""Names and ids: finding the one that somebody meant, and quoting a few."""

import re
import unicodedata
from collections.abc import Collection, Sequence

EXAMPLES = 3


def meant(name: str, choices: Collection[str]) -> str | None:
    """Return `name` if it is a choice, else the only choice that differs in case or punctuation, or None."""
    alike = [choice for choice in choices if heading(choice) == heading(name)]
    return name if name in choices else alike[0] if len(alike) == 1 else None


def loosely(name: str) -> str:
    """Return an id without what spreadsheets and typists change: case, Unicode form, leading zeros, `.0`."""
    name = unicodedata.normalize("NFKC", name).strip()
    number = re.fullmatch(r"(\d+)(?:[.,]0+)?", name)
    return (number[1].lstrip("0") or "0") if number else name.casefold()


def tally(names: Sequence[str]) -> str:
    """Return a count with the first few names: `12 (a, b, c, ...)`."""
    return f"{len(names):,} ({', '.join(names[:EXAMPLES])}{', ...' if len(names) > EXAMPLES else ''})"


def note_count(notes: list[str], what: str, count: int, more: str = "") -> None:
    """Add the note `what: count.` and then `more`, unless the count is zero."""
    if count:
        notes.append(f"{what}: {count:,}. {more}".rstrip())


def heading(cell: str | float) -> str:
    """Return a column's name in snake case: `Length (m)` gives `length_m`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(cell)).casefold()))
