"""Changing a workspace's damage list: from a file, a table or a click."""

from typing import Any

import pandas as pd

from ..base.errors import InputError
from ..damage.durations import repairs_of
from ..damage.lists import read_timed_damage
from ..damage.model import Damage, Repair
from ..formats.cells import escaped
from ..schedule.model.plan import Plan
from .inputs import Hours
from .workspace import Workspace

Timed = dict[tuple[str, str, str], tuple[Repair, float | None]]  # each repair and its stated hours, by key


def read_listed(work: Workspace, name: str, data: bytes, notes: list[str], **options: Any) -> Timed:
    """Return the repairs in a file. One that lists none is refused, since it is more likely a slip.

    `options` are those of `read_damage`.
    """
    period, rules = work.settings.period_hours, work.inputs.durations
    damage, hours = read_timed_damage(
        work.city, name, data=data, period_hours=period, durations=rules, notes=notes, **options
    )
    if not damage:
        raise InputError(
            f"{name} lists no repairs, so the damage stays as it was. Add a row for each repair."
        )
    return _timed(damage, hours)


def load_damage(
    work: Workspace,
    name: str,
    data: bytes,
    *,
    add: bool = False,
    present: Timed | None = None,
    **options: Any,
) -> None:
    """Use the repairs in a file, in place of the present ones or as well.

    To read a file again, give the repairs that were `present` before it was first read.
    """
    notes: list[str] = []
    listed = read_listed(work, name, data, notes, **options)
    if add:
        listed = (present_damage(work) if present is None else present) | listed
    _use(work, listed, "Your list" if add else name, notes)


def present_damage(work: Workspace) -> Timed:
    return _timed(work.damage, work.inputs.hours)


def found_damage(work: Workspace) -> Timed:
    """Return the new damage that is entered for a replan."""
    return {repair.key: (repair, work.news.new_hours.get(repair.key)) for repair in work.news.new_damage}


def edit_damage(work: Workspace, table: pd.DataFrame) -> None:
    """Use an edited table of layer, type, id and duration. A duration that is unchanged keeps its hours."""
    rows = table[list(Repair._fields)].assign(id=table["id"].fillna("").map(escaped))
    listed = read_listed(work, "list.csv", rows.to_csv(index=False).encode(), []) if len(rows) else {}
    before = present_damage(work)
    for key, (repair, hours) in listed.items():
        if hours is not None and key in before and before[key][0] == repair:
            listed[key] = before[key]
        elif key in before:  # the table shows none of the details
            kept = before[key][0].details._replace(hours=repair.details.hours)
            listed[key] = repair.with_details(**kept._asdict()), hours
    _use(work, listed, "Your list", [])


def add_found_damage(work: Workspace, past: Plan, found: Timed, present: Timed | None = None) -> None:
    """Add to the new damage that is entered for a replan. `present` is as for `load_damage`."""
    listed = (found_damage(work) if present is None else present) | found
    hours = {key: pair[1] for key, pair in listed.items()}
    work.enter_news(past, new_damage=tuple(pair[0] for pair in listed.values()), new_hours=hours)


def clicked_repair(work: Workspace, kind: str, row: int) -> Repair:
    links, nodes = ([row], []) if kind == "link" else ([], [row])
    return repairs_of(work.city, links, nodes, work.settings.period_hours, work.inputs.durations)[0]


def toggle_damage(work: Workspace, kind: str, row: int) -> None:
    """Break a link or node, or mend it if it is broken."""
    repair, listed = clicked_repair(work, kind, row), present_damage(work)
    if not listed.pop(repair.key, None):
        listed[repair.key] = repair, None
    _use(work, listed, "Your list", [])


def estimate_all_times(work: Workspace) -> None:
    """Forget the times stated in the damage list, so that the table of repair times decides them."""
    work.set_damage(work.damage, (None,) * len(work.damage), work.source.name)


def _timed(damage: Damage, hours: Hours) -> Timed:
    return {repair.key: (repair, each) for repair, each in zip(damage, hours, strict=True)}


def _use(work: Workspace, listed: Timed, name: str, notes: list[str]) -> None:
    damage, hours = (tuple(pair[side] for pair in listed.values()) for side in (0, 1))
    work.set_damage(damage, hours, name, notes)  # type: ignore[arg-type]
