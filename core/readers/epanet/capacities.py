"""Derive the flow model's link capacities and supplies, in m3/day, from an EPANET model."""

import numpy as np

from ...base.arrays import Floats
from ...city.pipes import HEADROOM, pipe_capacity
from ...epanet.inp import is_number
from ...epanet.network import Network

STORAGE_DAYS = 7  # a tank's supply is its usable volume spread over this long


def link_capacities(network: Network, flow: Floats, peak: Floats) -> Floats:
    """Return each link's capacity, given its mean `flow` and its `peak` flow on ordinary days."""
    capacity = np.nan_to_num(pipe_capacity(network.diameter_mm, flow))
    for link in np.flatnonzero(network.link_kind == "valve").tolist():
        row = network.links[link]
        setting = network.status[link] or row.fields[5]
        if row.word(4) == "FCV" and is_number(setting) and not network.controlled[link]:
            capacity[link] = max(float(setting) * network.m3_day, flow[link])
    ends = np.r_[network.tail, network.head]
    piped = np.bincount(ends, np.tile(capacity, 2), len(network.nodes))
    for pump in np.flatnonzero(network.link_kind == "pump").tolist():
        curve = network.curves.get(network.pump_value(pump, "HEAD"))
        # A pump of constant power has no design flow, and gives more as the pressure beyond it falls.
        design = HEADROOM * peak[pump] if curve is None else np.median(curve[:, 0]) * network.m3_day
        sides = piped[[network.tail[pump], network.head[pump]]]
        everything = np.abs(network.demand).sum()
        capacity[pump] = max(design, peak[pump]) or sides.min(where=sides > 0, initial=everything)
    return np.where(network.shut, 0.0, capacity)


def supplies(network: Network, capacity: Floats, net_flow: Floats | None = None) -> Floats:
    """Return each node's supply: what a reservoir's links can carry away, or a junction's inflow.

    A tank only stores water, and soon runs dry when it is cut off. It counts as a reservoir only where
    nothing else can fill it. Given each link's `net_flow`, it gives at least what those flows draw from it.
    """
    count = len(network.nodes)
    outlets = np.bincount(network.tail, capacity, count)
    outlets += np.bincount(network.head, capacity * ~network.one_way, count)
    drawn = np.zeros(count)
    if net_flow is not None:
        drawn += np.bincount(network.tail, net_flow, count) - np.bincount(network.head, net_flow, count)
    supply = np.where(
        (network.node_kind != "junction") & ~network.is_tank, outlets, (-network.demand).clip(min=0)
    )
    filled = network.reached(supply > 0, capacity > 0)
    for tank in np.flatnonzero(network.is_tank).tolist():
        stored = max(_usable_m3(network, tank) / STORAGE_DAYS, HEADROOM * drawn[tank])
        supply[tank] = min(stored, outlets[tank]) if filled[tank] else outlets[tank]
    return supply


def _usable_m3(network: Network, tank: int) -> float:
    fields = network.nodes[tank].fields
    low, high, diameter = map(float, fields[3:6])
    volume = np.pi * diameter**2 / 4 * (high - low)
    if len(fields) > 7 and (curve := network.curves.get(fields[7])) is not None:
        volume = np.ptp(np.interp([low, high], curve[:, 0], curve[:, 1]))
    return float(volume * network.metres**3)
