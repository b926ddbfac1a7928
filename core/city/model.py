"""A city: layers of nodes and links, and the dependencies between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints
from ..formats.columns import completed
from .schema import DEPENDENCY_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, ROAD

EARTH_RADIUS_M = 6_371_000.0


def points_m(lon: Floats, lat: Floats) -> Floats:
    """Return places as earth-centred x, y, z in metres, where near points are their true distance apart."""
    east, north = np.radians(lon), np.radians(lat)
    unit = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return np.asarray(EARTH_RADIUS_M * unit)


@dataclass(frozen=True, eq=False)
class City:
    """The tables of `schema`, completed with its defaults. Treat them as read-only.

    Elsewhere a node or a link is its row number in these tables, and a layer its place in `layers`.
    """

    nodes: pd.DataFrame
    links: pd.DataFrame
    dependencies: pd.DataFrame = None
    name: str = "City"
    units: Mapping[str, str] = field(default_factory=dict)  # by layer: "m3/day", "people"
    synthetic: tuple[str, ...] = ()  # the layers that are made up
    sources: tuple[str, ...] = ()  # credits
    about: str = ""  # what is real, simplified and synthetic, in a few plain sentences
    placed: bool = True  # False if lon and lat only stand in for a drawing's own coordinates
    epanet: str = ""  # the water layer's EPANET model, as the text of an .inp file with the same ids
    backdrop: Mapping[str, Any] | None = None  # GeoJSON features whose `kind` is "water" or "district"
    valves: tuple[tuple[str, str], ...] = ()  # ids of a water link and its end; if none, at every end

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", completed(self.nodes, NODE_COLUMNS))
        object.__setattr__(self, "links", completed(self.links, LINK_COLUMNS))
        object.__setattr__(self, "dependencies", completed(self.dependencies, DEPENDENCY_COLUMNS))

    @cached_property
    def layers(self) -> tuple[str, ...]:
        return tuple(self.nodes["layer"].unique())

    @cached_property
    def node_at(self) -> dict[tuple[str, str], int]:
        """Each node's row, by (layer, id)."""
        return {key: row for row, key in enumerate(_keys(self.nodes, "layer", "id"))}

    @cached_property
    def link_at(self) -> dict[tuple[str, str], int]:
        """Each link's row, by (layer, id)."""
        return {key: row for row, key in enumerate(_keys(self.links, "layer", "id"))}

    @cached_property
    def node_layer(self) -> Ints:
        return np.array(pd.Index(self.layers).get_indexer(self.nodes["layer"]), dtype=np.int64)

    @cached_property
    def link_layer(self) -> Ints:
        return self.node_layer[self.tail]

    @cached_property
    def tail(self) -> Ints:
        return np.array([self.node_at[key] for key in _keys(self.links, "layer", "from")], dtype=np.int64)

    @cached_property
    def head(self) -> Ints:
        return np.array([self.node_at[key] for key in _keys(self.links, "layer", "to")], dtype=np.int64)

    @cached_property
    def links_of(self) -> list[list[int]]:
        """The links that end at each node."""
        found: list[list[int]] = [[] for _ in range(len(self.nodes))]
        for link, ends in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            for node in set(ends):
                found[node].append(link)
        return found

    @cached_property
    def points(self) -> Floats:
        return points_m(self.nodes["lon"].to_numpy(), self.nodes["lat"].to_numpy())

    @cached_property
    def length_m(self) -> Floats:
        straight = np.linalg.norm(self.points[self.tail] - self.points[self.head], axis=1)
        given = self.links["length_m"].to_numpy()
        return np.asarray(np.where(np.isnan(given), straight, given))

    @cached_property
    def people(self) -> Floats:
        """How many people depend on each node.

        A layer with no `population` takes its demand if that is in people, as road demand is. Otherwise
        it shares the largest layer's people out by demand. All are zero if no layer tells.
        """
        demand = self.nodes["demand"].to_numpy()
        people = np.nan_to_num(self.nodes["population"].to_numpy())
        members = [self.node_layer == layer for layer in range(len(self.layers))]
        for name, rows in zip(self.layers, members, strict=True):
            if not people[rows].any() and self.units.get(name, "people" if name == ROAD else "") == "people":
                people[rows] = demand[rows]
        most = max((people[rows].sum() for rows in members), default=0.0)
        for rows in members:
            if not people[rows].any() and demand[rows].any():
                people[rows] = most * demand[rows] / demand[rows].sum()
        return np.asarray(people)

    @cached_property
    def beside(self) -> Ints:
        """Pairs of co-located nodes."""
        return self._pairs("beside", self.node_at)

    @cached_property
    def under(self) -> Ints:
        """Pairs of links: the lower, then the upper."""
        return self._pairs("under", self.link_at)

    @cached_property
    def needs(self) -> Ints:
        """Pairs of nodes: the child, then the parent."""
        return self._pairs("needs", self.node_at)

    def label(self, node: int) -> str:
        """Return a node as `layer:id`."""
        return f"{self.nodes['layer'].iat[node]}:{self.nodes['id'].iat[node]}"

    def _pairs(self, kind: str, row_of: dict[tuple[str, str], int]) -> Ints:
        rows = self.dependencies[self.dependencies["kind"] == kind]
        keys = zip(_keys(rows, "layer", "id"), _keys(rows, "other_layer", "other_id"), strict=True)
        pairs = dict.fromkeys((row_of[first], row_of[second]) for first, second in keys)
        return np.array(list(pairs), dtype=np.int64).reshape(-1, 2)


def _keys(table: pd.DataFrame, layer: str, name: str) -> list[tuple[str, str]]:
    return list(zip(table[layer].tolist(), table[name].tolist(), strict=True))
