"""Random changes to a schedule's water tasks: their order, their crews, and which leaks are isolated."""

import math
import random
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Floats, Ints
from .jobs import Decoded, Draft, Jobs

NEIGHBOURS = 8
Change = Callable[[Draft], None]


class Move:
    """Takes `job` to where `other` is in the schedule, in one of several ways. It can be made again later."""

    def __init__(self, kind: int, job: int, other: int, along: tuple[int, ...] = ()) -> None:
        self.kind, self.job, self.other, self.along = kind, job, other, along


# With their crews chosen afresh from there on; and with every other task left with its crew
SHIFT, SWAP, SKIP, SHIFT_KEPT, SWAP_KEPT, SKIP_KEPT = KINDS = range(6)


class Moves:
    def __init__(self, jobs: Jobs, density: Floats, seed: int) -> None:
        """`density` is, by job, about how much it is worth for its work."""
        self.jobs, self.random = jobs, random.Random(seed)
        self._movable = jobs.is_water & jobs.is_free
        self._density = density.clip(min=0) + 1e-3 * density.max(initial=0) + 1e-12
        own = np.flatnonzero(self._movable)
        places = jobs.scheduler.rules.streets.centre[own]
        self._near = np.zeros((len(density), NEIGHBOURS), dtype=np.int64)
        self._near[own] = own[cKDTree(places).query(places, NEIGHBOURS + 1)[1][:, 1:] % len(own)]
        self._leads = np.count_nonzero(jobs.follows, axis=1)
        self.tried, self.gained = np.full(len(KINDS), 30.0), np.ones(len(KINDS))

    def look_at(self, current: Decoded) -> None:
        """Take the schedule that the next moves are to change."""
        self.current, start = current, current.schedule.start
        tasks = np.flatnonzero(self._movable & ~current.skipped)
        self.tasks: Ints = tasks[np.argsort(start[tasks], kind="stable")]
        self.starts: Ints = start[self.tasks]
        self._place = np.zeros(len(start), dtype=np.int64)
        self._place[self.tasks] = np.arange(len(tasks))
        self._worth = np.sqrt(self._density[self.tasks]).cumsum()
        self._shares = (self.gained / self.tried / (self.gained / self.tried).sum() + 0.03).cumsum().tolist()

    def draw(self, first: int, reach: float) -> Move | None:
        """Return a move at about place `first` among the tasks, and as far as `reach` places or so."""
        rng, jobs, tasks, current = self.random, self.jobs, self.tasks, self.current
        place = min(first + int(rng.expovariate(0.4)), len(tasks) - 1)
        here, kept, chance = int(tasks[place]), rng.choices(KINDS, cum_weights=self._shares)[0], rng.random()
        if kept in (SKIP, SKIP_KEPT):
            made = jobs.optional[~current.skipped[jobs.optional]]
            made = made[self._place[made] >= first]
            if len(made) and chance < 0.4:
                return Move(
                    kept,
                    int(made[np.argsort(self._place[made])[int(rng.expovariate(0.4)) % len(made)]]),
                    here,
                )
            later = self._by_worth(place)
            isolation = int(jobs.isolation_of[later])
            if isolation >= 0 and current.skipped[isolation]:
                return Move(kept, isolation, here)
            kept -= SKIP - SHIFT
        if chance < 0.35:
            other = self._by_worth(place)
        elif chance < 0.45:
            other = int(
                self._near[tasks[max(place - int(rng.expovariate(0.1)), 0)], rng.randrange(NEIGHBOURS)]
            )
        else:
            other = int(tasks[min(place + 1 + int(rng.expovariate(1 / reach)), len(tasks) - 1)])
        if current.skipped[other] or self._place[other] <= place:
            return None
        if kept in (SWAP, SWAP_KEPT):
            return Move(kept, other, here)
        job, to = (other, here) if chance < 0.45 or rng.random() < 0.4 else (here, other)
        along: tuple[int, ...] = ()
        if rng.random() < 0.4:
            partner = jobs.isolation_of[job] if job < jobs.repairs else jobs.repair_of[job]
            if partner < 0 or current.skipped[partner] or rng.random() < 0.3:
                partner = self._near[job, int(rng.expovariate(0.5)) % NEIGHBOURS]
            if self._movable[partner] and not current.skipped[partner] and self._place[partner] > place:
                along = (int(partner),)
        return Move(kept, job, to, along)

    def _by_worth(self, place: int) -> int:
        """Return a task from this place on, the likelier the more it is worth."""
        point = self.random.uniform(self._worth[place], self._worth[-1])
        return int(self.tasks[min(int(np.searchsorted(self._worth, point)), len(self.tasks) - 1)])

    def drafted(self, moves: list[Move]) -> Draft:
        """Return the schedule with these moves made."""
        draft, plan = self.current.draft(), self.current.schedule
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

    def learn(self, moves: list[Move], gain: float) -> None:
        """Count a move as tried, with its gain in any unit near 1, so that the kinds that pay are drawn more."""
        for move in moves:
            self.tried[move.kind] += 1
            self.gained[move.kind] += math.sqrt(max(gain, 0.0))
