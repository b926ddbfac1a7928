"""Finding `beside` and `under` by distance, for mains and roads that come from different files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Floats, Ints
from .model import EARTH_RADIUS_M, City
from .schema import ROAD, WATER
from .shapes import link_lines

RAISED = ("motorway",)  # a main drawn along one of these lies beside or beneath it, and does not close it
STEP_M = 10.0  # pipes are followed in steps no longer than this
ALIGNED = np.cos(np.radians(30))
LONG_RUN_M = 50.0
CANDIDATES = 8


def overlay(city: City, *, beside_m: float = 30.0, under_m: float = 15.0) -> City:
    """Return `city` with `beside` and `under` rows added to join its water and road layers.

    Nodes within `beside_m` are paired one to one, the nearest first. A pipe is under a road if it runs along
    it within `under_m`, for half the length of either or for 50 m. One that only crosses a road is not.
    """
    if not {WATER, ROAD} <= set(city.layers) or not city.placed:
        return city
    rows = [city.dependencies]
    found = {"beside": (city.nodes, _beside(city, beside_m)), "under": (city.links, _under(city, under_m))}
    for kind, (table, pairs) in found.items():
        ids = pd.DataFrame(table["id"].to_numpy()[pairs], columns=["id", "other_id"])
        rows.append(ids.assign(kind=kind, layer=WATER, other_layer=ROAD))
    return replace(city, dependencies=pd.concat(rows))


def _beside(city: City, within_m: float) -> Ints:
    taken = set(city.beside.ravel().tolist())
    water, road = (np.flatnonzero(city.nodes["layer"] == layer) for layer in (WATER, ROAD))
    distance, found = cKDTree(city.points[road]).query(city.points[water], CANDIDATES)
    near, place = np.nonzero(distance <= within_m)
    order = np.argsort(distance[near, place], kind="stable")
    pairs = []
    for pair in np.column_stack([water[near], road[found[near, place]]])[order].tolist():
        if taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(pair)
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _under(city: City, within_m: float) -> Ints:
    layer, kind = city.links["layer"], city.links["kind"]
    pipes = np.flatnonzero((layer == WATER) & ~kind.isin(("pump", "valve")))
    roads = np.flatnonzero((layer == ROAD) & ~kind.isin(RAISED))
    lon, lat = city.nodes[["lon", "lat"]].median()
    degree_m = np.radians(EARTH_RADIUS_M) * np.array([np.cos(np.radians(lat)), 1])
    lines = shapely.transform(link_lines(city), lambda points: (points - (lon, lat)) * degree_m)
    pipes = pipes[shapely.length(lines[pipes]) > 0]
    start, step, pipe = _stretches(shapely.segmentize(lines[pipes], STEP_M))
    road_start, road_step, road = _stretches(lines[roads])

    middles = shapely.points(start + step / 2)
    tree = shapely.STRtree(shapely.linestrings(np.stack([road_start, road_start + road_step], axis=1)))
    at, on = tree.query(middles, "dwithin", distance=within_m)
    step_m, road_m = np.linalg.norm(step[at], axis=1), np.linalg.norm(road_step[on], axis=1)
    runs = pd.DataFrame(
        {
            "step": at,
            "pipe": pipes[pipe[at]],
            "road": roads[road[on]],
            "metres": step_m,
            "gap": shapely.distance(middles[at], tree.geometries[on]),
        }
    )[np.abs((step[at] * road_step[on]).sum(axis=1)) >= ALIGNED * step_m * road_m]
    # Each step is under the nearest road that goes its way, and under any drawn on the same line.
    runs = runs[runs["gap"] <= runs.groupby("step")["gap"].transform("min") + 0.01]
    runs = runs.drop_duplicates(["step", "road"]).groupby(["pipe", "road"], as_index=False)["metres"].sum()
    pairs = runs[["pipe", "road"]].to_numpy(dtype=np.int64)
    enough = np.minimum(shapely.length(lines)[pairs].min(axis=1) / 2, LONG_RUN_M)
    known = {frozenset(pair) for pair in city.under.tolist()}
    new = [pair for pair in pairs[runs["metres"] >= enough].tolist() if frozenset(pair) not in known]
    return np.array(new, dtype=np.int64).reshape(-1, 2)


def _stretches(lines: Floats) -> tuple[Floats, Floats, Ints]:
    """Return the start, the vector and the line's index of each straight segment of these lines."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points, axis=0)
    real = (owner[1:] == owner[:-1]) & steps.any(axis=1)
    return points[:-1][real], steps[real], owner[:-1][real]
