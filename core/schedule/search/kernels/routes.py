"""Paths of broken links that would bring service to those without, each priced with all that it drags along."""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Indices, Ints
from ....base.compiled import inner, outlined
from ....base.heap import pop, push
from ....service.kernels.flow import TINY, UNREACHED, Flows, Graph, is_open
from ...model.kernels.decode import NEVER, Jobs, Roads
from .timeline import ArcPrerequisites, Timeline, is_short

ROOT, UNSEEN = -1, -2  # in `region`
YIELDING = -1.0  # as a width


class Survey(NamedTuple):
    """Scratch. A region is the nodes that one more closed arc would reach, numbered as they are found."""

    price: Floats  # by pool: of a period's work
    bias: Floats  # by job: a factor on its price
    own: Floats  # by job: the price of its own work; 0 if it is done
    need: Floats  # by job: with what it drags along
    drive: Floats  # by island: the price of opening a road to it
    way: Ints  # by island: the last half of that road
    keys: Floats  # the heap
    items: Ints
    distance: Floats  # by node
    via: Ints  # by node
    region: Ints  # by node
    settled: Indices
    entry: Indices  # by region: the closed half that leads to it
    tally: Floats  # [region, 5]: demand unmet and its worth; those along its whole path; the narrowest arc
    option: Indices  # closed halves that lead on
    score: Floats  # by option: the worth that its path may restore, for its price
    bundle: Ints  # jobs; the last entry is their number
    due: Ints  # by job: when the bundle wants it finished, or NEVER


@outlined
def appraise(jobs: Jobs, roads: Roads, survey: Survey, finish: Ints, time: int) -> None:
    """Price every job that is not finished by `time`."""
    for job in range(len(finish)):
        pool = jobs.pool[job]
        survey.own[job] = jobs.duration[job] * survey.price[pool] * survey.bias[job]
        survey.own[job] *= pool >= 0 and finish[job] > time
    _find_ways(roads, survey)
    for job in jobs.topological:
        survey.need[job] = 0.0
        if finish[job] > time:
            own, dragged = survey.own[job], survey.drive[_nearest_site(roads, survey, job)]
            for place in range(jobs.before_first[job], jobs.before_first[job + 1]):
                other = jobs.before[place]
                own += survey.own[other]
                dragged = max(dragged, survey.need[other] - survey.own[other])
            survey.need[job] = own + dragged


@outlined
def explore(
    graph: Graph, flows: Flows, wiring: ArcPrerequisites, line: Timeline, survey: Survey,
    row: int, layer: int, slot: int,
    width: float,
) -> int:  # fmt: skip
    """List the options for a flow, and return their number.

    Only paths with more room than `width` count, so that a trunk with many breaks is not hidden by the small
    pipes that get round them. A width of `YIELDING` takes any path, and lets lower levels give way.
    """
    for parent in range(len(line.served)):
        own = line.slot[row, wiring.parent_layer[parent]]
        line.served[parent] = not is_short(graph, flows, wiring, own, parent)
    region, distance, tally, least = survey.region, survey.distance, survey.tally, max(width, TINY)
    count = place = heap = regions = options = 0
    for node in range(graph.node_first[layer], graph.node_first[layer + 1]):
        region[node], distance[node] = UNSEEN, np.inf
        if flows.spare[slot, node] > least or (width == YIELDING and flows.label[slot, node] < UNREACHED):
            region[node], distance[node], survey.settled[count] = ROOT, 0.0, node
            count += 1
    while place < count or heap:
        if place == count:
            node = survey.items[0]
            heap = pop(survey.keys, survey.items, heap)
            if region[node] != UNSEEN:
                continue
            region[node], survey.entry[regions], survey.settled[count] = regions, survey.via[node], node
            tally[regions, 0] = tally[regions, 1] = 0.0
            regions, count = regions + 1, count + 1
        node = survey.settled[place]
        place += 1
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            half = graph.out[step]
            other = graph.target[half]
            if region[other] != UNSEEN:
                continue
            if flows.room[slot, half] > least:
                region[other], distance[other], survey.settled[count] = region[node], distance[node], other
                count += 1
            elif graph.capacity[half] > least and not is_open(flows, slot, half >> 1):
                price = distance[node] + _arc_price(wiring, line, survey, half >> 1)
                if price < np.inf:
                    survey.option[options], survey.score[options] = half, price
                    options += 1
                if price < distance[other]:
                    distance[other], survey.via[other] = price, half
                    heap = push(survey.keys, survey.items, heap, price, other)

    place = 0
    while width > 0 and place < count:  # what hangs on narrower arcs goes with the nearest region
        node = survey.settled[place]
        place += 1
        for step in range(graph.out_first[node], graph.out_first[node + 1]):
            other = graph.target[graph.out[step]]
            if region[other] == UNSEEN and flows.room[slot, graph.out[step]] > TINY:
                region[other], survey.settled[count] = region[node], other
                count += 1
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        short, found = graph.demand[sink] - flows.got[slot, sink], region[graph.sink_node[sink]]
        if found >= 0 and short > 10 * TINY:
            tally[found, 0] += short
            tally[found, 1] += short * graph.worth[sink] + wiring.lure[sink]
    for found in range(regions):
        tally[found, 2], tally[found, 3], tally[found, 4] = _along(graph, survey, survey.entry[found])
    for option in range(options):
        half = survey.option[option]
        short, worth, neck = _along(graph, survey, half)
        leads_on = region[graph.target[half]] != region[graph.target[half ^ 1]]
        useful = leads_on and tally[region[graph.target[half]], 0] > 0
        survey.score[option] = worth * min(neck / short, 1.0) / survey.score[option] if useful else 0.0
    return options


@inner
def unmet(graph: Graph, flows: Flows, slot: int, layer: int) -> float:
    total = 0.0
    for sink in range(graph.sink_first[layer], graph.sink_first[layer + 1]):
        total += graph.demand[sink] - flows.got[slot, sink]
    return total


@inner
def empty(survey: Survey) -> None:
    for place in range(survey.bundle[-1]):
        survey.due[survey.bundle[place]] = NEVER
    survey.bundle[-1] = 0


@inner
def want(jobs: Jobs, survey: Survey, finish: Ints, job: int, due: int) -> None:
    """Put a job in the bundle, unless it is finished in time already."""
    if survey.due[job] == NEVER and finish[job] > max(due, 0) and jobs.fixed_start[job] < 0:
        survey.due[job], survey.bundle[survey.bundle[-1]] = due, job
        survey.bundle[-1] += 1


@inner
def want_path(
    graph: Graph, wiring: ArcPrerequisites, jobs: Jobs, survey: Survey, finish: Ints, half: int, due: int
) -> None:
    while True:
        for place in range(wiring.job_first[half >> 1], wiring.job_first[(half >> 1) + 1]):
            want(jobs, survey, finish, wiring.job[place], due)
        found = survey.region[graph.target[half ^ 1]]
        if found == ROOT:
            return
        half = survey.entry[found]


@inner
def drag(jobs: Jobs, roads: Roads, survey: Survey, finish: Ints) -> None:
    """Add to the bundle all that its jobs wait for: earlier ranks, pipes beneath, and roads to their sites."""
    place = 0
    while place < survey.bundle[-1]:
        job = survey.bundle[place]
        place += 1
        for step in range(jobs.before_first[job], jobs.before_first[job + 1]):
            want(jobs, survey, finish, jobs.before[step], survey.due[job] - jobs.lag[step])
        island, due = _nearest_site(roads, survey, job), survey.due[job] - jobs.duration[job]
        while 0 < survey.drive[island] < np.inf:
            half, longest = survey.way[island], 0
            for step in range(roads.closer_first[half >> 1], roads.closer_first[(half >> 1) + 1]):
                if survey.own[roads.closer[step]] > 0:
                    want(jobs, survey, finish, roads.closer[step], due)
                    longest = max(longest, jobs.duration[roads.closer[step]])
            island, due = roads.target[half ^ 1], due - longest


@inner
def _along(graph: Graph, survey: Survey, half: int) -> tuple[float, float, float]:
    """The demand unmet along the path that ends with this half, its worth, and the narrowest closed arc."""
    tally, near, far = survey.tally, survey.region[graph.target[half ^ 1]], survey.region[graph.target[half]]
    if near == ROOT:
        return tally[far, 0], tally[far, 1], graph.capacity[half]
    neck = min(tally[near, 4], tally[near, 2] + graph.capacity[half])
    return tally[near, 2] + tally[far, 0], tally[near, 3] + tally[far, 1], neck


@inner
def _arc_price(wiring: ArcPrerequisites, line: Timeline, survey: Survey, arc: int) -> float:
    for place in range(wiring.parent_first[arc], wiring.parent_first[arc + 1]):
        if not line.served[wiring.parent[place]]:
            return np.inf
    own, most = 0.0, 0.0
    for place in range(wiring.job_first[arc], wiring.job_first[arc + 1]):
        own += survey.own[wiring.job[place]]
        most = max(most, survey.need[wiring.job[place]])
    return max(own, most) if most > 0 else np.inf


@inner
def _nearest_site(roads: Roads, survey: Survey, job: int) -> int:
    nearest, first = 0, roads.site_first[job]
    for place in range(first, roads.site_first[job + 1]):
        if place == first or survey.drive[roads.site[place]] < survey.drive[nearest]:
            nearest = roads.site[place]
    return nearest


@inner
def _find_ways(roads: Roads, survey: Survey) -> None:
    drive = survey.drive
    for island in range(len(drive)):
        drive[island] = np.inf if island else 0.0
    heap = push(survey.keys, survey.items, 0, 0.0, 0)
    while heap:
        price, island = survey.keys[0], survey.items[0]
        heap = pop(survey.keys, survey.items, heap)
        if price > drive[island]:
            continue
        for place in range(roads.out_first[island], roads.out_first[island + 1]):
            half, further = roads.out[place], price
            for step in range(roads.closer_first[half >> 1], roads.closer_first[(half >> 1) + 1]):
                further += survey.own[roads.closer[step]]
            if further < drive[roads.target[half]]:
                drive[roads.target[half]], survey.way[roads.target[half]] = further, half
                heap = push(survey.keys, survey.items, heap, further, roads.target[half])
