"""Things to draw on the map, over the city and its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from ...base.memo import once_each
from ...city.model import City
from .colours import BROKEN, RAMP, ramp

Kind = Literal["links", "nodes", "places", "areas", "ground"]
MOST_POINTS = 10_000  # of one area on the map


@dataclass(frozen=True)
class Marks:
    """One entry of the map's legend. `items` depend on `kind`:

    links, nodes   rows of the city's tables
    places         (lon, lat) pairs
    areas          shapely polygons in lon/lat
    ground         rows of nodes with demand; the ground nearest to each is filled
    """

    kind: Kind
    items: Sequence[Any]
    label: str
    colour: str | Sequence[str] = BROKEN  # "#rrggbb", for all or for each
    notes: Sequence[str] = ()  # a tooltip for each; it may have several lines
    size: float = 4.0  # in pixels: a link's width, a point's radius
    scale: tuple[str, str] | None = None  # the ends of the legend's colour bar, if `colour` comes from `ramp`
    pins: Sequence[str] = ()  # a few characters to write at each of some nodes

    @classmethod
    def shaded(
        cls,
        kind: Kind,
        items: Sequence[Any],
        values: Sequence[float],
        label: str,
        notes: Sequence[str] = (),
        size: float = 5.0,
    ) -> "Marks":
        """Return marks that run from pale at zero to dark at the greatest value."""
        most = float(max(values, default=0.0))
        colours = ramp(np.asarray(values, dtype=float) / (most or 1.0))
        return cls(kind, items, label, colours, notes, size, ("0", _brief(most)))

    @classmethod
    def districts(cls, city: City, values: Mapping[str, float], label: str) -> "Marks":
        """Return districts shaded by a value for each name. The city needs no outlines for them."""
        nodes = city.nodes[city.nodes["district"].isin(list(values)) & (city.nodes["demand"] > 0)]
        if len(nodes):
            nodes = nodes[nodes["layer"] == nodes["layer"].mode().iat[0]]
        names = nodes["district"].tolist()
        notes = [f"{name}\n{label}: {_brief(values[name])}" for name in names]
        return cls.shaded("ground", nodes.index.tolist(), [values[name] for name in names], label, notes)

    def as_json(self) -> dict[str, Any]:
        items: list[Any]
        if self.kind == "areas":
            items = [_outline(area) for area in self.items]
        else:
            items = np.asarray(self.items, dtype=float if self.kind == "places" else int).tolist()
        return {
            "kind": self.kind,
            "items": items,
            "label": self.label,
            "colours": [self.colour] if isinstance(self.colour, str) else list(self.colour),
            "notes": [str(note) for note in self.notes],
            "pins": list(self.pins),
            "size": self.size,
            "scale": self.scale and {"ends": self.scale, "colours": RAMP},
        }


def polygons(shape: Any) -> list[list[list[list[float]]]]:
    """Return a shape's polygons, each as its rings, to the nearest metre."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        [shapely.get_coordinates(ring).round(5).tolist() for ring in shapely.get_rings(part)]
        for part in parts
        if part.geom_type == "Polygon" and not part.is_empty
    ]


@once_each
def _outline(area: Any) -> list[list[list[list[float]]]]:
    """Return an area's polygons, simplified, since a surveyed flood zone is too detailed to draw quickly."""
    drawn, tolerance = area, 1e-5
    while shapely.get_num_coordinates(drawn) > MOST_POINTS:
        tolerance *= 2
        drawn = shapely.simplify(drawn, tolerance, preserve_topology=False)
    return polygons(drawn)


def _brief(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
