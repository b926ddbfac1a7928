"""Changes to a model that let EPANET 2.2 solve it rightly when it is short of water."""

import numpy as np

from .inp import Row
from .network import Network

SHUT_AT, OPEN_AT = 0.002, 0.05  # of a tank's usable depth
ROUGHNESS = {"H-W": "140", "D-W": "0.01", "C-M": "0.011"}  # smooth, by each formula
CURVE_POINTS = 25


def fit_to_starve(network: Network, sections: dict[str, list[Row]]) -> dict[str, list[Row]]:
    return _with_outlets(network, sections) | {"CURVES": _straight_curves(network)}


def _with_outlets(network: Network, sections: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """Make an empty tank stop giving water.

    EPANET lets it go on for ever through a pipe that loses little head (OpenWaterAnalytics/EPANET 623),
    which would serve whole districts from nothing. So each tank's pipes and valves move to a junction at
    its foot. A check valve fills the tank from there, and an outlet shuts when it runs dry.
    """
    changed = {name: list(rows) for name, rows in sections.items()}
    roughness = ROUGHNESS.get(network.inp.option("HEADLOSS", "").upper(), ROUGHNESS["H-W"])
    feet = {}
    for row in sections["TANKS"]:
        tank, elevation = row.fields[:2]
        level, low, high, width = map(float, row.fields[2:6])
        node = network.node_at[tank]
        sizes = network.diameter_mm[(network.tail == node) | (network.head == node)]
        if not width or high <= low or np.isnan(sizes).all():  # to EPANET, no width means a reservoir
            continue
        # No id in a file can hold a semicolon.
        foot, inlet, outlet = (f"{tank};{part}" for part in ("foot", "inlet", "outlet"))
        size = ("1", str(np.nanmax(sizes) / network.millimetres), roughness, "0")
        feet[tank] = foot
        changed["JUNCTIONS"].append(Row((foot, elevation)))
        # EPANET would miss a control that is due in its first half second.
        at_first = "OPEN" if level > low + 2 * SHUT_AT * (high - low) else "CLOSED"
        changed["PIPES"] += [
            Row((inlet, foot, tank, *size, "CV")),
            Row((outlet, tank, foot, *size, at_first)),
        ]
        changed["CONTROLS"] += [
            Row(("LINK", outlet, status, "IF", "NODE", tank, side, str(low + part * (high - low))))
            for status, side, part in (("CLOSED", "BELOW", SHUT_AT), ("OPEN", "ABOVE", OPEN_AT))
        ]
    for name in ("PIPES", "VALVES"):
        for at, row in enumerate(sections[name]):
            for end in (1, 2):
                if row.fields[end] in feet:
                    changed[name][at] = changed[name][at].with_field(end, feet[row.fields[end]])
    return changed


def _straight_curves(network: Network) -> list[Row]:
    """Return the model's curves, with each power law that EPANET fits to a pump cut into short straight pieces.

    At no flow such a law's slope is zero or infinite, so a pump against a broken main stalls the solver.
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
