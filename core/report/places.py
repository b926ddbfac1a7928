"""Where things are, in words and coordinates that a crew can use."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Bools, Floats, Ints
from ..base.memo import once_each
from ..city.model import City, points_m
from ..city.schema import ROAD
from ..damage.model import Repair, row_of

NEAR_M = 500  # a named street further away than this is no help in finding a place


def repair_shapes(city: City, repairs: Sequence[Repair]) -> list[shapely.Geometry]:
    """Return a line for each link and a point for each node, in lon/lat."""
    where = city.nodes[["lon", "lat"]].to_numpy()
    rows, is_link = _rows(city, repairs)
    links = rows[is_link]
    straight = shapely.linestrings(np.stack([where[city.tail[links]], where[city.head[links]]], axis=1))
    texts = np.array([text or None for text in city.links["geometry"].iloc[links].tolist()], dtype=object)
    drawn = shapely.from_wkt(texts, on_invalid="ignore")
    shapes = np.empty(len(repairs), dtype=object)
    shapes[is_link] = np.where(shapely.get_dimensions(drawn) == 1, drawn, straight)
    shapes[is_link] = np.where(shapely.is_empty(shapes[is_link]), straight, shapes[is_link])
    shapes[~is_link] = shapely.points(where[rows[~is_link]])
    return list(shapes)


def repair_positions(city: City, repairs: Sequence[Repair]) -> Floats:
    """Return the lon and lat of each repair: a node's own, or half way along a link."""
    shapes = np.array(repair_shapes(city, repairs), dtype=object)
    lines = shapely.get_dimensions(shapes) == 1
    shapes[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return np.asarray(shapely.get_coordinates(shapes))


def repair_ends(city: City, repairs: Sequence[Repair]) -> Ints:
    """Return two nodes for each repair: a link's ends, or a node twice."""
    rows, is_link = _rows(city, repairs)
    ends = np.column_stack([rows, rows])
    ends[is_link] = np.column_stack([city.tail, city.head])[rows[is_link]]
    return ends


def place_names(city: City, repairs: Sequence[Repair]) -> list[str]:
    """Return each repair's own name, or else the street above or near it, or else its nodes' ids."""
    gazetteer = _gazetteer(city)
    streets = gazetteer.streets_near(points_m(*repair_positions(city, repairs).T))
    names = []
    for repair, street in zip(repairs, streets, strict=True):
        row = row_of(city, repair)
        if repair.type == "link":
            name = gazetteer.link_name(row)
            ends = f"{gazetteer.node_ids[city.tail[row]]} to {gazetteer.node_ids[city.head[row]]}"
        else:
            name, ends = gazetteer.node_names[row], f"Node {repair.id}"
        names.append(name or (f"Near {street}" if street else ends))
    return names


def node_name(city: City, node: int) -> str:
    """Return a node's name, or else the streets at, beside or near it, or else its layer:id."""
    gazetteer = _gazetteer(city)
    if name := gazetteer.node_names[node]:
        return name
    if streets := gazetteer.meeting(gazetteer.road_beside.get(node, node)) or gazetteer.meeting(node):
        parts = (part for street in streets for part in street.split(" at "))  # a ramp may name two streets
        return " at ".join(list(dict.fromkeys(parts))[:2])
    (street,) = gazetteer.streets_near(city.points[[node]])
    return f"Near {street}" if street else city.label(node)


def crew_order(crew: str) -> tuple[bool, str, int]:
    """Return a sort key that puts `water-2` before `water-10`, and coalitions' own crews last."""
    layer, _, number = crew.rpartition("-")
    local = crew.startswith("local-")
    return (local, layer, int(number)) if number.isdecimal() and not local else (local, crew, 0)


def _rows(city: City, repairs: Sequence[Repair]) -> tuple[Ints, Bools]:
    rows = np.array([row_of(city, repair) for repair in repairs], dtype=np.int64)
    return rows, np.array([repair.type == "link" for repair in repairs], dtype=bool)


class _Gazetteer:
    """A city's names, in lists that are quick to look up."""

    def __init__(self, city: City) -> None:
        self.node_ids: list[str] = city.nodes["id"].tolist()
        self.node_names: list[str] = city.nodes["name"].tolist()
        self.link_names: list[str] = city.links["name"].tolist()
        self.tail, self.head, self.links_of = city.tail, city.head, city.links_of
        self.above = {lower: upper for lower, upper in city.under.tolist() if self.link_names[upper]}
        pairs = np.r_[city.beside, city.beside[:, ::-1]]
        is_road = (city.nodes["layer"] == ROAD).to_numpy()[pairs]
        self.road_beside: dict[int, int] = dict(pairs[is_road[:, 1] & ~is_road[:, 0]].tolist())
        self.is_road = (city.links["layer"] == ROAD).to_numpy()
        self.streets = np.flatnonzero(self.is_road & (city.links["name"] != ""))
        ends = city.points[city.tail[self.streets]], city.points[city.head[self.streets]]
        self.middles = cKDTree(sum(ends) / 2)

    def meeting(self, node: int) -> list[str]:
        """Return the names of the links that meet at a node."""
        return list(dict.fromkeys(filter(None, (self.link_names[link] for link in self.links_of[node]))))

    def link_name(self, link: int) -> str:
        """Return a link's name, or for a pipe that of the street above it. Empty if neither has one."""
        own = self.link_names[link]
        if link in self.above:
            street = self.with_cross_street(self.above[link])
            adds_to_it = own and self.link_names[self.above[link]] not in own
            return f"{own}, under {street}" if adds_to_it else street
        return self.with_cross_street(link) if own and self.is_road[link] else own

    def with_cross_street(self, link: int) -> str:
        """Return a street's name with one that it meets here, since a street may be miles long."""
        own = self.link_names[link]
        if " at " in own:
            return own
        crossing = (name for end in (self.tail[link], self.head[link]) for name in self.meeting(end))
        others = (name.rpartition(" at ")[2] for name in crossing)  # a ramp may be named for two streets
        return next((f"{own} at {name}" for name in others if name not in own), own)

    def streets_near(self, points: Floats) -> list[str]:
        distance, found = self.middles.query(points, distance_upper_bound=NEAR_M)
        pairs = zip(np.isfinite(distance), found, strict=True)
        return [self.link_names[self.streets[at]] if near else "" for near, at in pairs]


_gazetteer = once_each(_Gazetteer)
