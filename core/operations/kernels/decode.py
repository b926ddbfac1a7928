"""Schedule generation: from an order of repairs, or from priorities, to each crew's work."""

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.compiled import compiled, inner, outlined
from ...schedule.model.kernels.decode import NEVER, UNSCHEDULED
from ...schedule.search.kernels.annealing import sort_by_key
from .access import route_opens
from .booking import (
    ANY,
    BLOCKED,
    BOOKED,
    Bookings,
    Rules,
    Schedule,
    arrival,
    book,
    book_usual,
    earliest,
    gateway_opens,
    keep_pin,
    leg_minutes,
)
from .routing import RouteScratch, quickest
from .shifts import after, on_shift

# How far `settle` goes: it leaves the crews free for more; estimates drives; routes them; leaves no job out.
UNCLOSED, ESTIMATED, ROUTED, WHOLE = range(4)


@outlined
def settle(
    rules: Rules, plan: Schedule, books: Bookings, routes: RouteScratch, hashes: Ints, depth: int
) -> int:
    """Decode and correct the drives, until each is the quickest at its time. Return a job that fails, or -1.

    Each round puts right at least the earliest drive that is wrong, and few rounds are needed.
    """
    last = 0
    for _ in range(len(plan.keys) + 20):
        failed = decode(rules, plan, books, depth == WHOLE)
        if failed >= 0 or depth == UNCLOSED:
            return failed
        close(rules, plan, books)
        if depth == ESTIMATED:
            return int(books.late[0])
        total = plan.finish.sum()
        if not _correct_legs(rules, plan, routes, hashes) and (total == last or not len(rules.islands.piece)):
            return int(books.late[0])
        last = total
    return int(plan.order[0])


@compiled
def settled(
    rules: Rules, plan: Schedule, books: Bookings, routes: RouteScratch, hashes: Ints, depth: int
) -> int:
    return settle(rules, plan, books, routes, hashes, depth)


@compiled
def generate(
    rules: Rules, plan: Schedule, books: Bookings, wanted: Ints, priority: Floats, passed: Bools,
    drive_weight: float, wait_weight: float,
) -> None:  # fmt: skip
    """Add `wanted` repairs to a schedule that is decoded but not closed, by parallel schedule generation.

    The crew that is free first takes the repair with the least sum of `priority` (by place in `wanted`, and
    rising) and its weighted minutes of driving and waiting. `passed` is scratch, by crew and then by repair.
    """
    work, crews, count = rules.work, rules.crews, len(books.free)
    first, gateways = 0, len(rules.islands.crawls) - 1
    while True:
        for job in range(len(work.trade), len(plan.finish)):
            plan.finish[job] = earliest(work, plan.finish, job)[1]
        while first < len(wanted) and plan.finish[wanted[first]] < NEVER:
            first += 1
        crew, time = -1, NEVER
        for other in range(count):
            if not passed[other] and on_shift(crews, other, books.free[other]) < time:
                crew, time = other, on_shift(crews, other, books.free[other])
        if crew < 0 or first == len(wanted):
            break
        pick, least, origin = -1, np.inf, books.at[crew]
        for place in range(first, len(wanted)):
            job = wanted[place]
            if priority[place] >= least:
                break
            if plan.finish[job] < NEVER or passed[count + job] or not work.is_able[work.trade[job], crew]:
                continue
            drive = leg_minutes(rules, origin, job, work.seat_first[job])
            if priority[place] + drive_weight * drive >= least:
                continue
            ready, hold = earliest(work, plan.finish, job)
            source = gateways if origin < 0 else origin
            ready = max(ready, route_opens(rules.islands, books.reach, plan.finish, source, job))
            if max(ready, hold) >= NEVER:
                continue
            there = on_shift(crews, crew, arrival(crews, crew, time, drive))
            start = on_shift(crews, crew, max(there, ready))
            finish = after(crews, crew, start, work.minutes[job])
            score = priority[place] + drive_weight * drive
            score += wait_weight * (start - there + max(hold - finish, 0))
            if score < least and max(finish, hold) <= crews.until[crew]:
                pick, least = job, score
        if pick < 0:
            passed[crew] = True
            continue
        for seat in range(work.seat_first[pick], work.seat_first[pick + 1]):
            plan.crew[seat] = crew if seat == work.seat_first[pick] else ANY
        passed[count + pick] = book(rules, plan, books, pick) != BOOKED
        for other in range(count):
            passed[other] = False


@outlined
def decode(rules: Rules, plan: Schedule, books: Bookings, whole: bool) -> int:
    """Book the jobs in order of their keys. Return one that no crew can take, or -1. `close` must follow.

    A job that no road reaches waits until one does. If none ever does it is left out; but if it is required,
    or the schedule is to be `whole`, a crew crosses closed roads to it.
    """
    work, crews, roads = rules.work, rules.crews, rules.islands.roads
    for crew in range(len(books.free)):
        books.free[crew], books.at[crew] = crews.ready[crew], crews.origin[crew]
        books.next_pin[crew] = crews.pin_first[crew]
    for job in range(len(plan.finish)):
        plan.start[job], plan.finish[job] = work.fixed_start[job], work.fixed_finish[job]
    for place in range(len(books.reach.crawls)):
        books.reach.crawls[place] = rules.islands.crawls[place]
    books.late[0] = books.reach.source[0] = -1

    waiting, size, taken, forced = books.waiting, 0, 0, 0
    while True:
        if taken < len(plan.order) and plan.keys[plan.order[taken]] < UNSCHEDULED:
            job, taken = plan.order[taken], taken + 1
            if work.fixed_start[job] < NEVER:
                _reach_pin(rules, plan, books, job)
                continue
            waiting[size], place = job, size
            size += 1
        else:  # nothing that is left opens a road
            while forced < size and not (whole or work.required[waiting[forced]]):
                forced += 1
            if forced == size:
                return -1 if not whole or not size else int(waiting[0])
            place = 0
            if not _let_crawl(rules, plan, books, waiting[forced]):
                forced += 1
        while place < size:
            job, outcome, opened = _book_with_predecessors(rules, plan, books, waiting[place])
            if outcome == BOOKED:
                size, forced = size - 1, 0
                for later in range(place, size):
                    waiting[later] = waiting[later + 1]
            elif outcome == BLOCKED:
                place += 1
            else:
                return int(job)
            if opened and len(roads.target):
                place = 0


@inner
def _book_with_predecessors(
    rules: Rules, plan: Schedule, books: Bookings, wanted: int
) -> tuple[int, int, bool]:
    """Return the last job tried, its outcome, and whether a road between two islands was repaired."""
    work, stack, cursor, opened = rules.work, books.stack, books.cursor, False
    stack[0], cursor[0] = wanted, work.before_first[wanted]
    top = 0 if plan.finish[wanted] == NEVER else -1
    while top >= 0:
        job = stack[top]
        if cursor[top] < work.before_first[job + 1]:
            other = work.before[cursor[top]]
            cursor[top] += 1
            if plan.finish[other] == NEVER:
                top += 1
                stack[top], cursor[top] = other, work.before_first[other]
            continue
        top -= 1
        if job >= len(work.trade):
            plan.finish[job] = earliest(work, plan.finish, job)[1]
            continue
        outcome = BOOKED if book_usual(rules, plan, books, job) else book(rules, plan, books, job)
        if outcome != BOOKED:
            return job, outcome, opened
        opened |= rules.islands.roads.edge_first[job] < rules.islands.roads.edge_first[job + 1]
    return wanted, BOOKED, opened


@inner
def _reach_pin(rules: Rules, plan: Schedule, books: Bookings, job: int) -> None:
    """Send a pinned repair's crews to it, so that what follows it in the order stays after it."""
    crews = rules.crews
    for seat in range(rules.work.seat_first[job], rules.work.seat_first[job + 1]):
        crew = plan.crew[seat]
        while crew >= 0 and books.next_pin[crew] < crews.pin_first[crew + 1]:
            if plan.start[crews.pin[books.next_pin[crew]]] > plan.start[job]:
                break
            keep_pin(rules, plan, books, crew)


@inner
def _let_crawl(rules: Rules, plan: Schedule, books: Bookings, wanted: int) -> bool:
    """Let the crews that could take a blocked job leave where they are. Return whether that is new."""
    job, work, changed = wanted, rules.work, False
    while True:  # what is blocked may be a predecessor
        blocked = job
        for place in range(work.before_first[job], work.before_first[job + 1]):
            if plan.finish[work.before[place]] == NEVER and blocked == job:
                blocked = int(work.before[place])
        if blocked == job:
            break
        job = blocked
    if job >= len(work.trade) or gateway_opens(rules.islands, books.reach, plan.finish, job) >= NEVER:
        return False
    for crew in work.able[work.able_first[work.trade[job]] : work.able_first[work.trade[job] + 1]]:
        if books.at[crew] >= 0 and not books.reach.crawls[books.at[crew]]:
            books.reach.crawls[books.at[crew]] = changed = True
    return changed


@outlined
def close(rules: Rules, plan: Schedule, books: Bookings) -> None:
    """Keep the pins that are left, check what they wait for, and order the repairs by their finishes."""
    work, crews = rules.work, rules.crews
    for crew in range(len(books.free)):
        while books.next_pin[crew] < crews.pin_first[crew + 1]:
            keep_pin(rules, plan, books, crew)
    for job in crews.pin:
        ready = gateway_opens(rules.islands, books.reach, plan.finish, job)
        for place in range(work.before_first[job], work.before_first[job + 1]):
            ready = max(ready, plan.finish[work.before[place]] if work.lag[place] else 0)
        if ready > plan.start[job]:
            books.late[0] = job
    for job in range(len(work.trade)):
        plan.keys[job] = plan.finish[job] if plan.finish[job] < NEVER else UNSCHEDULED
    sort_by_key(plan.keys, plan.order)


@inner
def mixed(number: int) -> int:
    """Return a number's bits scrambled, for hashing sets by exclusive or."""
    number = (number + 1) * 6364136223846793005
    number = (number ^ (number >> 29)) * 2685821657736338717
    return number ^ (number >> 32)


@inner
def _correct_legs(rules: Rules, plan: Schedule, routes: RouteScratch, hashes: Ints) -> bool:
    """Route each drive that is new, or whose open roads have changed. Return whether any time changed."""
    work, legs, count, changed = rules.work, rules.legs, 0, False
    if not legs.driving:
        return False
    hashes[0] = 0  # of the repairs that are done, after each in turn
    while count < len(plan.order) and plan.keys[plan.order[count]] < UNSCHEDULED:
        hashes[count + 1] = hashes[count] ^ mixed(plan.order[count])
        count += 1
    for place in range(count):
        job = plan.order[place]
        for seat in range(work.seat_first[job], work.seat_first[job + 1]):
            origin, done = plan.origin[seat], place
            if origin < 0:
                continue
            while done and plan.finish[plan.order[done - 1]] > plan.depart[seat]:
                done -= 1
            if legs.origin[seat] != origin or legs.state[seat] != hashes[done]:
                minutes = quickest(rules.streets, routes, plan.finish, origin, job, plan.depart[seat])[0]
                changed |= np.ceil(minutes - 1e-9) != np.ceil(plan.drive[seat] - 1e-9)
                legs.origin[seat], legs.minutes[seat], legs.state[seat] = origin, minutes, hashes[done]
                plan.drive[seat] = minutes
                if len(legs.table):
                    legs.table[origin, job] = minutes
    return changed
