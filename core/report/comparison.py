"""Who gains and who pays when one plan is chosen over another, as when some places are given priority.

Compare only outcomes by one model, as `assess.by_one_model` gives them.
"""

import pandas as pd

from ..base.errors import InputError
from ..city.model import City
from ..schedule.model.plan import Plan
from ..service.evaluator import WITHOUT
from .figures import TOLERANCE, counted, span
from .outcome import Condition, Outcome
from .people import STATE_COLUMNS, UNCHECKED, district_recoveries, facility_table

MOST_NAMED = 3


def compared(outcome: Outcome) -> list[Condition]:
    """Return the conditions by which plans are compared. A boil notice only follows from the others."""
    return [condition for condition in outcome.recoveries if condition.state in STATE_COLUMNS]


def district_change(before: Outcome, after: Outcome, condition: Condition) -> pd.DataFrame:
    """Return person-days in one condition by district (before, after, change), greatest rise first."""
    _check_alike(before, after)
    days = [district_recoveries(outcome)[condition]["days"] for outcome in (before, after)]
    table = pd.concat(days, axis=1, keys=["before", "after"]).fillna(0.0).round(1).reset_index()
    table["change"] = (table["after"] - table["before"]).round(1)
    return table.sort_values(["change", "district"], ascending=[False, True], ignore_index=True)


def facility_change(before: Outcome, after: Outcome, condition: Condition) -> pd.DataFrame:
    """Return each facility's days in one condition (before, after, change)."""
    _check_alike(before, after)
    column = f"{condition.key}_days"
    old, new = (facility_table(outcome)[["facility", "node", column]] for outcome in (before, after))
    table = old.rename(columns={column: "before"}).merge(new.rename(columns={column: "after"}))
    return table.assign(change=(table["after"] - table["before"]).round(4))


def district_changes(before: Outcome, after: Outcome) -> pd.DataFrame:
    """Return a row for each district and layer, greatest rise first. See `_side_by_side`."""
    tables = {condition: district_change(before, after, condition) for condition in compared(after)}
    table = _side_by_side(tables, ["district"])
    if not after.people_known:
        table[table.columns[2:]] = float("nan")
    return table.sort_values(
        ["change", "district", "layer"], ascending=[False, True, True], ignore_index=True
    )


def facility_changes(before: Outcome, after: Outcome) -> pd.DataFrame:
    """Return a row for each facility and layer, gains first. See `_side_by_side`."""
    tables = {condition: facility_change(before, after, condition) for condition in compared(after)}
    return _side_by_side(tables, ["facility", "node"]).sort_values("change", kind="stable", ignore_index=True)


def cost_sentences(before: Outcome, after: Outcome) -> list[str]:
    """Return sentences on which facilities and districts gain from `after`, and which lose."""
    facilities = pd.concat(
        facility_change(before, after, condition).assign(phrase=condition.phrase)
        for condition in compared(after)
    ).sort_values("change", kind="stable")
    moved = facilities[facilities["change"].fillna(0) != 0]
    named = pd.concat([moved[moved["change"] < 0][:MOST_NAMED], moved[moved["change"] > 0][-MOST_NAMED:]])
    lines = [
        f"{row.facility} is {row.phrase} for {span(round(abs(row.change) * 24))} "
        f"{'less' if row.change < 0 else 'longer'}."
        for row in named.itertuples()
    ]
    if len(moved) > len(named):
        lines.append(f"{counted(len(moved) - len(named), 'other wait')} of a facility also changed.")
    elif len(facilities) and not len(moved):
        lines.append("No facility gets a service back sooner or later.")

    for condition in compared(after) if after.people_known else ():
        old, new = before.recoveries[condition].days, after.recoveries[condition].days
        if not (old or new or condition.state == WITHOUT):
            continue
        change, rows = round(new) - round(old), district_change(before, after, condition)
        total = f"{abs(change):,} {'more' if change > 0 else 'fewer'}" if change else "no more"
        line = f"The city has {total} person-days {condition.phrase}"
        line += f" ({change / old:+.1%})." if change and old else "."
        if rows["change"].max() >= 1:
            line += f" {rows['district'].iat[0]} pays most, with {rows['change'].iat[0]:,.0f} more."
        if rows["change"].min() <= -1:
            line += f" {rows['district'].iat[-1]} gains most, with {-rows['change'].iat[-1]:,.0f} fewer."
        lines.append(line)
    return lines and [*lines, *unchecked_note(after)]


def person_days_sentences(before: Outcome, after: Outcome) -> list[str]:
    """Return a sentence for each condition that anyone is in, under either plan."""
    lines = []
    for condition in compared(after) if after.people_known else ():
        old, new = (round(outcome.recoveries[condition].days) for outcome in (before, after))
        if old or new or condition.state == WITHOUT:
            was = "as before" if old == new else f"against {old:,} before"
            lines.append(f"Person-days {condition.phrase}: {new:,}, {was}.")
    return lines and [*lines, *unchecked_note(after)]


def unchecked_note(outcome: Outcome) -> list[str]:
    return [f"{UNCHECKED}: water is by the flow model."] * outcome.pressure_unchecked


def extra_loss(plan: Plan, other: Plan) -> float | None:
    """Return `plan`'s extra loss as a share of `other`'s loss, or None if only `plan` loses any."""
    if other.lost > TOLERANCE:
        return plan.lost / other.lost - 1
    return None if plan.lost > TOLERANCE else 0.0


def same_city(one: City, other: City) -> bool:
    return one.node_at.keys() == other.node_at.keys()


def _side_by_side(tables: dict[Condition, pd.DataFrame], key: list[str]) -> pd.DataFrame:
    """Return before, after and change without each layer's service, then `reduced_*` with less of it."""
    rows = pd.concat(table.assign(layer=layer, state=state) for (layer, state), table in tables.items())
    rows = rows.set_index([*key, "layer"])
    without, reduced = (rows[rows["state"] == state].drop(columns="state") for state in STATE_COLUMNS)
    return without.join(reduced.add_prefix("reduced_")).reset_index()


def _check_alike(before: Outcome, after: Outcome) -> None:
    if not same_city(before.city, after.city):
        raise InputError("The two plans are for different cities. Compare plans for the same one.")
