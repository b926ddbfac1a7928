"""Who gains and who pays when one plan is chosen over another, as when some places are given priority."""

import pandas as pd

from ..base.errors import InputError
from ..schedule.model.plan import Plan
from .facilities import facility_table
from .figures import TOLERANCE, counted, district_table, person_days_lost, service_name

MOST_NAMED = 3


def district_changes(before: Plan, after: Plan) -> pd.DataFrame:
    """Return person-days lost by district and layer (before, after, change), greatest rise first."""
    _check_alike(before, after)
    key = ["district", "layer"]
    lost = [district_table(plan).set_index(key)["person_days_lost"] for plan in (before, after)]
    table = pd.concat(lost, axis=1, keys=["before", "after"]).fillna(0.0).reset_index()
    table["change"] = (table["after"] - table["before"]).round(1)
    return table.sort_values(["change", *key], ascending=[False, True, True], ignore_index=True)


def facility_changes(before: Plan, after: Plan) -> pd.DataFrame:
    """Return each facility's days without each service (before, after, change), gains first."""
    _check_alike(before, after)
    layers = {f"{layer}_days": layer for layer in after.city.layers}
    days = [
        facility_table(plan).melt(["facility", "node"], list(layers), "layer", name)
        for plan, name in ((before, "before"), (after, "after"))
    ]
    table = days[0].merge(days[1]).assign(layer=lambda rows: rows["layer"].map(layers))
    table["change"] = table["after"] - table["before"]
    return table.sort_values("change", kind="stable", ignore_index=True)


def cost_sentences(before: Plan, after: Plan) -> list[str]:
    """Return sentences on which facilities and districts gain from `after`, and which lose."""
    facilities = facility_changes(before, after)
    moved = facilities[facilities["change"].fillna(0) != 0]
    named = pd.concat([moved[moved["change"] < 0][:MOST_NAMED], moved[moved["change"] > 0][-MOST_NAMED:]])
    lines = [
        f"{row.facility} gets {service_name(row.layer)} back {counted(abs(row.change), 'day')} "
        f"{'sooner' if row.change < 0 else 'later'}."
        for row in named.itertuples()
    ]
    if len(moved) > len(named):
        others = counted(len(moved) - len(named), "other return")
        lines.append(f"{others} of service to a facility also moved.")
    elif len(facilities) and not len(moved):
        lines.append("No facility gets a service back sooner or later.")
    if not after.city.people.any():
        return lines

    districts, old, new = district_changes(before, after), person_days_lost(before), person_days_lost(after)
    for layer, change in ((layer, round(new[layer] - old[layer])) for layer in new):
        rows = districts[districts["layer"] == layer]
        total = f"{abs(change):,} {'more' if change > 0 else 'fewer'}" if change else "no more"
        line = f"The city has {total} person-days without {service_name(layer)}"
        line += f" ({change / old[layer]:+.1%})." if change and old[layer] else "."
        if rows["change"].max() >= 1:
            line += f" {rows['district'].iat[0]} pays most, with {rows['change'].iat[0]:,.0f} more."
        if rows["change"].min() <= -1:
            line += f" {rows['district'].iat[-1]} gains most, with {-rows['change'].iat[-1]:,.0f} fewer."
        lines.append(line)
    return lines


def extra_loss(plan: Plan, other: Plan) -> float | None:
    """Return `plan`'s extra loss as a share of `other`'s loss, or None if only `plan` loses any."""
    if other.lost > TOLERANCE:
        return plan.lost / other.lost - 1
    return None if plan.lost > TOLERANCE else 0.0


def same_city(one: Plan, other: Plan) -> bool:
    return one.city.node_at.keys() == other.city.node_at.keys()


def _check_alike(before: Plan, after: Plan) -> None:
    if not same_city(before, after):
        raise InputError("The two plans are for different cities. Compare plans for the same one.")
