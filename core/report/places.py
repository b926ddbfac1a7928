"""Where things are, in words and coordinates that a crew can use."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..base.arrays import Bools, Floats, Ints
from ..base.memo import once_each
from ..city.model import City
from ..damage.model import Repair, row_of
from .gazetteer import Gazetteer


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
    """Return where each repair is, in words that a driver can follow. See `Gazetteer`."""
    gazetteer, positions = _gazetteer(city), repair_positions(city, repairs)
    return [
        gazetteer.link_place(row_of(city, repair), position)
        if repair.type == "link"
        else gazetteer.node_place(row_of(city, repair), f"Node {repair.id}")
        for repair, position in zip(repairs, positions, strict=True)
    ]


def node_name(city: City, node: int) -> str:
    """Return a node's name, or else where it is, or else its layer:id."""
    return _gazetteer(city).node_place(node)


def crew_order(crew: str) -> tuple[bool, str, int]:
    """Return a sort key that puts `water-2` before `water-10`, and coalitions' own crews last."""
    layer, _, number = crew.rpartition("-")
    local = crew.startswith("local-")
    return (local, layer, int(number)) if number.isdecimal() and not local else (local, crew, 0)


def _rows(city: City, repairs: Sequence[Repair]) -> tuple[Ints, Bools]:
    rows = np.array([row_of(city, repair) for repair in repairs], dtype=np.int64)
    return rows, np.array([repair.type == "link" for repair in repairs], dtype=bool)


_gazetteer = once_each(Gazetteer)
