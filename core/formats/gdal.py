"""Shapefiles, GeoPackages and File Geodatabases.

GDAL picks a format by content, and some of its formats name other files and hosts. So it is given only a checked
copy, alone in a folder, under a name of our own.
"""

import codecs
import re
import sqlite3
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..base import limits
from ..base.errors import InputError, refusing
from .fields import check_features
from .found import Found, Layer
from .headings import ROW_NUMBER, spelled
from .text import decode

Files = Mapping[PurePath, Callable[[], bytes]]

SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
GEODATABASE = "a00000001.gdbtable"  # its catalogue
GEODATABASE_TABLE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
RTREE = re.compile(r"CREATE VIRTUAL TABLE\s+(\"[^\"]+\"|'[^']+'|\w+)\s+USING rtree\s*\(", re.IGNORECASE)
FAILURES = (RuntimeError, AttributeError, LookupError, ValueError, shapely.errors.ShapelyError)
SHAPES = {"points": "POINT", "polygons": "POLYGON|SURFACE", "lines": "LINE|CURVE"}
# A .dbf's language byte. Western values are left out, since programs write them whatever the text is.
LANGUAGES = {
    0x13: "cp932",
    0x7B: "cp932",
    0x4D: "gb18030",
    0x7A: "gb18030",
    0x4E: "cp949",
    0x79: "cp949",
    0x4F: "cp950",
    0x78: "cp950",
    0x26: "cp866",
    0x65: "cp866",
    0x7C: "cp874",
    0x7D: "cp1255",
    0x7E: "cp1256",
    0xC8: "cp1250",
    0xC9: "cp1251",
    0xCA: "cp1254",
    0xCB: "cp1253",
}


def shapefile_layer(path: PurePath, data: bytes, files: Files, folder: Path, notes: list[str]) -> Layer:
    """Return the layer of a .shp. Its other parts are among `files`, and `folder` is an empty one to work in."""
    shape = (
        {1: "points", 8: "points", 3: "lines", 5: "polygons"}.get(data[32] % 10, "") if len(data) > 32 else ""
    )
    return Layer(path.stem, shape, partial(_shapefile, path, data, files, folder, notes))


def geopackage_layers(name: str, data: bytes, folder: Path) -> list[Layer]:
    copy = folder / "layers.gpkg"
    copy.write_bytes(data)
    return [
        Layer(title, _shape_of(kind), partial(_through_gdal, copy, name, stated, layer=title))
        for title, kind, stated in _geopackage_layers(copy, name)
    ]


def geodatabase_layers(home: PurePath, name: str, files: Files, folder: Path) -> list[Layer]:
    import pyogrio

    copy = folder / "layers.gdb"
    copy.mkdir()
    for path, read in files.items():
        if path.parent == home and GEODATABASE_TABLE.fullmatch(path.name.lower()):
            (copy / path.name.lower()).write_bytes(read())
    with refusing(_damaged(name), *FAILURES), warnings.catch_warnings(action="ignore"):
        layers = pyogrio.list_layers(copy)
    return [
        Layer(title, _shape_of(kind), partial(_through_gdal, copy, name, None, layer=title))
        for title, kind in layers
        if kind
    ]


def _shape_of(kind: str) -> str:
    return next((shape for shape, words in SHAPES.items() if re.search(words, kind.upper())), "")


def _shapefile(path: PurePath, data: bytes, files: Files, folder: Path, notes: list[str]) -> Found:
    stem = str(path.with_suffix("")).lower()
    parts = {
        item.suffix.lower(): read for item, read in files.items() if str(item.with_suffix("")).lower() == stem
    }
    if missing := [path.stem + suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{path.name} is only one part of a shapefile, and lacks {' and '.join(missing)}. "
            "Zip the .shp, .shx, .dbf and .prj files together."
        )
    attributes = parts[".dbf"]()
    for suffix, content in ((".shp", data), (".shx", parts[".shx"]()), (".dbf", attributes)):
        (folder / f"layer{suffix}").write_bytes(content)
    stated = decode(parts[".prj"]()) if ".prj" in parts else ""
    found = _through_gdal(folder / "layer.shp", path.name, stated, encoding="ISO-8859-1")
    marked = _code_page(decode(parts[".cpg"]()[:100])) if ".cpg" in parts else ""
    pages = (
        [marked]
        if marked
        else ["utf-8", *(LANGUAGES[byte] for byte in attributes[29:30] if byte in LANGUAGES)]
    )
    return found._replace(table=_recoded(found.table, pages, bool(marked), path.name, notes))


def _code_page(text: str) -> str:
    """Return the codec that a .cpg names, as `UTF-8`, `65001`, `ANSI 1252` or `88591` do, or ""."""
    word = re.sub(r"^(ansi|oem|windows|cp)[ _-]*", "", text.strip().lower())
    word = re.sub(r"^8859-?", "iso8859-", word)
    word = "gb18030" if word in ("936", "gbk", "gb2312") else f"cp{word}" if word.isdigit() else word
    with suppress(LookupError, ValueError):
        if b"id".decode(word) == "id":
            return codecs.lookup(word).name
    return ""


def _recoded(
    table: pd.DataFrame, pages: list[str], marked: bool, name: str, notes: list[str]
) -> pd.DataFrame:
    """Return a table that was read as Latin-1, decoded in the first of `pages` that fits, or else by a guess.

    A field has a width in bytes, so a long name may be cut inside its last letter, which is then dropped.
    """
    texts = {cell for _, cells in table.items() for cell in cells.unique() if isinstance(cell, str)} | set(
        table
    )
    if not (foreign := sorted(text for text in texts if not text.isascii())):
        return table
    raw, decoded = [text.encode("latin-1") for text in foreign], list[str]()
    for page in pages:
        with suppress(UnicodeError):
            own = [codecs.getincrementaldecoder(page)().decode(text) for text in raw]
            if marked or not all(map(str.isascii, own)):  # unmarked, a last é is no cut letter
                decoded = own
                break
    meant = dict(
        zip(foreign, decoded or decode(b" \x01 ".join(raw), name, notes).split(" \x01 "), strict=False)
    )
    return table.map(lambda cell: meant.get(cell, cell)).rename(columns=meant)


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


def _damaged(name: str) -> str:
    return f"{name} is damaged, or its parts do not belong together. Export it again."


def _through_gdal(path: Path, name: str, crs: str | None, **options: Any) -> Found:
    """Return a layer, with its primary key as a column. With no `crs`, the system is the one that GDAL finds."""
    import pyogrio

    # The warnings are about heights and measures, which are not needed.
    with refusing(_damaged(name), *FAILURES), warnings.catch_warnings(action="ignore"):
        layer = pyogrio.read_info(path, **options)
        check_features(name, layer["features"], len(layer["fields"]))
        frame = pyogrio.read_dataframe(
            path, max_features=limits.ROWS + 1, on_invalid="ignore", fid_as_index=True, **options
        )
        shapes = np.asarray(frame.geometry, dtype=object)
    check_features(name, len(frame))
    table = pd.DataFrame(frame.drop(columns="geometry"))
    if (key := layer["fid_column"]) and key not in table:
        counts = ROW_NUMBER.fullmatch(spelled(key)) or (spelled(key) == "id" and frame.index.min() <= 1)
        table[f"{key} (key)" if counts else key] = frame.index
    return Found(
        table.set_axis(range(1, len(frame) + 1)), shapes, (layer["crs"] or "") if crs is None else crs
    )
