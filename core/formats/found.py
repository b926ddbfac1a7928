"""What the reader of any GIS format gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd


class Found(NamedTuple):
    table: pd.DataFrame  # the attributes, indexed from 1
    shapes: Any  # an array, with None where a feature has no shape
    crs: str = ""  # if the file states it


class Layer(NamedTuple):
    name: str
    shape: str  # points, lines or polygons; blank if that is not known until it is read
    read: Callable[[], Found]
