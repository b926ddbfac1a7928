"""From roads as they are drawn to a layer: joined up, with gateways and people."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError
from ...city.model import City
from ...city.schema import ROAD
from ..lines.chains import junctions, layer_tables
from ..lines.gaps import ASSUMED, bridge_gaps
from ..lines.net import Net, km, without_duplicates
from ..points import WITHIN_M, Points, read_points
from ..population import Census, move_people, people_along, round_people
from ..recipe import Recipe
from .classes import FAST
from .gateways import find_gateways
from .loads import raise_capacities
from .thin import thin_roads

FAR_GAPS = 20  # a large piece may be joined across this many times the gap for small ones
OWN_TOWN = 0.1  # a piece this long, as a share of the longest, is kept even if nothing joins it


def road_layer(
    net: Net, recipe: Recipe, census: Census | None, facilities: Sequence[Points], notes: dict[str, list[str]]
) -> City:
    """Return a city of roads alone, with gateways and people. Notes go under "Roads" and "People"."""
    told = notes["Roads"]
    net = _joined(_oriented(net), recipe.gap_m, told)
    street = ~net.segments["grade"].isin(FAST).to_numpy()
    street = street if street.any() else ~street
    on_street = net.at_vertices(street) > 0
    sites = _nearest(net, on_street, [points.places for points in facilities])
    net = net.fixing(sites)
    if recipe.gateways:
        points, drawn = read_points(recipe.gateways, told, "gateway|entr"), np.flatnonzero(net.degree)
        kept, found = points.nearest(net.places[drawn], "roads", told)
        names = dict(zip(drawn[found].tolist(), (points.names[at] for at in kept), strict=True))
        how = f"as {points.file} gives them"
    else:
        names = dict.fromkeys(find_gateways(net, junctions(net)).tolist(), "")
        how = "guessed from the main roads at the edge"
    gateways = np.array(list(names), dtype=np.int64)
    net = net.fixing(gateways)
    stops = junctions(net)

    lived = street & (net.segments["kind"] != ASSUMED).to_numpy()
    people = people_along(net, lived, census, recipe.people, "streets", notes["People"])
    homes = _reachable_homes(net, stops & on_street, gateways, people, told)
    people = move_people(net, people, homes)
    if recipe.max_nodes and stops.sum() + len(sites) > recipe.max_nodes:
        sites = _nearest(net, homes, [net.places[sites]])
        net, stops, people = thin_roads(net, people, gateways, sites, recipe.max_nodes - len(sites), told)

    net = raise_capacities(net, people, gateways, told)
    nodes, links = layer_tables(net, stops, ROAD)
    nodes["demand"] = nodes["population"] = round_people(people[nodes.index])
    entering = np.bincount(np.r_[net.tail, net.head], np.tile(net.segments["capacity"], 2), len(net.places))
    nodes.loc[gateways, "supply"] = entering[gateways] + nodes.loc[gateways, "demand"]
    nodes.loc[gateways, "kind"] = "gateway"
    nodes.loc[gateways, "name"] = [name or _road_at(net, vertex) for vertex, name in names.items()]
    told.append(f"Gateways, where help enters, {how}: {len(gateways):,}. Check them on the map.")
    return City(nodes, links, units={ROAD: "people"})


def _oriented(net: Net) -> Net:
    """Return `net` with every one-way segment pointing the way that its traffic goes."""
    back = net.segments["backward"].to_numpy()
    ends = {"tail": np.where(back, net.head, net.tail), "head": np.where(back, net.tail, net.head)}
    if "first_house" in net.segments:
        first, last = net.segments["first_house"], net.segments["last_house"]
        ends |= {"first_house": np.where(back, last, first), "last_house": np.where(back, first, last)}
    return net.with_segments(net.segments.assign(**ends))


def _joined(net: Net, gap_m: float, notes: list[str]) -> Net:
    net = without_duplicates(net, "Road", notes)
    mid_motorway = (net.at_vertices(~net.segments["grade"].isin(FAST)) == 0) & (net.degree > 1)
    net = bridge_gaps(net, gap_m, FAR_GAPS * gap_m, mid_motorway, notes)
    length = net.component_m
    small = (length > 0) & (length < OWN_TOWN * length.max())
    if small.any():
        names = net.segments["name"][small[net.component[net.tail]]]
        example = f", such as {names.max()}" if names.max() else ""
        notes.append(
            f"Small pieces that join nothing else were dropped: {small.sum():,}, with "
            f"{km(length[small].sum())} of road{example}. A larger gap to bridge may keep them."
        )
    if (pieces := np.count_nonzero(length[~small])) > 1:
        notes.append(f"The roads are in {pieces} large pieces that do not join. Each needs its own gateways.")
    return net.with_segments(net.segments[~small[net.component[net.tail]]])


def _reachable_homes(net: Net, choices: Bools, gateways: Ints, people: Floats, notes: list[str]) -> Bools:
    """Return a mask of the junctions that may have people: not those that one-way streets make unreachable."""
    reached = np.isfinite(dijkstra(net.graph(net.length_m), indices=gateways, min_only=True))
    trapped = choices & ~reached & np.isin(net.component, net.component[gateways])
    if not (choices & reached).any():
        raise InputError("No street can be reached from the gateways. Put them on roads that lead in.")
    if trapped.any():
        moved = move_people(net, people, choices)[trapped].sum()
        notes.append(
            "Junctions that one-way streets keep out of reach, as at the edge of an extract: "
            f"{trapped.sum():,}. Their {moved:,.0f} people were moved to the nearest that can be reached."
        )
    return np.asarray(choices & ~trapped)


def _nearest(net: Net, choices: Bools, places: Sequence[Floats]) -> Ints:
    """Return the vertex among `choices` for each of the places that is near one."""
    if not places:
        return np.zeros(0, dtype=np.int64)
    vertices = np.flatnonzero(choices)
    distance, found = cKDTree(net.xy[vertices]).query(net.plane.xy(np.concatenate(places)))
    return np.asarray(vertices[found[distance <= WITHIN_M]])


def _road_at(net: Net, vertex: int) -> str:
    roads = net.segments[((net.tail == vertex) | (net.head == vertex)) & (net.segments["name"] != "")]
    return f"Gateway on {roads['name'][roads['capacity'].idxmax()]}" if len(roads) else "Gateway"
