"""Makes an empty tank stop giving water.

EPANET 2.2 lets it go on for ever through a pipe that loses little head (OpenWaterAnalytics/EPANET 623),
which in a damaged network would serve whole districts from nothing. So each tank's pipes and valves move
to a junction at its foot. A check valve fills the tank from there, and an outlet shuts when it runs dry.
"""

import numpy as np

from .inp import Row
from .network import Network

SHUT_AT, OPEN_AT = 0.002, 0.05  # of a tank's usable depth
ROUGHNESS = {"H-W": "140", "D-W": "0.01", "C-M": "0.011"}  # smooth, by each formula


def with_outlets(network: Network, sections: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """`sections` with the new junctions and pipes after the model's own."""
    changed = {name: list(rows) for name, rows in sections.items()}
    roughness = ROUGHNESS.get(network.inp.option("HEADLOSS", "").upper(), ROUGHNESS["H-W"])
    feet = {}
    for row in sections["TANKS"]:
        tank, elevation = row.fields[:2]
        low, high, width = map(float, row.fields[3:6])
        node = network.node_at[tank]
        sizes = network.diameter_mm[(network.tail == node) | (network.head == node)]
        if not width or high <= low or np.isnan(sizes).all():  # to EPANET, no width means a reservoir
            continue
        # No id in a file can hold a semicolon.
        foot, inlet, outlet = (f"{tank};{part}" for part in ("foot", "inlet", "outlet"))
        size = ("1", str(np.nanmax(sizes) / network.millimetres), roughness, "0")
        feet[tank] = foot
        changed["JUNCTIONS"].append(Row((foot, elevation)))
        changed["PIPES"] += [Row((inlet, foot, tank, *size, "CV")), Row((outlet, tank, foot, *size))]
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
