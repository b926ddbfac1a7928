"""Coordinate systems, named in ways that cannot point at a file or a host."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from ..base.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

LON_LAT = "EPSG:4326"
# EPSG:2237, 2237, urn:ogc:def:crs:EPSG::2237, http://www.opengis.net/def/crs/EPSG/0/2237
CODE = re.compile(r"(?:.*?(EPSG|ESRI)(?:[:/ ][\d.]*)?[:/ ]+)?(\d{4,6})", re.IGNORECASE)
NAMES_A_FILE = re.compile(r"PARAMETERFILE|PROJ4_GRIDS|grids\s*=|\b(init|file|model)\s*=", re.IGNORECASE)
# osmnx saves a projected graph's system as "+proj=utm +zone=18 ...". None of these keys takes a file.
PROJ_KEYS = (
    "zone|south|ellps|datum|units|no_defs|type|towgs84|to_meter|[abk]|rf|k_0|[xy]_0|(lat|lon)_(\\d|ts)"
)
PROJ = re.compile(rf"\+proj=(utm|tmerc|merc|lcc|aea|laea|longlat)(\s+\+({PROJ_KEYS})(=[\w.,+-]+)?)*")


def parse_crs(text: str, name: str) -> "CRS":
    """Return the coordinate system of a code or a WKT definition. `name` is the file to name in errors."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = text.strip().rstrip("'}")  # old osmnx wrote {'init': 'epsg:4326'}
    with suppress(CRSError):
        if text.upper().endswith("CRS84"):
            return CRS(LON_LAT)
        if len(text) < 200 and (code := CODE.fullmatch(text)):
            with suppress(CRSError):
                return CRS.from_authority((code[1] or "EPSG").upper(), code[2])
            return CRS.from_authority("ESRI", code[2])  # ArcGIS writes EPSG before its own codes too
        if PROJ.fullmatch(text):
            return CRS.from_proj4(text)
        if not NAMES_A_FILE.search(text):
            return CRS.from_wkt(text)
    raise InputError(
        f"{name}: the coordinate system {text[:60]!r} is not known. Give a code such as EPSG:2237."
    )
