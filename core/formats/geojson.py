"""GeoJSON and Esri's JSON."""

import json
import sys
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..base import limits
from ..base.errors import InputError
from .fields import attribute_table, check_features
from .found import Found, Layer
from .json_stream import JsonStream, least_bytes
from .reading import partial_warning
from .text import check_json, decode, json_bytes, parse_json

MALFORMED = (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError)
PAGE_SIZES = (1_000, 2_000)  # where Socrata and ArcGIS stop, unless asked for more
TOTALS = ("numberMatched", "totalFeatures")

Feature = tuple[dict[str, Any], Any]  # its attributes and its shape


def json_layers(data: bytes, name: str, notes: list[str]) -> list[Layer]:
    """Return the file's layers. Only a feature collection from ArcGIS Online has several."""
    if json_bytes(data) > limits.JSON_MEMORY_BYTES and len(data) <= limits.FILE_BYTES:
        return [Layer(name, "", partial(_large, data, name, notes))]
    content = parse_json(data, name, notes)
    parts = {name: content}
    try:
        if "layers" in content and "features" not in content:
            parts = {
                str(part["layerDefinition"].get("name", at)): part["layerDefinition"] | part["featureSet"]
                for at, part in enumerate(content["layers"], 1)
            } or parts
    except MALFORMED as error:
        raise _not_features(content, name) from error
    return [Layer(title, "", partial(_whole, part, name, notes)) for title, part in parts.items()]


def _whole(content: dict[str, Any], name: str, notes: list[str]) -> Found:
    features = content.get("features")
    if features is None and content.get("type") == "Feature":
        features = [content]
    elif features is None and content.keys() & {"coordinates", "geometries"}:
        features = [{"geometry": content}]
    if not isinstance(features, list):
        raise _not_features(content, name)
    check_features(name, len(features))
    return _found(content, [_feature(each, name, at) for at, each in enumerate(features, 1)], name, notes)


def _large(data: bytes, name: str, notes: list[str]) -> Found:
    """Return what `_whole` does, but parse one feature at a time, so that only the shapes and attributes stay."""
    check_json(b"", name, least_bytes(data))
    stream = JsonStream(decode(data, name, notes), name)
    content: dict[str, Any] = {}
    features: list[Feature] = []
    for _ in stream.items("{", "}"):
        key = str(stream.value())
        stream.expect(":")
        if key != "features":
            content[key] = stream.keep(stream.value())
            continue
        for at in stream.items("[", "]"):
            check_features(name, at)
            own, shape = _feature(stream.value(), name, at)
            features.append(({sys.intern(title): stream.keep(cell) for title, cell in own.items()}, shape))
    del stream
    return _found(content, features, name, notes)


def _not_features(content: dict[str, Any], name: str) -> InputError:
    if isinstance(error := content.get("error"), dict):
        said = str(error.get("message"))[:200]
        return InputError(f"{name} holds a server's error, not data: {said!r}. Download it again.")
    return InputError(f"{name} is JSON, but not GeoJSON or Esri JSON. Export it as GeoJSON.")


def _feature(feature: Any, name: str, number: int) -> Feature:
    try:
        with np.errstate(invalid="ignore"):
            shape = _shape(feature["geometry"]) if feature.get("geometry") else None
        own = {} | (feature.get("properties") or feature.get("attributes") or {})
        if "id" in feature:  # either this or a property may be the asset's, so neither hides the other
            other = next((own[title] for title in ("id", "ID", "Id") if title in own), None)
            if other is None:
                own = {"id": feature["id"]} | own
            elif other != feature["id"]:
                own["feature id"] = feature["id"]
    except MALFORMED as error:
        raise InputError(
            f"{name}, feature {number}: this is not valid GeoJSON. Mend or remove it."
        ) from error
    return own, shape


def _shape(geometry: dict[str, Any]) -> Any:
    """Return a geometry as a shape, without the one-point lines that some exports hold."""
    if "type" not in geometry:
        return _esri_shape(geometry)
    if geometry["type"] == "LineString" and len(geometry["coordinates"]) < 2:
        return None
    if geometry["type"] == "MultiLineString":
        return shapely.MultiLineString([line for line in geometry["coordinates"] if len(line) > 1])
    return shapely.geometry.shape(geometry)


def _esri_shape(geometry: dict[str, Any]) -> Any:
    if "x" in geometry:
        return None if geometry["x"] in (None, "NaN") else shapely.Point(geometry["x"], geometry["y"])
    if "points" in geometry:
        return shapely.MultiPoint([point[:2] for point in geometry["points"]])
    key = next(iter(geometry.keys() & {"paths", "rings", "curvePaths", "curveRings"}), "paths")
    # A curve is an object whose value starts with its end point. It is taken as straight.
    parts = [
        [(next(iter(point.values()))[0] if isinstance(point, dict) else point)[:2] for point in part]
        for part in geometry[key]
    ]
    lines = shapely.MultiLineString([part for part in parts if len(part) > 1])
    return shapely.build_area(shapely.node(lines)) if key.lower().endswith("rings") else lines


def _found(content: dict[str, Any], features: list[Feature], name: str, notes: list[str]) -> Found:
    if "transform" in content:
        raise InputError(
            f"{name} has quantized coordinates, which are only for drawing. Export it as GeoJSON."
        )
    if sign := _partial(content, len(features)):
        notes.append(partial_warning(name, sign))
    elif len(features) in PAGE_SIZES:
        notes.append(
            f"{name} has exactly {len(features):,} features, where many servers stop. Check that it is whole."
        )
    shapes = np.full(len(features), None, dtype=object)
    shapes[:] = [shape for _, shape in features]
    table = attribute_table([own for own, _ in features], name).set_axis(range(1, len(features) + 1))
    try:
        for field in content["fields"] if "spatialReference" in content and "fields" in content else ():
            if (codes := (field.get("domain") or {}).get("codedValues")) and field["name"] in table:
                words = {code["code"]: code["name"] for code in codes}
                table[field["name"]] = [words.get(cell, cell) for cell in table[field["name"]]]
    except MALFORMED as error:
        raise InputError(f"{name}: its list of fields is not valid. Export it again.") from error
    return Found(table.drop(columns="geometry", errors="ignore"), shapes, _crs(content))


def _partial(content: dict[str, Any], count: int) -> str:
    """Return the sign by which ArcGIS, WFS or an OGC API says that there are more features, or ""."""
    parts = (content, content.get("properties"), content.get("metadata"))
    for part in (part for part in parts if isinstance(part, dict)):
        if str(part.get("exceededTransferLimit")).lower() in ("true", "1"):
            return "exceededTransferLimit"
        for key in TOTALS:
            if isinstance(total := part.get(key), int) and total > count:
                return f"{count:,} of {total:,} features, by {key}"
    links = content["links"] if isinstance(content.get("links"), list) else ()
    if any(isinstance(link, dict) and link.get("rel") == "next" for link in links):
        return "it links to a next page"
    return "a runtime error" if "runtime error" in str(content.get("remark", "")) else ""


def _crs(content: dict[str, Any]) -> str:
    features = content.get("features")
    first = features[0].get("geometry") if isinstance(features, list) and features else None
    esri = content.get("spatialReference") or (first or {}).get("spatialReference")
    if isinstance(esri, dict) and not content.get("crs"):
        return str(esri.get("latestWkid") or esri.get("wkid") or esri.get("wkt") or "").removesuffix(".0")
    stated = content.get("crs") or ""
    if isinstance(stated, dict):
        details = stated["properties"] if isinstance(stated.get("properties"), dict) else {}
        stated = details.get("name") or details.get("code") or json.dumps(stated)
    return str(stated)
