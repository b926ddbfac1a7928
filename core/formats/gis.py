"""The one reader for GIS files.

GDAL picks a format by content, and some of its formats name other files and hosts. So GeoJSON never reaches
it, and a GeoPackage or shapefile does only as a checked copy, alone in a folder, under a name of our own.
"""

import json
import math
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path, PurePath
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import shapely

from ..base import limits
from ..base.errors import InputError, refusing
from .archives import Archive, decompressed, is_zip
from .columns import Column
from .crs import LON_LAT, parse_crs
from .fields import attribute_table, check_features
from .tables import TABLE_SUFFIXES, read_table
from .text import decode, parse_json, read_bytes

Features: TypeAlias = pd.DataFrame  # a GeoDataFrame; geopandas is slow, so it is imported late
Shape = Literal["points", "lines", "polygons"]
Files = Mapping[PurePath, Callable[[], bytes]]
Found = tuple[pd.DataFrame, Any, str]  # attributes, shapes, and the coordinate system if stated

DIMENSIONS: dict[str, int] = {"points": 0, "lines": 1, "polygons": 2}
GIS_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
RTREE = re.compile(r"CREATE VIRTUAL TABLE\s+(\"[^\"]+\"|'[^']+'|\w+)\s+USING rtree\s*\(", re.IGNORECASE)
MALFORMED = (AttributeError, LookupError, ValueError, shapely.errors.ShapelyError)
POINT_COLUMNS = (Column("lon", float, None, "degrees east"), Column("lat", float, None, "degrees north"))


def read_features(
    path: str | Path,
    shape: Shape | None = None,
    *,
    data: bytes | None = None,
    crs: str | None = None,
    notes: list[str] | None = None,
) -> Features:
    """Return the features of a GeoJSON, GeoPackage, shapefile, zip of one, or table of points, in lon/lat.

    They are indexed from 1, as in the file. With `shape`, others are left out, and it picks among layers.
    With `data`, that is the content and `path` only names it. `crs` overrides the file's own system.
    What is assumed or left out is told to `notes`.
    """
    import geopandas

    path, notes = Path(path), [] if notes is None else notes
    beside = path.parent.iterdir() if data is None and path.is_file() else ()
    files: Files = {item: partial(read_bytes, item) for item in beside}
    name, data = path.name, read_bytes(path, data)
    if path.suffix.lower() in TABLE_SUFFIXES and not data.lstrip().startswith(b"{"):
        table = read_table(path, POINT_COLUMNS, data=data, aliases={"x": "lon", "y": "lat"}, notes=notes)
        found = table.drop(columns=["lon", "lat"]), shapely.points(table[["lon", "lat"]].to_numpy()), ""
    elif is_zip(data):
        found = _from_zip(Archive(data, name), shape, notes)
    else:
        found = _from_file(path, decompressed(data, name), files, shape, notes)
    table, shapes, stated = found
    keep = _usable(shapes, shape, name, notes)
    features = geopandas.GeoDataFrame(table[keep], geometry=shapely.force_2d(shapes[keep]))
    return _in_lon_lat(features, crs or stated, name, notes)


def holds_features(name: str, data: bytes) -> bool:
    """Return whether a file that could be a table or a GIS file is the latter."""
    suffix = PurePath(name).suffix.lower()
    return suffix in (*GIS_SUFFIXES, ".zip", ".gz") or data.startswith((SHAPEFILE, GEOPACKAGE, b"{"))


def _from_zip(archive: Archive, shape: Shape | None, notes: list[str]) -> Found:
    files: Files = {path: partial(archive.read, path) for path in archive.paths}
    paths = [path for path in files if path.suffix.lower() in GIS_SUFFIXES]
    paths = [path for path in paths if path.suffix.lower() != ".json"] or paths
    if len(paths) > 1 and shape:
        paths = [path for path in paths if _shapefile_holds(files[path]()) in (shape, None)] or paths
    if len(paths) > 1:
        names = ", ".join(path.name for path in paths)
        raise InputError(f"{archive.name} holds several layers: {names}. Zip only the one to read.")
    if not paths:
        raise InputError(f"{archive.name} holds no .shp, .gpkg or .geojson file. Add it to the zip.")
    return _from_file(paths[0], files[paths[0]](), files, shape, notes)


def _shapefile_holds(data: bytes) -> str | None:
    if len(data) < 100 or not data.startswith(SHAPEFILE):
        return None
    return {1: "points", 8: "points", 3: "lines", 5: "polygons"}.get(data[32] % 10)


def _from_file(path: PurePath, data: bytes, files: Files, shape: Shape | None, notes: list[str]) -> Found:
    if data.startswith(SHAPEFILE):
        return _from_shapefile(path, data, files, notes)
    if data.startswith(GEOPACKAGE):
        return _from_geopackage(path.name, data, shape, notes)
    if not data or data.isspace():
        raise InputError(f"{path.name} is empty. Export it again.")
    if not decode(data[:4000]).lstrip().startswith("{"):
        raise InputError(
            f"{path.name} is not GeoJSON, a GeoPackage or a shapefile. Export it as one of those."
        )
    return _from_geojson(path.name, parse_json(data, path.name, notes))


def _from_geojson(name: str, content: dict[str, Any]) -> Found:
    features = content.get("features")
    if features is None and content.get("type") == "Feature":
        features = [content]
    elif features is None and content.keys() & {"coordinates", "geometries"}:
        features = [{"geometry": content}]
    if not isinstance(features, list) or "spatialReference" in content:
        raise InputError(f"{name} is JSON, but not GeoJSON. Export it as GeoJSON.")
    check_features(name, len(features))
    shapes = np.full(len(features), None, dtype=object)
    rows = []
    for at, feature in enumerate(features):
        try:
            if feature.get("geometry"):
                with np.errstate(invalid="ignore"):
                    shapes[at] = _shape(feature["geometry"])
            own = {"id": feature["id"]} if "id" in feature else {}
            rows.append(own | (feature.get("properties") or {}))
        except (TypeError, *MALFORMED) as error:
            raise InputError(
                f"{name}, feature {at + 1}: this is not valid GeoJSON. Mend or remove it."
            ) from error
    stated = content.get("crs") or ""
    if isinstance(stated, dict):
        details = stated["properties"] if isinstance(stated.get("properties"), dict) else {}
        stated = details.get("name") or details.get("code") or json.dumps(stated)
    table = (
        attribute_table(rows, name)
        .set_axis(range(1, len(rows) + 1))
        .drop(columns="geometry", errors="ignore")
    )
    return table, shapes, str(stated)


def _shape(geometry: dict[str, Any]) -> Any:
    """Return a GeoJSON geometry as a shape, without the one-point lines that some exports hold."""
    if geometry["type"] == "LineString" and len(geometry["coordinates"]) < 2:
        return None
    if geometry["type"] == "MultiLineString":
        return shapely.MultiLineString([line for line in geometry["coordinates"] if len(line) > 1])
    return shapely.geometry.shape(geometry)


def _from_shapefile(path: PurePath, data: bytes, files: Files, notes: list[str]) -> Found:
    stem = str(path.with_suffix("")).lower()
    parts = {
        item.suffix.lower(): read for item, read in files.items() if str(item.with_suffix("")).lower() == stem
    }
    if missing := [path.stem + suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{path.name} is only one part of a shapefile, and lacks {' and '.join(missing)}. "
            "Zip the .shp, .shx, .dbf and .prj files together."
        )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "layer.shp")
        copy.write_bytes(data)
        for suffix in {".shx", ".dbf", ".cpg"} & parts.keys():
            copy.with_suffix(suffix).write_bytes(parts[suffix]())
        unmarked = ".cpg" not in parts
        table, shapes = _through_gdal(copy, path.name, encoding="ISO-8859-1" if unmarked else None)
    if unmarked:
        table = _recoded(table, path.name, notes)
    return table, shapes, decode(parts[".prj"]()) if ".prj" in parts else ""


def _recoded(table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Return a table that was read as Latin-1 with its text decoded in the encoding that it seems to have."""
    texts = {cell for _, cells in table.items() for cell in cells.unique() if isinstance(cell, str)}
    if not (foreign := sorted(text for text in texts if not text.isascii())):
        return table
    decoded = decode("\x01".join(foreign).encode("latin-1"), name, notes).split("\x01")
    meant = dict(zip(foreign, decoded, strict=False))
    return table.map(lambda cell: meant.get(cell, cell))


def _from_geopackage(name: str, data: bytes, shape: Shape | None, notes: list[str]) -> Found:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "layers.gpkg")
        copy.write_bytes(data)
        layers = _geopackage_layers(copy, name)
        word = {"points": "POINT", "lines": "LINE|CURVE$", "polygons": "POLYGON|SURFACE"}.get(shape or "", "")
        fitting = [layer for layer in layers if re.search(word, layer[1].upper())] or layers
        if len(fitting) != 1:
            names = ", ".join(layer[0] for layer in fitting) or "none"
            raise InputError(
                f"{name} must hold one layer of {shape or 'features'}; it has {names}. Export one."
            )
        layer, _, stated = fitting[0]
        if len(layers) > 1:
            notes.append(f"{name}: of its {len(layers)} layers, only {layer!r} was read.")
        return (*_through_gdal(copy, name, layer=layer), stated)


def _geopackage_layers(path: Path, name: str) -> list[tuple[str, str, str]]:
    """Return each layer's name, shape and coordinate system. Refuse a file that could read other files."""
    damaged = f"{name} is not a GeoPackage, or is damaged. Export it again."
    with refusing(damaged, sqlite3.Error), closing(sqlite3.connect(path)) as database:
        entries = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
        views = {title.lower() for kind, title, _, _ in entries if kind == "view"}
        virtual = any(kind == "table" and not page and not RTREE.match(sql) for kind, _, page, sql in entries)
        if not virtual and not any(view.startswith(("gpkg", "rtree")) for view in views):
            layers = database.execute(
                "SELECT table_name, geometry_type_name, organization, organization_coordsys_id, "
                "definition FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
            ).fetchall()
            if not any(str(layer[0]).lower() in views for layer in layers):
                return [(str(title), str(kind), _stated(*system)) for title, kind, *system in layers]
    raise InputError(
        f"{name} has views or virtual tables, which can read other files. Export the layer alone."
    )


def _stated(authority: str | None, code: int | None, definition: str | None) -> str:
    if str(authority).upper() in ("EPSG", "ESRI"):
        return f"{authority}:{code}"
    return "" if "undefined" in str(definition or "undefined").lower() else str(definition)


def _through_gdal(path: Path, name: str, **options: Any) -> tuple[pd.DataFrame, Any]:
    import pyogrio

    damaged = f"{name} is damaged, or its parts do not belong together. Export it again."
    # The warnings are about heights and measures, which are not needed.
    with refusing(damaged, RuntimeError, *MALFORMED), warnings.catch_warnings(action="ignore"):
        layer = pyogrio.read_info(path, **options)
        check_features(name, layer["features"], len(layer["fields"]))
        frame = pyogrio.read_dataframe(path, max_features=limits.ROWS + 1, on_invalid="ignore", **options)
        shapes = np.asarray(frame.geometry, dtype=object)
    check_features(name, len(frame))
    return pd.DataFrame(frame.drop(columns="geometry")).set_axis(range(1, len(frame) + 1)), shapes


def _usable(shapes: Any, shape: Shape | None, name: str, notes: list[str]) -> Any:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    drawn = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    drawn[owner[~np.isfinite(points).all(axis=1)]] = False
    keep = drawn & (shapely.get_dimensions(shapes) == DIMENSIONS[shape]) if shape else drawn
    if not keep.any():
        held = [kind for kind, size in DIMENSIONS.items() if size in shapely.get_dimensions(shapes[drawn])]
        raise InputError(
            f"{name} holds no {shape or 'features'}{''.join(f', only {kind}' for kind in held)}."
        )
    for left, why in ((~drawn, "with no shape"), (drawn & ~keep, f"that are not {shape}")):
        if left.any():
            notes.append(
                f"{name}: dropped features {why}: {left.sum():,}, such as number {left.argmax() + 1}."
            )
    return keep


def _in_lon_lat(features: Features, crs: str, name: str, notes: list[str]) -> Features:
    from pyproj.exceptions import ProjError

    features = features.set_crs(parse_crs(crs or LON_LAT, name))
    with refusing(
        f"{name}: its coordinate system is not tied to the earth. Export it in another.", ProjError
    ):
        features = features.to_crs(LON_LAT)
    east, north = np.abs(features.total_bounds).reshape(2, 2).max(axis=0)
    if east <= 90 < north <= 180:
        notes.append(f"{name}: longitude and latitude were the wrong way round, and were swapped.")
        return features.set_geometry(features.geometry.transform(lambda points: points[:, ::-1]))
    if not (east <= 180 and north <= 90):
        seen = f" such as {east:,.0f}, {north:,.0f}" if math.isfinite(east + north) else ""
        raise InputError(
            f"{name} has coordinates{seen} that are not longitude and latitude, and its coordinate system is "
            "missing or wrong. Give the system (a shapefile's .prj, or a code such as EPSG:2237), or export "
            "it in WGS 84."
        )
    return features
