"""Shortening the crews' tours of the repairs that restore nothing, by annealing with cross-exchange moves."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.compiled import compiled, inner
from ...schedule.model.kernels.decode import UNSCHEDULED
from ...schedule.search.kernels.annealing import sort_by_key
from ...schedule.search.kernels.moves import geometric, uniform
from .annealing import copy_choices
from .booking import Bookings, Rules, Schedule, leg_minutes
from .decode import ESTIMATED, settle
from .routing import RouteScratch
from .shifts import DAY

LAST = UNSCHEDULED / 2  # added to the keys of the repairs on tours, which follow all others
EVEN = 0.2  # the weight of ending late, against driving


class Tours(NamedTuple):
    """Each crew's tour is a linked list of the repairs that may move. Entry `repairs + crew` is its head."""

    current: Schedule
    proposal: Schedule
    movable: Bools  # by repair
    jobs: Ints  # the same, as a list
    near: Ints  # [place in `jobs`, k]: the nearest of its layer
    following: Ints  # the next repair on the tour, or -1
    previous: Ints
    end: Floats  # by crew: the finish of its last repair
    span: Floats  # by crew: the typical finish of its layer's crews, counted from `begin`
    begin: int
    trial: Ints  # [2, repairs + 1]: the changed parts of two tours, and last the repair that follows each
    random: Ints  # [1]: the generator's state


@compiled
def shorten(
    rules: Rules,
    books: Bookings,
    routes: RouteScratch,
    hashes: Ints,
    tours: Tours,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Anneal on minutes of driving, with a cost for crews that end late. Temperatures are in minutes."""
    now, plan, work, cost = tours.current, tours.proposal, rules.work, np.inf
    for tried in range(moves + 1):  # step 0 makes no move, and only evaluates the tours as they are
        allowed = -hot * (cold / hot) ** (tried / (moves + 1)) * math.log(uniform(tours))
        if not tried:
            copy_choices(now, plan)
        elif not _propose(rules, tours, allowed):
            continue
        for job in tours.jobs:
            plan.keys[job] += LAST
        sort_by_key(plan.keys, plan.order)
        failed = settle(rules, plan, books, routes, hashes, ESTIMATED)
        if failed >= 0 or plan.keys[plan.order[len(work.trade) - 1]] >= UNSCHEDULED:
            if not tried:
                return
            continue
        proposed = plan.drive.sum()
        for crew in range(len(tours.end)):
            proposed += _lateness(rules, tours, crew, books.free[crew])
        if proposed > cost + allowed:
            continue
        cost = proposed
        for crew in range(len(tours.end)):
            tours.end[crew], books.arrive[crew] = books.free[crew], len(work.trade) + crew
            tours.following[len(work.trade) + crew] = -1
        copy_choices(plan, now)
        for seat in range(len(now.crew)):
            now.origin[seat], now.drive[seat] = plan.origin[seat], plan.drive[seat]
        _link(rules, books, tours)


@inner
def _link(rules: Rules, books: Bookings, tours: Tours) -> None:
    """Thread the tours, and put their repairs last in the order, so that a proposal is quick to sort."""
    now, last, kept, count = tours.current, books.arrive, 0, 0
    for job in now.order[: len(tours.movable)]:
        if not tours.movable[job]:
            now.order[kept], kept = job, kept + 1
            continue
        crew = now.crew[rules.work.seat_first[job]]
        tours.following[last[crew]], tours.previous[job], tours.following[job] = job, last[crew], -1
        last[crew], tours.trial[0, count], count = job, job, count + 1
    for place in range(count):
        now.order[kept + place] = tours.trial[0, place]


@inner
def _lateness(rules: Rules, tours: Tours, crew: int, end: float) -> float:
    """Return a cost that is least when crews wait for nothing and end together."""
    return float(EVEN * max(end - tours.begin, 0.0) ** 2 / tours.span[crew] * rules.crews.length[crew] / DAY)


@inner
def _propose(rules: Rules, tours: Tours, allowed: float) -> bool:
    """Bring a repair next to one nearby. Return False if, waiting aside, that costs more than `allowed`."""
    now, plan, work, following = tours.current, tours.proposal, rules.work, tours.following
    pick = int(uniform(tours) * len(tours.jobs))
    job, other = tours.jobs[pick], tours.near[pick, int(uniform(tours) ** 1.5 * tours.near.shape[1])]
    if other == job:
        return False
    is_before = uniform(tours) < 0.3
    if is_before and uniform(tours) < 0.1:  # to the start of its tour
        other = following[len(work.trade) + now.crew[work.seat_first[other]]]
    crews = now.crew[work.seat_first[job]], now.crew[work.seat_first[other]]
    # One stretch starts at `job`, and the other after `other` or at it. Either may be turned round.
    firsts, anchor = (
        (job, other if is_before else following[other]),
        tours.previous[other] if is_before else other,
    )
    if firsts[1] == job:
        return False
    if crews[0] == crews[1]:
        sizes = _within_tour(tours, job, anchor, firsts[1]), 0
        if not sizes[0]:
            return False
        firsts = job if firsts[1] < 0 or now.keys[job] < now.keys[firsts[1]] else firsts[1], -1
        counts = sizes
    else:
        size = 1 + geometric(tours, 1.0 if uniform(tours) < 0.6 else 8.0)
        their_size = 0 if size < 3 and uniform(tours) < 0.5 else size + int(uniform(tours) * 3) - 1
        counts = _stretch(tours, 1, 0, job, size), _stretch(tours, 0, 0, firsts[1], their_size)
        sizes = counts[1], counts[0]

    change = 0.0
    for side in range(1 if crews[0] == crews[1] else 2):
        crew, old, at, extra = crews[side], firsts[side], anchor, 0.0
        if old >= 0:
            at = now.origin[work.seat_first[old]]
        for _ in range(counts[side]):
            extra -= now.drive[work.seat_first[old]] + work.minutes[old]
            change, old = change - now.drive[work.seat_first[old]], following[old]
        if crews[0] != crews[1] and sizes[side] > 1 and uniform(tours) < 0.4:
            _reverse(tours.trial[side, : sizes[side]])
        for new in tours.trial[side, : sizes[side]]:
            if not work.is_able[work.trade[new], crew]:
                return False
            drive = leg_minutes(rules, at, new, work.seat_first[new])
            change, extra, at = change + drive, extra + drive + work.minutes[new], new
        if old >= 0:
            change += leg_minutes(rules, at, old, work.seat_first[old]) - now.drive[work.seat_first[old]]
        end = tours.end[crew] + extra * DAY / rules.crews.length[crew]
        change += _lateness(rules, tours, crew, end) - _lateness(rules, tours, crew, tours.end[crew])
        tours.trial[side, -1] = old
    if change > allowed:
        return False

    copy_choices(now, plan)
    for side in range(1 if crews[0] == crews[1] else 2):
        crew, old, pace = crews[side], firsts[side], DAY / rules.crews.length[crews[side]]
        time = now.keys[anchor] if old < 0 else now.keys[old] - work.minutes[old] * pace
        if old >= 0 and tours.previous[old] < len(work.trade):
            time = now.keys[tours.previous[old]]
        for new in tours.trial[side, : sizes[side]]:
            time += work.minutes[new] * pace
            plan.keys[new], plan.crew[work.seat_first[new]] = time, crew
        old = tours.trial[side, -1]
        shift = time + work.minutes[old] * pace - now.keys[old] if old >= 0 else 0.0
        while old >= 0:
            plan.keys[old], old = now.keys[old] + shift, following[old]
    return True


@inner
def _stretch(tours: Tours, row: int, count: int, job: int, most: int) -> int:
    """Add to a row of `trial` up to `most` repairs of a tour, from `job` on, and return its new length."""
    for _ in range(most):
        if job < 0:
            break
        tours.trial[row, count], count, job = job, count + 1, tours.following[job]
    return count


@inner
def _within_tour(tours: Tours, job: int, anchor: int, gap: int) -> int:
    """Put in `trial` the part of a tour between `job` and the gap after `anchor`, changed. Return its length."""
    row, count = tours.trial[0], 0
    is_later = gap >= 0 and tours.current.keys[gap] < tours.current.keys[job]
    at, last = (gap, job) if is_later else (job, anchor)
    while at >= 0 and (not count or row[count - 1] != last):
        row[count], count, at = at, count + 1, tours.following[at]
    if uniform(tours) < 0.5:  # 2-opt
        _reverse(row[:count])
        return count
    size = 1 + geometric(tours, 1.5)  # or-opt, as a rotation
    cut = count - 1 if is_later else size
    if is_later:
        count = _stretch(tours, 0, count, at, size - 1)
    if cut >= count:
        return 0
    _reverse(row[:cut])
    _reverse(row[cut:count])
    _reverse(row[:count])
    return count


@inner
def _reverse(items: Ints) -> None:
    for place in range(len(items) // 2):
        items[place], items[-1 - place] = items[-1 - place], items[place]
