"""A plan's results in people and days.

Losses are counted against what the undamaged city serves, from the event until all service is back.
"""

import math

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.clock import period_days
from ..base.memo import once_each
from ..city.districts import node_districts
from ..city.schema import ROAD
from ..schedule.model.plan import Plan

TOLERANCE = 1e-6


def fraction_met(plan: Plan) -> Floats:
    """Return demand met over demand, by [period, node]. It is 1 at a node with no demand."""
    demand = plan.city.nodes["demand"].to_numpy()
    met = plan.service.met
    return np.asarray(np.divide(met, demand, out=np.ones(met.shape), where=demand > 0).clip(0, 1))


def by_layer(plan: Plan, values: Floats) -> pd.DataFrame:
    """Sum [period, node] values into a row for each period and a column for each layer."""
    city = plan.city
    sums = {name: values[:, city.node_layer == layer].sum(axis=1) for layer, name in enumerate(city.layers)}
    return pd.DataFrame(sums).rename_axis("period")


@once_each
def people_served(plan: Plan) -> pd.DataFrame:
    """Return people served by period and layer. A node with half its demand met serves half of them."""
    return by_layer(plan, fraction_met(plan) * plan.city.people)


def people_without(plan: Plan) -> pd.DataFrame:
    """Return the people cut off by the damage, by period and layer."""
    served = people_served(plan)
    return (served.iloc[-1] - served).clip(lower=0)


def person_days_lost(plan: Plan) -> dict[str, float]:
    """Return person-days lost by layer. A repair that ends at period 1 costs its people one period."""
    lost = people_without(plan).sum() * period_days(plan.settings)
    return dict(zip(plan.city.layers, lost.tolist(), strict=True))


def days_to(plan: Plan, level: float = 0.9) -> dict[str, float]:
    """Return, by layer, the days from the event until service stays at `level` of normal or above."""
    share = plan.service.share
    periods = periods_until_kept(share, level * share[-1]) * period_days(plan.settings)
    return dict(zip(plan.city.layers, periods.tolist(), strict=True))


def periods_until_kept(values: Floats, levels: Floats | float) -> Floats:
    """Return, for each column of [period, column] values, the period from which it stays at its level."""
    short = values < levels - TOLERANCE
    return np.where(short.any(axis=0), len(values) - short[::-1].argmax(axis=0), 0).astype(float)


def days_of_work(plan: Plan) -> float:
    """Return the days until the last repair ends."""
    return int(plan.finish.max(initial=0)) * period_days(plan.settings)


@once_each
def district_table(plan: Plan) -> pd.DataFrame:
    """Return a row for each district and layer, the hardest hit first.

    Columns: district, layer, people, people_without (at the event), person_days_lost, days_to_90, lon, lat.
    """
    city, days = plan.city, period_days(plan.settings)
    nodes = city.nodes[["layer", "lon", "lat"]].assign(district=node_districts(city))
    has_people = city.people.any()
    size = city.people if has_people else city.nodes["demand"].to_numpy()
    groups = pd.DataFrame((fraction_met(plan) * size).T).groupby([nodes["district"], nodes["layer"]])
    sums = groups.sum()
    served = sums.to_numpy().T
    without = served[-1] - served
    table = sums.index.to_frame(index=False).assign(
        people=pd.Series(size).groupby([nodes["district"], nodes["layer"]]).sum().to_numpy(),
        people_without=without[0].clip(min=0) * has_people,
        person_days_lost=without.sum(axis=0).clip(min=0) * days * has_people,
        days_to_90=periods_until_kept(served, 0.9 * served[-1]) * days,
    )
    table = table[table["people"] > 0].assign(people=lambda rows: rows["people"] * has_people)
    table = table.join(nodes.groupby("district")[["lon", "lat"]].median().round(6), on="district")
    table = table.round({"people": 0, "people_without": 0, "person_days_lost": 1})
    return table.sort_values(["person_days_lost", "days_to_90"], ascending=False, ignore_index=True)


def gap_sentence(plan: Plan) -> str:
    """Say how near the best this plan is proven to be. Gaps are rounded up, so that it stays true."""
    if not plan.damage:
        return "Nothing is damaged, so there is nothing to repair."
    best = "the best possible plan"
    if plan.settings.keeps_ranks:
        best += " that keeps the coalitions' ranks"
    if plan.status == "optimal":
        return f"This is proven to be {best}."
    if plan.gap is None or plan.loss_gap is None:
        return f"How near this is to {best} has not been proven."
    return (
        f"This plan's service is at most {percent_up(plan.gap)} from {best}; "
        f"at most {percent_up(plan.loss_gap)} of its loss could be avoided."
    )


def percent_up(share: float) -> str:
    """Format a share as a percentage, rounded up."""
    digits = 2 if share < 0.001 else 1 if share < 0.1 else 0
    return f"{max(math.ceil(round(share * 10 ** (2 + digits), 9)), 1) / 10**digits:.{digits}f}%"


def headlines(plan: Plan) -> list[str]:
    """Return a plan's main results in a few sentences."""
    if not plan.damage:
        return [gap_sentence(plan)]
    repairs = counted(len(plan.damage), "repair")
    lines = [f"{repairs}, the last done after {counted(days_of_work(plan), 'day')}."]
    without, lost = people_without(plan).iloc[0], person_days_lost(plan)
    for layer, days in days_to(plan).items():
        line = f"90% of service after {counted(days, 'day')}" if days else "service never falls below 90%"
        if plan.city.people.any():
            line = f"{without[layer]:,.0f} people cut off, {line}, {lost[layer]:,.0f} person-days lost"
        name = service_name(layer)
        lines.append(f"{name[:1].upper()}{name[1:]}: {line}.")
    return [*lines, gap_sentence(plan)]


def service_name(layer: str) -> str:
    """Return the planner's words for a layer's service, such as `road access`."""
    return "road access" if layer == ROAD else layer


def counted(number: float, noun: str) -> str:
    """Format a number with its noun: `1 day`, `2.5 days`, `1,200 repairs`."""
    text = f"{number:,.2f}".rstrip("0").rstrip(".")
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"


def some(names: list[str], most: int = 5) -> str:
    """List the first few names: `a, b, c and 4 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
