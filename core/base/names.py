"""Names and ids: finding the one that somebody meant, and quoting a few."""

import re
import unicodedata
from collections.abc import Collection, Sequence

EXAMPLES = 3


def meant(name: str, choices: Collection[str]) -> str | None:
    """`name` if it is a choice, or else the one choice that differs only in case, spacing or punctuation."""
    alike = [choice for choice in choices if heading(choice) == heading(name)]
    return name if name in choices else alike[0] if len(alike) == 1 else None


def loosely(name: str) -> str:
    """An id without what a spreadsheet or a typist changes: case, accents' form, leading zeros and a `.0`."""
    name = unicodedata.normalize("NFKC", name).strip()
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", name)
    return number[1] if number else name.casefold()


def tally(names: Sequence[str]) -> str:
    """How many, with the first few: `12 (a, b, c, ...)`."""
    return f"{len(names):,} ({', '.join(names[:EXAMPLES])}{', ...' if len(names) > EXAMPLES else ''})"


def heading(cell: str | float) -> str:
    """A column's name in one spelling: `Length (m)` gives `length_m`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(cell)).casefold()))
