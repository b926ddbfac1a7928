"""Named points: facilities, gateways and sources of water."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.names import tally
from ..city.model import points_m
from ..formats.fields import NAMES, Fields
from ..formats.gis import Features, Subject, read_features
from ..formats.reading import Reading
from ..formats.status import out_of_use
from .recipe import File

WITHIN_M = 1_000.0  # of the network that a point belongs to


@dataclass(frozen=True)
class Points:
    file: str
    places: Floats
    names: list[str]  # blank where the file gives none
    fields: Fields

    @classmethod
    def of(cls, features: Features, file: str, reading: Reading | None = None) -> Self:
        """Return the features as points. An outline, such as a hospital's grounds, gives a point inside it."""
        fields = Fields(features, reading)
        places = shapely.get_coordinates(shapely.point_on_surface(features.geometry.to_numpy()))
        return cls(file, places, fields.texts(_name_column(fields)).tolist(), fields)

    def nearest(self, places: Floats, what: str, notes: list[str]) -> tuple[Ints, Ints]:
        """Return the indices of the points near one of `places`, and of those places. Note the others."""
        distance, found = cKDTree(points_m(*places.T)).query(points_m(*self.places.T))
        far = distance > WITHIN_M
        if far.all():
            lon, lat = self.places[distance.argmin()]
            raise InputError(
                f"{self.file}: no point is within {WITHIN_M:,.0f} m of the {what}. The nearest, at "
                f"{lon:.4f}, {lat:.4f}, is {distance.min() / 1000:,.1f} km away. Are longitude and latitude "
                "swapped?"
            )
        if far.any():
            names = [self.names[at] or f"number {self.fields.table.index[at]}" for at in np.flatnonzero(far)]
            notes.append(
                f"{self.file}: points more than {WITHIN_M:,.0f} m from the {what} were dropped: "
                f"{tally(names)}."
            )
        return np.flatnonzero(~far), np.asarray(found[~far], dtype=np.int64)


def read_points(file: File, notes: list[str], layer_names: str = "") -> Points:
    """Return a file's points, but for those out of use. `layer_names` is a pattern that picks among layers."""
    reading, subject = file.reading or Reading(), Subject("points", layer_names)
    features = read_features(file.path, data=file.data, subject=subject, reading=reading, notes=notes)
    return points_in_use(features, file.name, reading, notes)


def points_in_use(features: Features, name: str, reading: Reading, notes: list[str]) -> Points:
    points = Points.of(features, name, reading)
    left = np.logical_or(*out_of_use(points.fields, name, notes))
    if not left.any():
        return points
    names = [points.names[at] or f"number {features.index[at]}" for at in np.flatnonzero(left)]
    notes.append(f"{name}: points that are closed, abandoned or only planned were dropped: {tally(names)}.")
    return Points.of(features[~left], name, reading)


def _name_column(fields: Fields) -> str:
    """Return the column of names: one with a usual heading, or else the first whose cells read as names."""
    found = fields.find([*NAMES, *(key for key in reversed(fields.headings) if "name" in key)], "name")
    if found or fields.chosen("name") is not None:
        return found
    for key in fields.unread():
        texts = fields.texts(key)
        worded = texts.str.contains(" ") & pd.to_numeric(texts.str[:1], errors="coerce").isna()
        if worded.mean() > 0.5 and texts.nunique() > len(texts) / 2 and key not in ("kind", "type"):
            return fields.take("name", key)
    return ""
