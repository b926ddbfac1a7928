"""A file of roads, whichever of the formats it is in."""

from ...base.errors import InputError
from ...formats.archives import Archive, decompressed, is_zip
from ...formats.gis import Subject, read_features
from ...formats.markup import root_tag
from ...formats.text import decode
from ..lines.net import Net
from ..recipe import File
from .centrelines import centreline_net
from .graphs import graphml_net
from .osm import CREDIT, osm_net

ROADS = Subject("lines", "^(?!.*rail).*(street|road|cent(er|re)_?line|highway|edges)")


def read_roads(file: File, crs: str | None, crossings: str, notes: list[str]) -> tuple[Net, str]:
    """Return the roads as they are drawn, and their credit. The format is told by content, not by name."""
    name, data = file.name, decompressed(file.read(), file.name)
    if is_zip(data):
        archive = Archive(data, name)
        markup = [path for path in archive.paths if path.suffix in (".osm", ".graphml")]
        data = archive.read(markup[0]) if len(markup) == 1 else data
    if b"OSMHeader" in data[:20]:
        raise InputError(f"{name} is OSM's binary format. Convert it to XML: osmium cat {name} -o roads.osm")
    root = "" if is_zip(data) else root_tag(decode(data[:20_000]))
    if root == "osm":
        if crs:
            raise InputError(f"{name} is always in longitude and latitude. Leave out its coordinate system.")
        return osm_net(decode(data, name, notes), name, notes), CREDIT
    if root == "graphml":
        text = decode(data, name, notes)
        return graphml_net(text, name, crs, notes, file.reading), CREDIT if "osmid" in text[
            :20_000
        ] else f"Roads: {name}"
    if root not in ("", "kml"):
        raise InputError(
            f"{name} is XML, but not OpenStreetMap's, GraphML or KML. Export the roads as GeoJSON, a "
            "GeoPackage or a shapefile."
        )
    features = read_features(
        file.path, "lines", data=file.data, crs=crs, subject=ROADS, reading=file.reading, notes=notes
    )
    return centreline_net(features, name, crossings, notes, file.reading), f"Roads: {name}"
