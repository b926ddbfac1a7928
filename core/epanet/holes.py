"""Adding holes in pipes, and the hydrants of fires, to a model. Each draws water through a link of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .inp import Row
from .network import PSI_M, Network
from .runnable import SMOOTH

LPS = 86.4  # m3/day
FIRE_LPS = 35.0
STUB_MM = 500
STEADY = ";steady"  # a pattern. No id in a file can hold a semicolon.


class Hole(NamedTuple):
    link: int
    coefficient: float  # L/s for each square root of a metre of pressure
    parted: bool  # water runs to the hole from both ends, and none gets past it


def middle(pipe: str) -> str:
    """Return the id of the node at a pipe's hole."""
    return f"{pipe};hole"


def spill(pipe: str) -> str:
    """Return the id of the link through which a hole loses water, and of the emitter at its end."""
    return f"{pipe};spill"


def hydrant(node: str) -> str:
    """Return the id of the link through which a fire draws water, and of the node at its end."""
    return f"{node};fire"


def half(pipe: str, end: int, parted: bool) -> str:
    """Return the id of the half of a holed pipe at its start (0) or its end (1)."""
    return f"{pipe};half{end}" if end or parted else pipe


def with_holes(network: Network, holes: Sequence[Hole], fires: Sequence[int], required_m: float) -> Network:
    """Return the network with a hole in the middle of each of these pipes, and a fire at each of these nodes.

    A parted pipe stays whole beside its two halves, to be opened when it is repaired.
    """
    if not holes and not fires:
        return network
    inp = network.inp
    sections = {name: list(rows) for name, rows in inp.sections.items()}
    roughness = SMOOTH.get(inp.option("HEADLOSS", "").upper(), SMOOTH["H-W"])
    stub = "0.1", str(STUB_MM / network.millimetres), roughness, "0", "OPEN"
    exponent = inp.amount("EMITTER EXPONENT", 0.5) if sections["EMITTERS"] else 0.5
    sections["OPTIONS"] = [row for row in sections["OPTIONS"] if row.fields[0] != "EMITTER EXPONENT"]
    sections["OPTIONS"].append(Row(("EMITTER EXPONENT", str(exponent))))
    # A model has one exponent for all its emitters. If that is not a half, holes match at the required pressure.
    per_unit = LPS / network.m3_day * required_m**0.5 / (required_m / emitter_unit_m(network)) ** exponent
    place = {row.fields[0]: at for at, row in enumerate(sections["PIPES"])}
    for link, coefficient, parted in holes:
        row = network.links[link]
        name, start, end, length, *size = row.fields[:6]
        level = str(network.elevation[[network.tail[link], network.head[link]]].mean())
        shape = str(float(length) / 2), *size, "0"
        sections["JUNCTIONS"] += [Row((middle(name), level)), Row((spill(name), level))]
        sections["EMITTERS"].append(Row((spill(name), str(coefficient * per_unit))))
        sections["PIPES"].append(Row((spill(name), middle(name), spill(name), *stub)))
        if parted:
            ends = enumerate((start, end))
            sections["PIPES"] += [
                Row((half(name, at, True), node, middle(name), *shape, "CV")) for at, node in ends
            ]
        else:
            sections["PIPES"][place[name]] = row.with_field(2, middle(name)).with_field(3, shape[0])
            sections["PIPES"].append(Row((half(name, 1, False), middle(name), end, *shape, "OPEN")))
    sections["PATTERNS"].append(Row((STEADY, "1")))
    demand = str(FIRE_LPS * LPS / network.m3_day / (network.multiplier or 1))
    for node in fires:
        name = network.nodes[node].fields[0]
        sections["JUNCTIONS"].append(Row((hydrant(name), str(network.elevation[node]), demand, STEADY)))
        sections["PIPES"].append(Row((hydrant(name), name, hydrant(name), *stub)))
    return Network(replace(inp, sections=sections))


def emitter_unit_m(network: Network) -> float:
    """Return the metres in the unit of pressure of emitters' coefficients, which follows the unit of flow."""
    return PSI_M / (network.inp.amount("SPECIFIC GRAVITY", 1.0) or 1.0) if network.us_units else 1.0
