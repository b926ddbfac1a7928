"""The district of every node. A city that names none is cut into the squares of a map grid."""

from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..base.arrays import Floats
from ..base.memo import once_each
from .model import City
from .schema import ROAD

SQUARES_ACROSS = 6
NEAR_M = 1_000  # a node with no district takes that of a node within this distance
ELSEWHERE = "Outside any district"


def names_districts(city: City) -> bool:
    return bool((city.nodes["district"] != "").any())


@once_each
def node_districts(city: City) -> pd.Series:
    """A district's name for each node."""
    if not names_districts(city):
        return _squares(city)
    names = city.nodes["district"].to_numpy(dtype=object, copy=True)
    known = names != ""
    distance, nearest = cKDTree(city.points[known]).query(city.points[~known])
    names[~known] = np.where(distance <= NEAR_M, names[known][nearest], ELSEWHERE)
    return pd.Series(names, dtype=str)


def _squares(city: City) -> pd.Series:
    """`Area A1` is in the north-west. Each is also named for its longest street, if any has a name."""
    east, south = _east_and_south(city)
    side = max(east.max(), south.max(), 1e-9) / SQUARES_ACROSS
    column, row = (np.minimum(offset // side, SQUARES_ACROSS - 1).astype(int) for offset in (east, south))
    squares = pd.Series([f"Area {ascii_uppercase[x]}{y + 1}" for x, y in zip(column, row, strict=True)])
    streets = pd.DataFrame(
        {"square": squares.to_numpy()[city.tail], "name": city.links["name"], "length": city.length_m}
    )[(city.links["layer"] == ROAD) & (city.links["name"] != "")]
    lengths = streets.groupby(["square", "name"])["length"].sum().sort_values(kind="stable")
    longest = {square: f"{square} ({name})" for square, name in lengths.index}
    return squares.map(lambda square: longest.get(square, square))


def _east_and_south(city: City) -> tuple[Floats, Floats]:
    """Each node's distance from the city's north-west corner, in degrees of latitude."""
    lon, lat = city.nodes["lon"].to_numpy(), city.nodes["lat"].to_numpy()
    return (lon - lon.min()) * np.cos(np.radians(lat.mean())), lat.max() - lat
