"""The one reader for GIS files. Each format is told by its content, and only three ever reach GDAL."""

import math
import re
import tempfile
from functools import partial
from pathlib import Path, PurePath
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import shapely

from ..base.errors import InputError, refusing
from ..base.names import meant
from . import coordinates
from .archives import Archive, decompressed, is_zip
from .crs import LON_LAT, parse_crs
from .fields import Fields
from .found import Found, Layer
from .gdal import (
    GEODATABASE,
    GEOPACKAGE,
    SHAPEFILE,
    Files,
    geodatabase_layers,
    geopackage_layers,
    shapefile_layer,
)
from .geojson import json_layers
from .kml import kml_layers
from .markup import root_tag
from .reading import WARNING, Reading, quoted
from .tables import TABLE_SUFFIXES, read_grid
from .text import decode, read_bytes, split_layer

Features: TypeAlias = pd.DataFrame  # a GeoDataFrame; geopandas is slow, so it is imported late
Shape = Literal["points", "lines", "polygons"]

DIMENSIONS: dict[str, int] = {"points": 0, "lines": 1, "polygons": 2}
GIS_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
NOT_IN_USE = re.compile("abandon|retired|propos|planned|histor|archive|anno", re.IGNORECASE)


class Subject(NamedTuple):
    """What a file is read for, by which one of its layers is picked."""

    shape: Shape | None = None
    names: str = ""  # a pattern for the usual names of such a layer


def read_features(
    path: str | Path,
    shape: Shape | None = None,
    *,
    data: bytes | None = None,
    crs: str | None = None,
    subject: Subject | None = None,
    reading: Reading | None = None,
    notes: list[str] | None = None,
) -> Features:
    """Return the features of a GIS file, a zip of one, or a table with coordinates, in lon/lat.

    They are indexed from 1, as in the file. With `shape`, others are left out. `path` may end in `#layer`. With
    `data`, that is the content and `path` only names it. `crs` overrides the file's own system. What is assumed
    or left out is told to `notes`; with none to warn, a file that says that it is incomplete is refused.
    """
    import geopandas

    told, reading = list[str]() if notes is None else notes, reading or Reading()
    name = split_layer(path)[0].name
    if name.lower().endswith(TABLE_SUFFIXES) and not read_bytes(path, data).lstrip().startswith(b"{"):
        found = _from_table(path, data, bool(crs), reading, told)
    else:
        found = read_layer(path, data, subject or Subject(shape), reading, told)
    if notes is None and (warnings := [note for note in told if note.startswith(WARNING)]):
        raise InputError(warnings[0].removeprefix(WARNING))
    keep = _usable(found.shapes, shape, name, told)
    shapes = in_lon_lat(shapely.force_2d(found.shapes[keep]), crs or found.crs, name, told)
    return geopandas.GeoDataFrame(found.table[keep], geometry=_checked(shapes, name), crs=LON_LAT)


def holds_features(name: str, data: bytes) -> bool:
    """Return whether a file that could be a table or a GIS file is the latter."""
    suffix = split_layer(name)[0].suffix.lower()
    return suffix in (*GIS_SUFFIXES, ".zip", ".kmz", ".gz") or data.startswith((SHAPEFILE, GEOPACKAGE, b"{"))


def read_layer(
    path: str | Path, data: bytes | None, subject: Subject, reading: Reading, notes: list[str]
) -> Found:
    """Return a GIS file's one layer, or the one that `path` names or `subject` picks, as the file has it."""
    path, named = split_layer(path)
    beside = path.parent.iterdir() if data is None and path.is_file() else ()
    files: Files = {item: partial(read_bytes, item) for item in beside}
    name, data = path.name, read_bytes(path, data)
    with tempfile.TemporaryDirectory() as folder:
        if is_zip(data):
            layers = _zipped_layers(Archive(data, name), folder, notes)
        else:
            layers = _layers(path, decompressed(data, name), files, folder, notes)
        reading.layers = [layer.name for layer in layers]
        layer = _picked(layers, name, named, subject)
        reading.layer = layer.name
        if len(layers) > 1 and not layer.name.lower().endswith(".kml"):
            others = quoted(other.name for other in layers if other is not layer)
            notes.append(
                f"{name}: of its {len(layers)} layers, only {layer.name!r} was read, and not {others}."
            )
        return layer.read()


def _picked(layers: list[Layer], name: str, named: str, subject: Subject) -> Layer:
    titles = [layer.name for layer in layers]
    if named:
        if not (title := meant(named, titles)):
            raise InputError(f"{name} has no layer {named!r}. It has: {quoted(titles, 60)}.")
        return layers[titles.index(title)]
    fitting = [layer for layer in layers if not subject.shape or layer.shape in (subject.shape, "")] or layers
    usual = [
        layer
        for layer in fitting
        if subject.names
        and re.search(subject.names, layer.name, re.IGNORECASE)
        and not NOT_IN_USE.search(layer.name)
    ]
    whole = [layer for layer in fitting if layer.name.lower().endswith(".kml")]  # the others are its folders
    for choices in (fitting, whole if subject.shape is None else [], usual, whole):
        if len(choices) == 1:
            return choices[0]
    if not layers:
        raise InputError(f"{name} has no layer of features. Export it again.")
    raise InputError(
        f"{name} holds several layers: {quoted([layer.name for layer in fitting], 60)}. Name the one to "
        f"read, as in {name}#{(usual or fitting)[0].name}."
    )


def _zipped_layers(archive: Archive, folder: str, notes: list[str]) -> list[Layer]:
    files: Files = {path: partial(archive.read, path) for path in archive.paths}
    layers = []
    for path in (path for path in files if path.name.lower() == GEODATABASE):
        layers += geodatabase_layers(path.parent, archive.name, files, Path(tempfile.mkdtemp(dir=folder)))
    paths = [path for path in files if path.suffix.lower() in GIS_SUFFIXES]
    for minor in (".json", ".kml"):  # often only metadata, or a preview, beside the data
        others = [path for path in paths if path.suffix.lower() != minor]
        paths = others if others or layers else paths
    if not paths and not layers:
        raise InputError(
            f"{archive.name} holds no .shp, .gpkg, .geojson or .kml file, and no File Geodatabase. "
            "Add it to the zip."
        )

    def unpacked(path: PurePath) -> list[Layer]:
        return _layers(path, files[path](), files, folder, notes)

    for path in paths:
        if len(paths) > 1 and path.suffix.lower().endswith("json"):  # parsed only if it is picked
            layers.append(Layer(path.stem, "", partial(lambda own: unpacked(own)[0].read(), path)))
        else:
            layers += unpacked(path)
    return layers


def _layers(path: PurePath, data: bytes, files: Files, folder: str, notes: list[str]) -> list[Layer]:
    if data.startswith(SHAPEFILE):
        return [shapefile_layer(path, data, files, Path(tempfile.mkdtemp(dir=folder)), notes)]
    if data.startswith(GEOPACKAGE):
        return geopackage_layers(path.name, data, Path(tempfile.mkdtemp(dir=folder)))
    if not data or data.isspace():
        raise InputError(f"{path.name} is empty. Export it again.")
    start = decode(data[:4000]).lstrip()
    if root_tag(start) == "kml":
        return kml_layers(decode(data, path.name, notes), path.with_suffix(".kml").name, notes)
    if not start.startswith("{"):
        raise InputError(
            f"{path.name} is not GeoJSON, Esri JSON, KML, a GeoPackage, a shapefile or a zipped File Geodatabase. "
            "Export it as one of those."
        )
    return json_layers(data, path.name, notes)


def _from_table(
    path: str | Path, data: bytes | None, projected: bool, reading: Reading, notes: list[str]
) -> Found:
    def weigh(key: str) -> int:
        return 2 * any(pattern.fullmatch(key) for pattern in coordinates.HEADINGS)

    name, fields = (
        split_layer(path)[0].name,
        Fields(read_grid(path, data, weigh, "", reading, notes), reading),
    )
    shapes, table = coordinates.table_shapes(fields, projected), fields.table
    if not any(reading.taken.values()):
        raise InputError(
            f"{name} has no columns 'lon' and 'lat' with values. It has: {quoted(table)}. Add them, or name them "
            "(--column lon=HEADING)."
        )
    for row in table.index[shapely.is_missing(shapes)]:
        fields.problems.setdefault(row, "lon and lat are blank. Fill them in, or remove the row.")
    keep = ~table.index.isin(list(fields.problems))
    problems = [f"{name}, row {row}: {problem}" for row, problem in sorted(fields.problems.items())]
    reading.refuse_or_skip(problems, notes, any_left=bool(keep.any()))
    table = pd.DataFrame({title: fields.texts(key) for key, title in fields.headings.items()})[keep]
    table = table.drop(columns="geometry", errors="ignore")
    return Found(table, shapes[keep])


def is_drawn(shapes: Any) -> Any:
    """Return a mask of the shapes that are there, with finite coordinates."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    drawn = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    drawn[owner[~np.isfinite(points).all(axis=1)]] = False
    return drawn


def _usable(shapes: Any, shape: Shape | None, name: str, notes: list[str]) -> Any:
    drawn = is_drawn(shapes)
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


def in_lon_lat(shapes: Any, crs: str, name: str, notes: list[str]) -> Any:
    """Return shapes of this system in lon/lat, swapped back if only that makes sense. They may be out of range."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if crs:
        with refusing(
            f"{name}: its coordinate system is not tied to the earth. Export it in another.", ProjError
        ):
            move = Transformer.from_crs(parse_crs(crs, name), LON_LAT, always_xy=True).transform
            shapes = shapely.transform(shapes, move, interleaved=False)
    east, north = np.abs(shapely.get_coordinates(shapes)).max(axis=0, initial=0)
    if east <= 90 < north <= 180:
        notes.append(f"{name}: longitude and latitude were the wrong way round, and were swapped.")
        return shapely.transform(shapes, lambda points: points[:, ::-1])
    return shapes


def _checked(shapes: Any, name: str) -> Any:
    east, north = np.abs(shapely.get_coordinates(shapes)).max(axis=0)
    if not (east <= 180 and north <= 90):
        seen = f" such as {east:,.0f}, {north:,.0f}" if math.isfinite(east + north) else ""
        raise InputError(
            f"{name} has coordinates{seen} that are not longitude and latitude, and its coordinate system is "
            "missing or wrong. Give the system (a shapefile's .prj, or a code such as EPSG:2237), or export "
            "it in WGS 84."
        )
    return shapes
