"""Finding the name that somebody meant."""

from collections.abc import Collection

from .readers.cells import heading


def meant(name: str, choices: Collection[str]) -> str | None:
    """`name` if it is a choice, or else the one choice that differs only in case, spacing or punctuation."""
    alike = [choice for choice in choices if heading(choice) == heading(name)]
    return name if name in choices else alike[0] if len(alike) == 1 else None
