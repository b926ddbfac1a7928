"""Isolation valves: a table of links and their ends, or points on the mains."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ..base.errors import MOST_SHOWN, InputError
from ..base.names import loosely, note_count
from ..city.metres import TangentPlane, nearest_shapes
from ..city.model import City
from ..city.schema import VALVE_COLUMNS, WATER
from ..city.shapes import link_lines
from ..city.validate import nearest
from ..formats.fields import Fields
from ..formats.gis import Features, Subject, holds_features, read_features
from ..formats.reading import Reading
from ..formats.status import out_of_use
from ..formats.tables import read_table
from .recipe import File

WITHIN_M = 30.0  # of a main
ALIASES = {
    **dict.fromkeys(["link_id", "pipe", "pipe_id", "main", "main_id"], "link"),
    **dict.fromkeys(["node_id", "junction", "junction_id"], "node"),
}

Valve = tuple[str, str]


def add_valves(city: City, file: File, notes: list[str], crs: str | None = None) -> City:
    """Return the city with these valves in place of any that it had. `crs` is for points that state none."""
    if WATER not in city.layers:
        raise InputError(f"{file.name} has valves, but {city.name} has no water layer. Give --water too.")
    data = file.read()
    if holds_features(file.name, data) or _has_places(file, data, crs):
        valves = _from_points(city, file, notes, crs)
    else:
        valves = _from_table(city, file, notes)
    return replace(city, valves=tuple(dict.fromkeys(valves)))


def _has_places(file: File, data: bytes, crs: str | None) -> bool:
    """Return whether a table gives points and no links."""
    try:
        read_table(file.path, VALVE_COLUMNS, data=data, aliases=ALIASES, sheet="valves")
    except InputError as error:
        try:
            _features(
                file, crs, Reading(file.reading.columns if file.reading else {}, skip_bad_rows=True), []
            )
        except InputError:
            raise error from None
        return True
    return False


def _features(file: File, crs: str | None, reading: Reading, notes: list[str]) -> Features:
    """Return the file's points. `crs` is tried only if they cannot be read without it."""
    read = partial(
        read_features, file.path, data=file.data, subject=Subject("points", "valve"), reading=reading
    )
    told: list[str] = []
    try:
        features = read(notes=told)
    except InputError:
        if not crs:
            raise
        return read(crs=crs, notes=notes)
    notes += told
    return features


def _from_table(city: City, file: File, notes: list[str]) -> list[Valve]:
    rows = read_table(file.path, VALVE_COLUMNS, data=file.data, aliases=ALIASES, sheet="valves", notes=notes)
    water = city.links[city.links["layer"] == WATER]
    ends = dict(zip(water["id"].tolist(), water[["from", "to"]].to_numpy().tolist(), strict=True))
    alike: dict[str, list[str]] = {}
    for name in ends:
        alike.setdefault(loosely(name), []).append(name)
    valves, problems = list[Valve](), list[str]()
    for row, link, node in zip(rows.index, rows["link"].tolist(), rows["node"].tolist(), strict=True):
        where, found = f"{file.name}, row {row}", [link] if link in ends else alike.get(loosely(link), [])
        if len(found) != 1:
            hint = nearest(link, ends) if len(problems) < MOST_SHOWN else ""
            problems.append(f"{where}: there is no water link {link!r}.{hint}")
            continue
        own = ends[found[0]]
        at = [node] if node in own else [end for end in own if loosely(end) == loosely(node)]
        if at:
            valves.append((found[0], at[0]))
        else:
            problems.append(f"{where}: {node!r} is not an end of {link!r}. Give {own[0]!r} or {own[1]!r}.")
    if problems:
        raise InputError.listing(problems)
    return valves


def _from_points(city: City, file: File, notes: list[str], crs: str | None) -> list[Valve]:
    """Return a valve for each point near a main: on the nearest main, at its nearer end."""
    if not city.placed:
        raise InputError(
            f"{city.name} is on a blank map, so the points in {file.name} cannot be laid over it. "
            "Give its coordinate system (--water-crs), or a table of valves with the columns link and node."
        )
    reading = file.reading or Reading()
    features = _features(file, crs, reading, notes)
    unused = out_of_use(Fields(features, reading), file.name, notes, keeps_shut=True)[0]
    note_count(notes, f"{file.name}: valves that are abandoned or only planned, left out", int(unused.sum()))
    features = features[~unused]
    mains, where = np.flatnonzero(city.links["layer"] == WATER), city.nodes[["lon", "lat"]].to_numpy()
    plane = TangentPlane.around(where[city.tail[mains]])
    points = plane.shapes(shapely.point_on_surface(features.geometry.to_numpy()))
    found, metres = nearest_shapes(points, plane.shapes(link_lines(city)[mains]))
    near = metres <= WITHIN_M
    if not near.any():
        raise InputError(
            f"{file.name}: no point is within {WITHIN_M:g} m of a main; the nearest is {metres.min():,.0f} m "
            "away. Check its coordinate system, and whether longitude and latitude are swapped."
        )
    note_count(notes, f"{file.name}: valves over {WITHIN_M:g} m from a main, left out", int((~near).sum()))
    links, places = mains[found[near]], shapely.get_coordinates(points[near])
    to_tail, to_head = (
        np.linalg.norm(plane.xy(where[end[links]]) - places, axis=1) for end in (city.tail, city.head)
    )
    nodes = np.where(to_tail <= to_head, city.tail[links], city.head[links])
    return list(
        zip(city.links["id"].iloc[links].tolist(), city.nodes["id"].iloc[nodes].tolist(), strict=True)
    )
