"""What flows in an undamaged network, from a demand-driven EPANET run."""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Bools, Floats
from ...epanet.network import DAY, HOUR, Network
from ...epanet.simulation import Simulation

LONGEST_USUAL_DAYS = 7
LONG_DAYS, LONGEST_DAYS = 28, 366


@dataclass(frozen=True)
class OrdinaryFlows:
    """Flows are in m3/day, by link, from a sample each hour."""

    hours: int  # 0 if EPANET could not run the model
    mean: Floats  # in either direction; NaN if there was no run
    peak: Floats
    net: Floats  # the mean from tail to head
    negative: Bools  # by node: a customer whose pressure was ever below zero
    rough_hours: int = 0


def unknown_flows(network: Network) -> OrdinaryFlows:
    none = np.zeros(len(network.links))
    return OrdinaryFlows(0, none + np.nan, none, none, np.zeros(len(network.nodes), dtype=bool))


def run_hours(network: Network) -> tuple[int, int, int]:
    """Return the hours of the usual run, of one that takes tanks through their cycles, and of the model's."""
    duration, cycle = network.inp.time("DURATION"), network.longest_cycle // DAY
    usual = min(max(duration // DAY, 1), LONGEST_USUAL_DAYS)
    long = min(math.ceil(LONG_DAYS / cycle) * cycle, LONGEST_DAYS)
    return 24 * usual, 24 * long, min(max(duration // HOUR, 1), 24 * usual)


def ordinary_flows(network: Network, hours: int) -> OrdinaryFlows:
    """Run the model for that many hours. Raise `RunError` if EPANET cannot solve it."""
    total, peak, net = np.zeros((3, len(network.links)))
    negative, rough = np.zeros(len(network.nodes), dtype=bool), 0
    with Simulation(network) as simulation:
        for first in range(0, hours, 24):
            day = simulation.advance(np.arange(first, min(first + 24, hours)) * HOUR, with_flows=True)
            total += np.abs(day.flow).sum(axis=0)
            peak = np.maximum(peak, np.abs(day.flow).max(axis=0))
            net += day.flow.sum(axis=0)
            negative |= (day.pressure_m < 0).any(axis=0)
            rough += int(day.rough.sum())
    return OrdinaryFlows(hours, total / hours, peak, net / hours, negative & (network.demand > 0), rough)
