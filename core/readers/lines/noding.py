"""Finding where drawn lines meet."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...base.arrays import Floats, Ints, components
from ...base.errors import InputError
from ...base.names import note_count
from .net import Net, km

STRAY_M = 300_000
DECIMALS = 7  # of a degree: vertices a centimetre apart are one


def drawn_net(lines: pd.DataFrame, shapes: Any, name: str, notes: list[str]) -> Net:
    """Return the lines joined only where they share a vertex. The ends of a line with an id stay nodes."""
    parts, feature = shapely.get_parts(np.asarray(shapes, dtype=object), return_index=True)
    drawn = shapely.get_dimensions(parts) == 1
    points, line = shapely.get_coordinates(parts[drawn], return_index=True)
    vertex, unique = pd.factorize(points.round(DECIMALS) @ np.array([1, 1j]))
    places = np.column_stack([unique.real, unique.imag])
    net = Net.of_lines(lines.iloc[feature[drawn]], line, vertex, places, np.full(len(places), "", object))
    if net.segments.empty:
        raise InputError(f"{name} has only lines of no length. Export it again.")
    far = np.hypot(*net.xy.T) > STRAY_M
    if (stray := far[net.tail] | far[net.head]).all():
        raise InputError(
            f"{name} spans more than {km(STRAY_M)}. Check its coordinates, or cut it to one city."
        )
    if stray.any():
        notes.append(
            f"Stretches that reach over {km(STRAY_M)} from the middle, as a stray point at 0, 0 does, were "
            f"dropped: {stray.sum():,}."
        )
        net = net.with_segments(net.segments[~stray])
    own = net.segments[net.segments["id"] != ""].groupby("line")
    return net.fixing(np.r_[own["tail"].first(), own["head"].last()].astype(int))


def node_lines(net: Net, snap_m: float, crossings: str, notes: list[str]) -> Net:
    """Return `net` with loose ends snapped to lines within `snap_m`, and crossings joined by `crossings`.

    A file whose lines mostly share vertices leaves a crossing without one on purpose: it is an overpass. One
    that was drawn with no such care means its crossings as junctions. `auto` tells them apart by counting.
    """
    shared = int((net.degree > 2).sum())
    net, snapped, mid_line = _snapped(net, snap_m)
    note_count(notes, f"Line ends within {snap_m:g} m of another line were joined to it", snapped)
    pairs, xy = _crossings(net)
    if not len(pairs):
        return net
    vertex, unique = pd.factorize(xy.round(1) @ np.array([1, 1j]))
    apart = crossings == "apart" or (crossings == "auto" and 2 * (len(unique) + mid_line) < shared)
    outcome = "pass over each other" if apart else "were joined"
    notes.append(f"Lines that cross with no shared vertex {outcome}, in {len(unique):,} places.")
    if apart:
        return net
    new = len(net.places) + vertex
    net = net.with_vertices(net.plane.lon_lat(np.column_stack([unique.real, unique.imag])))
    return _joined_at(net, pairs.ravel(), new.repeat(2), 0.1)[0]


def _shapes(net: Net) -> Any:
    return shapely.linestrings(np.stack([net.xy[net.tail], net.xy[net.head]], axis=1))


def _snapped(net: Net, snap_m: float) -> tuple[Net, int, int]:
    """Return `net` with loose ends snapped, how many were, and how many of those split a segment."""
    ends, line = np.r_[net.tail, net.head], net.segments["line"].to_numpy()
    loose = np.flatnonzero(net.degree[ends] == 1)
    points, shapes = shapely.points(net.xy[ends[loose]]), _shapes(net)
    at, target = shapely.STRtree(shapes).query(points, "dwithin", snap_m)
    vertex, own = ends[loose[at]], loose[at] % len(line)
    distance = shapely.distance(points[at], shapes[target])
    fits = (line[own] != line[target]) & (net.pairs[own] != net.pairs[target])
    fits &= distance < np.bincount(line, net.length_m)[line[own]] / 2  # a stub is not folded back on its root
    inner = net.tail[own] + net.head[own] - vertex
    fits &= (net.tail[target] != inner) & (net.head[target] != inner)
    order = np.flatnonzero(fits)[np.argsort(distance[fits], kind="stable")]
    best = order[np.unique(vertex[order], return_index=True)[1]]
    joined, mid_line = _joined_at(net, target[best], vertex[best], snap_m)
    return joined, len(best), mid_line


def _crossings(net: Net) -> tuple[Ints, Floats]:
    """Return the pairs of segments that meet away from a shared vertex, and where they meet."""
    shapes = _shapes(net)
    one, other = shapely.STRtree(shapes).query(shapes)
    ends = np.column_stack([net.tail, net.head])
    apart = (one < other) & ~(ends[one][:, :, None] == ends[other][:, None, :]).any(axis=(1, 2))
    pairs = np.column_stack([one, other])[apart]
    pairs = pairs[shapely.intersects(*shapes[pairs.T])]
    meeting = shapely.intersection(*shapes[pairs.T])
    single = shapely.get_type_id(meeting) == shapely.GeometryType.POINT
    return pairs[single], shapely.get_coordinates(meeting[single])


def _joined_at(net: Net, segment: Ints, vertex: Ints, weld_m: float) -> tuple[Net, int]:
    """Return `net` with each segment split at its vertex, or merged with it if near, and the splits made."""
    ends = np.column_stack([net.tail[segment], net.head[segment]])
    away = np.linalg.norm(net.xy[ends] - net.xy[vertex, None], axis=2)
    weld = away.min(axis=1) <= weld_m
    nearer = ends[np.arange(len(ends)), away.argmin(axis=1)]
    cuts = pd.DataFrame({"segment": segment, "along": away[:, 0], "vertex": vertex})[~weld].drop_duplicates()
    starts = pd.DataFrame({"segment": np.arange(len(net.tail)), "along": -1.0, "vertex": net.tail})
    stops = pd.concat([starts, cuts]).sort_values(["segment", "along"])
    own, tail = stops["segment"].to_numpy(), stops["vertex"].to_numpy()
    head = np.where(np.r_[own[1:] == own[:-1], False], np.roll(tail, -1), net.head[own])
    group = components(len(net.places), vertex[weld], nearer[weld])
    same = np.unique(group, return_index=True)[1][group]
    rows = net.segments.iloc[own].assign(tail=same[tail], head=same[head])
    fixed = np.bincount(same, net.fixed, len(same)) > 0
    return replace(net, fixed=fixed).with_segments(rows[rows["tail"] != rows["head"]]), len(cuts)
