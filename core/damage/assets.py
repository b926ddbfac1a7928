"""Finding the link or node that a row of a damage list means."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.names import loosely
from ..city.metres import TangentPlane, nearest_shapes
from ..city.model import City
from ..city.shapes import link_lines
from ..city.validate import nearest
from .model import Repair

TYPES = {
    **dict.fromkeys(["", "link", "edge", "line", "pipe", "main", "road", "street", "bridge"], "link"),
    **dict.fromkeys(["node", "junction", "intersection", "tank", "reservoir"], "node"),
}


class Asset(NamedTuple):
    type: str  # "link" or "node"
    row: int


class Assets:
    """A city's links and nodes, by id or by nearness to `places`, which are lon and lat for each row."""

    def __init__(self, city: City, places: Floats, within_m: float) -> None:
        self.city, self.places, self.within_m = city, places, within_m
        self.known = {"link": city.link_at, "node": city.node_at}
        self.tables = {"link": city.links, "node": city.nodes}
        self._keys = {kind: {row: key for key, row in known.items()} for kind, known in self.known.items()}
        self._respelled: list[str] = []
        self._moved: list[float] = []
        self._near: dict[tuple[str, str], tuple[Ints, Floats]] = {}

    def find(self, at: int, layer: str, kind: str, name: str, mapped: bool, hints: bool) -> Asset:
        """Return the asset of row `at`. In a GIS file (`mapped`) the place decides, and an id breaks ties."""
        layers = self._layers(layer)
        if kind.lower() not in TYPES and not mapped:
            raise InputError(f"type is {kind!r}; write link or node.")
        kind = TYPES.get(kind.lower(), "link")
        found = self._by_id(layers, kind, name)
        if not np.isnan(self.places[at]).all():
            lon, lat = self.places[at]
            if not (abs(lon) <= 180 and abs(lat) <= 90):
                raise InputError(f"lon and lat are {lon:g} and {lat:g}. Give both, in degrees.")
            point = self._points[at]
            near = [row for row in found if self._shapes[kind][row].distance(point) <= self.within_m + 1]
            if found and not near and not mapped:
                raise InputError(
                    f"{kind} {name!r} is {self._shapes[kind][found[0]].distance(point):,.0f} m from the row's "
                    "lon and lat. Mend one of them or, if the ids are your own report numbers, rename that "
                    "column."
                )
            if not near:
                return self._snapped(at, layers, kind)
            found = near
        if len(found) != 1:
            raise InputError(self._why_not(found, layers, kind, name, hints))
        own = self._keys[kind][found[0]][1]
        if own != name:
            self._respelled.append(f"{name!r} as {own!r}")
        return Asset(kind, found[0])

    def repair(self, asset: Asset) -> Repair:
        """Return the asset's repair, with a duration of one period until its hours are known."""
        layer, name = self._keys[asset.type][asset.row]
        return Repair(layer, asset.type, name, 1)

    def notes(self) -> list[str]:
        notes = []
        if self._respelled:
            notes.append(
                f"ids that differ from the city's in case or zeros: {len(self._respelled):,}, "
                f"such as {self._respelled[0]}."
            )
        if self._moved:
            notes.append(
                f"points snapped to the nearest asset within {self.within_m:g} m: {len(self._moved):,}. "
                f"The furthest was {max(self._moved):,.0f} m from it."
            )
        return notes

    def _layers(self, written: str) -> tuple[str, ...]:
        layers = self.city.layers
        if not written:
            return layers
        for spelling in (written.casefold(), written.casefold().removesuffix("s")):
            if found := tuple(layer for layer in layers if layer.casefold() == spelling):
                return found
        raise InputError(f"{self.city.name} has no layer {written!r}. Write {' or '.join(layers)}.")

    def _by_id(self, layers: tuple[str, ...], kind: str, name: str) -> list[int]:
        exact = [self.known[kind][layer, name] for layer in layers if (layer, name) in self.known[kind]]
        if exact or not name:
            return exact
        return [row for layer in layers for row in self._loose.get((kind, layer, loosely(name)), ())]

    @cached_property
    def _loose(self) -> dict[tuple[str, str, str], list[int]]:
        found = defaultdict(list)
        for kind, known in self.known.items():
            for (layer, name), row in known.items():
                found[kind, layer, loosely(name)].append(row)
        return found

    def _why_not(self, found: list[int], layers: tuple[str, ...], kind: str, name: str, hints: bool) -> str:
        if not name:
            return "it has no id, and no lon and lat. Fill them in, or remove the row."
        if found:
            choices = " or ".join(map(" ".join, self.tables[kind].iloc[found][["layer", "id"]].to_numpy()))
            return f"{name!r} could be {choices}. Give its layer and its id in full."
        what, other = f"{' or '.join(layers)} {kind}", "node" if kind == "link" else "link"
        if self._by_id(layers, other, name):
            return f"{name!r} is a {other}, not a {kind}. Write {other} in a column 'type'."
        if elsewhere := [layer for layer in self.city.layers if (layer, name) in self.known[kind]]:
            return f"{name!r} is not a {what}, but is in the layer {elsewhere[0]}. Mend the layer or the id."
        hint = nearest(name, (own for layer, own in self.known[kind] if layer in layers)) if hints else ""
        return f"{name!r} is not a {what} of {self.city.name}.{hint or ' Use an id from the city.'}"

    def _snapped(self, at: int, layers: tuple[str, ...], kind: str) -> Asset:
        if not self.city.placed:
            raise InputError(f"{self.city.name} is not placed on the earth, so give an id, not a point.")
        found = {layer: near for layer in layers if (near := self._nearest(layer, kind))}
        close = [layer for layer, (_, distance) in found.items() if distance[at] <= self.within_m]
        if len(close) > 1:
            raise InputError(f"the point is near both {' and '.join(close)}. Say which in a column 'layer'.")
        if not close:
            least = min((distance[at] for _, distance in found.values()), default=np.inf)
            swapped = self._plane.xy(self.places[[at], ::-1])
            cure = "Are lon and lat swapped?" if np.hypot(*swapped[0]) < min(least, 1e5) else ""
            raise InputError(
                f"the nearest {' or '.join(layers)} {kind} is {least:,.0f} m from the point, and the limit "
                f"is {self.within_m:g} m. {cure or 'Mend the point, or allow a greater distance.'}"
            )
        rows, distance = found[close[0]]
        self._moved.append(distance[at])
        return Asset(kind, int(rows[at]))

    def _nearest(self, layer: str, kind: str) -> tuple[Ints, Floats] | None:
        if (layer, kind) not in self._near:
            rows = np.flatnonzero(self.tables[kind]["layer"] == layer)
            if not len(rows):
                return None
            found, distance = nearest_shapes(self._points, self._shapes[kind][rows])
            self._near[layer, kind] = rows[found], distance
        return self._near[layer, kind]

    @cached_property
    def _plane(self) -> TangentPlane:
        return TangentPlane.around(self.city.nodes[["lon", "lat"]].to_numpy())

    @cached_property
    def _points(self) -> Any:
        return shapely.points(self._plane.xy(np.nan_to_num(self.places, posinf=0, neginf=0)))

    @cached_property
    def _shapes(self) -> dict[str, Any]:
        nodes = shapely.points(self.city.nodes[["lon", "lat"]].to_numpy())
        return {"link": self._plane.shapes(link_lines(self.city)), "node": self._plane.shapes(nodes)}
