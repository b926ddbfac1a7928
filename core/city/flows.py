"""What each link carries on an ordinary day."""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import coo_array

from ..base.arrays import Floats, Ints
from ..base.cache import disk_cached
from .betweenness import link_betweenness
from .model import City
from .schema import ROAD


@lru_cache(maxsize=16)
def link_flows(city: City) -> Floats:
    """Return the `flow` column, with blanks filled by edge betweenness for roads and min-cost flow elsewhere."""
    flows = np.abs(city.links["flow"].to_numpy())
    for number, layer in enumerate(city.layers):
        own = city.link_layer == number
        blank = own & np.isnan(flows)
        if not blank.any():
            continue
        if layer != ROAD:
            flows[blank] = _least_distance(city, number)[blank]
            continue
        estimate, counted = link_betweenness(city), own & ~blank
        if estimate[counted].sum() > 0:  # put the estimate on the scale of the traffic counts
            estimate = estimate * flows[counted].sum() / estimate[counted].sum()
        flows[blank] = estimate[blank]
    return np.asarray(flows)


@lru_cache(maxsize=16)
def supply_betweenness(city: City) -> Floats:
    """Return the share of its layer's demand that each link carries in a min-cost flow by distance."""
    demand = np.bincount(city.node_layer, city.nodes["demand"].to_numpy()).clip(min=1e-12)
    return np.asarray(sum(_least_distance(city, layer) / total for layer, total in enumerate(demand)))


def _least_distance(city: City, layer: int) -> Floats:
    nodes, links = np.flatnonzero(city.node_layer == layer), np.flatnonzero(city.link_layer == layer)
    inputs = [
        np.searchsorted(nodes, np.column_stack([city.tail[links], city.head[links]])),
        np.column_stack([city.links[["capacity", "directed"]].to_numpy(float), city.length_m])[links],
        city.nodes[["supply", "demand", "capacity"]].to_numpy(float)[nodes],
    ]
    flows = np.zeros(len(city.links))
    flows[links] = disk_cached("routing", inputs, partial(_min_cost_flow, *inputs))
    return flows


def _min_cost_flow(ends: Ints, links: Floats, nodes: Floats) -> Floats:
    """Return each link's flow in a min-cost max flow, where cost is length."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    (capacity, directed, length), (supply, demand, limit), (tail, head) = links.T, nodes.T, ends.T
    if not demand.any():
        return np.zeros(len(ends))
    unit, length = demand.sum() / 1e4, (length + 1) / (length + 1).mean()
    each, arcs = np.arange(len(nodes)), 2 * len(ends)
    # Columns: forward flows, backward flows, supply used, demand met.
    shape, ones = (len(nodes), arcs + 2 * len(nodes)), np.ones(arcs + len(nodes))
    entering = coo_array((ones, (np.r_[head, tail, each], np.r_[: len(ones)])), shape=shape)
    leaving = coo_array((ones, (np.r_[tail, head, each], np.r_[:arcs, len(ones) : shape[1]])), shape=shape)
    result = milp(
        np.r_[length, length, np.zeros(len(nodes)), np.full(len(nodes), -length.sum() - 1)],
        bounds=Bounds(0, np.r_[capacity, capacity * (1 - directed), supply, demand] / unit),
        constraints=[
            LinearConstraint(entering - leaving, 0, 0),
            LinearConstraint(entering, ub=np.where(np.isnan(limit), np.inf, limit / unit)),
        ],
    )
    return np.asarray(np.abs(result.x[: len(ends)] - result.x[len(ends) : arcs]).round(6) * unit)
