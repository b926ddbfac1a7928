"""From a key for each job to a schedule: in order of key, each takes the first time that the rules allow."""

from typing import NamedTuple

from ....base.arrays import Floats, Indices, Ints
from ....base.compiled import compiled, inner

NEVER = 1 << 30  # the finish of a job that is not scheduled
LATE = NEVER - 1  # and of one that cannot start before the limit
PARKED = 1e9  # the key of a job that is done only if another needs it


class Jobs(NamedTuple):
    """The repairs, and after them milestones, which take no time and stand for the end of a rank."""

    duration: Ints
    pool: Ints  # of crews; -1 for none
    release: Ints
    fixed_start: Ints  # a start that cannot move, or -1
    pinned: Ints  # the held jobs that have yet to begin, so that the rules still apply to them
    before_first: Indices  # by job, into `before` and `lag`
    before: Indices
    topological: Indices  # every job, after those before it
    lag: Ints  # the job finishes at least this long after that one
    crews: Ints  # by pool


class Roads(NamedTuple):
    """Islands of open road, and the closed edges between them. Crews set out from island 0."""

    site_first: Ints  # by job, into `site`; a job with no site needs no road
    site: Ints
    out_first: Ints  # by island, into `out`
    out: Ints  # the halves of edges that leave each island; edge `e` has `2e` and `2e + 1`
    target: Ints  # by half
    closer_first: Ints  # by edge, into `closer`
    closer: Ints  # the jobs that it waits for
    edge_first: Ints  # by job, into `edge`
    edge: Ints


class DecoderScratch(NamedTuple):
    """Scratch for `decode`."""

    busy: Ints  # [pool, period]; no job starts after its last period
    free: Ints  # by pool: every crew is busy before this
    stack: Ints
    cursor: Ints
    waiting: Ints
    reach: Ints  # by island: when crews can first drive there
    opens: Ints  # by edge
    ring: Ints  # islands whose neighbours have to be looked at again
    queued: Ints
    reached: Ints  # [1]: how many islands have been


@compiled
def schedule(jobs: Jobs, roads: Roads, desk: DecoderScratch, keys: Floats, order: Ints, finish: Ints) -> int:
    return decode(jobs, roads, desk, keys, order, finish)


@inner
def decode(jobs: Jobs, roads: Roads, desk: DecoderScratch, keys: Floats, order: Ints, finish: Ints) -> int:
    """Fill in `finish`, with `order` sorted by key. Returns a pinned job that is not ready in time, or -1."""
    pools, limit = desk.busy.shape
    for pool in range(pools):
        desk.free[pool] = 0
        for period in range(limit):
            desk.busy[pool, period] = 0
    for island in range(len(desk.reach)):
        desk.reach[island] = NEVER if island else 0
    for edge in range(len(desk.opens)):
        desk.opens[edge] = NEVER
    for job in range(len(finish)):
        finish[job] = NEVER
    for job in range(len(finish)):
        if jobs.fixed_start[job] >= 0:
            _book(jobs, roads, desk, job, jobs.fixed_start[job], finish)

    waiting, size = desk.waiting, 0
    for job in order:
        if keys[job] >= limit:
            break
        waiting[size], place = job, size
        size += 1
        while place < size:  # a job that no road reaches waits, and is tried again when more are open
            reached = desk.reached[0]
            if _pull(jobs, roads, desk, keys, waiting[place], finish):
                size -= 1
                for later in range(place, size):
                    waiting[later] = waiting[later + 1]
            else:
                place += 1
            if desk.reached[0] > reached:
                place = 0
    for job in jobs.pinned:
        if _ready(jobs, roads, desk, job, finish) > jobs.fixed_start[job]:
            return int(job)
    return -1


@inner
def _pull(jobs: Jobs, roads: Roads, desk: DecoderScratch, keys: Floats, wanted: int, finish: Ints) -> bool:
    """Schedule a job, after all that must come before it. False if no road reaches one of them yet."""
    stack, cursor, limit = desk.stack, desk.cursor, desk.busy.shape[1]
    stack[0], cursor[0] = wanted, jobs.before_first[wanted]
    top = 0 if finish[wanted] == NEVER else -1
    while top >= 0:
        job = stack[top]
        if cursor[top] < jobs.before_first[job + 1]:
            other = jobs.before[cursor[top]]
            cursor[top] += 1
            if finish[other] == NEVER:
                top += 1
                stack[top], cursor[top] = other, jobs.before_first[other]
            continue
        top -= 1
        start, pool, duration = _ready(jobs, roads, desk, job, finish), jobs.pool[job], jobs.duration[job]
        if start == NEVER:
            return False
        if max(int(keys[wanted]), 0) < int(keys[job]) < limit:  # its own key puts it later: leave it there
            start = max(start, int(keys[job]))
        if pool < 0:
            finish[job] = start
            continue
        start = period = max(start, desk.free[pool])
        while period < min(start + duration, limit):
            period += 1
            if desk.busy[pool, period - 1] >= jobs.crews[pool]:
                start = period
        if start < limit:
            _book(jobs, roads, desk, job, start, finish)
        else:
            finish[job] = LATE
    return True


@inner
def _ready(jobs: Jobs, roads: Roads, desk: DecoderScratch, job: int, finish: Ints) -> int:
    """The first start that the rules allow, crews aside."""
    start = jobs.release[job]
    for place in range(jobs.before_first[job], jobs.before_first[job + 1]):
        start = max(start, min(finish[jobs.before[place]] + jobs.lag[place] - jobs.duration[job], LATE))
    reach = NEVER if roads.site_first[job] < roads.site_first[job + 1] else 0
    for place in range(roads.site_first[job], roads.site_first[job + 1]):
        reach = min(reach, desk.reach[roads.site[place]])
    return int(max(start, reach))


@inner
def _book(jobs: Jobs, roads: Roads, desk: DecoderScratch, job: int, start: int, finish: Ints) -> None:
    finish[job] = start + jobs.duration[job]
    pool, limit = jobs.pool[job], desk.busy.shape[1]
    if pool >= 0:
        for period in range(start, min(finish[job], limit)):
            desk.busy[pool, period] += 1
        while desk.free[pool] < limit and desk.busy[pool, desk.free[pool]] >= jobs.crews[pool]:
            desk.free[pool] += 1
    for place in range(roads.edge_first[job], roads.edge_first[job + 1]):
        edge, opens = roads.edge[place], 0
        for other in range(roads.closer_first[edge], roads.closer_first[edge + 1]):
            opens = max(opens, finish[roads.closer[other]])
        if opens < LATE:
            desk.opens[edge] = opens
            one, two = roads.target[2 * edge], roads.target[2 * edge + 1]
            _drive_on(roads, desk, one if desk.reach[one] < desk.reach[two] else two)


@inner
def _drive_on(roads: Roads, desk: DecoderScratch, source: int) -> None:
    """Bring `reach` up to date, after an edge of this island has opened."""
    ring, reach = desk.ring, desk.reach
    ring[0], read, written = source, 0, 1
    while read < written:
        island = ring[read % len(ring)]
        desk.queued[island] = 0
        read += 1
        for place in range(roads.out_first[island], roads.out_first[island + 1]):
            half = roads.out[place]
            other, time = roads.target[half], max(reach[island], desk.opens[half >> 1])
            if time < reach[other]:
                desk.reached[0] += reach[other] == NEVER
                reach[other] = time
                if not desk.queued[other]:
                    ring[written % len(ring)], desk.queued[other] = other, 1
                    written += 1
