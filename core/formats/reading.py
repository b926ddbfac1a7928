"""How a file is read: what the planner chose, and what its reader then took."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.errors import InputError
from .headings import spelled

WARNING = "Warning: "  # starts a note that must not be missed
PART_ONLY = "says that it holds only part of the data"
MOST_LISTED = 12


@dataclass(eq=False)
class Reading:
    """The first three fields are choices. The reader fills in the others as it goes, even if it then fails."""

    columns: Mapping[str, str] = field(default_factory=dict)  # a heading for each role, or "" for none
    leave_out: Mapping[str, bool] = field(default_factory=dict)  # whether rows of each status are left out
    skip_bad_rows: bool = False

    layers: Sequence[str] = ()  # or sheets, if the file has several
    layer: str = ""
    unit: str = "feature"  # or row
    preview: Any = None  # a DataFrame of the first rows, as text
    taken: dict[str, str] = field(default_factory=dict)  # the heading for each role that was sought, or ""
    statuses: dict[str, bool] = field(default_factory=dict)  # whether any row of each status was left out
    bad_rows: list[str] = field(default_factory=list)

    def chosen(self, role: str) -> str | None:
        """Return the heading chosen for a role, "" if none is to be read, or None if the reader is to find it."""
        return next((title for own, title in self.columns.items() if spelled(own) == spelled(role)), None)

    def refuse_or_skip(self, problems: Sequence[str], notes: list[str], *, any_left: bool) -> None:
        """Refuse a file for its bad rows or, if they may be skipped and others are left, list them in `notes`."""
        if not problems:
            return
        self.bad_rows = list(problems) if any_left else []
        if not (self.skip_bad_rows and any_left):
            cure = "\nTo go on without these rows, skip bad rows (--skip-bad-rows)." if any_left else ""
            raise InputError(f"{InputError.listing(problems)}{cure}")
        notes.append(f"{WARNING}Bad rows were left out: {len(problems):,}.")
        notes += [f"Left out: {InputError.listing([problem])}" for problem in problems]


def check_choices(readings: Sequence[Reading], columns: Mapping[str, str]) -> None:
    """Refuse a choice of column that none of the files which it was given for could follow."""
    read = [reading for reading in readings if reading.preview is not None]
    for role, title in columns.items():
        taken = [own for each in read for name, own in each.taken.items() if spelled(name) == spelled(role)]
        if not taken:
            roles = ", ".join(dict.fromkeys(name for each in read for name in each.taken)) or "none"
            raise InputError(f"A column is named for {role!r}, which is not read. What is read: {roles}.")
        if not any(spelled(own) in (spelled(title), f"{spelled(title)}key") for own in taken):
            titles = quoted([own for each in read for own in each.preview], 60)
            raise InputError(f"There is no column {title!r} to read {role} from. There are: {titles}.")


def columns_note(taken: Mapping[str, str], unread: Sequence[str]) -> str:
    """Return the sentences that say which column was taken for what, and which were left unread."""
    used = ", ".join(f"{role} from {title!r}" for role, title in taken.items() if title)
    return f"Columns read: {used or 'none'}." + (f" Left unread: {quoted(unread)}." if unread else "")


def partial_warning(name: str, sign: str) -> str:
    return f"{WARNING}{name} {PART_ONLY} ({sign}), so the rest is missing here. Download or export all of it."


def quoted(names: Iterable[str], most: int = MOST_LISTED) -> str:
    own = [str(name)[:60] for name in names]
    return ", ".join(map(repr, own[:most])) + (f" and {len(own) - most:,} more" if len(own) > most else "")
