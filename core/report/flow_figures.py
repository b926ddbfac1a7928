"""The flow model's own figures, period by period, as a plan folder's older columns hold them.

They count partial service in proportion, and a congested road as lost access. What a planner is shown
comes from the outcome instead. Losses are counted against what the undamaged city serves.
"""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints, components
from ..base.clock import period_days
from ..base.memo import once_each
from ..city.districts import node_districts
from ..city.facilities import facility_nodes, served_from
from ..city.model import City
from ..city.schema import ROAD
from ..schedule.model.plan import Plan
from .figures import TOLERANCE, periods_until_kept
from .roads import opening_periods


def people_without(plan: Plan) -> Floats:
    """Return the people whom the damage leaves short, by [period, layer]."""
    served = _people_served(plan)
    return np.asarray((served[-1] - served).clip(min=0))


def person_days_lost(plan: Plan) -> dict[str, float]:
    """Return person-days lost by layer. A repair that ends at period 1 costs its people one period."""
    lost = people_without(plan).sum(axis=0) * period_days(plan.settings)
    return dict(zip(plan.city.layers, lost.tolist(), strict=True))


def days_to(plan: Plan, level: float = 0.9) -> dict[str, float]:
    """Return, by layer, the days from the event until service stays at `level` of normal or above."""
    share = plan.service.share
    periods = periods_until_kept(share, level * share[-1]) * period_days(plan.settings)
    return dict(zip(plan.city.layers, periods.tolist(), strict=True))


def service_table(plan: Plan, *, to_the_end: bool = False) -> pd.DataFrame:
    """Return a row for each layer and each period to the horizon; with `to_the_end`, for later changes too."""
    city, met = plan.city, plan.service.met
    periods = np.union1d(np.arange(plan.settings.horizon + 1), met.starts if to_the_end else 0)
    demand_met = met.by_period(lambda row: _by_layer(city, row))
    table = pd.DataFrame(
        {
            "period": periods.repeat(len(city.layers)),
            "layer": list(city.layers) * len(periods),
            "share": plan.service.share[periods].ravel(),
            "demand_met": demand_met[periods].ravel().round(6),
            "people_served": _people_served(plan)[periods].ravel().round().astype(int),
            "people_without": people_without(plan)[periods].ravel().round().astype(int),
            "days": (periods.repeat(len(city.layers)) * period_days(plan.settings)).round(4),
            "unit": [city.units.get(layer, "") for layer in city.layers] * len(periods),
        }
    )
    return table if city.people.any() else table.assign(people_served=np.nan, people_without=np.nan)


@once_each
def district_table(plan: Plan) -> pd.DataFrame:
    """Return a row for each district and layer, the hardest hit first.

    Columns: district, layer, people, people_without (at the event), person_days_lost, days_to_90, lon, lat.
    """
    city, met, days = plan.city, plan.service.met, period_days(plan.settings)
    nodes = city.nodes[["layer", "lon", "lat"]].assign(district=node_districts(city))
    demand, has_people = city.nodes["demand"].to_numpy(), city.people.any()
    size = city.people if has_people else demand
    groups = nodes.assign(people=size).groupby(["district", "layer"])
    group = groups.ngroup().to_numpy()
    served = met.by_span(lambda row: np.bincount(group, _fraction(row, demand) * size).astype(float))
    without = served[-1] - served
    table = (
        groups["people"]
        .sum()
        .reset_index()
        .assign(
            people_without=without[0].clip(min=0),
            person_days_lost=(met.lengths @ without).clip(min=0) * days,
            days_to_90=met.starts[periods_until_kept(served, 0.9 * served[-1]).astype(int)] * days,
        )
    )
    table = table[table["people"] > 0]
    if not has_people:
        table = table.assign(people=np.nan, people_without=np.nan, person_days_lost=np.nan)
    table = table.join(nodes.groupby("district")[["lon", "lat"]].median().round(6), on="district")
    table = table.round({"people": 0, "people_without": 0, "person_days_lost": 1})
    return table.sort_values(["person_days_lost", "days_to_90"], ascending=False, ignore_index=True)


def facility_days(plan: Plan) -> pd.DataFrame:
    """Return a row for each of `facility_nodes`, with `<layer>_days` for each layer.

    That is the days until its demand in the layer is met in full for good or, for roads, until open roads
    join it to a gateway. It is 0 if the facility is never cut off, and blank if it is never served.
    """
    city, nodes, columns = plan.city, facility_nodes(plan.city), {}
    for layer, name in enumerate(city.layers):
        periods = _road_back if name == ROAD else _supply_back
        back = periods(plan, served_from(city, nodes, layer)) if len(nodes) else np.zeros(0)
        columns[f"{name}_days"] = (back * period_days(plan.settings)).round(4)
    return pd.DataFrame(columns)


def _fraction(met: Floats, demand: Floats) -> Floats:
    return np.asarray(np.divide(met, demand, out=np.ones(len(met)), where=demand > 0).clip(0, 1))


def _by_layer(city: City, values: Floats) -> Floats:
    return np.array([values[city.node_layer == layer].sum() for layer in range(len(city.layers))])


@once_each
def _people_served(plan: Plan) -> Floats:
    city, demand = plan.city, plan.city.nodes["demand"].to_numpy()
    return plan.service.met.by_period(lambda row: _by_layer(city, _fraction(row, demand) * city.people))


def _supply_back(plan: Plan, nodes: Ints) -> Floats:
    met, demand = plan.service.met, plan.city.nodes["demand"].to_numpy()[nodes]
    fraction = met.by_span(lambda row: _fraction(row[nodes], demand))
    back = met.starts[periods_until_kept(fraction, fraction[-1]).astype(int)]
    return np.where(fraction[-1] > TOLERANCE, back, np.nan)


def _road_back(plan: Plan, nodes: Ints) -> Floats:
    city, (opens, whole) = plan.city, opening_periods(plan)
    gateway = ((city.nodes["layer"] == ROAD) & (city.nodes["supply"] > 0)).to_numpy()
    back = np.full(len(nodes), np.nan)
    for period in np.unique(np.r_[0, plan.finish]):
        part = components(len(city.nodes), city.tail[opens <= period], city.head[opens <= period])
        back[np.isin(part[nodes], part[gateway & (whole <= period)]) & np.isnan(back)] = period
        if not np.isnan(back).any():
            break
    return back
