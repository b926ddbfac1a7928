"""How one schedule differs from another."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ..base.clock import period_days
from ..report.assess import by_one_model, same_standard
from ..report.comparison import person_days_sentences
from ..report.figures import counted, now_hour
from ..report.outcome import Outcome
from ..report.tables import schedule_table
from ..report.tasks import HOUR_DIGITS
from ..schedule.model.plan import Plan

KEY = ["layer", "type", "id"]
MOVED = ["crew", "start", "finish"]
FEW = 10
UNMOVED_HOURS = 0.25  # in an operations plan, a task that shifts by no more than this has not moved
KINDS = ("new", "earlier", "later", "shorter", "longer", "other crew")


def change_table(old: Plan, new: Plan) -> pd.DataFrame:
    """Return a row for each repair that differs in `new` from `old`. Its `change` is one of `KINDS`."""
    in_hours = old.settings.operational or new.settings.operational
    moved = [*MOVED, "start_hour", "finish_hour"] if in_hours else MOVED
    before = _timed(old)[KEY + moved].astype({"start": "Int64", "finish": "Int64"})
    before = before.rename(columns={name: f"old_{name}" for name in moved})
    table = _timed(new)[[*KEY, "place", *moved]].merge(before, on=KEY, how="left")
    started, ended = (table[name] - table[f"old_{name}"] for name in moved[-2:])
    least = UNMOVED_HOURS if in_hours else 0
    tests = (
        table["old_start"].isna(),
        started < -least,
        started > least,
        ended < -least,
        ended > least,
        table["crew"] != table["old_crew"],
    )
    change = pd.Series("", index=table.index, dtype=str)
    for kind, test in zip(KINDS, tests, strict=True):
        change[(change == "") & test.fillna(False).astype(bool)] = kind
    columns = [*KEY, "place", "change", *(name for each in moved for name in (f"old_{each}", each))]
    return table.assign(change=change).loc[change != "", columns].reset_index(drop=True)


def _timed(plan: Plan) -> pd.DataFrame:
    table = schedule_table(plan)
    hours = {"start_hour": plan.start_hours, "finish_hour": plan.finish_hours}
    return table.assign(**{name: each[table.index].round(HOUR_DIGITS) for name, each in hours.items()})


def change_sentences(old: Plan, new: Plan, outcomes: Sequence[Outcome] = ()) -> list[str]:
    """Return sentences on what changed, and what that does to people. `outcomes` are the plans', if known."""
    changes = change_table(old, new)
    counts = Counter(changes["change"])
    if not counts:
        return ["No repair has changed its crew or its time."]
    wording = {"other crew": "by another crew at the same time"}
    parts = ", ".join(f"{counts[kind]:,} {wording.get(kind, kind)}" for kind in KINDS if counts[kind])
    lines = [f"{counted(counts.total(), 'repair')} of {len(new.damage):,} changed: {parts}."]
    if len(changes) > FEW:
        tomorrow = new.situation.now + 1 / period_days(new.settings)
        starts = changes[["start", "old_start"]]
        if "start_hour" in changes:
            tomorrow, starts = now_hour(new) + 24, changes[["start_hour", "old_start_hour"]]
        soon = int((starts < tomorrow).any(axis=1).sum())
        lines[0] += f" Of these, {soon:,} concern work up to 24 hours ahead."
    before, after = outcomes or by_one_model([same_standard(old, new), new])
    return [*lines, *person_days_sentences(before, after)]
