"""An operations problem as the arrays that the kernels read."""

import math

import numpy as np

from ..base.arrays import ints, packed
from ..base.crew import DAY, LAST_HOUR, parse_shift
from ..schedule.model.decoder import Decoder
from ..schedule.model.kernels.decode import NEVER
from .calendar import minute_of
from .kernels.booking import Legs, Rules, Work
from .kernels.shifts import Crews
from .problem import OperationsProblem
from .staffing import able_crews, last_hour


def build_rules(problem: OperationsProblem, master: Decoder) -> Rules:
    """Return the rules, with no drive known yet. `master` is the decoder of `problem.master`."""
    work = _work(problem, master)
    needs_gateway = np.array([bool(site) for site in problem.master.access.sites], dtype=bool)
    islands = problem.roads.islands(needs_gateway, problem.settings.access)
    if problem.settings.access:  # these sites do not wait for a road, by the same rule as in the study model
        first, site = islands.roads.site_first, islands.roads.site
        gateways = set(site[first[-2] :].tolist())
        for repair in np.flatnonzero(~needs_gateway).tolist():
            islands.crawls[repair] = gateways.isdisjoint(site[first[repair] : first[repair + 1]].tolist())
        islands.crawls[:] |= not problem.driving
    seats = work.seat_first[-1]
    legs = Legs(
        problem.driving, np.zeros((0, 0)), np.full(seats, -1), np.zeros(seats), np.zeros(seats, np.int64)
    )
    return Rules(work, _crews(problem), islands, problem.roads.streets, legs)


def last_hours(problem: OperationsProblem) -> list[float]:
    """Return, for each repair, when its last crews leave; infinity if they stay."""
    needs = [(repair.layer, repair.details.skill, repair.details.crews_needed) for repair in problem.damage]
    hours = {
        need: last_hour([problem.roster[crew] for crew in able_crews(problem.roster, *need[:2])], need[2])
        for need in set(needs)
    }
    return [math.inf if number in problem.fixed else hours[need] for number, need in enumerate(needs)]


def _work(problem: OperationsProblem, master: Decoder) -> Work:
    damage, jobs = problem.damage, master.jobs
    fixed = np.full((2, master.count), NEVER)
    seats = ints(repair.details.crews_needed for repair in damage)
    for number, booking in problem.fixed.items():
        fixed[:, number] = booking[:2]
        seats[number] = 1 if problem.master.begun[number] else len(booking.crews)
    required = np.zeros(master.count, dtype=bool)
    required[: len(damage)] = np.isfinite(last_hours(problem))
    required[master.before_pins] = True
    trades: dict[tuple[str, str], int] = {}
    trade = ints(trades.setdefault((repair.layer, repair.details.skill), len(trades)) for repair in damage)
    able = [able_crews(problem.roster, *each) for each in trades]
    is_able = np.zeros((len(trades), len(problem.roster)), dtype=bool)
    for number, crews in enumerate(able):
        is_able[number, crews] = True
    return Work(
        master.padded(problem.minutes, 0),
        jobs.release,
        fixed[0],
        fixed[1],
        required,
        jobs.before_first,
        jobs.before,
        jobs.lag,
        np.r_[0, seats.cumsum()],
        trade,
        is_able,
        *packed(able),
    )


def _crews(problem: OperationsProblem) -> Crews:
    roster, event = problem.roster, round(problem.settings.event_hour * 60)
    ready = ints(max(minute_of(crew.from_hour), problem.now) for crew in roster)
    origin = ints(-1 if crew.lon is None else len(problem.damage) + at for at, crew in enumerate(roster))
    pins: list[list[int]] = [[] for _ in roster]
    for number, booking in sorted(problem.fixed.items(), key=lambda item: item[1].start):
        for crew in (problem.crew_at[name] for name in booking.crews if name in problem.crew_at):
            if problem.master.begun[number]:
                ready[crew], origin[crew] = max(ready[crew], booking.finish), number
            else:
                pins[crew].append(number)
    shifts = [parse_shift(crew.shift) for crew in roster]
    return Crews(
        ints((begin - event) % DAY for begin, _ in shifts),
        ints(length for _, length in shifts),
        ready,
        ints(math.floor((crew.until_hour or LAST_HOUR) * 60 + 0.01) for crew in roster),
        origin,
        *packed(pins),
    )
