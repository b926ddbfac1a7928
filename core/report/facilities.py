"""When each hospital, or other facility, gets its services back."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, components, ints
from ..city.model import City
from ..city.schema import ROAD
from ..game.keys import PLANT
from ..schedule.plan import Plan
from .clock import period_days
from .districts import node_districts
from .figures import TOLERANCE, fraction_met, periods_until_kept
from .memo import once_each
from .places import node_name
from .roads import opening_periods

NOT_FACILITIES = ("", "junction", "gateway", *PLANT)


def facility_nodes(city: City) -> Ints:
    """One node for each facility: its road node, if it has a node in several layers."""
    kind, is_road = city.nodes["kind"].to_numpy(), (city.nodes["layer"] == ROAD).to_numpy()
    chosen = ~np.isin(kind, NOT_FACILITIES) & ((city.nodes["demand"] > 0) | (city.nodes["supply"] == 0))
    facilities = set(np.flatnonzero(chosen).tolist())
    for pair in np.r_[city.needs, city.beside].tolist():
        kept, twin = pair[::-1] if is_road[pair[1]] else pair
        if kept in facilities and kind[kept] == kind[twin] and city.node_layer[kept] != city.node_layer[twin]:
            facilities.discard(twin)
    return np.array(sorted(facilities), dtype=np.int64)


@once_each
def facility_table(plan: Plan) -> pd.DataFrame:
    """A row for each facility: facility, kind, district, node, lon, lat, and `<layer>_days` for each layer.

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


def served_from(city: City, facilities: Ints, layer: int) -> Ints:
    """Each facility's node in a layer: itself, one that it needs or is beside, or the nearest customer."""
    inside = city.node_layer == layer
    customers = inside & (city.nodes["demand"] > 0).to_numpy()
    if city.layers[layer] == ROAD or not customers.any():
        customers = inside
    pairs = np.r_[city.beside, city.beside[:, ::-1], city.needs[:, ::-1], city.needs]  # later ones win
    partner = dict(pairs[customers[pairs[:, 1]]].tolist())
    nearest = np.flatnonzero(customers)[cKDTree(city.points[customers]).query(city.points[facilities])[1]]
    return ints(
        node if customers[node] else partner.get(node, near)
        for node, near in zip(facilities.tolist(), nearest.tolist(), strict=True)
    )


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
