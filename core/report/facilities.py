"""When each hospital, or other facility, gets its services back."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints, components
from ..base.clock import period_days
from ..base.memo import once_each
from ..city.districts import node_districts
from ..city.facilities import facility_nodes, served_from
from ..city.schema import ROAD
from ..schedule.model.plan import Plan
from .figures import TOLERANCE, fraction_met, periods_until_kept
from .places import node_name
from .roads import opening_periods


@once_each
def facility_table(plan: Plan) -> pd.DataFrame:
    """Return a row for each facility: facility, kind, district, node, lon, lat, and each `<layer>_days`.

    That is the days until its demand in the layer is met in full for good or, for roads, until open roads
    join it to a gateway. It is 0 if the facility is never cut off, and blank if it is never served.
    """
    city, nodes = plan.city, facility_nodes(plan.city)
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
    for layer, name in enumerate(city.layers):
        periods = _road_back if name == ROAD else _supply_back
        back = periods(plan, served_from(city, nodes, layer)) if len(nodes) else np.zeros(0)
        table[f"{name}_days"] = (back * period_days(plan.settings)).round(4)
    return table


def _supply_back(plan: Plan, nodes: Ints) -> Floats:
    met = fraction_met(plan)[:, nodes]
    return np.where(met[-1] > TOLERANCE, periods_until_kept(met, met[-1]), np.nan)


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
