"""A city's links as shapes, and polygons made fit to test them against."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from .model import City


@lru_cache(maxsize=4)
def link_lines(city: City) -> Any:
    """Return each link's line in lon/lat: its geometry, or else straight from end to end. Read-only."""
    where = city.nodes[["lon", "lat"]].to_numpy()
    lines = shapely.linestrings(np.stack([where[city.tail], where[city.head]], axis=1))
    drawn = (city.links["geometry"] != "").to_numpy()
    lines[drawn] = shapely.from_wkt(city.links["geometry"].to_numpy(dtype=object)[drawn])
    return lines


def merged(polygons: Iterable[Any]) -> Any:
    """Return the union of the polygons as one valid shape, even if some cross themselves."""
    shapes = np.array(list(polygons), dtype=object)
    broken = ~shapely.is_valid(shapes)  # mending is slow on a flood map, even one that needs none
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes[0] if len(shapes) == 1 else shapely.disjoint_subset_union_all(shapely.get_parts(shapes))
