"""An outcome as tables and sentences: for the whole city, by district and by facility."""

import math
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.clock import hour_text
from ..base.memo import once_each
from ..city.districts import node_districts
from ..city.facilities import facility_nodes, served_from
from ..city.schema import WATER
from ..epanet.network import PSI_M
from ..schedule.model.plan import Plan
from ..service.evaluator import REDUCED, SERVED, WITHOUT
from .figures import counted, days_of_work, gap_sentence, span
from .leaks import water_sentences
from .outcome import BOIL, NOBODY, Condition, Outcome, Recovery
from .places import node_name

UNCHECKED = "Pressure not checked"
PEOPLE_UNKNOWN = (
    "The number of people is not known: build the city with --people. Figures are shares of demand."
)
STATE_COLUMNS = {WITHOUT: "without", REDUCED: "reduced"}


def amount_text(outcome: Outcome, amount: float) -> str:
    """Format people as `1,200`, or a share of demand as `3.5%` if they are not known."""
    return f"{amount:,.0f}" if outcome.people_known else f"{amount:.1%}".replace(".0%", "%")


def who(outcome: Outcome, amount: float) -> str:
    """Return `1 person`, `1,200 people` or `3.5% of demand`."""
    text = amount_text(outcome, amount)
    return f"{text} {'of demand' if not outcome.people_known else 'person' if text == '1' else 'people'}"


def served_title(outcome: Outcome) -> str:
    """Return the name of a curve of `LayerOutcome.share_served`."""
    return f"{'People' if outcome.people_known else 'Demand'} with full service"


def hourly_table(outcome: Outcome, *, changes_only: bool = False) -> pd.DataFrame:
    """Return a row for each hour and layer, to the horizon or the last change. Unknown people are blank.

    Those under a boil notice are among the served, so that the first three counts add up to everyone.
    """
    hours, tables = max(math.ceil(outcome.horizon_hours), outcome.end_hour) + 1, []
    for name, layer in outcome.layers.items():
        totals = layer.totals(hours)
        people = totals.round() if outcome.people_known else np.full(totals.shape, np.nan)
        everyone, short = layer.amounts.sum(), [WITHOUT, REDUCED]
        table = pd.DataFrame(
            {
                "hour": np.arange(hours),
                "layer": name,
                "people_without": people[:, WITHOUT],
                "people_reduced": people[:, REDUCED],
                "people_served": (round(everyone) - people[:, short].sum(axis=1)).clip(min=0),
                "people_boil_notice": people[:, BOIL] if layer.pressure_checked else np.nan,
                "share_served": layer.share_served(hours).round(6),
            }
        )
        tables.append(table.iloc[np.union1d(0, layer.changes[0])] if changes_only else table)
    table = pd.concat(tables).sort_values("hour", kind="stable", ignore_index=True)
    return table.astype({name: "Int64" for name in table if name.startswith("people_")})


def figures_of(outcome: Outcome, recovery: Recovery) -> dict[str, float]:
    """Return a condition's figures under their names in files. NaN is not known, or not back in the run."""
    people = 1.0 if outcome.people_known else math.nan
    return {
        "people_at_worst": float(np.round(recovery.at_worst * people)),
        "people_affected": float(np.round(recovery.affected * people)),
        "days_to_90": _days(recovery.most_back),
        "last_customer_days": _days(recovery.last_back),
        "person_days": float(np.round(recovery.days * people, 1)),
    }


def outcome_summary(outcome: Outcome) -> dict[str, Any]:
    """Return the `outcome` of summary.json. Null is not known, or not back when the run ends."""
    water, checked = outcome.layers.get(WATER), outcome.pressure_checked
    hours, layers = round(outcome.horizon_hours), outcome.layers.items()

    def people(amount: float) -> int | None:
        return round(amount) if outcome.people_known else None

    def known(figures: dict[str, float]) -> dict[str, float | None]:
        return {name: None if math.isnan(value) else value for name, value in figures.items()}

    return {
        "pressure_checked": checked,
        "required_m": water and water.delivery.required_m,
        "undelivered_days": water and round(water.delivery.undelivered_days(hours), 6),
        "low_pressure_days": round(water.delivery.low_pressure_days(hours), 6) if water and checked else None,
        "leaked_m3": round(float(water.delivery.leaked_m3.sum()), 1) if water and checked else None,
        "people_without": {name: people(layer.totals(1)[0, WITHOUT]) for name, layer in layers},
        "last_customer_days": known(
            {name: _days(outcome.recoveries[Condition(name, WITHOUT)].last_back) for name, _ in layers}
        ),
        "people_short_when_undamaged": {
            name: people(layer.amounts[layer.usual != SERVED].sum()) for name, layer in layers
        },
        "states": {each.key: known(figures_of(outcome, found)) for each, found in outcome.recoveries.items()},
        "notes": outcome_notes(outcome),
    }


@once_each
def district_recoveries(outcome: Outcome) -> dict[Condition, pd.DataFrame]:
    """Return, for each condition, its `Recovery` and the `amount` in all by district, the hardest hit first."""
    districts, tables = node_districts(outcome.city), {}
    for name, layer in outcome.layers.items():
        group, names = districts.iloc[layer.nodes].factorize(sort=True)
        amount = np.bincount(group, layer.amounts, len(names))
        for state in layer.states:
            rows = layer.recoveries(state, group, len(names))
            table = pd.DataFrame(rows, pd.Index(names, name="district"), Recovery._fields, float)
            table = table.assign(amount=amount).sort_values(["days", "last_back"], ascending=False)
            tables[Condition(name, state)] = table[(table["amount"] > 0) | (table["last_back"] > 0)]
    return tables


def district_columns(outcome: Outcome, rows: pd.DataFrame) -> pd.DataFrame:
    """Return `without_*` and `reduced_*` figures for `rows` of district and layer. Blank is not known."""
    found = {
        (each, district): Recovery(*figures[:-1])
        for each, table in district_recoveries(outcome).items()
        for district, *figures in table.itertuples()
    }
    names, parts = list(figures_of(outcome, NOBODY)), []
    for state, prefix in STATE_COLUMNS.items():
        figures = [
            figures_of(outcome, found.get((Condition(layer, state), district), NOBODY))
            if state in outcome.layers[layer].states
            else {}
            for district, layer in zip(rows["district"], rows["layer"], strict=True)
        ]
        parts.append(pd.DataFrame(figures, rows.index, names, float).add_prefix(f"{prefix}_"))
    return pd.concat(parts, axis=1)


@once_each
def facility_table(outcome: Outcome) -> pd.DataFrame:
    """Return a row for each facility: facility, kind, district, node, lon, lat, and its days in each condition.

    Those are `no_water_days` and the like. They are blank for a service that it lacks even when undamaged.
    """
    city, nodes = outcome.city, facility_nodes(outcome.city)
    rows = city.nodes.iloc[nodes]
    table = pd.DataFrame(
        {
            "facility": pd.Series([node_name(city, node) for node in nodes], dtype=str),
            "kind": rows["kind"].to_numpy(),
            "district": node_districts(city).to_numpy()[nodes],
            "node": pd.Series([city.label(node) for node in nodes], dtype=str),
            "lon": rows["lon"].to_numpy(),
            "lat": rows["lat"].to_numpy(),
        }
    )
    for name, layer in outcome.layers.items():
        hours: Floats = np.full((len(city.nodes), BOIL + 1), np.nan)
        hours[layer.nodes] = np.where(layer.usual[:, None] == WITHOUT, np.nan, layer.hours_by_state)
        own = hours[served_from(city, nodes, city.layers.index(name))]
        for state in layer.states:
            table[f"{Condition(name, state).key}_days"] = (own[:, state] / 24).round(4)
    return table


def headlines(plan: Plan, outcome: Outcome, start: datetime | None = None) -> list[str]:
    """Return a plan's main results in a few sentences. `start` is the calendar time of the event."""
    if not plan.damage:
        return [gap_sentence(plan)]
    lines = [
        f"{counted(len(plan.damage), 'repair')}, the last done after {counted(days_of_work(plan), 'day')}."
    ]
    for condition, recovery in outcome.recoveries.items():
        if not recovery.last_back:
            lines.append(f"{condition.title}: nobody.")
            continue
        most, last = (
            f"after {span(hours)}" if math.isfinite(hours) else "at no known time"
            for hours in (recovery.most_back, recovery.last_back)
        )
        if start and math.isfinite(recovery.last_back):
            last += f" ({hour_text(recovery.last_back, start)})"
        lines.append(
            f"{condition.title}: {who(outcome, recovery.at_worst)} at worst. "
            f"90% of those affected are back {most}, and the last {last}."
        )
    return [*lines, *water_sentences(plan, outcome), *outcome_notes(outcome), gap_sentence(plan)]


def outcome_notes(outcome: Outcome) -> list[str]:
    """Return sentences on which model gave the water's figures, and on what the figures leave out."""
    notes = [model_sentence(outcome)] * (WATER in outcome.layers) + [PEOPLE_UNKNOWN] * (
        not outcome.people_known
    )
    for name, layer in outcome.layers.items():
        for state in (WITHOUT, REDUCED):
            if amount := layer.amounts[layer.usual == state].sum():
                notes.append(
                    f"Not counted: {who(outcome, amount)} {Condition(name, state).phrase} "
                    "at times even with no damage."
                )
        if np.isinf(layer.back_hours[REDUCED]).any():
            notes.append(
                f"Some {name} service is not back after {span(layer.delivery.hours)}, when the run ends."
            )
        if layer.delivery.rough_hours:
            notes.append(
                f"EPANET did not converge in {counted(layer.delivery.rough_hours, 'hour')}; those are rough."
            )
    return notes


def model_sentence(outcome: Outcome) -> str:
    if required := outcome.layers[WATER].delivery.required_m:
        limit = f"{required / PSI_M:.3g} psi ({required:.3g} m)"
        return f"Water is by EPANET, hour by hour. Low pressure is below {limit}."
    return f"{UNCHECKED}: water is by the flow model, whose tanks never empty. {outcome.unchecked}".strip()


def _days(hours: float) -> float:
    return round(hours / 24, 4) if math.isfinite(hours) else math.nan
