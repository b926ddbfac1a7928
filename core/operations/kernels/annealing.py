"""Simulated annealing on the order of repairs and their crews."""

import math

import numpy as np

from ...base.arrays import Ints
from ...base.compiled import compiled, inner
from ...schedule.model.kernels.decode import NEVER, UNSCHEDULED
from ...schedule.search.kernels.annealing import sort_by_key
from ...schedule.search.kernels.moves import uniform
from .booking import Bookings, Rules, Schedule, Work
from .decode import ESTIMATED, ROUTED, settle
from .loss import Scorer, lost
from .moves import NO_MOVE, AnnealingState, Dispatch, Prices, move
from .routing import RouteScratch

MIN_SLACK = (
    0.1  # of a move's estimated delays, as `lost` takes it; most moves get about this, and a few get 1
)
GRAIN = 10.0  # see `lost`; as a multiple of the temperature, so that a hot run is rougher and quicker
UNMOVED = 60  # minutes by which a start may shift in a replan without counting as a change


@compiled
def anneal(
    rules: Rules, books: Bookings, routes: RouteScratch, hashes: Ints, scorer: Scorer, dispatch: Dispatch,
    prices: Prices, state: AnnealingState, moves: int, temperature: float, exact: bool,
) -> float:  # fmt: skip
    """Try `moves` moves under the Metropolis rule, and return the price of the schedule reached.

    Unless it is to be `exact`, drives are estimated, and a move that starts badly is given up.
    """
    now, plan, work, gain = state.current, state.proposal, rules.work, state.gain
    price, loss, first, active, due = np.inf, 0.0, 0, 0, 0
    for tried in range(moves + 1):  # step 0 makes no move, and only evaluates the keys as they are
        copy_choices(now, plan)
        if tried:
            due = move(work, scorer, dispatch, state, first, active)
            if due == NO_MOVE:
                continue
            sort_by_key(plan.keys, plan.order)
        if settle(rules, plan, books, routes, hashes, ROUTED if exact else ESTIMATED) >= 0:
            if not tried:
                break
            continue

        extra, delay, advance = _other_costs(work, prices, plan, scorer.horizon), 0.0, 0.0
        for job in range(len(work.trade)):
            change = gain[job] * (
                min(plan.finish[job], scorer.horizon) - min(now.finish[job], scorer.horizon)
            )
            delay, advance = delay + max(change, 0.0), advance + max(-change, 0.0)
        allowed = price - extra - temperature * math.log(uniform(state))
        slack = MIN_SLACK ** uniform(state) ** 0.3 * delay
        if exact or not tried:
            due = NEVER
        elif not due and loss + delay - advance - slack > allowed:
            continue
        proposed = lost(
            scorer, plan, gain, state.next_gain, allowed, due, slack, GRAIN * temperature * (not exact)
        )
        if proposed > allowed:
            continue

        price, loss = proposed + extra, proposed
        first, active = _accept(work, scorer, state)
        if price < state.least[0]:
            state.least[0] = price
            for job in range(len(now.keys)):
                state.best_keys[job] = now.keys[job]
            for seat in range(len(now.crew)):
                state.best_crew[seat] = now.crew[seat]
        if not price:
            break
    return price


@compiled
def other_costs(work: Work, prices: Prices, plan: Schedule, horizon: int) -> float:
    return _other_costs(work, prices, plan, horizon)


@inner
def copy_choices(source: Schedule, plan: Schedule) -> None:
    for job in range(len(plan.keys)):
        plan.keys[job], plan.order[job] = source.keys[job], source.order[job]
    for seat in range(len(plan.crew)):
        plan.crew[seat] = source.crew[seat]


@inner
def _other_costs(work: Work, prices: Prices, plan: Schedule, horizon: int) -> float:
    """Return the price of the driving up to the horizon, and in a replan of the repairs that are changed."""
    minutes, changed = 0.0, 0
    for job in plan.order:
        if plan.keys[job] >= UNSCHEDULED:
            break
        if plan.start[job] < horizon:
            for seat in range(work.seat_first[job], work.seat_first[job + 1]):
                minutes += plan.drive[seat]
    for job in range(len(prices.old_start)):
        if prices.old_start[job] < NEVER:
            moved = abs(plan.start[job] - prices.old_start[job]) > UNMOVED
            changed += moved or plan.crew[work.seat_first[job]] != prices.old_crew[job]
    return prices.drive * minutes + prices.change * changed


@inner
def _accept(work: Work, scorer: Scorer, state: AnnealingState) -> tuple[int, int]:
    """Make the proposal current, less what starts after the horizon. Return its first active place and count."""
    now, plan, gain = state.current, state.proposal, state.gain
    copy_choices(plan, now)
    for job in range(len(gain)):
        gain[job] = state.next_gain[job]
    for job in range(len(now.keys)):
        now.start[job], now.finish[job] = plan.start[job], plan.finish[job]
    first, last, rate = 0, 0, gain[-1]
    for place in range(len(now.order)):
        job = now.order[place]
        if now.keys[job] >= UNSCHEDULED:
            break
        first += now.finish[job] <= scorer.now
        if now.start[job] < scorer.horizon:
            last = place + 1 if rate > 1e-9 * gain[-1] else last
        elif (
            not work.required[job]
            and work.fixed_start[job] == NEVER
            and now.start[job] > 1.1 * scorer.horizon
        ):
            now.keys[job], now.finish[job] = UNSCHEDULED, NEVER
        rate -= gain[job]
    sort_by_key(now.keys, now.order)
    return first, max(last - first, 0)
