"""A network as straight segments between vertices, before it is known which vertices are nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ...base.arrays import Bools, Floats, Ints, components
from ...city.metres import TangentPlane

Texts = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Net:
    """Vertices and segments. `segments` has at least tail, head, id, name, kind, directed and capacity."""

    places: Floats  # each vertex's lon and lat
    names: Texts  # its id in the file, or ""
    fixed: Bools  # whether it stays a node even if a line only runs through it
    segments: pd.DataFrame

    @classmethod
    def of_lines(cls, lines: pd.DataFrame, line: Ints, vertex: Ints, places: Floats, names: Texts) -> Self:
        """Return the network of vertices listed in order along each `line`. A vertex of -1 is a break."""
        placed = vertex >= 0
        joined = (line[1:] == line[:-1]) & (vertex[1:] != vertex[:-1]) & placed[1:] & placed[:-1]
        own = line[1:][joined]
        segments = lines.iloc[own].assign(tail=vertex[:-1][joined], head=vertex[1:][joined], line=own)
        return cls(places, names, np.zeros(len(places), dtype=bool), segments.reset_index(drop=True))

    def with_segments(self, segments: pd.DataFrame) -> Self:
        return replace(self, segments=segments.reset_index(drop=True))

    def with_vertices(self, places: Floats) -> Self:
        """Return a copy with more vertices, numbered after the present ones."""
        return replace(
            self,
            places=np.r_[self.places, places],
            names=np.r_[self.names, np.full(len(places), "", dtype=object)],
            fixed=np.r_[self.fixed, np.zeros(len(places), dtype=bool)],
        )

    def fixing(self, vertices: Ints) -> Self:
        fixed = self.fixed.copy()
        fixed[vertices] = True
        return replace(self, fixed=fixed)

    @cached_property
    def tail(self) -> Ints:
        return np.asarray(self.segments["tail"], dtype=np.int64)

    @cached_property
    def head(self) -> Ints:
        return np.asarray(self.segments["head"], dtype=np.int64)

    @cached_property
    def directed(self) -> Bools:
        return np.asarray(self.segments["directed"], dtype=bool)

    @cached_property
    def plane(self) -> TangentPlane:
        return TangentPlane.around(self.places[self.tail])

    @cached_property
    def xy(self) -> Floats:
        return self.plane.xy(self.places)

    @cached_property
    def length_m(self) -> Floats:
        return np.asarray(np.hypot(*(self.xy[self.tail] - self.xy[self.head]).T))

    @cached_property
    def degree(self) -> Ints:
        """The number of distinct neighbours of each vertex."""
        pairs = np.unique(self.pairs)
        return np.bincount(np.r_[np.divmod(pairs, len(self.places))], minlength=len(self.places))

    @cached_property
    def pairs(self) -> Ints:
        """A key for each segment's two ends, the same whichever way it runs."""
        return self._pair(self.tail, self.head)

    def _pair(self, one: Ints, other: Ints) -> Ints:
        return np.asarray(np.minimum(one, other).astype(np.int64) * len(self.places) + np.maximum(one, other))

    @cached_property
    def component(self) -> Ints:
        return components(len(self.places), self.tail, self.head)

    @cached_property
    def component_m(self) -> Floats:
        return np.asarray(
            np.bincount(self.component[self.tail], self.length_m, len(self.places)), dtype=float
        )

    def between(self, one: Ints, other: Ints) -> Ints:
        """Return the segment that joins each pair of vertices, in a net with no duplicates."""
        return np.asarray(pd.Index(self.pairs).get_indexer(self._pair(one, other)))

    def at_vertices(self, values: Any) -> Floats:
        """Return, for each vertex, the greatest of its segments' values, or 0."""
        found = np.zeros(len(self.places))
        np.maximum.at(found, np.r_[self.tail, self.head], np.tile(np.asarray(values, dtype=float), 2))
        return found

    def graph(self, cost: Floats) -> csr_array:
        """Return the directed adjacency matrix, with two-way segments entered in both directions."""
        back = ~self.directed
        ends = np.r_[self.tail, self.head[back]], np.r_[self.head, self.tail[back]]
        return csr_array((np.r_[cost, cost[back]] + 1e-9, ends), shape=(len(self.places),) * 2)


def without_duplicates(net: Net, what: str, notes: list[str], by_id: bool = False) -> Net:
    """Return `net` with one segment for each pair of vertices (and id, if asked). Note what was merged.

    The largest is kept, and a named one before others. Two opposite one-way segments make a two-way one.
    """
    rows = net.segments
    group = pd.DataFrame({"pair": net.pairs, "id": rows["id"] if by_id else 0}).groupby(["pair", "id"])
    number = group.ngroup().to_numpy()
    order = np.lexsort((rows["name"] == "", -rows["capacity"], number))
    best = order[np.unique(number[order], return_index=True)[1]]
    up, down = (
        np.bincount(number, ~net.directed | way) > 0 for way in (net.tail < net.head, net.tail > net.head)
    )
    ids = rows["id"].to_numpy()
    other_way = (net.tail != net.tail[best[number]]) & (ids == ids[best[number]]) & (ids != "")
    twice = (best[number] != np.arange(len(rows))) & ~other_way
    kept = rows.assign(directed=~(up & down)[number]).iloc[np.sort(best)]
    if twice_m := net.length_m[twice].sum():
        notes.append(f"{what} that was drawn twice was merged: {km(twice_m)}.")
    return net.with_segments(kept)


def km(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
