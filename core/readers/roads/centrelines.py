"""Roads from GIS lines, in which two roads may share a vertex though one passes over the other."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Floats, grouped
from ...formats.fields import Fields
from ...formats.gis import Features
from ...formats.reading import Reading
from ..lines.addresses import address_ranges, numbered
from ..lines.net import Net
from ..lines.noding import drawn_net, node_lines
from .classes import CLOSED, FAST, road_lines

SNAP_M = 3.0


class RoadLevel(NamedTuple):
    """A class of road at one height. Roads that share both always join where they meet."""

    grade: str  # motorway, ramp or street
    level: float


def centreline_net(
    features: Features, name: str, crossings: str, notes: list[str], reading: Reading | None = None
) -> Net:
    fields = Fields(features, reading)
    numbers = address_ranges(fields)
    lines = road_lines(fields, name, notes, shapes=features.geometry.to_numpy()).join(numbers)
    is_open = (lines["grade"] != CLOSED).to_numpy()
    net = node_lines(
        drawn_net(lines[is_open], features.geometry[is_open], name, notes), SNAP_M, crossings, notes
    )
    return _with_overpasses(numbered(net), notes)


def _with_overpasses(net: Net, notes: list[str]) -> Net:
    """Return `net` with a separate vertex for each road that only passes over or under the others there."""
    rows, count = net.segments, len(net.segments)
    ends, line = np.r_[net.tail, net.head], rows["line"].to_numpy()
    changes = line[1:] != line[:-1]
    is_end = np.r_[True, changes, changes, True]
    level = np.where(is_end, np.r_[rows["first_level"], rows["last_level"]], np.tile(rows["level"], 2))
    grade = np.tile(rows["grade"].where(rows["grade"].isin(FAST), "street"), 2)
    heading = net.xy[np.r_[net.head, net.tail]] - net.xy[ends]
    levels = pd.DataFrame({"vertex": ends, "grade": grade, "level": level}).drop_duplicates()
    first, items = grouped(ends, len(net.places))
    copies: list[int] = []
    for vertex in levels["vertex"][levels["vertex"].duplicated()].unique().tolist():
        arms: dict[RoadLevel, list[int]] = defaultdict(list)
        for arm in items[first[vertex] : first[vertex + 1]].tolist():
            arms[RoadLevel(grade[arm], level[arm])].append(arm)
        passing = {
            road
            for road, own in arms.items()
            if _runs_through(heading[own]) and not (road.grade == "ramp" and is_end[own].all())
        }
        for group in _groups(sorted(arms), passing)[1:]:
            ends[[arm for road in group for arm in arms[road]]] = len(net.places) + len(copies)
            copies.append(vertex)
    if not copies:
        return net
    notes.append(
        f"Roads that share a vertex but pass over each other were kept apart, in {len(set(copies)):,} "
        "places. Motorways join streets only by ramps, or where they end."
    )
    return net.with_vertices(net.places[copies]).with_segments(
        rows.assign(tail=ends[:count], head=ends[count:])
    )


def _runs_through(headings: Floats) -> bool:
    """Return whether two of these arms leave in opposite directions, more or less."""
    return bool((headings @ headings.T < 0).any())


def _groups(levels: list[RoadLevel], passing: set[RoadLevel]) -> list[list[RoadLevel]]:
    """Return the levels at one vertex, grouped by which of them join."""
    groups = [[road] for road in levels if road in passing and road.grade != "ramp"]
    for road in sorted(levels, key=lambda road: road not in passing):
        if any(road in group for group in groups):
            continue
        fitting = [group for group in groups if _joins(road, group[0], passing)]
        if fitting:
            min(fitting, key=lambda group: abs(group[0].level - road.level)).append(road)
        else:
            groups.append([road])
    return groups


def _joins(road: RoadLevel, other: RoadLevel, passing: set[RoadLevel]) -> bool:
    if road in passing:  # a ramp that runs on: through a junction with a street, or over a motorway
        return other.grade == "street" and other.level == road.level
    return not (road.grade == "street" and other.grade == "motorway" and other in passing)
