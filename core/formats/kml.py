"""KML, read without GDAL, so that a link to another file or host is never followed."""

import html
import re
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ..base.errors import InputError, refusing
from .fields import attribute_table, check_features
from .found import Found, Layer
from .markup import elements
from .reading import partial_warning

# ArcGIS writes a feature's attributes as a table of two columns in its description.
ATTRIBUTE = re.compile(r"<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>", re.IGNORECASE)


def kml_layers(text: str, name: str, notes: list[str]) -> list[Layer]:
    """Return all the placemarks as the first layer, and then each folder's as another."""
    rows: list[dict[str, str]] = []
    shapes: list[Any] = []
    folders: dict[str, list[int]] = {}
    linked = False
    for tag, element in elements(text, name, {"Placemark", "Folder", "NetworkLink"}):
        if tag == "Placemark":
            check_features(name, len(rows) + 1)
            invalid = f"{name}, placemark {len(rows) + 1}: its coordinates are not valid. Mend or remove it."
            with refusing(invalid, ValueError, shapely.errors.ShapelyError):
                shapes.append(_shape(element))
            rows.append(_attributes(element))
        elif tag == "Folder":
            title = element.findtext("{*}name", "").strip() or "Folder"
            own = folders.setdefault(title, [])
            at, left = len(rows), len(element.findall("{*}Placemark"))
            while left and (at := at - 1) >= 0:  # those of inner folders are already labelled
                if "folder" not in rows[at]:
                    rows[at]["folder"], left = title, left - 1
                    own.append(at)
        else:
            linked = True
    if linked and not rows:
        raise InputError(
            f"{name} only links to data elsewhere, which is never fetched. Save the data itself."
        )
    if linked:
        notes.append(partial_warning(name, "it links to more, which is never fetched"))

    def read(own: list[int]) -> Found:
        table = attribute_table([rows[at] for at in own], name).set_axis(range(1, len(own) + 1))
        return Found(table, np.fromiter((shapes[at] for at in own), object, len(own)))

    parts = {title: sorted(own) for title, own in folders.items() if 0 < len(own) < len(rows)}
    return [
        Layer(title, "", partial(read, own)) for title, own in [(name, [*range(len(rows))]), *parts.items()]
    ]


def _attributes(mark: Element) -> dict[str, str]:
    description = mark.findtext("{*}description", "")
    own = {
        html.unescape(key).strip(): html.unescape(cell).strip()
        for key, cell in ATTRIBUTE.findall(description)
    }
    if description.strip() and not own:
        own["description"] = description.strip()
    own |= {item.get("name", ""): item.findtext("{*}value", "") for item in mark.iterfind(".//{*}Data")}
    own |= {item.get("name", ""): item.text or "" for item in mark.iterfind(".//{*}SimpleData")}
    if (title := mark.findtext("{*}name", "").strip()) and "name" not in map(str.lower, own):
        own["name"] = title
    return {
        key: "" if cell == "<Null>" else cell
        for key, cell in own.items()
        if key not in ("", "geometry", "folder")
    }


def _shape(mark: Element) -> Any:
    """Return a placemark's largest kind of shape, since a line often comes with a point for its label."""
    polygons = [
        shapely.Polygon(
            _points(outer), [_points(ring) for ring in each.iterfind("{*}innerBoundaryIs/{*}LinearRing")]
        )
        for each in mark.iterfind(".//{*}Polygon")
        for outer in each.iterfind("{*}outerBoundaryIs/{*}LinearRing")
    ]
    lines = [own for each in mark.iterfind(".//{*}LineString") if len(own := _points(each)) > 1]
    points = [point for each in mark.iterfind(".//{*}Point") for point in _points(each)]
    if polygons:
        return shapely.MultiPolygon(polygons)
    if lines:
        return shapely.MultiLineString(lines)
    return shapely.MultiPoint(points) if len(points) > 1 else shapely.Point(points[0]) if points else None


def _points(element: Element) -> list[tuple[float, float]]:
    text = " ".join(element.findtext("{*}coordinates", "").split()).replace(", ", ",").replace(" ,", ",")
    return [(float(lon), float(lat)) for lon, lat, *_ in (point.split(",") for point in text.split())]
