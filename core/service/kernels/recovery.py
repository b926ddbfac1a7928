"""Extended-period runs of sixteen schedules at once, adding up the harm that each allows."""

from typing import NamedTuple

from ...base.arrays import Indices
from ...base.compiled import compiled, inner
from .gradient import NONE, Hydraulics, Layout, Singles, add, any_above, get, put, solve
from .simd import clip, fill, if_above, larger, smaller, sqrt

UNDELIVERED, LOW, OUT, LONG_OUT, LEAKED, CRITICAL = TERMS = range(6)
LONG_HOURS = 8.0
IMPLICIT = 0.6  # the part of a step's change in a tank's level that its head feels
MOST_STORE_SLOPE = 2000.0  # L/s for each metre: that of a reservoir
SHORT_PART = 0.25  # of a critical place's harm, the part that is for water short, and not for having none


class Switches(NamedTuple):
    """Each shuts a link between two rows of `Run.hours`."""

    link: Indices  # counted from the first that is not plain
    start: Indices
    end: Indices


class Stores(NamedTuple):
    """Tanks and reservoirs, and the links that open by degrees as a tank's level nears where they should."""

    area: Singles  # L/s for an hour that raise it by a metre
    least: Singles
    most: Singles
    ruled_link: Indices
    ruled_by: Indices
    shut_level: Singles
    open_level: Singles


class Stakes(NamedTuple):
    """Outlets are the customers, and then the leaks, the fires and the rest."""

    share: Singles  # by customer: of the demand, with priorities
    customer_share: Singles  # by customer: its share of the customers
    critical: Indices
    critical_share: Singles
    leak_end: Indices  # by leak: a row of `Run.hours`
    fires: int
    fire_hours: float  # at full flow
    mean_demand: float


class Clock(NamedTuple):
    edges: Singles  # hours; the cells between them have one demand, but a step may end sooner
    factors: Singles  # [cell, pattern]
    most_steps: int  # in a cell
    most_iterations: int
    tolerance: float


class Run(NamedTuple):
    """By [item, lane]."""

    hours: Singles
    events: Singles  # hours at which a step should end
    out_hours: Singles  # by customer: how long it has been without water
    was_long: Singles  # by customer: how nearly it has been so for LONG_HOURS
    fire_left: Singles  # hours at full flow
    harm: Singles  # by term, in hours; LONG_OUT is a share of the customers
    time: Singles  # scratch: what is left of the cell


@compiled
def advance(
    layout: Layout, switches: Switches, stores: Stores, stakes: Stakes, clock: Clock, now: Hydraulics, run: Run,
    first: int, last: int,
) -> tuple[int, int]:  # fmt: skip
    """Run from the start of cell `first` to that of `last`. Return the steps and the iterations taken."""
    steps = iterations = 0
    for cell in range(first, last):
        end = clock.edges[cell + 1]
        least = (end - clock.edges[cell]) / clock.most_steps * 0.75
        time = sampled = fill(clock.edges[cell])
        for pattern in range(clock.factors.shape[1]):
            put(now.scale, pattern, fill(clock.factors[cell, pattern]))
        while True:
            until = fill(end)
            for row in range(len(run.events)):
                event = get(run.events, row)
                until = if_above(
                    event, time + least, if_above(end - least, event, smaller(until, event), until), until
                )
            hours = until - time
            sampled = if_above(hours, 0.0, time + hours * 0.5, sampled)
            _set_conditions(switches, stores, stakes, now, run, time, larger(hours, least), sampled)
            iterations += solve(layout, now, clock.most_iterations, clock.tolerance)
            _add_harm(layout, stakes, now, run, hours)
            for at in range(len(stores.area)):
                level = get(now.level, at) + get(now.intake, at) * hours / stores.area[at]
                put(now.level, at, clip(level, stores.least[at], stores.most[at]))
            steps, time = steps + 1, until
            put(run.time, 0, end - time)
            if not any_above(run.time, 0, 0.0):
                break
    return steps, iterations


@inner
def _set_conditions(
    switches: Switches, stores: Stores, stakes: Stakes, now: Hydraulics, run: Run, time: float, hours: float,
    sampled: float,
) -> None:  # fmt: skip
    for link in range(len(now.opening)):
        put(now.opening, link, fill(1.0))
    for at, link in enumerate(stores.ruled_link):
        part = (get(now.level, stores.ruled_by[at]) - stores.shut_level[at]) / (
            stores.open_level[at] - stores.shut_level[at]
        )
        put(now.opening, link, clip(part, 0.0, 1.0))
    for at, link in enumerate(switches.link):
        start, end, opening = (
            get(run.hours, switches.start[at]),
            get(run.hours, switches.end[at]),
            get(now.opening, link),
        )
        put(now.opening, link, if_above(start, sampled, opening, if_above(end, sampled, 0.0, opening)))
    row = len(now.scale) - stakes.fires - len(stakes.leak_end)
    for at, end in enumerate(stakes.leak_end):  # one that ends within the step leaks for its part of it
        put(now.scale, row + at, clip((get(run.hours, end) - time) / hours, 0.0, 1.0))
    for at in range(stakes.fires):
        left = get(run.fire_left, at)
        put(now.scale, row + len(stakes.leak_end) + at, if_above(left, 0.05, smaller(left / hours, 1.0), 0.0))
    for at in range(len(stores.area)):
        rate, level = stores.area[at] / hours, get(now.level, at)
        put(now.store_slope, at, smaller(rate * (1 / IMPLICIT), MOST_STORE_SLOPE))
        is_tank = stores.least[at] < stores.most[at]
        put(now.least_intake, at, (stores.least[at] - level) * rate if is_tank else fill(-NONE))
        put(now.most_intake, at, (stores.most[at] - level) * rate if is_tank else fill(NONE))


@inner
def _pressure(layout: Layout, now: Hydraulics, outlet: int) -> float:
    """Return an outlet's pressure, over that at which it is served in full."""
    outlets = layout.outlets
    return (get(now.head, outlets.node[outlet]) - outlets.elevation[outlet]) * outlets.per_span[outlet]  # type: ignore[no-any-return]


@inner
def _out(fraction: float) -> float:
    """Return how surely a customer has no water. A ramp lets a search see that it is getting near."""
    return clip((0.6 - fraction) * (1 / 0.16), 0.0, 1.0)  # type: ignore[no-any-return]


@inner
def _add_harm(layout: Layout, stakes: Stakes, now: Hydraulics, run: Run, hours: float) -> None:
    outlets, customers = layout.outlets, len(stakes.share)
    undelivered = low = out = long_out = leaked = critical = fill(0.0)
    for at in range(customers):
        pressure = _pressure(layout, now, at)
        fraction, share = sqrt(clip(pressure, 0.0, 1.0)), get(now.scale, outlets.row[at]) * stakes.share[at]
        undelivered += share * (1.0 - fraction)
        low += share * clip((1.1 - pressure) * 5.0, 0.0, 1.0)
        out += _out(fraction) * stakes.customer_share[at]
        before = get(run.out_hours, at)
        spell = if_above(hours, 0.0, if_above(fraction, 0.53, 0.0, before + hours), before)
        was_long = larger(smaller((spell - (LONG_HOURS - 1.0)) * (1 / 0.8), 1.0), get(run.was_long, at))
        long_out += (was_long - get(run.was_long, at)) * stakes.customer_share[at]
        put(run.out_hours, at, spell)
        put(run.was_long, at, was_long)
    for at in range(customers, customers + len(stakes.leak_end)):
        leaked += get(now.scale, outlets.row[at]) * outlets.demand[at] * get(now.fraction, at)
    for at, outlet in enumerate(stakes.critical):
        fraction = sqrt(clip(_pressure(layout, now, outlet), 0.0, 1.0))
        critical += (
            _out(fraction) * (1 - SHORT_PART) + (1.0 - fraction) * SHORT_PART
        ) * stakes.critical_share[at]
    for fire in range(stakes.fires):
        outlet = customers + len(stakes.leak_end) + fire
        fraction, burning = (
            sqrt(clip(_pressure(layout, now, outlet), 0.0, 1.0)),
            get(now.scale, outlets.row[outlet]),
        )
        critical += (_out(fraction) * (1 - SHORT_PART) + (1.0 - fraction) * SHORT_PART) * burning
        add(run.fire_left, fire, 0.0 - fraction * burning * hours)
    add(run.harm, UNDELIVERED, undelivered * hours)
    add(run.harm, LOW, low * hours)
    add(run.harm, OUT, out * hours)
    add(run.harm, LONG_OUT, long_out)
    add(run.harm, LEAKED, leaked * hours * (1 / stakes.mean_demand))
    add(run.harm, CRITICAL, critical * hours)
