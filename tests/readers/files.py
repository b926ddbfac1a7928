"""Small files of our own, drawn in metres east and north of a corner."""

import io
import json
import math
import zipfile

import networkx as nx

from core.readers.build import build_city
from core.readers.recipe import File, Recipe

WEST, SOUTH = -82.46, 27.95
DEGREE_M = 6_371_000 * math.pi / 180


def at(x, y):
    return [round(WEST + x / DEGREE_M / math.cos(math.radians(SOUTH)), 7), round(SOUTH + y / DEGREE_M, 7)]


def feature(kind, coordinates, properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def line(*points, **properties):
    return feature("LineString", [at(*xy) for xy in points], properties)


def point(x, y, **properties):
    return feature("Point", at(x, y), properties)


def box(west, south, east, north, **properties):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return feature("Polygon", [[at(*xy) for xy in corners]], properties)


def geojson(features, name="streets.geojson"):
    return File(name, json.dumps({"type": "FeatureCollection", "features": list(features)}).encode())


def grid(size=4, step=100, east=0, **properties):
    """Long streets that meet at shared vertices, not at their ends."""
    marks = [step * place for place in range(size)]
    return [
        *(line(*((east + x, y) for x in marks), name=f"Street {y}", **properties) for y in marks),
        *(line(*((east + x, y) for y in marks), name=f"Avenue {east + x}", **properties) for x in marks),
    ]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def saved(file, folder):
    (folder / file.name).write_bytes(file.data)
    return str(folder / file.name)


def epanet(spots=None):
    """A reservoir that feeds three junctions along the south street of `grid`, in lon/lat."""
    spots = spots or {"R": at(0, 3), "A": at(100, 3), "B": at(200, 3), "C": at(300, 3)}
    text = """[JUNCTIONS]\nA 0 1\nB 0 2\nC 0 1\n[RESERVOIRS]\nR 50
[PIPES]\nP1 R A 100 200 100\nP2 A B 100 200 100\nP3 B C 100 200 100\n[OPTIONS]\nUnits LPS\n[COORDINATES]\n"""
    return File("mains.inp", (text + "".join(f"{name} {x} {y}\n" for name, (x, y) in spots.items())).encode())


POWER_NODES = "id,lon,lat,supply,demand\nS,{},{},10,0\nT,{},{},0,4\n".format(*at(0, 50), *at(150, 50))
POWER_LINKS = "id,from,to,capacity\nL1,S,T,8\n"


def roads(features, **choices):
    """The report on a city of these roads alone."""
    file = features if isinstance(features, File) else geojson(features)
    return build_city(Recipe(roads=file, **{"synthetic_water": False} | choices))


def said(built):
    return " ".join(built.text().split())


def graph(city, layer="road"):
    """The ways that one may go, between places in whole metres."""
    nodes = city.nodes[city.nodes["layer"] == layer]
    east = (nodes["lon"] - WEST) * DEGREE_M * math.cos(math.radians(SOUTH))
    places = zip(
        east.round().astype(int), ((nodes["lat"] - SOUTH) * DEGREE_M).round().astype(int), strict=True
    )
    spot = dict(zip(nodes["id"], places, strict=True))
    ways = nx.DiGraph()
    for link in city.links[city.links["layer"] == layer].to_dict("records"):
        ways.add_edge(spot[link["from"]], spot[link["to"]], **link)
        if not link["directed"]:
            ways.add_edge(spot[link["to"]], spot[link["from"]], **link)
    return ways


def pieces(city, layer="road"):
    links = city.links[city.links["layer"] == layer]
    return nx.number_connected_components(nx.Graph(zip(links["from"], links["to"], strict=True)))
