"""Joining the pieces of a network that clipping or careless drawing has cut apart."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import Delaunay, QhullError

from ...base.arrays import Bools, Ints
from .net import Net, km

ASSUMED = "assumed"  # the kind of a link that is not in the file
REACH = 0.1  # a piece may be joined over this share of its own length


def bridge_gaps(net: Net, gap_m: float, far_m: float, barred: Bools, notes: list[str]) -> Net:
    """Return `net` with the fewest new links that join its components across gaps of up to `gap_m`.

    A large piece may reach further, up to `far_m`, since something outside the file must serve it. Loose ends
    that face each other are joined first, as a clipped bridge leaves them. No link ends on a `barred` vertex.
    """
    if not gap_m or np.count_nonzero(net.component_m) < 2:
        return net
    pairs = _neighbours(net, np.flatnonzero((net.degree > 0) & ~barred))
    pairs = pairs[net.component[pairs[:, 0]] != net.component[pairs[:, 1]]]
    distance = np.hypot(*(net.xy[pairs[:, 0]] - net.xy[pairs[:, 1]]).T)
    order = np.argsort(distance / 2.0 ** (net.degree[pairs] == 1).sum(axis=1), kind="stable")
    pieces = DisjointSet(np.unique(net.component[net.tail]).tolist())
    length, chosen = net.component_m.copy(), list[int]()
    while True:  # a piece that has grown reaches further
        before = len(chosen)
        for at in order[distance[order] <= max(gap_m, far_m)].tolist():
            one, other = (pieces[piece] for piece in net.component[pairs[at]].tolist())
            if one != other and distance[at] <= max(gap_m, REACH * min(length[one], length[other])):
                pieces.merge(one, other)
                length[pieces[one]] = length[one] + length[other]
                chosen.append(at)
        if len(chosen) == before:
            break
    if not chosen:
        return net
    near, far = (distance[chosen][kept] for kept in (distance[chosen] <= gap_m, distance[chosen] > gap_m))
    if len(near):
        notes.append(f"Gaps bridged with assumed links: {len(near):,}, the widest {km(near.max())}.")
    if len(far):
        notes.append(
            f"Wider gaps bridged to join large pieces: {len(far):,}, the widest {km(far.max())}. The real "
            "roads across them are not in the file."
        )
    return net.with_segments(pd.concat([net.segments, _links(net, pairs[chosen])]))


def _neighbours(net: Net, vertices: Ints) -> Ints:
    """Return the edges of a Delaunay triangulation, which include the shortest between any two components."""
    try:
        corners = Delaunay(net.xy[vertices])
        pairs = np.r_[corners.simplices[:, :2], corners.simplices[:, 1:], corners.simplices[:, ::2]]
        return vertices[np.r_[pairs, corners.coplanar[:, ::2]]]
    except (QhullError, ValueError):  # all in a row, or too few
        order = vertices[np.lexsort(net.xy[vertices].round().T)]
        return np.column_stack([order[:-1], order[1:]])


def _links(net: Net, pairs: Ints) -> pd.DataFrame:
    """Return a two-way segment for each pair of vertices, modelled on the largest segment at either."""
    largest = np.zeros(len(net.places), dtype=np.int64)
    order = np.argsort(net.segments["capacity"].to_numpy(), kind="stable")
    largest[np.column_stack([net.tail, net.head])[order].ravel()] = order.repeat(2)
    like = largest[pairs]
    larger = like[np.arange(len(like)), net.segments["capacity"].to_numpy()[like].argmax(axis=1)]
    return net.segments.iloc[larger].assign(
        tail=pairs[:, 0], head=pairs[:, 1], id="", name="", kind=ASSUMED, directed=False, flow=np.nan
    )
