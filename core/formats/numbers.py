"""Columns of numbers, whose decimal mark is told from all of their cells together."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..base.arrays import Floats
from . import cells
from .cells import Cell


def numbers_in(
    figures: Mapping[str, Sequence[Cell]], separator: str
) -> dict[str, tuple[Floats, dict[int, str]]]:
    """Return what `parse_cells` does for each column of a table that has this separator."""
    if separator == "," and (plain := _plain_numbers(figures)):
        return {name: (values, {}) for name, values in plain.items()}
    marks = _decimal_marks(figures, separator)
    return {
        name: parse_cells(raw, partial(cells.number, decimal_mark=marks[name]))
        for name, raw in figures.items()
    }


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


def parse_cells(raw: Sequence[Cell], read: Callable[[Cell], float]) -> tuple[Floats, dict[int, str]]:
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
