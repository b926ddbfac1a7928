"""Pump curves in a form that EPANET can solve when the network is short of water."""

import numpy as np

from .inp import Row
from .network import Network

CURVE_POINTS = 25


def straight_curves(network: Network) -> list[Row]:
    """Return the model's curves, with each power law that EPANET fits to a pump cut into short straight pieces.

    At no flow such a law's slope is zero or infinite, so a pump against a broken main stalls the solver,
    in EPANET 2.3 as in 2.2.
    """
    curves = dict(network.curves)
    pumps = np.flatnonzero(network.link_kind == "pump").tolist()
    for name in {network.pump_value(pump, "HEAD") for pump in pumps} & set(curves):
        flow, head = curves[name].T
        if len(flow) == 1:
            flow, head = flow * [0, 1, 2], head * [4 / 3, 1, 0]
        if len(flow) == 3 and flow[0] == 0 < flow[1] < flow[2] and head[0] > head[1] > head[2]:
            drop = 1 - head / head[0]
            power = np.log(drop[2] / drop[1]) / np.log(flow[2] / flow[1])
            part = np.linspace(0, 1, CURVE_POINTS) ** (1 / max(power, 1))  # so that no piece is flat
            curves[name] = np.c_[flow[1] / drop[1] ** (1 / power) * part, head[0] * (1 - part**power)]
    return [Row((name, str(x), str(y))) for name, points in curves.items() for x, y in points.tolist()]
