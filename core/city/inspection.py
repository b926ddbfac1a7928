"""The report on a city that a planner reads before trusting it: its counts, and the demand it cannot meet."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, maximum_flow

from ..base.arrays import Bools
from ..formats.reading import WARNING
from .model import City
from .schema import DEPENDENCY_KINDS

STEPS = 2**29  # scipy's flows are 32-bit integers
SHORT = 0.999  # of demand: rounding alone loses less
BULLET = textwrap.TextWrapper(
    100, initial_indent="- ", subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
)


@dataclass(frozen=True, eq=False)
class Inspection:
    city: City
    notes: Mapping[str, Sequence[str]]  # by topic: what was assumed, mended or dropped
    layers: pd.DataFrame  # by layer: nodes, links, km, sources, people, unit, demand, supply, no_source, met
    no_source: Bools  # the nodes whose demand no source reaches
    warnings: Sequence[str]

    @property
    def dependencies(self) -> str:
        counts = (f"{len(getattr(self.city, kind)):,} {kind}" for kind in DEPENDENCY_KINDS)
        return f"Dependencies: {', '.join(counts)}."

    @property
    def topics(self) -> dict[str, Sequence[str]]:
        """Return the notes by topic, and then the city's own description and credits."""
        about = [text for text in (self.city.about, *self.city.sources) if text]
        return {topic: notes for topic, notes in {**self.notes, "About": about}.items() if notes}

    def text(self) -> str:
        lines = [self.city.name, ""]
        for layer, row in self.layers.iterrows():
            unit = f" {row['unit']}".rstrip()
            people = f"{row['people']:,.0f} people" if row["people"] else "people not known (give --people)"
            lines.append(
                f"{layer}{' (synthetic)' if layer in self.city.synthetic else ''}: {row['nodes']:,} nodes, "
                f"{row['links']:,} links, {row['km']:,.1f} km, {people}; demand "
                f"{row['demand']:,.0f}{unit}, {row['met']:.1%} met when nothing is damaged"
            )
        lines.append(self.dependencies)
        for topic, notes in {"Warnings": self.warnings, **self.topics}.items():
            lines += ["", topic, *map(BULLET.fill, notes)] if notes else []
        return "\n".join(lines) + "\n"


def report_notes(text: str) -> dict[str, list[str]]:
    """Return the notes, by topic, in a text from `Inspection.text`, without those that the city itself gives."""
    notes: dict[str, list[str]] = {}
    for paragraph in "\n".join(text.splitlines()).split("\n\n")[2:]:
        # Early releases also broke lines after a hyphen inside a word.
        topic, *bullets = re.sub(r"(?<=\w-)\n  ", "", paragraph).replace("\n  ", " ").strip().split("\n- ")
        if bullets and topic not in ("Warnings", "About"):
            notes.setdefault(topic, []).extend(bullets)
    return notes


def inspect(city: City, notes: Mapping[str, Sequence[str]] | None = None) -> Inspection:
    demand, supply = city.nodes["demand"].to_numpy(), city.nodes["supply"].to_numpy()
    working = _reachable(city)
    no_source = (demand > 0) & ~working
    told = [note for own in (notes or {}).values() for note in own if note.startswith(WARNING)]
    rows, warnings = {}, [note.removeprefix(WARNING) for note in told]
    for number, layer in enumerate(city.layers):
        own, links = city.node_layer == number, city.link_layer == number
        unit, total, cut_off = city.units.get(layer, ""), demand[own].sum(), demand[own & no_source].sum()
        met = _max_flow(city, own & working) / total if total else 0.0
        rows[layer] = {
            "nodes": int(own.sum()),
            "links": int(links.sum()),
            "km": city.length_m[links].sum() / 1000,
            "sources": int((supply[own] > 0).sum()),
            "people": city.people[own].sum(),
            "unit": unit,
            "demand": total,
            "supply": supply[own].sum(),
            "no_source": cut_off,
            "met": met,
        }
        if not total:
            warnings.append(f"The {layer} layer has no demand, so its repairs restore nothing.")
        if cut_off:
            ids = city.nodes["id"][own & no_source]
            warnings.append(
                f"No source reaches {cut_off / total:.2%} of the {layer} layer's demand, even with no "
                f"damage. Nodes cut off: {len(ids):,}, such as {', '.join(ids.head(3))}. Plans do not count "
                "it as lost."
            )
        if total and met < SHORT - cut_off / total:
            warnings.append(
                f"Supplies and capacities let the {layer} layer meet only {met:.1%} of its demand, even with "
                "no damage. Check their units, and whether a source is missing."
            )
    return Inspection(city, notes or {}, pd.DataFrame.from_dict(rows, orient="index"), no_source, warnings)


def _arcs(city: City, usable: Bools) -> pd.DataFrame:
    links = pd.DataFrame({"tail": city.tail, "head": city.head, "capacity": city.links["capacity"]})
    back = links[~city.links["directed"]].rename(columns={"tail": "head", "head": "tail"})
    arcs = pd.concat([links, back])
    return arcs[(arcs["capacity"] > 0) & usable[arcs["tail"]] & usable[arcs["head"]]]


def _reachable(city: City) -> Bools:
    """Return a mask of the nodes that a source reaches, less those that need a customer who is cut off."""
    usable, (child, parent) = (city.nodes["capacity"] != 0).to_numpy(copy=True), city.needs.T
    wants = city.nodes["demand"].to_numpy()[parent] > 0
    while len(sources := np.flatnonzero(usable & (city.nodes["supply"] > 0))):
        arcs = _arcs(city, usable)
        graph = coo_array((np.ones(len(arcs)), (arcs["tail"], arcs["head"])), shape=(len(usable),) * 2)
        reached = np.isfinite(dijkstra(graph.tocsr(), indices=sources, min_only=True))
        if not usable[failing := child[wants & ~reached[parent]]].any():
            return np.asarray(reached)
        usable[failing] = False
    return np.zeros(len(usable), dtype=bool)


def _max_flow(city: City, usable: Bools) -> float:
    """Return the max flow from sources to customers. Each node is split in two to apply its capacity."""
    own, count = np.flatnonzero(usable), len(usable)
    nodes, arcs, total = city.nodes.iloc[own], _arcs(city, usable), city.nodes["demand"][usable].sum()
    if not total:
        return 0.0
    start, end = np.full(len(own), 2 * count), np.full(len(own), 2 * count + 1)
    tail = np.r_[arcs["tail"] + count, own, start, own + count]
    head = np.r_[arcs["head"], own + count, own, end]
    limit = np.r_[arcs["capacity"], nodes["capacity"].fillna(total), nodes["supply"], nodes["demand"]]
    graph = coo_array((limit, (tail, head)), shape=(2 * count + 2,) * 2).tocsr()
    graph.data = np.ceil(np.minimum(graph.data / total, 1) * STEPS).astype(np.int32)
    return float(min(maximum_flow(graph, 2 * count, 2 * count + 1).flow_value / STEPS, 1) * total)
