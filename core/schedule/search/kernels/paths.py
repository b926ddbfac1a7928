"""Shortest augmenting paths through broken links, each priced with its repairs and their predecessors."""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Indices, Ints
from ....base.compiled import inner, outlined
from ....base.heap import pop, push
from ....service.kernels.flow import TINY, UNREACHED, Flows, Graph, is_open
from ...model.kernels.decode import NEVER, Jobs, Roads
from .timeline import ArcPrerequisites, Timeline, is_short

ROOT, UNSEEN = -1, -2  # in `region`
PREEMPT = -1.0  # as a width: any path, even one that takes flow from lower levels


class PathScratch(NamedTuple):
    """Working arrays. A region is the nodes that opening one more arc would reach, numbered as found."""

    price: Floats  # by pool: of a period's work
    bias: Floats  # by job: a factor on its price
    own: Floats  # by job: the price of its own work; 0 if it is done
    full_price: Floats  # by job: the price with its predecessors and its access road
    road_price: Floats  # by island: the price of opening a road to it
    road_via: Ints  # by island: the last arc of that road
    keys: Floats  # the heap
    items: Ints
    distance: Floats  # by node
    via: Ints  # by node
    region: Ints  # by node
    settled: Indices
    entry: Indices  # by region: the closed residual arc that leads to it
    totals: Floats  # [region, 5]: unmet demand and its worth; the same along its path; the bottleneck
    option: Indices  # the last residual arc of each candidate path
    score: Floats  # by option: the worth that its path may restore, over its price
    bundle: Ints  # jobs to be done together; the last entry is their number
    due: Ints  # by job: its due date in the bundle, or NEVER


@outlined
def price_jobs(jobs: Jobs, roads: Roads, paths: PathScratch, finish: Ints, time: int) -> None:
    """Price every job that is not finished by `time`."""
    for job in range(len(finish)):
        pool = jobs.pool[job]
        paths.own[job] = jobs.duration[job] * paths.price[pool] * paths.bias[job]
        paths.own[job] *= pool >= 0 and finish[job] > time
    _price_roads(roads, paths)
    for job in jobs.topological:
        paths.full_price[job] = 0.0
        if finish[job] > time:
            own, earlier = paths.own[job], paths.road_price[_nearest_site(roads, paths, job)]
            for place in range(jobs.before_first[job], jobs.before_first[job + 1]):
                other = jobs.before[place]
                own += paths.own[other]
                earlier = max(earlier, paths.full_price[other] - paths.own[other])
            paths.full_price[job] = own + earlier


@outlined
def find_paths(
    graph: Graph, flows: Flows, prereqs: ArcPrerequisites, timeline: Timeline, paths: PathScratch,
    row: int, layer: int, slot: int, width: float,
) -> int:  # fmt: skip
    """Find candidate paths by Dijkstra's algorithm, score them, and return their number.

    Only paths with more residual capacity than `width` count, so that a trunk with many breaks is not hidden
    by the small pipes that bypass them.
    """
    for parent in range(len(timeline.served)):
        own = timeline.slot[row, prereqs.parent_layer[parent]]
        timeline.served[parent] = not is_short(graph, flows, prereqs, own, parent)
    region, distance, totals, least = paths.region, paths.distance, paths.totals, max(width, TINY)
    count = place = heap = regions = options = 0
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        region[node], distance[node] = UNSEEN, np.inf
        if flows.excess[slot, node] > least or (width == PREEMPT and flows.label[slot, node] < UNREACHED):
            region[node], distance[node], paths.settled[count] = ROOT, 0.0, node
            count += 1
    while place < count or heap:
        if place == count:
            node = paths.items[0]
            heap = pop(paths.keys, paths.items, heap)
            if region[node] != UNSEEN:
                continue
            region[node], paths.entry[regions], paths.settled[count] = regions, paths.via[node], node
            totals[regions, 0] = totals[regions, 1] = 0.0
            regions, count = regions + 1, count + 1
        node = paths.settled[place]
        place += 1
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            residual_arc = graph.out[step]
            other = graph.target[residual_arc]
            if region[other] != UNSEEN:
                continue
            if flows.residual[slot, residual_arc] > least:
                region[other], distance[other], paths.settled[count] = region[node], distance[node], other
                count += 1
            elif graph.capacity[residual_arc] > least and not is_open(flows, slot, residual_arc >> 1):
                price = distance[node] + _arc_price(prereqs, timeline, paths, residual_arc >> 1)
                if price < np.inf:
                    paths.option[options], paths.score[options] = residual_arc, price
                    options += 1
                if price < distance[other]:
                    distance[other], paths.via[other] = price, residual_arc
                    heap = push(paths.keys, paths.items, heap, price, other)

    place = 0
    while width > 0 and place < count:  # nodes behind narrower arcs count with the nearest region
        node = paths.settled[place]
        place += 1
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            other = graph.target[graph.out[step]]
            if region[other] == UNSEEN and flows.residual[slot, graph.out[step]] > TINY:
                region[other], paths.settled[count] = region[node], other
                count += 1
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        short, found = graph.demand[sink] - flows.inflow[slot, sink], region[graph.sink_node[sink]]
        if found >= 0 and short > 10 * TINY:
            totals[found, 0] += short
            totals[found, 1] += short * graph.worth[sink] + prereqs.dependent_value[sink]
    for found in range(regions):
        totals[found, 2], totals[found, 3], totals[found, 4] = _along(graph, paths, paths.entry[found])
    for option in range(options):
        residual_arc = paths.option[option]
        short, worth, bottleneck = _along(graph, paths, residual_arc)
        leads_on = region[graph.target[residual_arc]] != region[graph.target[residual_arc ^ 1]]
        useful = leads_on and totals[region[graph.target[residual_arc]], 0] > 0
        paths.score[option] = worth * min(bottleneck / short, 1.0) / paths.score[option] if useful else 0.0
    return options


@inner
def unmet(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    total = 0.0
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        total += graph.demand[sink] - flows.inflow[slot, sink]
    return total


@inner
def clear_bundle(paths: PathScratch) -> None:
    for place in range(paths.bundle[-1]):
        paths.due[paths.bundle[place]] = NEVER
    paths.bundle[-1] = 0


@inner
def add_job(jobs: Jobs, paths: PathScratch, finish: Ints, job: int, due: int) -> None:
    """Put a job in the bundle, unless it is finished in time already."""
    if paths.due[job] == NEVER and finish[job] > max(due, 0) and jobs.fixed_start[job] < 0:
        paths.due[job], paths.bundle[paths.bundle[-1]] = due, job
        paths.bundle[-1] += 1


@inner
def add_path(
    graph: Graph, prereqs: ArcPrerequisites, jobs: Jobs, paths: PathScratch, finish: Ints, last: int, due: int
) -> None:
    """Add to the bundle the repairs along the path that ends with the residual arc `last`."""
    while True:
        for place in range(prereqs.job_first[last >> 1], prereqs.job_first[(last >> 1) + 1]):
            add_job(jobs, paths, finish, prereqs.job[place], due)
        found = paths.region[graph.target[last ^ 1]]
        if found == ROOT:
            return
        last = paths.entry[found]


@inner
def add_predecessors(jobs: Jobs, roads: Roads, paths: PathScratch, finish: Ints) -> None:
    """Add to the bundle all that its jobs wait for: earlier ranks, pipes beneath, and roads to their sites."""
    place = 0
    while place < paths.bundle[-1]:
        job = paths.bundle[place]
        place += 1
        for step in range(jobs.before_first[job], jobs.before_first[job + 1]):
            add_job(jobs, paths, finish, jobs.before[step], paths.due[job] - jobs.lag[step])
        island, due = _nearest_site(roads, paths, job), paths.due[job] - jobs.duration[job]
        while 0 < paths.road_price[island] < np.inf:
            arc, longest = paths.road_via[island], 0
            for step in range(roads.closer_first[arc >> 1], roads.closer_first[(arc >> 1) + 1]):
                if paths.own[roads.closer[step]] > 0:
                    add_job(jobs, paths, finish, roads.closer[step], due)
                    longest = max(longest, jobs.duration[roads.closer[step]])
            island, due = roads.target[arc ^ 1], due - longest


@inner
def _along(graph: Graph, paths: PathScratch, residual_arc: int) -> tuple[float, float, float]:
    """Return the unmet demand along the path that ends with this arc, its worth, and its bottleneck capacity."""
    totals, head, tail = paths.totals, graph.target[residual_arc], graph.target[residual_arc ^ 1]
    near, far = paths.region[tail], paths.region[head]
    if near == ROOT:
        return totals[far, 0], totals[far, 1], graph.capacity[residual_arc]
    bottleneck = min(totals[near, 4], totals[near, 2] + graph.capacity[residual_arc])
    return totals[near, 2] + totals[far, 0], totals[near, 3] + totals[far, 1], bottleneck


@inner
def _arc_price(prereqs: ArcPrerequisites, timeline: Timeline, paths: PathScratch, arc: int) -> float:
    for place in range(prereqs.parent_first[arc], prereqs.parent_first[arc + 1]):
        if not timeline.served[prereqs.parent[place]]:
            return np.inf
    own, most = 0.0, 0.0
    for place in range(prereqs.job_first[arc], prereqs.job_first[arc + 1]):
        own += paths.own[prereqs.job[place]]
        most = max(most, paths.full_price[prereqs.job[place]])
    return max(own, most) if most > 0 else np.inf


@inner
def _nearest_site(roads: Roads, paths: PathScratch, job: int) -> int:
    nearest, first = 0, roads.site_first[job]
    for place in range(first, roads.site_first[job + 1]):
        if place == first or paths.road_price[roads.site[place]] < paths.road_price[nearest]:
            nearest = roads.site[place]
    return nearest


@inner
def _price_roads(roads: Roads, paths: PathScratch) -> None:
    road_price = paths.road_price
    for island in range(len(road_price)):
        road_price[island] = np.inf if island else 0.0
    heap = push(paths.keys, paths.items, 0, 0.0, 0)
    while heap:
        price, island = paths.keys[0], paths.items[0]
        heap = pop(paths.keys, paths.items, heap)
        if price > road_price[island]:
            continue
        for place in range(roads.out_first[island], roads.out_first[island + 1]):
            arc, further = roads.out[place], price
            for step in range(roads.closer_first[arc >> 1], roads.closer_first[(arc >> 1) + 1]):
                further += paths.own[roads.closer[step]]
            if further < road_price[roads.target[arc]]:
                road_price[roads.target[arc]], paths.road_via[roads.target[arc]] = further, arc
                heap = push(paths.keys, paths.items, heap, further, roads.target[arc])
