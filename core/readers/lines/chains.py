"""From segments to a city's tables: a link is a chain of segments between two nodes."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely

from ...base.arrays import Bools, Ints, grouped
from ...city.schema import HOUSE_NUMBERS
from ...city.validate import check_counts
from .addresses import house_numbers
from .net import Net

ALIKE = ("kind", "name", "capacity", "diameter_mm")
KEPT = ("id", "directed", "kind", "name", "flow", "diameter_mm")
DRAWN_WITHIN = 3e-6  # degrees; about a foot

Chain = tuple[list[int], list[int]]  # its vertices and its segments, in order


def junctions(net: Net, alike: Sequence[str] = ALIKE) -> Bools:
    """Return a mask of the vertices that must be nodes: all but those where a line runs on unchanged."""
    count = len(net.segments)
    first, items = grouped(np.r_[net.tail, net.head], len(net.places))
    arms = np.diff(first)
    through = np.flatnonzero((arms == 2) & ~net.fixed)
    one, other = items[first[through]], items[first[through] + 1]
    same = net.directed[one % count] == net.directed[other % count]
    same &= ~net.directed[one % count] | (one // count != other // count)
    for column in set(alike) & set(net.segments):
        values = pd.factorize(net.segments[column])[0]
        same &= values[one % count] == values[other % count]
    stops = arms > 0
    stops[through[same]] = False
    return np.asarray(stops)


def chains(net: Net, stops: Bools) -> list[Chain]:
    """Return the chains of segments from stop to stop. A loop is cut in two, to give it two ends."""
    first, items = (part.tolist() for part in grouped(np.r_[net.tail, net.head], len(net.places)))
    tail, head, stop = net.tail.tolist(), net.head.tolist(), stops.tolist()
    count = len(tail)
    used = [False] * count

    def onward(vertex: int, segment: int) -> Chain:
        vertices, segments = [vertex], []
        while not stop[vertex]:
            one, other = items[first[vertex]] % count, items[first[vertex] + 1] % count
            segment = other if one == segment else one
            if used[segment]:
                break
            used[segment] = True
            vertex = tail[segment] + head[segment] - vertex
            vertices.append(vertex)
            segments.append(segment)
        return vertices, segments

    found: list[Chain] = []
    for segment in range(count):
        if used[segment]:
            continue
        used[segment] = True
        after, before = onward(head[segment], segment), onward(tail[segment], segment)
        vertices, segments = before[0][::-1] + after[0], [*before[1][::-1], segment, *after[1]]
        if vertices[0] == vertices[-1]:
            half = len(segments) // 2
            found += [(vertices[: half + 1], segments[:half]), (vertices[half:], segments[half:])]
        else:
            found.append((vertices, segments))
    return found


def layer_tables(net: Net, stops: Bools, layer: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the layer's nodes, indexed by vertex and with no supply or demand yet, and its links."""
    check_counts(int(stops.sum()), 0, f"The {layer} layer")
    found = chains(net, stops)
    ends: Ints = np.array([(vertices[0], vertices[-1]) for vertices, _ in found])
    kept, prefix = np.unique(ends), layer[0].upper()
    nodes = pd.DataFrame(net.places[kept].round(7), index=kept, columns=["lon", "lat"]).assign(
        layer=layer, id=unique_ids(net.names[kept], prefix), supply=0.0, demand=0.0, kind="junction", name=""
    )
    sizes = np.array([len(segments) for _, segments in found])
    order, owner = np.concatenate([segments for _, segments in found]), np.arange(len(found))
    parts = net.segments.iloc[order].assign(length_m=net.length_m[order], link=owner.repeat(sizes))
    each = parts.groupby("link")
    links = net.segments.loc[each["length_m"].idxmax()].filter(KEPT).reset_index(drop=True)
    length = each["length_m"].sum().to_numpy()
    if "speed_kph" in parts:
        hours = np.bincount(parts["link"], (parts["length_m"] + 1e-6) / parts["speed_kph"])
        links["speed_kph"] = ((length + 1e-6 * sizes) / hours).round(1)
    if "first_house" in parts:
        links[HOUSE_NUMBERS] = house_numbers(parts, np.concatenate([vertices[:-1] for vertices, _ in found]))
    points = net.places[np.concatenate([vertices for vertices, _ in found])]
    lines = shapely.simplify(shapely.linestrings(points, indices=owner.repeat(sizes + 1)), DRAWN_WITHIN)
    return nodes, links.assign(
        layer=layer,
        id=unique_ids(links["id"], f"{prefix}L"),
        **{end: nodes["id"].loc[ends[:, at]].to_numpy() for at, end in enumerate(("from", "to"))},
        capacity=each["capacity"].min().to_numpy(),
        length_m=length.round(1),
        geometry=np.where(shapely.get_num_points(lines) > 2, shapely.to_wkt(lines, 7), ""),
    )


def unique_ids(names: Iterable[str], prefix: str) -> list[str]:
    """Return unique ids. A lone name is kept, one that recurs gets _1, _2, and a blank gets `prefix`1."""
    names = list(names)
    counts, last = Counter(names), Counter[str]()
    taken, ids = set(names), []
    for name in names:
        own = name
        if not name or counts[name] > 1:
            while own in taken:
                last[name] += 1
                own = f"{name}_{last[name]}" if name else f"{prefix}{last[name]}"
            taken.add(own)
        ids.append(own)
    return ids
