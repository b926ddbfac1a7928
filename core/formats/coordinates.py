"""The places in a table's rows: two columns of coordinates, or one of WKT or of "(lat, lon)"."""

import re
from typing import Any

import numpy as np
import shapely

from .fields import Choice, Fields
from .headings import END_LAT, END_LON, GEOMETRY, LAT, LON, X, Y

HEADINGS = (LON, LAT, X, Y, GEOMETRY)
WKT = re.compile(
    r"(?:SRID=\d+;)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON) ?Z?M? ?\(.*)", re.IGNORECASE | re.DOTALL
)
PAIR = re.compile(r"(?:^|\()\s?(-?\d{1,3}\.\d{2,})°?[,;]? ?(?<=[,; ])(-?\d{1,3}\.\d{2,})°?\s?\)?$")


def table_shapes(fields: Fields, projected: bool = False) -> Any:
    """Return each row's shape in the table's own coordinates, or None. Faults go to `fields.problems`.

    Of a table that has both degrees and X and Y, the degrees are read unless it is said to be `projected`.
    """
    pairs: list[tuple[list[Choice], list[Choice]]] = [(["x", X], ["y", Y]), (["lon", LON], ["lat", LAT])]
    pairs = pairs if projected else pairs[::-1]
    east, north = next((pair for pair in pairs if all(fields.find(own) for own in pair)), ([], []))
    columns = {"lon": fields.find(east, "lon"), "lat": fields.find(north, "lat")}
    shapes = np.full(len(fields.table), None, dtype=object)
    if any(columns.values()) and fields.chosen("geometry") in (None, ""):
        fields.take("geometry", "")
        if fields.matching([END_LON]) or fields.chosen("end_lon"):
            columns |= {
                "end_lon": fields.find([END_LON], "end_lon"),
                "end_lat": fields.find([END_LAT], "end_lat"),
            }
        values = np.column_stack(list(fields.numbers(columns).values()))
        known = np.isfinite(values[:, :2]).all(axis=1)
        for at in np.flatnonzero(~known & ~np.isnan(values[:, :2]).all(axis=1)).tolist():
            problem = f"lon and lat are {values[at, 0]:g} and {values[at, 1]:g}. Give both, in degrees."
            fields.problems.setdefault(fields.table.index[at], problem)
        shapes[known] = shapely.points(values[known, :2])
        if values.shape[1] > 2:
            ends = values[:, 2:]
            long = (
                known & np.isfinite(ends).all(axis=1) & ends.any(axis=1) & (ends != values[:, :2]).any(axis=1)
            )
            shapes[long] = shapely.linestrings(values[long].reshape(-1, 2, 2))
        return shapes
    fields.take("lon", "")
    fields.take("lat", "")
    column = fields.find([GEOMETRY, *fields.unread()], "geometry", lambda key: _holds_places(fields, key))
    lon_first = bool(re.search("lon.*lat|lng.*lat|xy", column))
    for at, (row, text) in enumerate(fields.texts(column).items()):
        if found := WKT.fullmatch(text):
            shapes[at] = shapely.from_wkt(found[1], on_invalid="ignore")
            if shapes[at] is None:
                fields.problems.setdefault(row, f"{fields.headings[column]} is not valid WKT. Mend it.")
        elif found := PAIR.search(text[-80:]):
            shapes[at] = shapely.Point([*map(float, found.groups())][:: 1 if lon_first else -1])
    return shapes


def _holds_places(fields: Fields, column: str) -> bool:
    texts = fields.sample(column).iloc[:50]
    return 2 * sum(bool(WKT.match(text) or PAIR.search(text[-80:])) for text in texts) >= len(texts)
