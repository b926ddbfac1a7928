"""Shapes in metres, on a flat map that fits one city."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..base.arrays import Floats, Ints
from .model import EARTH_RADIUS_M, points_m


@dataclass(frozen=True)
class TangentPlane:
    """The plane tangent to the earth at a place. Lengths within 250 km of that place are right to 0.1%."""

    axes: Floats  # east, north and up, as columns

    @classmethod
    def around(cls, places: Floats) -> "TangentPlane":
        up = np.median(points_m(*places.T), axis=0)
        up /= np.linalg.norm(up) or 1
        lon = np.arctan2(up[1], up[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        return cls(np.column_stack([east, np.cross(up, east), up]))

    def xy(self, places: Floats) -> Floats:
        """Project rows of lon and lat to metres east and north. The far side of the earth is kept far away."""
        east, north, up = (points_m(*places.T) @ self.axes).T
        return np.column_stack([east + np.where(up < 0, 3 * EARTH_RADIUS_M, 0), north])

    def lon_lat(self, xy: Floats) -> Floats:
        up = np.sqrt(np.maximum(EARTH_RADIUS_M**2 - (xy**2).sum(axis=1), 0))
        x, y, z = self.axes @ np.column_stack([xy, up]).T
        return np.column_stack([np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))])

    def shapes(self, shapes: Any) -> Any:
        return shapely.transform(np.asarray(shapes, dtype=object), self.xy)


def nearest_shapes(shapes: Any, others: Any) -> tuple[Ints, Floats]:
    """Return, for each of `shapes`, the index of the nearest of `others` (first in a tie) and its distance."""
    (own, found), distance = shapely.STRtree(others).query_nearest(shapes, return_distance=True)
    order = np.lexsort((found, own))
    first = order[np.unique(own[order], return_index=True)[1]]
    return found[first], distance[first]
