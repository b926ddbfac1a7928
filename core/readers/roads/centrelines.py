"""Roads from GIS lines, in which two roads may share a vertex though one passes over the other."""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Floats, grouped
from ..lines.net import Net
from ..lines.noding import drawn_net, noded
from .classes import CLOSED, FAST, road_lines

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SNAP_M = 3.0


class Deck(NamedTuple):
    """Roads that are sure to join where they meet."""

    grade: str  # motorway, ramp or street
    level: float


def centreline_net(features: "GeoDataFrame", name: str, crossings: str, notes: list[str]) -> Net:
    lines = road_lines(features, name, notes)
    is_open = (lines["grade"] != CLOSED).to_numpy()
    net = noded(drawn_net(lines[is_open], features.geometry[is_open], name, notes), SNAP_M, crossings, notes)
    return _with_overpasses(net, notes)


def _with_overpasses(net: Net, notes: list[str]) -> Net:
    """With a vertex of its own for each road that only passes over or under the others there."""
    rows, count = net.segments, len(net.segments)
    ends, line = np.r_[net.tail, net.head], rows["line"].to_numpy()
    changes = line[1:] != line[:-1]
    is_end = np.r_[True, changes, changes, True]
    level = np.where(is_end, np.r_[rows["first_level"], rows["last_level"]], np.tile(rows["level"], 2))
    grade = np.tile(rows["grade"].where(rows["grade"].isin(FAST), "street"), 2)
    heading = net.xy[np.r_[net.head, net.tail]] - net.xy[ends]
    decks = pd.DataFrame({"vertex": ends, "grade": grade, "level": level}).drop_duplicates()
    first, items = grouped(ends, len(net.places))
    copies: list[int] = []
    for vertex in decks["vertex"][decks["vertex"].duplicated()].unique().tolist():
        arms: dict[Deck, list[int]] = defaultdict(list)
        for arm in items[first[vertex] : first[vertex + 1]].tolist():
            arms[Deck(grade[arm], level[arm])].append(arm)
        passing = {
            deck
            for deck, own in arms.items()
            if _runs_on(heading[own]) and not (deck.grade == "ramp" and is_end[own].all())
        }
        for group in _groups(sorted(arms), passing)[1:]:
            ends[[arm for deck in group for arm in arms[deck]]] = len(net.places) + len(copies)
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


def _runs_on(headings: Floats) -> bool:
    """Whether two of these arms leave in opposite directions, more or less."""
    return bool((headings @ headings.T < 0).any())


def _groups(decks: list[Deck], passing: set[Deck]) -> list[list[Deck]]:
    """The decks at one vertex, in the groups that join."""
    groups = [[deck] for deck in decks if deck in passing and deck.grade != "ramp"]
    for deck in sorted(decks, key=lambda deck: deck not in passing):
        if any(deck in group for group in groups):
            continue
        fitting = [group for group in groups if _joins(deck, group[0], passing)]
        if fitting:
            min(fitting, key=lambda group: abs(group[0].level - deck.level)).append(deck)
        else:
            groups.append([deck])
    return groups


def _joins(deck: Deck, other: Deck, passing: set[Deck]) -> bool:
    if deck in passing:  # a ramp that runs on: through a junction with a street, or over a motorway
        return other.grade == "street" and other.level == deck.level
    return not (deck.grade == "street" and other.grade == "motorway" and other in passing)
