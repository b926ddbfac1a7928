"""Serial schedule generation: in order of priority key, each job takes the earliest start that the rules allow."""

from typing import NamedTuple

from ....base.arrays import Floats, Indices, Ints
from ....base.compiled import compiled, inner

NEVER = 1 << 30  # the finish of a job that is not scheduled
LATE = NEVER - 1  # the finish of a job that cannot start before the limit
UNSCHEDULED = 1e9  # the key of a job that is scheduled only if another needs it


class Jobs(NamedTuple):
    """The repairs, and after them milestones, which take no time and stand for the end of a rank."""

    duration: Ints
    pool: Ints  # of crews; -1 for none
    release: Ints
    fixed_start: Ints  # a start that cannot move, or -1
    pinned: Ints  # the jobs with a fixed start that have yet to begin, so that the rules still apply to them
    before_first: Indices  # by job, into `before` and `lag`
    before: Indices  # each job's predecessors
    topological: Indices  # every job, after those before it
    lag: Ints  # the job finishes at least this long after that one
    crews: Ints  # by pool


class Roads(NamedTuple):
    """Islands of open road, and the closed edges between them. Crews set out from island 0."""

    site_first: Ints  # by job, into `site`; a job with no site needs no road
    site: Ints
    out_first: Ints  # by island, into `out`
    out: Ints  # the arcs that leave each island; edge `e` has arcs `2e` and `2e + 1`
    target: Ints  # by arc: its head
    closer_first: Ints  # by edge, into `closer`
    closer: Ints  # the jobs that must finish before the edge opens
    edge_first: Ints  # by job, into `edge`
    edge: Ints


class DecoderScratch(NamedTuple):
    """Working arrays for `decode`, since compiled code allocates nothing."""

    busy: Ints  # [pool, period]: crews at work; no job starts after the last period
    free: Ints  # by pool: every crew is busy before this
    stack: Ints
    cursor: Ints
    waiting: Ints
    reach: Ints  # by island: when crews can first drive there
    opens: Ints  # by edge
    queue: Ints  # a ring buffer of islands whose neighbours must be updated
    queued: Ints
    reached: Ints  # [1]: the number of islands reached


@compiled
def serial_schedule_generation(
    jobs: Jobs, roads: Roads, scratch: DecoderScratch, keys: Floats, order: Ints, finish: Ints
) -> int:
    return decode(jobs, roads, scratch, keys, order, finish)


@inner
def decode(jobs: Jobs, roads: Roads, scratch: DecoderScratch, keys: Floats, order: Ints, finish: Ints) -> int:
    """Fill in `finish`, with `order` sorted by key. Returns a pinned job that is not ready in time, or -1."""
    pools, limit = scratch.busy.shape
    for pool in range(pools):
        scratch.free[pool] = 0
        for period in range(limit):
            scratch.busy[pool, period] = 0
    for island in range(len(scratch.reach)):
        scratch.reach[island] = NEVER if island else 0
    for edge in range(len(scratch.opens)):
        scratch.opens[edge] = NEVER
    for job in range(len(finish)):
        finish[job] = NEVER
    for job in range(len(finish)):
        if jobs.fixed_start[job] >= 0:
            _book(jobs, roads, scratch, job, jobs.fixed_start[job], finish)

    waiting, size = scratch.waiting, 0
    for job in order:
        if keys[job] >= limit:
            break
        waiting[size], place = job, size
        size += 1
        while place < size:  # a job that no road reaches waits, and is tried again when more are open
            reached = scratch.reached[0]
            if _schedule_job(jobs, roads, scratch, keys, waiting[place], finish):
                size -= 1
                for later in range(place, size):
                    waiting[later] = waiting[later + 1]
            else:
                place += 1
            if scratch.reached[0] > reached:
                place = 0
    for job in jobs.pinned:
        if _ready(jobs, roads, scratch, job, finish) > jobs.fixed_start[job]:
            return int(job)
    return -1


@inner
def _schedule_job(
    jobs: Jobs, roads: Roads, scratch: DecoderScratch, keys: Floats, wanted: int, finish: Ints
) -> bool:
    """Schedule a job after its predecessors. Return False if no road reaches one of them yet."""
    stack, cursor, limit = scratch.stack, scratch.cursor, scratch.busy.shape[1]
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
        start, pool, duration = _ready(jobs, roads, scratch, job, finish), jobs.pool[job], jobs.duration[job]
        if start == NEVER:
            return False
        if max(int(keys[wanted]), 0) < int(keys[job]) < limit:  # its own key puts it later: leave it there
            start = max(start, int(keys[job]))
        if pool < 0:
            finish[job] = start
            continue
        start = period = max(start, scratch.free[pool])
        while period < min(start + duration, limit):
            period += 1
            if scratch.busy[pool, period - 1] >= jobs.crews[pool]:
                start = period
        if start < limit:
            _book(jobs, roads, scratch, job, start, finish)
        else:
            finish[job] = LATE
    return True


@inner
def _ready(jobs: Jobs, roads: Roads, scratch: DecoderScratch, job: int, finish: Ints) -> int:
    """Return the earliest start that release, precedence and road access allow, ignoring crews."""
    start = jobs.release[job]
    for place in range(jobs.before_first[job], jobs.before_first[job + 1]):
        start = max(start, min(finish[jobs.before[place]] + jobs.lag[place] - jobs.duration[job], LATE))
    reach = NEVER if roads.site_first[job] < roads.site_first[job + 1] else 0
    for place in range(roads.site_first[job], roads.site_first[job + 1]):
        reach = min(reach, scratch.reach[roads.site[place]])
    return int(max(start, reach))


@inner
def _book(jobs: Jobs, roads: Roads, scratch: DecoderScratch, job: int, start: int, finish: Ints) -> None:
    finish[job] = start + jobs.duration[job]
    pool, limit = jobs.pool[job], scratch.busy.shape[1]
    if pool >= 0:
        for period in range(start, min(finish[job], limit)):
            scratch.busy[pool, period] += 1
        while scratch.free[pool] < limit and scratch.busy[pool, scratch.free[pool]] >= jobs.crews[pool]:
            scratch.free[pool] += 1
    for place in range(roads.edge_first[job], roads.edge_first[job + 1]):
        edge, opens = roads.edge[place], 0
        for other in range(roads.closer_first[edge], roads.closer_first[edge + 1]):
            opens = max(opens, finish[roads.closer[other]])
        if opens < LATE:
            scratch.opens[edge] = opens
            one, two = roads.target[2 * edge], roads.target[2 * edge + 1]
            _propagate_reach(roads, scratch, one if scratch.reach[one] < scratch.reach[two] else two)


@inner
def _propagate_reach(roads: Roads, scratch: DecoderScratch, source: int) -> None:
    """Update when crews can first reach each island, after an edge of `source` has opened."""
    queue, reach = scratch.queue, scratch.reach
    queue[0], read, written = source, 0, 1
    while read < written:
        island = queue[read % len(queue)]
        scratch.queued[island] = 0
        read += 1
        for place in range(roads.out_first[island], roads.out_first[island + 1]):
            arc = roads.out[place]
            other, time = roads.target[arc], max(reach[island], scratch.opens[arc >> 1])
            if time < reach[other]:
                scratch.reached[0] += reach[other] == NEVER
                reach[other] = time
                if not scratch.queued[other]:
                    queue[written % len(queue)], scratch.queued[other] = other, 1
                    written += 1
