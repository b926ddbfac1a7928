"""When open roads first join two places, for crews that may not cross closed ones."""

from typing import NamedTuple

from ...base.arrays import Bools, Ints
from ...base.compiled import inner, outlined
from ...schedule.model.kernels.decode import NEVER, Roads


class Islands(NamedTuple):
    """Parts that intact roads join. `roads` has sites by place, and its last place is the gateways."""

    roads: Roads  # with no islands at all if access is off
    piece: Ints  # by island: its part of the road network once all is repaired
    needs_gateway: Bools  # by repair: it waits for a road from a gateway
    crawls: Bools  # by place: crews cross closed roads to and from it, as they would otherwise wait for ever


class ReachScratch(NamedTuple):
    reach: Ints  # by island: when it is joined to `source`
    source: Ints  # [1]: a place, or -1 if `reach` is out of date
    queue: Ints  # a ring buffer of islands
    queued: Bools
    crawls: Bools  # as in `Islands`, with what the present schedule has added


@inner
def route_opens(islands: Islands, scratch: ReachScratch, finish: Ints, source: int, place: int) -> int:
    """Return when a crew can first drive between two places, by the repairs that are scheduled so far."""
    if not len(islands.piece) or min(source, place) < 0 or scratch.crawls[source] or scratch.crawls[place]:
        return 0
    return joined(islands, scratch, finish, source, place)


@inner
def joined(islands: Islands, scratch: ReachScratch, finish: Ints, source: int, place: int) -> int:
    """Return when open roads join two places; 0 if no road ever could. It is quickest for one `source`."""
    first, site, joinable = islands.roads.site_first, islands.roads.site, False
    for one in range(first[source], first[source + 1]):
        for two in range(first[place], first[place + 1]):
            if site[one] == site[two]:
                return 0
            joinable |= islands.piece[site[one]] == islands.piece[site[two]]
    if not joinable:
        return 0
    if scratch.source[0] != source:
        _spread(islands.roads, scratch, finish, source)
    opens = NEVER
    for two in range(first[place], first[place + 1]):
        opens = min(opens, scratch.reach[site[two]])
    return opens


@outlined
def _spread(roads: Roads, scratch: ReachScratch, finish: Ints, source: int) -> None:
    """Set when each island is joined to a place: the least, over routes, of their latest opening."""
    reach, queue, read, written = scratch.reach, scratch.queue, 0, 0
    scratch.source[0] = source
    for island in range(len(reach)):
        reach[island] = NEVER
    for island in roads.site[roads.site_first[source] : roads.site_first[source + 1]]:
        reach[island], queue[written], scratch.queued[island] = 0, island, True
        written += 1
    while read < written:
        island = queue[read % len(queue)]
        read, scratch.queued[island] = read + 1, False
        for arc in roads.out[roads.out_first[island] : roads.out_first[island + 1]]:
            other, time = roads.target[arc], reach[island]
            for place in range(roads.closer_first[arc >> 1], roads.closer_first[(arc >> 1) + 1]):
                time = max(time, finish[roads.closer[place]])
            if time < reach[other]:
                reach[other] = time
                if not scratch.queued[other]:
                    queue[written % len(queue)], scratch.queued[other] = other, True
                    written += 1
