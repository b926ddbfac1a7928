"""Read a water layer from an EPANET input file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats
from ...base.errors import InputError
from ...base.names import tally
from ...city.model import City
from ...city.schema import WATER
from ...epanet.engine import RunError
from ...epanet.inp import Row, parse, to_text
from ...epanet.network import DAY, HOUR, Network
from ...epanet.simulation import Simulation
from ...formats.text import check_size, decode, read_bytes
from .capacities import link_capacities, supplies
from .places import place

LONGEST_RUN_DAYS = 7


def read_epanet(
    path: str | Path, crs: str | None = None, *, data: bytes | None = None
) -> tuple[City, list[str]]:
    """Return a city of one water layer in m3/day, and notes on what was assumed, mended or dropped.

    With `data`, that is the file's content and `path` only names it.
    """
    path = Path(path)
    data = read_bytes(path) if data is None else data
    check_size(path.name, len(data))
    notes: list[str] = []
    network = Network(parse(decode(data, path.name, notes), path.name))
    if not ((network.node_kind != "junction") | (network.demand < 0)).any():
        raise InputError(f"{path.name} has no source of water. Add a reservoir or a tank.")
    places = place(network, crs)
    flow, peak, run_notes = _ordinary_flows(network)
    known = np.nan_to_num(flow)
    capacity = link_capacities(network, known, peak)
    supply = supplies(network, capacity)
    nodes = {
        "id": [row.fields[0] for row in network.nodes],
        "lon": places.nodes[:, 0],
        "lat": places.nodes[:, 1],
        "supply": supply,
        "demand": network.demand.clip(min=0),
        "kind": network.node_kind,
    }
    links = {
        **{name: [row.fields[at] for row in network.links] for at, name in enumerate(("id", "from", "to"))},
        "capacity": capacity,
        "directed": network.one_way,
        "length_m": network.length_m,
        "flow": flow,
        "kind": network.link_kind,
        "diameter_mm": network.diameter_mm,
        "geometry": places.lines,
    }
    city = City(
        pd.DataFrame(nodes).assign(layer=WATER),
        pd.DataFrame(links).assign(layer=WATER),
        name=path.stem,
        units={WATER: "m3/day"},
        sources=(f"Water: the EPANET model {path.name}",),
        placed=places.placed,
        epanet=to_text(network.inp.sections),
    )
    notes += _notes(network, network.reached(supply > 0, capacity > 0))
    return city, [*notes, *run_notes, *places.notes]


def _ordinary_flows(network: Network) -> tuple[Floats, Floats, list[str]]:
    """Return each link's mean and peak flow in m3/day, in either direction, and notes on the run."""
    days = min(max(network.inp.time("DURATION") // DAY, 1), LONGEST_RUN_DAYS)
    unknown = np.full(len(network.links), np.nan), np.zeros(len(network.links))
    instead = "Flows are estimated from shortest routes instead."
    if (network.node_kind == "junction").all():
        return *unknown, [f"EPANET cannot run a model with no reservoir or tank. {instead}"]
    try:
        with Simulation(network) as simulation:
            run = simulation.advance(np.arange(0, days * DAY, HOUR), with_flows=True)
    except RunError as error:
        return *unknown, [f"{error} {instead}"]
    notes = [f"Flows are means over an EPANET run of {days * 24} hours."]
    if run.rough.any():
        notes.append(
            f"EPANET did not converge in {run.rough.sum():,} of those hours, so some flows are rough."
        )
    if (short := (run.pressure_m < 0).any(axis=0) & (network.demand > 0)).any():
        notes.append(f"Junctions with negative pressure in that run: {_some(network.nodes, short)}.")
    return np.abs(run.flow).mean(axis=0), np.abs(run.flow).max(axis=0), notes


def _notes(network: Network, reached: Bools) -> list[str]:
    inp, demand = network.inp, network.demand
    stated = "are in" if inp.keyword("UNITS") else "have no stated unit, so EPANET takes them as"
    notes = [
        f"The model's flows {stated} {network.flow_unit}, with lengths in "
        f"{'feet' if network.us_units else 'metres'}. Its demand is {demand.clip(min=0).sum():,.0f} m3/day, "
        "with each pattern at its mean."
    ]
    if inp.skipped:
        notes.append(f"Sections that are not EPANET's were skipped: {', '.join(inp.skipped[:10])}.")
    if network.loops:
        notes.append(f"Links from a node to itself were dropped: {_some(network.loops)}.")
    if network.shut.any():
        notes.append(
            f"Closed links that no control opens carry nothing: {_some(network.links, network.shut)}."
        )
    if (demand < 0).any():
        notes.append(f"Junctions with negative demand are sources: {_some(network.nodes, demand < 0)}.")
    if emitters := inp.sections["EMITTERS"]:
        notes.append(f"The outflow of emitters is not counted as demand: {_some(emitters)}.")
    if (dry := (demand > 0) & ~reached).any():
        notes.append(
            f"No source reaches {demand[dry].sum():,.1f} m3/day of demand, even with no damage. "
            f"Junctions cut off: {_some(network.nodes, dry)}."
        )
    if not (demand > 0).any():
        notes.append("No junction has any demand, so repairs to this layer will restore nothing.")
    return notes


def _some(rows: Sequence[Row], chosen: Bools | None = None) -> str:
    """Return the number of chosen rows, with the first few ids, as text."""
    return tally([row.fields[0] for at, row in enumerate(rows) if chosen is None or chosen[at]])
