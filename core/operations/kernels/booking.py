"""Adding one repair to a schedule, at the end of the work of the crews that take it."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Indices, Ints
from ...base.compiled import inner, outlined
from ...schedule.model.kernels.decode import NEVER
from .access import Islands, ReachScratch, joined, route_opens
from .routing import Streets, straight_metres
from .shifts import DAY, Crews, after, on_shift, phase, together

ANY = -1  # as a seat's crew: whichever would finish soonest
BOOKED, BLOCKED, UNSTAFFED = range(3)  # blocked: no road leads there yet
DRIVE_BIAS = 2.0  # in choosing a crew, a minute's drive counts as finishing this much later
IDLE_BIAS = 1e-4  # and a minute's wait at the site, which only breaks ties
MINUTES_PER_M = 0.003  # a cautious pace along the straight line, for want of a table


class Work(NamedTuple):
    """By job: the repairs, then the milestones that end ranks. A repair has a seat for each crew it needs."""

    minutes: Ints
    release: Ints
    fixed_start: Ints  # of begun and pinned repairs, and otherwise NEVER
    fixed_finish: Ints
    required: Bools  # it cannot be left for later: its crews leave, or a pin waits for it
    before_first: Indices  # by job, into `before` and `lag`
    before: Indices  # its predecessors
    lag: Ints  # 0 if it may not finish before that one does, and more if it may not even start
    seat_first: Ints  # by repair
    trade: Ints  # by repair: which layer and skill it takes
    is_able: Bools  # [trade, crew]
    able_first: Ints  # by trade, into `able`
    able: Ints


class Legs(NamedTuple):
    """Driving minutes: those last found for each seat, or else an estimate."""

    driving: bool
    table: Floats  # [place, repair], or empty if that would be too large
    origin: Ints  # by seat
    minutes: Floats
    state: Ints  # by seat: a hash of the roads that were open


class Rules(NamedTuple):
    work: Work
    crews: Crews
    islands: Islands
    streets: Streets
    legs: Legs


class Schedule(NamedTuple):
    """`keys`, `order` and `crew` are decoded into the rest. A decoded schedule's keys are its finishes."""

    keys: Floats  # by job
    order: Ints  # by key
    crew: Ints  # by seat
    start: Ints  # by job
    finish: Ints
    origin: Ints  # by seat: the place that its crew comes from, or -1
    depart: Ints
    drive: Floats


class Bookings(NamedTuple):
    """Each crew's state while a schedule is built, and scratch."""

    free: Ints  # by crew
    at: Ints
    next_pin: Ints
    late: Ints  # [1]: a pinned repair that cannot start in time, or -1
    arrive: Ints  # by crew
    team: Ints
    stack: Ints  # by job
    cursor: Ints
    waiting: Ints
    reach: ReachScratch


@inner
def leg_minutes(rules: Rules, origin: int, job: int, seat: int) -> float:
    legs = rules.legs
    if origin < 0 or not legs.driving:
        return 0.0
    if legs.origin[seat] == origin:
        return float(legs.minutes[seat])
    if len(legs.table):
        return float(legs.table[origin, job])
    return MINUTES_PER_M * straight_metres(rules.streets, origin, job)


@inner
def arrival(crews: Crews, crew: int, depart: int, drive: float) -> int:
    minutes = math.ceil(drive - 1e-9)
    return after(crews, crew, on_shift(crews, crew, depart), minutes) if minutes > 0 else depart


@inner
def earliest(work: Work, finish: Ints, job: int) -> tuple[int, int]:
    """Return the earliest start and finish that a job's release and predecessors allow."""
    ready, hold = work.release[job], 0
    for place in range(work.before_first[job], work.before_first[job + 1]):
        if work.lag[place]:
            ready = max(ready, finish[work.before[place]])
        else:
            hold = max(hold, finish[work.before[place]])
    return ready, hold


@inner
def gateway_opens(islands: Islands, scratch: ReachScratch, finish: Ints, job: int) -> int:
    if not islands.needs_gateway[job]:
        return 0
    return joined(islands, scratch, finish, job, len(islands.crawls) - 1)


@inner
def book_usual(rules: Rules, plan: Schedule, books: Bookings, job: int) -> bool:
    """Do as `book` in the commonest case, which is one given crew with nothing in its way; or return False."""
    work, crews = rules.work, rules.crews
    seat = work.seat_first[job]
    crew = plan.crew[seat]
    if crew < 0 or work.seat_first[job + 1] > seat + 1 or not work.is_able[work.trade[job], crew]:
        return False
    if books.next_pin[crew] < crews.pin_first[crew + 1] or rules.islands.needs_gateway[job]:
        return False
    depart, origin = on_shift(crews, crew, books.free[crew]), books.at[crew]
    if route_opens(rules.islands, books.reach, plan.finish, job, origin) > depart:
        return False
    ready, hold = earliest(work, plan.finish, job)
    drive = leg_minutes(rules, origin, job, seat)
    start = on_shift(crews, crew, max(arrival(crews, crew, depart, drive), ready))
    finish = max(after(crews, crew, start, work.minutes[job]), hold)
    if finish > crews.until[crew]:
        return False
    plan.origin[seat], plan.depart[seat], plan.drive[seat] = origin, depart, drive
    plan.start[job], plan.finish[job], books.free[crew], books.at[crew] = start, finish, finish, job
    books.reach.source[0] = -1
    return True


@outlined
def book(rules: Rules, plan: Schedule, books: Bookings, job: int) -> int:
    """Give a repair to its crews, or to the best ones if it has none that can take it. Return the outcome."""
    work, crews = rules.work, rules.crews
    first, size = work.seat_first[job], work.seat_first[job + 1] - work.seat_first[job]
    ready, hold = earliest(work, plan.finish, job)
    ready = max(ready, gateway_opens(rules.islands, books.reach, plan.finish, job))
    if ready >= NEVER:
        return BLOCKED
    given, seats = True, plan.crew[first : first + size]
    for seat in range(size):
        given &= seats[seat] >= 0 and work.is_able[work.trade[job], seats[seat]]
    while True:
        able = work.able[work.able_first[work.trade[job]] : work.able_first[work.trade[job] + 1]]
        able, blocked, least = seats if given else able, False, np.inf
        for place in range(len(able)):
            crew = able[place]
            opens = route_opens(rules.islands, books.reach, plan.finish, job, books.at[crew])
            drive = leg_minutes(rules, books.at[crew], job, first + place * given)
            books.arrive[crew] = min(arrival(crews, crew, max(books.free[crew], opens), drive), NEVER)
            blocked |= opens >= NEVER
            if size == 1 and opens < NEVER:
                start = on_shift(crews, crew, max(books.arrive[crew], ready))
                finish = max(after(crews, crew, start, work.minutes[job]), hold)
                score = finish + DRIVE_BIAS * drive + IDLE_BIAS * (start - books.arrive[crew])
                if _misses_pin(rules, plan, books, crew, job, finish):
                    score = max(score, work.fixed_finish[crews.pin[books.next_pin[crew]]] + finish - start)
                if finish <= crews.until[crew] and score < least:
                    least, books.team[0] = score, crew
        if size > 1:
            least = _choose_team(crews, books, able, size, ready, hold, work.minutes[job])
        if least == np.inf and not given:
            return BLOCKED if blocked else UNSTAFFED
        if least == np.inf:
            given = False
            continue

        team, start = books.team[:size], ready
        for crew in team:
            start = max(start, books.arrive[crew])
        start, finish = together(crews, team, start, work.minutes[job])
        finish, clash = max(finish, hold), False
        for crew in team:
            if _misses_pin(rules, plan, books, crew, job, finish):
                keep_pin(rules, plan, books, crew)
                clash = True
        if clash:
            continue
        for seat in range(size):
            if not given:
                seats[seat] = team[seat]
            _set_out(rules, plan, books, job, first + seat)
            books.free[seats[seat]], books.at[seats[seat]] = finish, job
        plan.start[job], plan.finish[job], books.reach.source[0] = start, finish, -1
        return BOOKED


@outlined
def keep_pin(rules: Rules, plan: Schedule, books: Bookings, crew: int) -> None:
    """Send a crew to its next pinned repair, and note it if the crew comes too late."""
    job = rules.crews.pin[books.next_pin[crew]]
    seat = _seat_of(rules.work, plan, job, crew)
    _set_out(rules, plan, books, job, seat)
    drive = plan.drive[seat]
    if plan.depart[seat] >= NEVER or (
        drive > 0 and arrival(rules.crews, crew, plan.depart[seat], drive) > plan.start[job]
    ):
        books.late[0] = job
    books.free[crew], books.at[crew] = plan.finish[job], job
    books.next_pin[crew] += 1


@inner
def _set_out(rules: Rules, plan: Schedule, books: Bookings, job: int, seat: int) -> None:
    crew = plan.crew[seat]
    opens = route_opens(rules.islands, books.reach, plan.finish, job, books.at[crew])
    plan.origin[seat], plan.drive[seat] = books.at[crew], leg_minutes(rules, books.at[crew], job, seat)
    plan.depart[seat] = on_shift(rules.crews, crew, max(books.free[crew], opens))


@inner
def _seat_of(work: Work, plan: Schedule, job: int, crew: int) -> int:
    seat = work.seat_first[job]
    while plan.crew[seat] != crew:
        seat += 1
    return int(seat)


@inner
def _misses_pin(rules: Rules, plan: Schedule, books: Bookings, crew: int, job: int, finish: int) -> bool:
    """Return whether a crew that finishes this job then would be late for its next pinned repair."""
    if books.next_pin[crew] == rules.crews.pin_first[crew + 1]:
        return False
    pin = rules.crews.pin[books.next_pin[crew]]
    drive = leg_minutes(rules, job, pin, _seat_of(rules.work, plan, pin, crew))
    return bool(arrival(rules.crews, crew, finish, drive) > plan.start[pin])


@inner
def _choose_team(
    crews: Crews, books: Bookings, able: Ints, size: int, ready: int, hold: int, minutes: int
) -> float:
    """Put in `books.team` the crews that would finish soonest together, and return when; infinity if none.

    Crews whose shifts overlap are all on shift when one of those shifts begins, so each such time is tried.
    """
    least, trial = np.inf, books.team[size : 2 * size]
    for place in range(len(able)):
        time, staying = crews.begin[able[place]], 0
        for earlier in range(place):
            staying = NEVER if crews.begin[able[earlier]] == time else staying
        while staying < NEVER:
            count = 0
            for crew in able:  # keep the first `size` to arrive, in order
                on_hand = crews.until[crew] >= staying and books.arrive[crew] < NEVER
                if on_hand and phase(crews, crew, time + DAY) < crews.length[crew]:
                    hole, count = count, min(count + 1, size)
                    while hole > 0 and books.arrive[trial[hole - 1]] > books.arrive[crew]:
                        hole -= 1
                        if hole + 1 < size:
                            trial[hole + 1] = trial[hole]
                    if hole < size:
                        trial[hole] = crew
            if count < size:
                break
            finish = max(together(crews, trial, max(ready, books.arrive[trial[-1]]), minutes)[1], hold)
            until = NEVER
            for crew in trial:
                until = min(until, crews.until[crew])
            if finish <= until and finish < least:
                least = finish
                for seat in range(size):
                    books.team[seat] = trial[seat]
            staying = NEVER if finish <= until else until + 1
    return least
