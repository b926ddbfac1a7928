"""How one schedule differs from another."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ..base.clock import period_days
from ..report.assess import by_one_model, same_standard
from ..report.comparison import person_days_sentences
from ..report.figures import counted
from ..report.outcome import Outcome
from ..report.tables import schedule_table
from ..schedule.model.plan import Plan

KEY = ["layer", "type", "id"]
MOVED = ["crew", "start", "finish"]
FEW = 10
KINDS = ("new", "earlier", "later", "shorter", "longer", "other crew")


def change_table(old: Plan, new: Plan) -> pd.DataFrame:
    """Return a row for each repair that differs in `new` from `old`. Its `change` is one of `KINDS`."""
    before = schedule_table(old)[KEY + MOVED].astype({"start": "Int64", "finish": "Int64"})
    before = before.rename(columns={name: f"old_{name}" for name in MOVED})
    table = schedule_table(new)[[*KEY, "place", *MOVED]].merge(before, on=KEY, how="left")
    tests = (
        table["old_start"].isna(),
        table["start"] < table["old_start"],
        table["start"] > table["old_start"],
        table["finish"] < table["old_finish"],
        table["finish"] > table["old_finish"],
        table["crew"] != table["old_crew"],
    )
    change = pd.Series("", index=table.index, dtype=str)
    for kind, test in zip(KINDS, tests, strict=True):
        change[(change == "") & test.fillna(False).astype(bool)] = kind
    columns = [*KEY, "place", "change", *(name for moved in MOVED for name in (f"old_{moved}", moved))]
    return table.assign(change=change).loc[change != "", columns].reset_index(drop=True)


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
        soon = int((changes[["start", "old_start"]] < tomorrow).any(axis=1).sum())
        lines[0] += f" Of these, {soon:,} concern work up to 24 hours ahead."
    before, after = outcomes or by_one_model([same_standard(old, new), new])
    return [*lines, *person_days_sentences(before, after)]
