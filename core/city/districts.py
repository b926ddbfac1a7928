"""The district of every node. A city that names none is cut into the squares of a map grid."""

from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..base.memo import once_each
from .model import City
from .schema import ROAD

SQUARES_ACROSS = 6
NEAR_M = 1_000  # a node with no district takes that of a node within this distance
ELSEWHERE = "Outside any district"


@once_each
def node_districts(city: City) -> pd.Series:
    """Return each node's district: its own, a near node's, or a grid square if the city names none."""
    names = city.nodes["district"].to_numpy(dtype=object, copy=True)
    if not (known := names != "").any():
        return _squares(city)
    distance, nearest = cKDTree(city.points[known]).query(city.points[~known])
    names[~known] = np.where(distance <= NEAR_M, names[known][nearest], ELSEWHERE)
    return pd.Series(names, dtype=str)


def _squares(city: City) -> pd.Series:
    """Return each node's grid square, from `Area A1` in the north-west, with its longest named street."""
    lon, lat = city.nodes["lon"].to_numpy(), city.nodes["lat"].to_numpy()
    east, south = (lon - lon.min()) * np.cos(np.radians(lat.mean())), lat.max() - lat
    side = max(east.max(), south.max(), 1e-9) / SQUARES_ACROSS
    column, row = (np.minimum(offset // side, SQUARES_ACROSS - 1).astype(int) for offset in (east, south))
    squares = pd.Series([f"Area {ascii_uppercase[x]}{y + 1}" for x, y in zip(column, row, strict=True)])
    streets = pd.DataFrame(
        {"square": squares.to_numpy()[city.tail], "name": city.links["name"], "length": city.length_m}
    )[(city.links["layer"] == ROAD) & (city.links["name"] != "")]
    lengths = streets.groupby(["square", "name"])["length"].sum().sort_values(kind="stable")
    longest = {square: f"{square} ({name})" for square, name in lengths.index}
    return squares.map(lambda square: longest.get(square, square))
