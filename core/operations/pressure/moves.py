"""Random changes to a schedule's water tasks: their order, their crews, and which leaks are isolated."""

import random
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Bools, Floats, Ints
from .jobs import Decoded, Draft, Jobs

NEIGHBOURS = 8


class Move(NamedTuple):
    """Takes `job`, and those `along` with it, to where `other` is in the schedule."""

    kind: int
    job: int
    other: int
    along: tuple[int, ...] = ()


class Tasks(NamedTuple):
    """A schedule's water tasks that may move, in order of their starts."""

    jobs: Ints
    starts: Ints
    place: Ints  # by job
    worth: Floats  # cumulative chances of being brought forward
    skipped: Bools  # by job


# With their crews chosen afresh from there on; and with every other task left with its crew
SHIFT, SWAP, SKIP, SHIFT_KEPT, SWAP_KEPT, SKIP_KEPT = KINDS = range(6)


class Moves:
    def __init__(self, jobs: Jobs, density: Floats, seed: int) -> None:
        """`density` is, by job, about how much it is worth for its work."""
        self.jobs, self.random = jobs, random.Random(seed)
        self._movable = jobs.is_water & jobs.is_free
        self._chance = np.sqrt(density.clip(min=0) + 1e-3 * density.max(initial=0) + 1e-12)
        own = np.flatnonzero(self._movable)
        places = jobs.scheduler.rules.streets.centre[own]
        self._near = np.zeros((len(density), NEIGHBOURS), dtype=np.int64)
        self._near[own] = own[cKDTree(places).query(places, NEIGHBOURS + 1)[1][:, 1:] % len(own)]
        self._leads = np.count_nonzero(jobs.follows, axis=1)
        self.tried, self.gained = np.full(len(KINDS), 30.0), np.ones(len(KINDS))
        self._shares: list[float] = self.gained.cumsum().tolist()

    def tasks_of(self, decoded: Decoded) -> Tasks:
        start, jobs = decoded.schedule.start, np.flatnonzero(self._movable & ~decoded.skipped)
        jobs, place = jobs[np.argsort(start[jobs], kind="stable")], np.zeros(len(start), dtype=np.int64)
        place[jobs] = np.arange(len(jobs))
        return Tasks(jobs, start[jobs], place, self._chance[jobs].cumsum(), decoded.skipped)

    def draw(self, current: Tasks, first: int) -> Move | None:
        """Return a move at about place `first` among the tasks."""
        rng, jobs, tasks = self.random, self.jobs, current.jobs
        place = min(first + int(rng.expovariate(0.4)), len(tasks) - 1)
        here, kept, chance = int(tasks[place]), rng.choices(KINDS, cum_weights=self._shares)[0], rng.random()
        if kept in (SKIP, SKIP_KEPT):
            made = jobs.optional[~current.skipped[jobs.optional]]
            made = made[current.place[made] >= first]
            if len(made) and chance < 0.4:
                return Move(
                    kept,
                    int(made[np.argsort(current.place[made])[int(rng.expovariate(0.4)) % len(made)]]),
                    here,
                )
            later = self._by_worth(current, place)
            isolation = int(jobs.isolation_of[later])
            if isolation >= 0 and current.skipped[isolation]:
                return Move(kept, isolation, here)
            kept -= SKIP - SHIFT
        if chance < 0.35:
            other = self._by_worth(current, place)
        elif chance < 0.45:
            other = int(
                self._near[tasks[max(place - int(rng.expovariate(0.1)), 0)], rng.randrange(NEIGHBOURS)]
            )
        else:
            other = int(tasks[min(place + 1 + int(rng.expovariate(0.5 / 8 ** rng.random())), len(tasks) - 1)])
        if current.skipped[other] or current.place[other] <= place:
            return None
        if kept in (SWAP, SWAP_KEPT):
            return Move(kept, other, here)
        job, to = (other, here) if chance < 0.45 or rng.random() < 0.4 else (here, other)
        along: tuple[int, ...] = ()
        if rng.random() < 0.4:
            partner = jobs.isolation_of[job] if job < jobs.repairs else jobs.repair_of[job]
            if partner < 0 or current.skipped[partner] or rng.random() < 0.3:
                partner = self._near[job, int(rng.expovariate(0.5)) % NEIGHBOURS]
            if self._movable[partner] and not current.skipped[partner] and current.place[partner] > place:
                along = (int(partner),)
        return Move(kept, job, to, along)

    def _by_worth(self, current: Tasks, place: int) -> int:
        """Return a task from this place on, the likelier the more it is worth."""
        point = self.random.uniform(current.worth[place], current.worth[-1])
        return int(current.jobs[min(int(np.searchsorted(current.worth, point)), len(current.jobs) - 1)])

    def drafted(self, current: Decoded, moves: list[Move]) -> Draft:
        """Return the schedule with these moves made."""
        draft, plan = current.draft(), current.schedule
        afresh = [move for move in moves if move.kind < SHIFT_KEPT]
        if afresh:  # from the first task that changes, the keys are starts
            since = min(
                plan.start[job] for move in afresh for job in (move.job, move.other) if not draft.skipped[job]
            )
            later = (plan.start >= since) & ~draft.skipped & (self.jobs.repair_of >= 0)
            draft.keys[later] = plan.start[later] + float(
                plan.finish[~later].max(initial=0, where=self.jobs.is_free[~later])
            )
            self.jobs.release(draft, later & self.jobs.is_water)
        for move in moves:
            self._make(draft, move)
        return draft

    def _make(self, draft: Draft, move: Move) -> None:
        keys, job, other, kind = draft.keys, move.job, move.other, move.kind % SHIFT_KEPT
        if kind == SKIP and not draft.skipped[job]:
            draft.skipped[job] = True
            return
        if draft.skipped[other] or (draft.skipped[job] and kind != SKIP):
            return
        here, there = ((keys[each], self._crew(draft, each)) for each in (job, other))
        if kind == SWAP:
            self._put(draft, job, *there)
            self._put(draft, other, *here)
            return
        nudge = 0.3 if kind != SKIP and here[0] < there[0] else -0.3
        draft.skipped[job] = False
        for each in (job, *move.along):
            if not draft.skipped[each]:
                self._put(draft, each, there[0] + nudge, there[1])

    def _crew(self, draft: Draft, job: int) -> int:
        return int(draft.crew[self.jobs.seat[job]])

    def _put(self, draft: Draft, job: int, key: float, crew: int) -> None:
        """Give a task a key and a crew. What must wait for it is put off with it."""
        jobs, keys = self.jobs, draft.keys
        first, last = jobs.work.seat_first[job : job + 2]
        draft.crew[first:last] = crew if last == first + 1 else -1
        if self._leads[job] and key > keys[job]:
            np.maximum(keys, key + 0.1, out=keys, where=jobs.follows[job] & jobs.is_free)
        keys[job] = key

    def learn(self, moves: list[Move], paid: bool) -> None:
        """Count these moves as tried, so that the kinds that pay are drawn more often."""
        for move in moves:
            self.tried[move.kind] += 1
            self.gained[move.kind] += paid
        if moves:
            rates = self.gained / self.tried
            self._shares = (rates / rates.sum() + 0.03).cumsum().tolist()
