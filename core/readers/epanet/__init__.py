"""Read a water layer from an EPANET input file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.arrays import Bools
from ...base.errors import InputError
from ...base.names import tally
from ...city.inspection import inspect
from ...city.model import City
from ...city.schema import WATER
from ...epanet.engine import RunError
from ...epanet.inp import Row, parse, to_text
from ...epanet.network import Network
from ...formats.text import check_size, decode, read_bytes
from .capacities import link_capacities, supplies
from .flows import OrdinaryFlows, ordinary_flows, run_hours, unknown_flows
from .places import Places, place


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
    as_city = partial(_city, network, places, path)
    try:
        flows, city, run_notes = _calibrated(network, as_city)
    except RunError as error:
        flows = unknown_flows(network)
        city, run_notes = as_city(flows), [f"{error} Flows are estimated from shortest routes instead."]
    if flows.rough_hours:
        run_notes.append(
            f"EPANET did not converge in {flows.rough_hours:,} of those hours, so some flows are rough."
        )
    if flows.negative.any():
        run_notes.append(
            f"Junctions with negative pressure in that run: {_some(network.nodes, flows.negative)}."
        )
    reached = network.reached(city.nodes["supply"].to_numpy() > 0, city.links["capacity"].to_numpy() > 0)
    return city, [*notes, *_notes(network, reached), *run_notes, *places.notes]


def _calibrated(network: Network, as_city: Callable[..., City]) -> tuple[OrdinaryFlows, City, list[str]]:
    """Return flows with which the flow model serves everyone, if EPANET does; that city; and notes on the run.

    A network may live off its tanks throughout the usual run, which then understates what its other links carry.
    """
    if (network.node_kind == "junction").all():
        raise RunError("EPANET cannot run a model with no reservoir or tank.")
    usual, long, own = run_hours(network)
    flows = ordinary_flows(network, usual)
    if _is_short(city := as_city(flows)):
        with suppress(RunError):
            if not (longer := ordinary_flows(network, long)).negative.any():
                flows, city = longer, as_city(longer)
        if _is_short(city) and not (shorter := ordinary_flows(network, own)).negative.any():
            on_tanks = as_city(shorter, draws_on_tanks=True)
            if not _is_short(on_tanks):
                note = (
                    "The model draws on its tanks faster than it can refill them. Plans take it that they go on "
                    "giving as much; check its pumps, valves and controls."
                )
                return shorter, on_tanks, [_run_note(shorter), note]
    return flows, city, [_run_note(flows)]


def _run_note(flows: OrdinaryFlows) -> str:
    return f"Flows are means over an EPANET run of {flows.hours:,} hour{'s' * (flows.hours != 1)}."


def _is_short(city: City) -> bool:
    """Return whether the flow model fails to serve some demand that a source reaches."""
    (layer,) = inspect(city).layers.itertuples()
    return bool(layer.met * layer.demand < (layer.demand - layer.no_source) * (1 - 1e-6))


def _city(
    network: Network, places: Places, path: Path, flows: OrdinaryFlows, draws_on_tanks: bool = False
) -> City:
    capacity = link_capacities(network, np.nan_to_num(flows.mean), flows.peak)
    supply = supplies(network, capacity, flows.net if draws_on_tanks else None)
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
        "flow": flows.mean,
        "kind": network.link_kind,
        "diameter_mm": network.diameter_mm,
        "geometry": places.lines,
    }
    return City(
        pd.DataFrame(nodes).assign(layer=WATER),
        pd.DataFrame(links).assign(layer=WATER),
        name=path.stem,
        units={WATER: "m3/day"},
        sources=(f"Water: the EPANET model {path.name}",),
        placed=places.placed,
        epanet=to_text(network.inp.sections),
    )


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
    if leaks := inp.sections["LEAKAGE"]:
        notes.append(f"The leakage of pipes is not counted as demand: {_some(leaks)}.")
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
