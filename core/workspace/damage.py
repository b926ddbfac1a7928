"""Changing a workspace's damage list: from a file, a table or a click."""

import pandas as pd

from ..base.errors import InputError
from ..damage.durations import repairs_of
from ..damage.lists import WITHIN_M, read_timed_damage
from ..damage.model import Damage, Repair
from ..formats.cells import escaped
from ..schedule.model.plan import Plan
from .inputs import Hours
from .workspace import Workspace

Timed = dict[tuple[str, str, str], tuple[Repair, float | None]]  # each repair and its stated hours, by key


def read_listed(
    work: Workspace, name: str, data: bytes, notes: list[str], within_m: float = WITHIN_M
) -> Timed:
    """Return the repairs in a file. One that lists none is refused, since it is more likely a slip."""
    period, rules = work.settings.period_hours, work.inputs.durations
    damage, hours = read_timed_damage(
        work.city, name, data=data, period_hours=period, durations=rules, within_m=within_m, notes=notes
    )
    if not damage:
        raise InputError(
            f"{name} lists no repairs, so the damage stays as it was. Add a row for each repair."
        )
    return _timed(damage, hours)


def load_damage(
    work: Workspace, name: str, data: bytes, *, within_m: float = WITHIN_M, add: bool = False
) -> None:
    """Use the repairs in a file, in place of the present ones or as well."""
    notes: list[str] = []
    listed = read_listed(work, name, data, notes, within_m)
    if add:
        listed = _timed(work.damage, work.inputs.hours) | listed
    _use(work, listed, "Your list" if add else name, notes)


def edit_damage(work: Workspace, table: pd.DataFrame) -> None:
    """Use an edited table of layer, type, id and duration. A duration that is unchanged keeps its hours."""
    rows = table[list(Repair._fields)].assign(id=table["id"].fillna("").map(escaped))
    listed = read_listed(work, "list.csv", rows.to_csv(index=False).encode(), []) if len(rows) else {}
    before = _timed(work.damage, work.inputs.hours)
    for key, (repair, hours) in listed.items():
        if hours is not None and key in before and before[key][0] == repair:
            listed[key] = before[key]
    _use(work, listed, "Your list", [])


def add_found_damage(work: Workspace, past: Plan, found: Timed) -> None:
    """Add to the new damage that is entered for a replan."""
    damage = {repair.key: repair for repair in work.news.new_damage} | {
        key: pair[0] for key, pair in found.items()
    }
    hours = {**work.news.new_hours, **{key: pair[1] for key, pair in found.items()}}
    work.enter_news(past, new_damage=tuple(damage.values()), new_hours=hours)


def clicked_repair(work: Workspace, kind: str, row: int) -> Repair:
    links, nodes = ([row], []) if kind == "link" else ([], [row])
    return repairs_of(work.city, links, nodes, work.settings.period_hours, work.inputs.durations)[0]


def toggle_damage(work: Workspace, kind: str, row: int) -> None:
    """Break a link or node, or mend it if it is broken."""
    repair, listed = clicked_repair(work, kind, row), _timed(work.damage, work.inputs.hours)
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
